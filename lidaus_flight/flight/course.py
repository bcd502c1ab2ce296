"""Getting about the floor in one sortie: along a path, round what is in the way, and home."""

import math
from collections.abc import Callable

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Surprise
from lidaus_flight.flight.loop import Interrupt
from lidaus_flight.flight.pilot import CREEP_M, Halt, Pilot
from lidaus_flight.flight.release import Release
from lidaus_flight.flight.safety import RULE, Action
from lidaus_flight.flight.surprises import unmapped_m
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.sorties import Budget

SPOT_RADIUS_M = 0.03
# A spot this far from the map is no misplaced furniture. More of it may be out of sight, so it is marked larger.
STRANGER_M, STRANGER_RADIUS_M = 0.25, 0.13
FURNITURE_RADIUS_M, FURNITURE_BEYOND_M = 0.3, 0.2  # only its edge was met, so the mark is generous and lies past it
HALTS_FOR_A_POINT = 12
FRUITLESS_FIXES = 4  # in a row, after which the drone turns back
RETRACE_HALTS = 5
PAST_SIGHTING_M = (0.0, 1.2)  # the drone may have drifted since, so it tries a second place
OFF_MAP_M = 0.14  # what is nearer to a mapped surface is that surface
OFF_MAP_AGAIN_M = 0.04  # unless it stays in the way
TURNED_DOUBT_RAD, TURNED_RAD = math.radians(15), math.radians(16)
INSTEAD_M = 1.0  # a path's end may move this far when something stands on it


