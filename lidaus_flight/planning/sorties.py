"""What a flight costs, and how a tour is split into sorties. The plan and the flight share this one model."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import PlanError
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined, legs_m, length_m
from lidaus_flight.planning.leeway import sampled
from lidaus_flight.settings.model import Mission

TAKEOFF_S = 3.5
LOOK_ROUND_S = 2.3  # after a take-off, to confirm the heading
WAYPOINT_S = 0.1
CLIMB_M_S = 0.4  # the firmware's height integral overshoots a long climb by a third of a second of it
TOUCHDOWN_S = 4.0
DROP_SETTLE_S = 1.5
# The worst of four recorded Flow deck flights over carpet drifted 0.87 m in 16 m. Part of that grows with the distance,
# and part is a random walk of up to 0.15 m for each root metre on each axis, of which two sigmas must fit.
DRIFT_PER_M, DRIFT_PER_ROOT_M = 0.055, 0.33
SHORTEST_LEG_M = 0.25  # a sortie that cannot advance the tour by this much is not worth flying
TIMED_EVERY_M = 0.2
_ROUTES_KEPT = 20_000


class Budget:
    """The time and the distance that one sortie may use. Both count from the start of the motors."""

    def __init__(self, mission: Mission, floor: Floor) -> None:
        self.floor = floor
        self.takeoff_s = TAKEOFF_S + LOOK_ROUND_S * floor.leeway.limits.sensed
        self._release = mission.release
        # A tour passes each point several times on every layer.
        self._route_home = lru_cache(_ROUTES_KEPT)(lambda x, y: floor.route((x, y), floor.home_m))
        self.speed_m_s = mission.drone.speed_m_s
        self.climb_m_s = min(self.speed_m_s, CLIMB_M_S)
        self.usable_s = (mission.drone.endurance_s or math.inf) * (1 - mission.safety.reserve)
        room_m = min(mission.explore.margin_m, floor.clearance_m if mission.space.obstacles else math.inf)
        blind_m = min(room_m / DRIFT_PER_M, (room_m / DRIFT_PER_ROOT_M) ** 2)
        self.usable_m = math.inf if mission.drone.multiranger else blind_m

    def flight_s(self, points: Floats) -> float:
        """The time along (n, 3) points, from the first."""
        if len(points) < 2:
            return 0.0
        along_m, firsts, _ = sampled(points[:-1], points[1:], TIMED_EVERY_M)
        pace_s_m = 1 / np.minimum(self.floor.leeway.speed_limit_m_s(along_m), self.speed_m_s)
        pace_s_m = np.add.reduceat(pace_s_m, firsts) / np.diff(firsts, append=len(along_m))
        legs_s = np.maximum(legs_m(points) * pace_s_m, abs(np.diff(points[:, 2])) / self.climb_m_s)
        return float(legs_s.sum() + WAYPOINT_S * np.count_nonzero(legs_s))

    def way_home(self, xyz: ArrayLike) -> Floats:
        """(n, 3) from here to above the home mark: down to where the beams meet furniture, then level."""
        x, y, z = np.asarray(xyz, dtype=np.float64).tolist()
        return joined(np.array([x, y, z]), at_height(self._route_home(x, y), min(z, self.floor.low_m)))

    def way_out(self, xyz: ArrayLike) -> Floats:
        """(n, 3) from the end of the take-off to this point: low, and then straight up."""
        return joined(np.r_[self.floor.home_m, self.floor.lowest_m], self.way_home(xyz)[::-1])

    def home_s(self, xyz: ArrayLike) -> float:
        """The time to fly home and land."""
        return self._until_landed_s(self.way_home(xyz))

    def drop_s(self, height_m: float) -> float:
        return 2 * abs(height_m - self._release.height_m) / self.climb_m_s + self._release.hold_s + DROP_SETTLE_S

    def fits(self, elapsed_s: float, flown_m: float, points: Floats, extra_s: float = 0.0) -> bool:
        """Whether the drone, now at the first of these (n, 3) points, can fly them and still land at home."""
        if self.usable_s == self.usable_m == math.inf:
            return True
        path = np.vstack([points, self.way_home(points[-1])[1:]])
        in_time = elapsed_s + extra_s + self._until_landed_s(path) <= self.usable_s
        return in_time and flown_m + length_m(path) <= self.usable_m

    def sortie_s(self, points: Floats) -> float:
        """Take-off, these (n, 3) points and the landing."""
        return self.takeoff_s + self._until_landed_s(points)

    def _until_landed_s(self, points: Floats) -> float:
        return self.flight_s(points) + max(float(points[-1, 2]), 0.0) / self.climb_m_s + TOUCHDOWN_S


@dataclass(frozen=True)
class PlannedSortie:
    route_m: Floats  # (n, 3) from above the home mark and back to it
    first: int  # it flies the tour from this waypoint
    last: int  # up to this one
    flight_s: float  # take-off and landing included

    @property
    def distance_m(self) -> float:
        return length_m(self.route_m)


def within_range(budget: Budget, path_m: Floats) -> Floats:
    """The same (n, 3) path, with each leg short enough for a fresh sortie to fly out to it, along it and home."""
    if budget.usable_s == budget.usable_m == math.inf:
        return path_m
    farthest = max(path_m, key=budget.home_s)
    if not _fits_afresh(budget, farthest[None]):
        raise _out_of_range(budget, farthest[None])
    done, ahead = [path_m[0]], list(path_m[:0:-1])
    while ahead:
        leg = np.array([done[-1], ahead[-1]])
        if _fits_afresh(budget, leg):
            done.append(ahead.pop())
        elif length_m(leg) > SHORTEST_LEG_M:
            ahead.append(leg.mean(axis=0))
        else:
            raise _out_of_range(budget, leg)
    return np.array(done)


def split_tour(budget: Budget, tour_m: Floats) -> list[PlannedSortie]:
    """Go on while the next waypoint fits, else go home; the next sortie comes back. Needs a tour `within_range`."""
    sorties: list[PlannedSortie] = []
    last = 0
    while not sorties or last < len(tour_m) - 1:
        first = last
        last = min(first + 1, len(tour_m) - 1)
        start = np.vstack([budget.way_out(tour_m[first]), tour_m[last]])
        elapsed_s, flown_m = budget.takeoff_s + budget.flight_s(start), length_m(start)
        while last < len(tour_m) - 1 and budget.fits(elapsed_s, flown_m, leg := tour_m[last : last + 2]):
            elapsed_s, flown_m, last = elapsed_s + budget.flight_s(leg), flown_m + length_m(leg), last + 1
        route_m = joined(start, tour_m[first + 1 : last + 1], budget.way_home(tour_m[last]))
        sorties.append(PlannedSortie(route_m, first, last, budget.sortie_s(route_m)))
    return sorties


def _fits_afresh(budget: Budget, points: Floats) -> bool:
    return budget.fits(budget.takeoff_s, 0.0, joined(budget.way_out(points[0]), points))


def _out_of_range(budget: Budget, points: Floats) -> PlanError:
    trip_m = joined(budget.way_out(points[0]), points, budget.way_home(points[-1]))
    x, y, z = points[-1]
    problem = f"The point ({x:.1f}, {y:.1f}) on the layer at {z:.1f} m is out of range: there and back"
    if budget.sortie_s(trip_m) > budget.usable_s:
        return PlanError(
            f"{problem} takes {math.ceil(budget.sortie_s(trip_m))} s, and drone.endurance_s less safety.reserve is "
            f"{budget.usable_s:.0f} s. Move space.home_m nearer, raise drone.speed_m_s or drone.endurance_s, "
            "or split the space into several missions.",
            (x, y),
        )
    needed_m = max(length_m(trip_m) * DRIFT_PER_M, math.sqrt(length_m(trip_m)) * DRIFT_PER_ROOT_M)
    return PlanError(
        f"{problem} is {length_m(trip_m):.1f} m, and without a Multi-ranger drift limits a sortie to "
        f"{budget.usable_m:.1f} m. Fit one (drone.multiranger), move space.home_m nearer, or raise explore.margin_m "
        f"and safety.clearance_m to {math.ceil(needed_m * 100) / 100:g}.",
        (x, y),
    )
