"""Manoeuvres on the high-level commander. Each one ticks the flight loop until it is over.

A plain go_to peaks at 2.19 times its mean speed, and runs to its end whatever happens to the link. So a leg is flown as
linear go_to commands that reach only a second ahead: the speed is even, each takes in the latest position correction,
and a drone that hears nothing more stops within that second.

The four level beams cover less than a third of the circle, so the drone turns one of them along each leg. A cone is
narrower than the drone for its first half metre, so on new floor it swings past each corner's new bearing and back.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np

from lidaus_flight.drone.crazyflie import FRESH_S
from lidaus_flight.flight.loop import FlightLoop
from lidaus_flight.planning.heights import LOWEST_M
from lidaus_flight.planning.leeway import SPEEDS_M_S
from lidaus_flight.planning.sorties import DROP_SETTLE_S
from lidaus_flight.runs.results import Point
from lidaus_flight.slam.beam_model import Scan

RESEND_S = 0.45
AHEAD_S = 1.0
RETRY_S = 0.25
ARRIVED_M = 0.05
AT_REST_M_S = 0.15
STAY_BACK_S = 1.0  # after something was close, before another try
STANDOFF_M = 0.27  # the setpoint stays this far short of what the leading beam sees
NEAR_ENOUGH_M = 0.2  # a point that a surface keeps the drone from by less than this counts as reached
WARNED_M = 1.0  # within this, the leading beam's cone is narrower than the floor that a route keeps free
NEARLY_WARNED_M = 0.45  # within this, what leaves the cone might still be hit
LOOKED_AT_M, CREEP_M = 0.35, 1.2  # the way after a look round that needs no other for a stranger, or for a fix
SURE_M, CAREFUL_M = 0.1, 0.35  # sigmas of the position: small enough for any gap, and so large that the drone creeps
USUAL_M = 0.08  # the speed limits beside surfaces allow for this sigma
ON_THE_LEG_M, ALIGNED_RAD = 0.1, math.radians(8)
GLANCE_RAD, GLANCE_S, GLANCE_AHEAD_M, GLANCE_BELOW_M = math.radians(28), 0.7, 0.45, 0.85
WARY_M, WARY_EVERY_M, WARY_RADIUS_M = 1.3, 0.55, 0.08  # a smaller mark is only misplaced furniture
BELOW_M = 0.5  # the setpoint stays this far under what the upward beam sees
BACK_AWAY_M, BACK_AWAY_S = 0.5, 2.0
GENTLY_BACK_M = (0.1, 0.25, 0.4)  # the first commands of a way back between the legs of furniture
EDGE_SIGMA_M = 0.4  # flow is scaled by the height, so an edge below the drone disturbs the odometry
TURN = ((0.9, 0.55), (-0.9, 1.1), (0.0, 0.55))  # radians from the heading and seconds: both ways, so that lag cancels
BLIND_S, FACE_S = 0.35, 1.2
SURE_SIGMAS, SURE_GAP_M, SURE_AHEAD_M = 2.0, 0.08, 0.6


class Halt(Enum):
    """Why a leg was not flown to its end."""

    OBSTACLE = auto()  # a beam met something in the way, or something near that the map lacks
    FURNITURE = auto()  # the drone found itself over or under furniture, and has backed away
    UNSURE = auto()  # its position is too uncertain for the gap ahead
    WARY = auto()  # it is on new floor near a surprise or a warning, which may be one leg of several
    BLIND = auto()  # no beam has a target, although the map has one within reach


class Pilot:
    def __init__(self, loop: FlightLoop) -> None:
        self.loop = loop
        self.commanded_s = -math.inf
        self.furniture_m: list[tuple[float, float]] = []  # each place from which the drone backed away
        self._drone, self._clock, self._navigator, self._lookout = loop.drone, loop.clock, loop.navigator, loop.lookout
        self._heading_rad: float | None = None  # on the floor; None keeps the one that the drone has
        self._steps_heeded = self._backings_told = self._backed_off = 0
        self._looked_from_m = self._warned_at_m = (math.inf, math.inf)
        self._glance_rad, self._glance_until_s = 0.0, -math.inf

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

    def go_on_carefully(self) -> None:
        """The drone has just looked round. For a short way it creeps, and what it saw here is no reason to halt."""
        self._looked_from_m = self.loop.setpoint_m[:2]

    def fly_to(self, point_m: Sequence[float], retracing: bool = False) -> Halt | None:
        """Returns when the setpoint is there, or the leg is halted. The drone follows half a second behind."""
        loop, goal_m = self.loop, (float(point_m[0]), float(point_m[1]), float(point_m[2]))
        limit_m_s, sent_m, fresh, warnings = loop.budget.speed_m_s, 0.0, True, 0
        backed_off = self._backed_off
        while True:
            fresh |= self._react()
            if len(self.furniture_m) > self._backings_told:
                self._backings_told = len(self.furniture_m)
                return Halt.FURNITURE
            here_m, began_s = loop.setpoint_m, self._clock.now_s()
            goal_m = (*goal_m[:2], min(goal_m[2], self._highest_m()))
            level_m, room_m = math.dist(here_m[:2], goal_m[:2]), math.inf
            due = fresh or began_s - self.commanded_s >= RESEND_S
            if level_m > ARRIVED_M and self._navigator.has_rangers:
                bearing_rad = math.atan2(goal_m[1] - here_m[1], goal_m[0] - here_m[0])
                self._lead_with_a_beam(bearing_rad)
                room_m, warned = self._look_ahead(bearing_rad, level_m)
                warnings = warnings + 1 if warned else 0
                if room_m < 0.02 and level_m < NEAR_ENOUGH_M:
                    goal_m, level_m, due = (*here_m[:2], goal_m[2]), 0.0, True
                elif room_m < 0.02 or warnings >= 2 or self._backed_off > backed_off + 1:
                    self._warned_at_m = here_m[:2]  # a thin leg may be too far off for the look round to place it
                    return self._halt(Halt.OBSTACLE)
                elif self._navigator.blind_for_s > BLIND_S and not retracing:
                    return self._halt(Halt.BLIND)
                elif due and self._unsure(bearing_rad, level_m):
                    return self._halt(Halt.UNSURE)
                elif due and self._wary(bearing_rad):
                    return self._halt(Halt.WARY)
                elif due:
                    limit_m_s = self._speed_limit_m_s(goal_m, level_m)
            left_s = max(math.dist(here_m, goal_m) / limit_m_s, abs(goal_m[2] - here_m[2]) / loop.budget.climb_m_s)
            if left_s < 1e-3:
                return None
            free_s = left_s * min(room_m / level_m, 1.0) if level_m else left_s
            if due or sent_m > room_m + ARRIVED_M:
                ahead_s = min(free_s, RESEND_S + 0.05 if (fresh or self._glancing) and self._must_turn() else AHEAD_S)
                self._go_to(_towards(here_m, goal_m, ahead_s / left_s), ahead_s)
                sent_m, fresh = level_m * ahead_s / left_s, False
            loop.tick()
            share = min(self._clock.now_s() - began_s, free_s) / left_s
            loop.aim(_towards(here_m, goal_m, share))
            sent_m -= level_m * share

    def climb_to(self, height_m: float) -> None:
        """Straight up or down. If the drone meets furniture meanwhile, the next leg says so."""
        told = self._backings_told
        while self.fly_to((*self.loop.setpoint_m[:2], height_m)):
            pass
        self._backings_told = told

    def hover(self, timeout_s: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Stay at the setpoint. False if the time ran out first."""
        deadline_s = self._clock.now_s() + timeout_s
        while not until():
            if self._clock.now_s() >= deadline_s:
                return False
            if not self._react() and self._clock.now_s() - self.commanded_s >= RESEND_S:
                self._go_to(self.loop.setpoint_m, RESEND_S)
            self.loop.tick()
        return True

    def settle(self) -> None:
        def at_rest() -> bool:
            slow = math.hypot(self._drone.pose.vx_m_s, self._drone.pose.vy_m_s) < AT_REST_M_S
            return slow and math.dist(self._navigator.position_m, self.loop.setpoint_m) < ARRIVED_M

        self.hover(DROP_SETTLE_S, at_rest)

    def face(self, point_m: Sequence[float]) -> None:
        """Hover until a beam points that way, and the side beams have centred the drone."""
        x_m, y_m, _ = self.loop.setpoint_m
        self._lead_with_a_beam(math.atan2(point_m[1] - y_m, point_m[0] - x_m))
        self.hover(FACE_S)

    def look_round(self, doubt_rad: float = 0.0) -> list[Scan]:
        """Turn on the spot until the beams have covered the circle, and correct the place by what they saw."""
        if not self._navigator.has_rangers:
            return []
        heading_rad, self._glance_until_s = self._navigator.heading_rad, -math.inf
        self._navigator.begin_turn()
        try:
            for offset_rad, duration_s in TURN:
                self._react()
                self._heading_rad, until_s = heading_rad + offset_rad, self._clock.now_s() + duration_s
                self._go_to(self.loop.setpoint_m, duration_s)
                while self._clock.now_s() < until_s:
                    self.loop.tick()
                    self._react()
        finally:
            self._heading_rad = None
            scans = self._navigator.end_turn(doubt_rad)
        return scans

    def _go_to(self, point_m: Point, duration_s: float) -> None:
        navigator, (dx_m, dy_m) = self._navigator, self._lookout.nudge_m
        if self._heading_rad is None:
            self._heading_rad = navigator.heading_rad if navigator.has_rangers else 0.0
        heading_rad = self._heading_rad + self._glance_rad * self._glancing
        yaw_rad = math.remainder(heading_rad - navigator.heading_error_rad, math.tau)
        self.commanded_s = self._clock.now_s()
        self._drone.go_to(
            navigator.to_odometry((point_m[0] + dx_m, point_m[1] + dy_m, point_m[2])), duration_s, yaw_rad
        )

    def _lead_with_a_beam(self, bearing_rad: float) -> None:
        heading_rad = self._navigator.heading_rad if self._heading_rad is None else self._heading_rad
        turn_rad = math.remainder(bearing_rad - heading_rad, math.pi / 2)
        self._heading_rad = heading_rad + turn_rad
        if abs(turn_rad) > ALIGNED_RAD and self._is_new_floor(bearing_rad):
            self._glance_rad, self._glance_until_s = math.copysign(GLANCE_RAD, turn_rad), self._clock.now_s() + GLANCE_S

    def _is_new_floor(self, bearing_rad: float) -> bool:
        """Whether the drone is low, and has not yet been just ahead in this sortie."""
        x_m, y_m, z_m = self.loop.setpoint_m
        ahead_m = x_m + GLANCE_AHEAD_M * math.cos(bearing_rad), y_m + GLANCE_AHEAD_M * math.sin(bearing_rad)
        return z_m < GLANCE_BELOW_M and not self._navigator.has_been_near(ahead_m)

    @property
    def _glancing(self) -> bool:
        return self._clock.now_s() < self._glance_until_s

    def _must_turn(self) -> bool:
        turn_rad = math.remainder((self._heading_rad or 0.0) - self._navigator.heading_rad, math.tau)
        return self._navigator.has_rangers and (abs(turn_rad) > ALIGNED_RAD or self._glancing)

    def _look_ahead(self, bearing_rad: float, level_m: float) -> tuple[float, bool]:
        """How much farther the setpoint may go, and whether a beam warns of something that the map lacks."""
        lookout, (x_m, y_m, _), setpoint_m = self._lookout, self._navigator.position_m, self.loop.setpoint_m
        dx_m, dy_m = setpoint_m[0] + lookout.nudge_m[0] - x_m, setpoint_m[1] + lookout.nudge_m[1] - y_m
        cos, sin = math.cos(bearing_rad), math.sin(bearing_rad)
        range_m, lead_m = lookout.ahead_m(bearing_rad), dx_m * cos + dy_m * sin
        on_the_leg = abs(dy_m * cos - dx_m * sin) < ON_THE_LEG_M and not self._must_turn()
        if lookout.glimpses_a_stranger and setpoint_m[2] < GLANCE_BELOW_M:
            self._warned_at_m = setpoint_m[:2]
        looked = self._since_looking_m < LOOKED_AT_M
        warned_m = WARNED_M if on_the_leg and not looked else NEARLY_WARNED_M
        in_the_way = range_m < min(warned_m, lead_m + level_m + STANDOFF_M - NEAR_ENOUGH_M)
        return range_m - STANDOFF_M - lead_m, in_the_way or (lookout.sees_a_stranger and not looked)

    @property
    def _since_looking_m(self) -> float:
        return math.dist(self.loop.setpoint_m[:2], self._looked_from_m)

    def _unsure(self, bearing_rad: float, level_m: float) -> bool:
        if self._since_looking_m < CREEP_M or self._navigator.sigma_m < SURE_M:
            return False
        variances_m2, axes = np.linalg.eigh(self._navigator.covariance_m2)
        offsets_m = SURE_SIGMAS * (axes * np.sqrt(variances_m2)).T
        direction = np.array([math.cos(bearing_rad), math.sin(bearing_rad)])
        ahead_m = self.loop.setpoint_m[:2] + min(SURE_AHEAD_M, level_m) * direction
        return bool(self.loop.leeway.legs(ahead_m - offsets_m, ahead_m + offsets_m).gap_m.min() < SURE_GAP_M)

    def _wary(self, bearing_rad: float) -> bool:
        here_m, surprises = self.loop.setpoint_m[:2], self.loop.journal.surprises
        if self._since_looking_m < WARY_EVERY_M:
            return False
        strangers_m = [self._warned_at_m, *((s.x_m, s.y_m) for s in surprises if s.radius_m > WARY_RADIUS_M)]
        return any(math.dist(here_m, at_m) < WARY_M for at_m in strangers_m) and self._is_new_floor(bearing_rad)

    def _speed_limit_m_s(self, goal_m: Point, level_m: float) -> float:
        """Slowly in a gap, and never faster than lets the drone stop within the rangers' reach."""
        here_m, sigma_m = self.loop.setpoint_m, self._navigator.sigma_m
        points_m = np.array([here_m, _towards(here_m, goal_m, 0.25 / level_m)])
        beside_m_s = self.loop.leeway.speed_limit_m_s(points_m, SURE_SIGMAS * max(sigma_m - USUAL_M, 0))
        careful = self._since_looking_m < LOOKED_AT_M or sigma_m > CAREFUL_M
        sighted_m_s = SPEEDS_M_S[1] if careful else (self._navigator.reach_m - STANDOFF_M) / AHEAD_S
        return min(self.loop.budget.speed_m_s, float(beside_m_s.mean()), sighted_m_s)

    def _highest_m(self) -> float:
        return max(self._navigator.position_m[2] + self._lookout.headroom_m - BELOW_M, LOWEST_M)

    def _halt(self, halt: Halt) -> Halt:
        self._stop_at(self._navigator.position_m[:2])
        return halt

    def _stop_at(self, xy_m: Sequence[float], height_m: float | None = None) -> None:
        dx_m, dy_m = self._lookout.nudge_m
        self.loop.aim((xy_m[0] - dx_m, xy_m[1] - dy_m, height_m or self.loop.setpoint_m[2]))
        self._go_to(self.loop.setpoint_m, 0.1)

    def _react(self) -> bool:
        """Do what cannot wait. True if that took the drone off what it was doing."""
        if self._lookout.steps > self._steps_heeded or self._lookout.under_furniture:
            self._back_away()
        elif self.loop.holding:
            self._hold()
        else:
            return False
        return True

    def _back_away(self) -> None:
        """The firmware holds its height above whatever is below, so the height asked for follows the step.

        From above furniture the drone leaves at once. From below it, it retraces its way between the legs.
        """
        loop, lookout, height_m = self.loop, self._lookout, self.loop.setpoint_m[2]
        self.furniture_m.append(self._navigator.position_m[:2])
        behind_m, until_s, step_m = self._navigator.behind_m(BACK_AWAY_M), self._clock.now_s() + BACK_AWAY_S, math.nan
        gently_m = iter([self._navigator.behind_m(distance_m) for distance_m in GENTLY_BACK_M])
        while self._clock.now_s() < until_s:
            if lookout.step_m != step_m or self._clock.now_s() - self.commanded_s >= RESEND_S:
                step_m, over_it = lookout.step_m, lookout.steps > self._steps_heeded
                self._stop_at(behind_m if over_it else next(gently_m, behind_m), max(height_m - step_m, LOWEST_M))
            loop.tick()
        self._navigator.doubt(EDGE_SIGMA_M * (lookout.steps > self._steps_heeded))
        self._steps_heeded = lookout.steps

    def _hold(self) -> None:
        """Stop where the drone is, or back off. Every hold ends: the safety table bounds each one."""
        loop, calm_s = self.loop, -math.inf
        stopped = False
        while loop.holding or self._clock.now_s() < calm_s:
            now_s = self._clock.now_s()
            if loop.vitals.telemetry_age_s < FRESH_S:  # else a go_to might arrive late and cancel the app's landing
                back_off_m = self._lookout.back_off_m(self._drone.pose.vx_m_s, self._drone.pose.vy_m_s)
                if not stopped or (back_off_m and now_s - self.commanded_s >= RETRY_S):
                    (x_m, y_m, _), (dx_m, dy_m) = self._navigator.position_m, back_off_m or (0.0, 0.0)
                    self._stop_at((x_m + dx_m, y_m + dy_m))
                    stopped = True
                calm_s = now_s + STAY_BACK_S if back_off_m else calm_s
            loop.tick()
        if calm_s > -math.inf:
            self._backed_off, self._warned_at_m = self._backed_off + 1, loop.setpoint_m[:2]


def _towards(start_m: Point, goal_m: Point, share: float) -> Point:
    if share >= 1:
        return goal_m
    x_m, y_m, z_m = start_m
    return x_m + (goal_m[0] - x_m) * share, y_m + (goal_m[1] - y_m) * share, z_m + (goal_m[2] - z_m) * share
