"""The faults that can be rehearsed, and how they are written on the command line."""

import math
from dataclasses import dataclass

from lidaus_flight.errors import InputError

FAULT_NAMES = (
    "link-loss",
    "loop-hang",
    "low-battery",
    "scanner-silent",
    "servo-jam",
    "tof-dropout",
    "flow-loss",
    "tumble",
    "reboot",
    "turned",
    "ranger-stall",
    "ranger-blind",
    "laptop-sleep",
)
INSTANT_FAULTS = ("low-battery", "tumble", "reboot", "turned")
FROM_THE_START = ("turned", "ranger-stall", "ranger-blind")  # at 0 s, these hold before the first preflight
LINK_LOSS_S = (0.3, 20.0)
TURN_DEG = (20.0, 180.0)
DEFAULT_DURATION_S = {"loop-hang": 10.0, "laptop-sleep": 60.0}
MAX_DURATION_S = {"loop-hang": 3600.0, "laptop-sleep": 86_400.0}


@dataclass(frozen=True)
class Fault:
    """Without a duration, a fault lasts for its default, or else until the next service."""

    name: str
    time_s: float  # from the first take-off
    duration_s: float | None = None

    def __post_init__(self) -> None:
        if self.name not in FAULT_NAMES:
            raise InputError(f"no fault is called {self.name!r}; choose from {', '.join(FAULT_NAMES)}")
        if not 0 <= self.time_s < math.inf:
            raise InputError(f"fault {self.name}: the time must be 0 or more seconds after the first take-off")
        if self.duration_s is None:
            return
        if self.is_instant:
            raise InputError(f"fault {self.name} happens at once and takes no duration")
        if not self.duration_s > 0:
            raise InputError(f"fault {self.name}: the duration must be above 0 seconds")
        if self.duration_s > (longest_s := MAX_DURATION_S.get(self.name, math.inf)):
            raise InputError(f"fault {self.name} lasts {longest_s:.0f} s at most, since the run must go on")

    @property
    def is_instant(self) -> bool:
        return self.name in INSTANT_FAULTS

    def __str__(self) -> str:
        return f"{self.name}@{self.time_s:g}" + ("" if self.duration_s is None else f"+{self.duration_s:g}")


def parse_fault(text: str) -> Fault:
    """Read `NAME@SECONDS` or `NAME@SECONDS+DURATION`, where a duration of `inf` is for ever."""
    name, _, timing = text.partition("@")
    start, plus, duration = timing.partition("+")
    try:
        return Fault(name.strip(), float(start), float(duration) if plus else None)
    except ValueError:
        raise InputError(f"fault {text!r}: write NAME@SECONDS or NAME@SECONDS+DURATION, as in link-loss@30+5") from None
