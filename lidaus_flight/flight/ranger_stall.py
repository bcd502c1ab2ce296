"""Noticing that the Multi-ranger has stalled.

The firmware reads the five sensors in turn and waits for each without a time-out, so one that hangs freezes all five
distances at plausible values. Real distances jitter by millimetres, which makes exact repeats the only sign.
"""

from collections.abc import Iterable

from lidaus_flight.events import Sensors

# In samples, ten a second. A sound deck repeats itself now and then, above all when only one beam has a target.
SUSPECT_REPEATS = 3
STALLED_REPEATS = 10


class RangerStall:
    def __init__(self, samples: Iterable[Sensors] = ()) -> None:
        self._ranges_m: tuple[float | None, ...] = ()
        self._repeats = 0
        for sensors in samples:
            self.update(sensors)

    def update(self, sensors: Sensors) -> None:
        ranges_m = (*sensors.level_m, sensors.up_m)
        sees_something = any(range_m is not None for range_m in ranges_m)  # open space repeats itself too
        self._repeats = self._repeats + 1 if sees_something and ranges_m == self._ranges_m else 0
        self._ranges_m = ranges_m

    @property
    def repeating(self) -> bool:
        """The latest distances are not new, so they say nothing of where the drone is now."""
        return self._repeats > 0

    @property
    def suspect(self) -> bool:
        """Reason enough to stop and wait, which costs nothing if it was chance."""
        return self._repeats >= SUSPECT_REPEATS

    @property
    def stalled(self) -> bool:
        return self._repeats >= STALLED_REPEATS
