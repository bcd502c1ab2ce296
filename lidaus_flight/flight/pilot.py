"""Manoeuvres on the high-level commander. Each one ticks the flight loop until it is over.

A plain go_to peaks at 2.19 times its mean speed, and runs to its end whatever happens to the link. So a leg is flown as
linear go_to commands that reach only a second ahead: the speed is even, each takes in the latest position correction,
and a drone that hears nothing more stops within that second.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from lidaus_flight import events as ev
from lidaus_flight.flight.loop import FlightLoop
from lidaus_flight.flight.vitals import intrusion_m
from lidaus_flight.planning.sorties import DROP_SETTLE_S
from lidaus_flight.runs.results import Point

RESEND_S = 0.45
AHEAD_S = 1.0
RETRY_S = 0.25
ECHO_S = 1.5
ARRIVED_M = 0.05
AT_REST_M_S = 0.15
STAY_BACK_S = 2.0  # after something was close, before another try


class Pilot:
    def __init__(self, loop: FlightLoop) -> None:
        self.loop = loop
        self.commanded_s = -math.inf
        self._release_open = False  # a landing came between opening and closing it
        self._drone, self._clock = loop.drone, loop.clock

    def insist(self, send: Callable[[], None], done: Callable[[], bool], timeout_s: float) -> bool:
        """Send, and again every so often, until `done`."""
        deadline_s, sent_s = self._clock.now_s() + timeout_s, -math.inf
        while self._clock.now_s() < deadline_s:
            if self._clock.now_s() - sent_s >= RETRY_S:
                sent_s = self._clock.now_s()
                send()
            self.loop.tick()
            if done():
                return True
        return False

    def _go_to(self, room_m: Point, duration_s: float) -> None:
        self.commanded_s = self._clock.now_s()
        self._drone.go_to(self.loop.navigator.to_odometry(room_m), duration_s)

    def fly(self, points_m: Iterable[Sequence[float]]) -> None:
        for point_m in points_m:
            self.fly_to(point_m)

    def fly_to(self, point_m: Sequence[float]) -> None:
        """Returns when the setpoint is there. The drone follows half a second behind."""
        loop, goal_m = self.loop, (float(point_m[0]), float(point_m[1]), float(point_m[2]))
        fresh = True
        while True:
            if loop.holding:
                self._hold()
                fresh = True
            here_m = loop.setpoint_m
            climb_s = abs(goal_m[2] - here_m[2]) / loop.budget.climb_m_s
            left_s = max(math.dist(here_m, goal_m) / loop.budget.speed_m_s, climb_s)
            if left_s < 1e-3:
                return
            began_s = self._clock.now_s()
            if fresh or began_s - self.commanded_s >= RESEND_S:
                self._go_to(_towards(here_m, goal_m, AHEAD_S / left_s), min(left_s, AHEAD_S))
                fresh = False
            loop.tick()
            loop.aim(_towards(here_m, goal_m, (self._clock.now_s() - began_s) / left_s))

    def _hold(self) -> None:
        """Stop where the drone is, or back off. Every hold ends: the safety table bounds each one."""
        loop, calm_s = self.loop, -math.inf
        stopped = False
        while loop.holding or self._clock.now_s() < calm_s:
            now_s = self._clock.now_s()
            if loop.vitals.telemetry_age_s < 0.5:  # blind, a go_to might arrive late and cancel the app's landing
                back_off_m = intrusion_m(self._drone.pose, self._drone.sensors)
                if not stopped or (back_off_m and now_s - self.commanded_s >= RETRY_S):
                    (x_m, y_m, _), (dx_m, dy_m) = loop.navigator.position_m, back_off_m or (0.0, 0.0)
                    loop.aim((x_m + dx_m, y_m + dy_m, loop.setpoint_m[2]))
                    stopped = True
                    self._go_to(loop.setpoint_m, 0.1)
                calm_s = now_s + STAY_BACK_S if back_off_m else calm_s
            loop.tick()

    def hover(self, timeout_s: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Stay at the setpoint. False if the time ran out first."""
        deadline_s = self._clock.now_s() + timeout_s
        while not until():
            now_s = self._clock.now_s()
            if now_s >= deadline_s:
                return False
            if self.loop.holding:
                self._hold()
            elif now_s - self.commanded_s >= RESEND_S:
                self._go_to(self.loop.setpoint_m, RESEND_S)
            self.loop.tick()
        return True

    def settle(self) -> None:
        def at_rest() -> bool:
            slow = math.hypot(self._drone.pose.vx_m_s, self._drone.pose.vy_m_s) < AT_REST_M_S
            return slow and math.dist(self.loop.navigator.position_m, self.loop.setpoint_m) < ARRIVED_M

        self.hover(DROP_SETTLE_S, at_rest)

    def drop_anchor(self) -> None:
        loop, release = self.loop, self.loop.mission.release
        x_m, y_m, z_m = loop.setpoint_m
        self.fly_to((x_m, y_m, release.height_m))
        self.settle()
        if self._release_open:
            self._write(release.closed)
            self.hover(release.hold_s)
        self._release_open = release.close_after
        opened = release.open[loop.magazine.released % len(release.open)]
        loop.record(ev.Release(self._drone.time_s))
        loop.magazine.release(self._drone.time_s, loop.odometry_m, loop.live_map.mark_release(loop.odometry_m))
        self._write(opened)
        self.hover(release.hold_s)
        if release.close_after:
            self._write(release.closed)
        self._release_open = False
        self.fly_to((x_m, y_m, z_m))

    def _write(self, value: float) -> None:
        """An absolute value, so it is safe to repeat. Without an echo the mechanism is left alone from then on."""
        link, name = self._drone.link, self.loop.mission.release.parameter
        if not self.insist(lambda: link.write_param(name, value), lambda: link.param_echoed(name, value), ECHO_S):
            self.loop.magazine.give_up()


def _towards(start_m: Point, goal_m: Point, share: float) -> Point:
    if share >= 1:
        return goal_m
    x_m, y_m, z_m = (a + (b - a) * share for a, b in zip(start_m, goal_m, strict=True))
    return x_m, y_m, z_m
