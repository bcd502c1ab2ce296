"""LIDAUS Flight: locate Bluetooth devices indoors with a Crazyflie. The names here are the whole Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lidaus_flight.errors import HardwareError, InputError, LidausError
    from lidaus_flight.jobs.dry_run import dry_run
    from lidaus_flight.jobs.locate import locate
    from lidaus_flight.jobs.replay import replay
    from lidaus_flight.settings.load import load_mission

__all__ = ["HardwareError", "InputError", "LidausError", "dry_run", "load_mission", "locate", "replay"]

_MODULES = {
    "dry_run": "jobs.dry_run",
    "locate": "jobs.locate",
    "replay": "jobs.replay",
    "load_mission": "settings.load",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `lidaus --help` does not wait for NumPy and SciPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'errors')}"), name)