class Course:
    def __init__(self, pilot: Pilot) -> None:
        self.pilot, self.loop = pilot, pilot.loop
        self.drop_anchor = Release(pilot).drop_anchor
        self._furniture_marked = self._fruitless_fixes = 0
        self._looked_from_m = (math.inf, math.inf)

    @property
    def budget(self) -> Budget:
        return self.loop.budget

    @property
    def floor(self) -> Floor:
        return self.loop.budget.floor

    @property
    def here_m(self) -> Floats:
        return np.array(self.loop.setpoint_m)

    def confirm_heading(self) -> None:
        """After a take-off. From the floor the cones cannot tell a small turn, but a turn on the spot can."""
        navigator = self.loop.navigator
        before_rad = navigator.heading_error_rad
        self.pilot.look_round(TURNED_DOUBT_RAD)
        if abs(turned_rad := navigator.heading_error_rad - before_rad) > TURNED_RAD:
            way = "clockwise" if turned_rad > 0 else "anticlockwise"
            self.loop.invoke(RULE["turned"], f" (turn it about {abs(math.degrees(turned_rad)):.0f}° {way})")
            raise Interrupt

    def way_to(self, goal_m: Floats) -> Floats:
        """(n, 3) from here: straight up or down, then level, round the furniture."""
        return joined(self.here_m, at_height(self.floor.route(self.here_m, goal_m), goal_m[2]))

    def follow(self, path_m: Floats) -> bool:
        """Fly through the (n, 3) points, leaving out those that cannot be reached.

        False if a surprise changed the floor on the way. The rest is then flown low, where the beams meet furniture.
        """
        planned_on = self.floor
        for index, point_m in enumerate(path_m):
            self.loop.expect(path_m[index:])
            goal_m = point_m if self.floor is planned_on else np.r_[point_m[:2], self.floor.low_m]
            self._reach(goal_m, is_last=index == len(path_m) - 1)
        return self.floor is planned_on

    def go_home(self) -> None:
        loop, pilot = self.loop, self.pilot
        loop.turn_homeward()
        for _ in range(4):  # again if a rule calls the drone home on the way, and again if the map proves wrong
            try:
                if not loop.lookout.step_m:
                    pilot.climb_to(min(self.floor.low_m, loop.setpoint_m[2]))
                if loop.retracing:
                    self._retrace(until=lambda: False)
                else:
                    self._rejoin()
                    self.follow(self.way_to(np.r_[self.floor.home_m, loop.setpoint_m[2]]))
                # The firmware's landing is blind to drift, so most of the descent is flown like any other leg.
                pilot.climb_to(min(self.floor.lowest_m, loop.setpoint_m[2]))
                pilot.settle()
                return
            except Interrupt:
                if loop.action >= Action.LAND:
                    return

    def _retrace(self, until: Callable[[], bool], past_sighting_m: float = math.inf) -> None:
        """Go back over the floor that the drone has flown, where the map has no way or cannot be trusted."""
        halts, way_m = 0, at_height(self.loop.navigator.way_back_m(past_sighting_m), self.here_m[2])
        for index in range(2, len(way_m) + 1, 2):
            if until():
                return
            self.loop.expect(way_m[index:])
            point_m = way_m[min(index, len(way_m) - 1)]
            if halts:  # in a narrow aisle, a beam that is still turning meets the sides
                self.pilot.face(point_m)
            self.pilot.go_on_carefully()
            halts = halts + 1 if self.pilot.fly_to(point_m, retracing=True) else 0
            if halts >= RETRACE_HALTS:
                self.loop.invoke(RULE["trapped"])
                raise Interrupt

    def _rejoin(self) -> None:
        """What was just put on the map may have closed the way behind the drone."""
        self._retrace(until=lambda: self.floor.joins(self.here_m))

    def _reach(self, goal_m: Floats, is_last: bool) -> None:
        halt, halts = None, 0
        while halts < HALTS_FOR_A_POINT:
            way_m = self._way_round(goal_m, is_last) if halt or self._hindered(goal_m) else goal_m[None]
            halt = next(filter(None, map(self.pilot.fly_to, way_m)), None)
            if halt is None:
                return
            self._look_into(halt)
            halts += halt not in (Halt.WARY, Halt.BLIND)  # neither comes twice at one place
        self._turn_back("blocked")

    def _hindered(self, goal_m: Floats) -> bool:
        """Whether a surprise lies near the straight way. A path may be older than the surprise."""
        here_m, leeway = self.here_m, self.floor.leeway
        if not self.floor.surprises or math.dist(here_m[:2], goal_m[:2]) < SPOT_RADIUS_M:
            return False
        return bool(leeway.legs(here_m, goal_m).spare_m[0] < min(leeway.spare_m(here_m[None])[0] - 0.02, 0))

    def _way_round(self, goal_m: Floats, is_last: bool) -> Floats:
        """(n, 3), low. It is empty if the goal cannot be reached."""
        floor, end_m = self.floor, goal_m[:2]
        self._rejoin()
        if not floor.is_free(end_m)[0] and not (np.array_equal(end_m, floor.home_m) and floor.joins(end_m)):
            end_m = floor.nearest_free(end_m)
            if not is_last or math.dist(end_m, goal_m[:2]) > INSTEAD_M:
                return np.empty((0, 3))
        return joined(self.way_to(np.r_[end_m, min(floor.low_m, goal_m[2])]), np.r_[end_m, goal_m[2]])

    def _turn_back(self, trigger: str) -> None:
        already = RULE[trigger] in self.loop.verdicts
        self.loop.invoke(RULE["trapped" if already else trigger])
        raise Interrupt

    def _look_into(self, halt: Halt) -> None:
        """Go low, where the beams meet furniture, look round, and put what the map lacks on it."""
        loop, pilot = self.loop, self.pilot
        edges_m, self._furniture_marked = pilot.furniture_m[self._furniture_marked :], len(pilot.furniture_m)
        for edge_m in edges_m:
            away_m = np.subtract(edge_m, loop.navigator.position_m[:2])
            self._mark(edge_m + away_m[None] * FURNITURE_BEYOND_M / max(np.hypot(*away_m), 0.1), "step")
        if halt is Halt.UNSURE and self.floor.low_m >= loop.setpoint_m[2]:
            self._fruitless_fixes = self._fruitless_fixes + 1 if self._near_last_look(2 * CREEP_M) else 0
        if not loop.lookout.step_m:
            pilot.climb_to(min(self.floor.low_m, loop.setpoint_m[2]))
        again = halt is Halt.OBSTACLE and self._near_last_look(0.2)
        scans, sigma_m = pilot.look_round(), loop.navigator.sigma_m
        spots_m = unmapped_m(scans, self.floor.leeway, OFF_MAP_AGAIN_M if again else OFF_MAP_M + sigma_m)
        self._looked_from_m = loop.setpoint_m[:2]
        self._mark(spots_m, "obstacle")
        if halt is Halt.BLIND:
            self._test_sight()
        pilot.go_on_carefully()
        if self._fruitless_fixes >= FRUITLESS_FIXES and not loop.vitals.homeward:
            self._turn_back("lost")

    def _test_sight(self) -> None:
        """After a look round. If it saw nothing, the rangers must see again where they last did."""
        loop, navigator = self.loop, self.loop.navigator
        doubted_m = navigator.position_m[:2]
        for past_m in PAST_SIGHTING_M if navigator.sighted_lately else ():
            self._retrace(lambda: not navigator.blind_for_s, past_m)
            if navigator.blind_for_s:
                self.pilot.look_round()
        if navigator.blind_for_s:
            loop.invoke(RULE["ranger-blind"])
            raise Interrupt
        navigator.trust_rangers(doubted_m)

    def _near_last_look(self, within_m: float) -> bool:
        return math.dist(self.loop.setpoint_m[:2], self._looked_from_m) < within_m

    def _mark(self, spots_m: Floats, kind: str) -> None:
        if len(spots_m):
            loop, (x_m, y_m) = self.loop, spots_m.mean(axis=0)
            radii_m = (self.floor.leeway.gap_m(spots_m) - STRANGER_M).clip(SPOT_RADIUS_M, STRANGER_RADIUS_M)
            marks = np.column_stack([spots_m, np.full(len(spots_m), FURNITURE_RADIUS_M) if kind == "step" else radii_m])
            loop.record(*(Surprise(loop.drone.time_s, x, y, radius, kind) for x, y, radius in marks.round(3).tolist()))
            loop.invoke(RULE["furniture" if kind == "step" else "surprise"], f", at ({x_m:.1f}, {y_m:.1f})")
            loop.rebudget(Budget(loop.mission, Floor(loop.mission, loop.journal.surprises)))
