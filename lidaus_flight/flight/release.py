"""Dropping an anchor."""

from functools import partial

from lidaus_flight import events as ev
from lidaus_flight.flight.pilot import Pilot

ECHO_S = 1.5


class Release:
    def __init__(self, pilot: Pilot) -> None:
        self._pilot, self._loop, self._mechanism = pilot, pilot.loop, pilot.loop.mission.release
        self._left_open = False  # a landing came between opening and closing it

    def drop_anchor(self) -> None:
        """Sink to the release height, let one fall, and climb back."""
        pilot, loop, mechanism = self._pilot, self._loop, self._mechanism
        height_m = loop.setpoint_m[2]
        pilot.climb_to(mechanism.height_m)
        pilot.settle()
        if self._left_open:
            self._write(mechanism.closed)
            pilot.hover(mechanism.hold_s)
        self._left_open = mechanism.close_after
        opened = mechanism.open[loop.magazine.released % len(mechanism.open)]
        loop.record(ev.Release(loop.drone.time_s))
        loop.magazine.release(loop.drone.time_s, loop.track_m, loop.live_map.mark_release(loop.track_m))
        self._write(opened)
        pilot.hover(mechanism.hold_s)
        if mechanism.close_after:
            self._write(mechanism.closed)
        self._left_open = False
        pilot.climb_to(height_m)

    def _write(self, value: float) -> None:
        """An absolute value, so it is safe to repeat. Without an echo the mechanism is left alone from then on."""
        link, name = self._loop.drone.link, self._mechanism.parameter
        write, echoed = partial(link.write_param, name, value), partial(link.param_echoed, name, value)
        if not self._pilot.insist(write, echoed, ECHO_S):
            self._loop.magazine.give_up()
