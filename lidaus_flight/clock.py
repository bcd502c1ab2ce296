"""Time for the flight loop: the wall clock here, and a lock-step one in a dry run.

The drone goes on while a laptop sleeps, so our time must go on too. `time.monotonic()` stops on Linux and macOS.
"""

import sys
import threading
import time
from typing import Protocol

SLEPT_S = 0.5  # the two clocks below never part by this much between two looks, unless the computer slept

if sys.platform == "win32":
    import ctypes

    def now_s() -> float:
        """The performance counter includes standby and hibernation."""
        return time.perf_counter()

    def awake_s() -> float:
        ticks = ctypes.c_ulonglong()  # of 100 ns
        ctypes.windll.kernel32.QueryUnbiasedInterruptTime(ctypes.byref(ticks))
        return ticks.value / 1e7

else:
    if sys.platform == "darwin":
        _WITH_SLEEP, _WITHOUT_SLEEP = time.CLOCK_MONOTONIC_RAW, time.CLOCK_UPTIME_RAW
    else:
        _WITH_SLEEP, _WITHOUT_SLEEP = time.CLOCK_BOOTTIME, time.CLOCK_MONOTONIC

    def now_s() -> float:
        return time.clock_gettime(_WITH_SLEEP)

    def awake_s() -> float:
        return time.clock_gettime(_WITHOUT_SLEEP)


class Clock(Protocol):
    def now_s(self) -> float:
        """Seconds from an arbitrary start, including those that the computer slept. Never steps back."""

    def awake_s(self) -> float:
        """Seconds from an arbitrary start, without those that the computer slept."""

    def sleep(self, duration_s: float) -> None:
        """Let time pass. On return, cflib has delivered what the drone sent meanwhile."""

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        """Wait for cflib's threads to set `event`, as in its handshake. False on time-out."""


class WallClock:
    def now_s(self) -> float:
        return now_s()

    def awake_s(self) -> float:
        return awake_s()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        return event.wait(timeout_s)


class SleepWatch:
    """Tells whether the computer has slept, by how far the two clocks have parted."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._asleep_s = clock.now_s() - clock.awake_s()

    def has_slept(self) -> bool:
        """Since the last call."""
        before_s, self._asleep_s = self._asleep_s, self._clock.now_s() - self._clock.awake_s()
        return self._asleep_s - before_s > SLEPT_S
