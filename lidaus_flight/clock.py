"""Time for the flight loop: the wall clock here, a lock-step one in a dry run."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    def now_s(self) -> float:
        """Seconds from an arbitrary start. Never steps back."""

    def sleep(self, duration_s: float) -> None:
        """Let time pass. On return, cflib has delivered what the drone sent meanwhile."""

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        """Wait for cflib's threads to set `event`, as in its handshake. False on time-out."""


class WallClock:
    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        return event.wait(timeout_s)
