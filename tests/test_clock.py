"""On each system, the clock that we fly by is one that the system documents as counting sleep."""

import ctypes
import runpy
import sys
import time
from types import SimpleNamespace

import pytest

from lidaus_flight import clock

COUNT_SLEEP = {"linux": {"CLOCK_BOOTTIME"}, "darwin": {"CLOCK_MONOTONIC", "CLOCK_MONOTONIC_RAW"}}
NAMES = ("CLOCK_BOOTTIME", "CLOCK_MONOTONIC", "CLOCK_MONOTONIC_RAW", "CLOCK_UPTIME_RAW")


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_an_hour_of_sleep_is_counted_and_noticed(monkeypatch, platform):
    laptop = SimpleNamespace(awake_s=100.0, asleep_s=0.0)

    def unbiased_interrupt_time(ticks):
        ticks._obj.value = round(laptop.awake_s * 1e7)

    with monkeypatch.context() as patch:
        for name in NAMES:
            patch.setattr(time, name, name, raising=False)
        patch.setattr(
            time, "clock_gettime", lambda name: laptop.awake_s + laptop.asleep_s * (name in COUNT_SLEEP[platform])
        )
        patch.setattr(time, "perf_counter", lambda: laptop.awake_s + laptop.asleep_s)
        kernel32 = SimpleNamespace(QueryUnbiasedInterruptTime=unbiased_interrupt_time)
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
        patch.setattr(sys, "platform", platform)
        wall = runpy.run_path(clock.__file__)["WallClock"]()
        watch = clock.SleepWatch(wall)
        laptop.awake_s += 50
        assert not watch.has_slept()
        laptop.asleep_s += 3600
        assert (wall.now_s(), watch.has_slept(), watch.has_slept()) == (3750, True, False)
