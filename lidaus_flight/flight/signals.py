"""Ctrl-C, SIGTERM and a closed terminal land the drone. None of them ends the program while it flies."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lidaus_flight.flight.console import Request
from lidaus_flight.flight.ground_station import GroundStation

# Ctrl-Z and Ctrl-\ would stop the heartbeat, and leave the landing to the on-board app.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGQUIT", "SIGBREAK")
SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def landing_on_signals(station: GroundStation) -> Iterator[None]:
    """Python delivers signals to the main thread alone, so on any other this does nothing."""
    on_main = threading.current_thread() is threading.main_thread()
    numbers = SIGNALS if on_main else []
    before = {number: signal.signal(number, lambda *_: station.demand(Request.LAND)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def held_back() -> Iterator[None]:
    """Delay the signals on this thread, and in any process that it starts. Windows cannot do that."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
