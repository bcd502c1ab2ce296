"""What the search will probably take. Nobody knows yet where the devices are, so it is rehearsed on stand-ins."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning import worth
from lidaus_flight.planning.anchors import DROP_POINTS_M, most_anchors, searches_on_after_exploring, wants_anchor
from lidaus_flight.planning.coverage import Coverage
from lidaus_flight.planning.geometry import joined, length_m, subdivided
from lidaus_flight.planning.hearing import Hearing, Sought
from lidaus_flight.planning.lattice import Lattice
from lidaus_flight.planning.sorties import Budget, PlannedSortie
from lidaus_flight.planning.stretch import Start, from_home, plan_stretch
from lidaus_flight.settings.model import Mission

MAX_STAND_INS = 32  # more devices than this are searched much like this many
MAX_SORTIES = 30  # of searching; the forecast looks no further
TALLEST_M = 2.0  # devices are expected up to this height
BESIDE_M = 1.5  # and no farther than this from where the drone can fly
VAGUE_M = np.array([[0.3, 0.3, 0.15], [-0.3, -0.3, -0.15]])  # each stand-in is known only about this well
EVENLY = 1.2207440846 ** -np.arange(1.0, 4.0)  # multiples of these, modulo 1, fill a cube evenly


class ExpectedSortie(NamedTuple):
    route_m: Floats  # (n, 3) from above the home mark and back to it
    flight_s: float
    anchors: int
    radius_m: float  # the devices' mean 95 % radius afterwards


def forecast(
    mission: Mission, lattice: Lattice, budget: Budget, tour_m: Floats, exploring: Sequence[PlannedSortie], devices: int
) -> list[ExpectedSortie]:
    """Every sortie of the mission, exploring included."""
    rehearsal = _Rehearsal(mission, lattice, budget, min(devices, MAX_STAND_INS))
    batteries = mission.drone.batteries or len(exploring) + MAX_SORTIES
    sorties = []
    for number, part in enumerate(exploring[:batteries], start=1):
        route_m = joined(budget.way_out(tour_m[part.first]), tour_m[part.first : part.last + 1])
        rehearsal.coverage.add_path(route_m, budget.speed_m_s)
        sorties.append(
            rehearsal.fly(route_m, number == len(exploring) and searches_on_after_exploring(mission, number))
        )
    while len(sorties) < min(batteries, len(exploring) + MAX_SORTIES) and not rehearsal.finished:
        before_m, sought = rehearsal.radii_m(), rehearsal.open_devices()
        if not sought:
            break
        sortie = rehearsal.fly(from_home(budget).position_m[None], searching=True)
        pays = worth.is_worth_it(mission.search, before_m[sought], rehearsal.radii_m()[sought], 1)
        if len(sortie.route_m) < 3 or not (pays or mission.drone.batteries or worth.flies_long(budget)):
            break
        sorties.append(sortie)
    return sorties


class _Rehearsal:
    def __init__(self, mission: Mission, lattice: Lattice, budget: Budget, devices: int) -> None:
        self._mission, self._budget, self.coverage = mission, budget, Coverage(lattice)
        self._sought = [Sought(place_m + VAGUE_M, None) for place_m in _stand_ins_m(lattice, devices)]
        self._hearing = Hearing(lattice, self._sought, self.coverage.listened_s)
        self._visits = np.zeros(len(self._sought), dtype=int)
        self._anchors_m = np.zeros((0, 2))
        self.finished = False  # the search has stopped by itself, in the air

    def radii_m(self) -> Floats:
        return self._hearing.radii_m(self.coverage.listened_s)

    def open_devices(self) -> list[int]:
        known = enumerate(zip(self.radii_m(), self._visits, strict=True))
        return [device for device, (radius_m, visits) in known if worth.is_open(self._mission.search, radius_m, visits)]

    def fly(self, route_m: Floats, searching: bool) -> ExpectedSortie:
        """A sortie that begins with this route, searches on if it may, and goes home."""
        budget, dropped_before = self._budget, len(self._anchors_m)
        most = min(dropped_before + most_anchors(self._mission, 1), most_anchors(self._mission, MAX_SORTIES))
        elapsed_s = budget.takeoff_s + budget.flight_s(route_m)
        while searching and (sought := self.open_devices()):
            start = Start(route_m[-1], elapsed_s + worth.SOLVE_S, length_m(route_m))
            so_far_s = self.coverage.listened_s.copy()
            stretch = plan_stretch(self.coverage, budget, [self._sought[i] for i in sought], start, worth.STRETCH_S)
            self.finished = worth.stops_in_the_air(self._mission, budget, stretch)
            if self.finished or not stretch.flight_s:
                self.coverage.listened_s = so_far_s
                break
            self._visits[np.take(sought, worth.visited(stretch.before_m, stretch.after_m))] += 1
            route_m = joined(route_m, stretch.path_m)
            elapsed_s = start.elapsed_s + stretch.flight_s + self._drop_anchors_s(stretch.path_m, most)
            searching = not stretch.last
        flight_s = min(elapsed_s + budget.home_s(route_m[-1]), budget.usable_s)
        route_m, anchors = joined(route_m, budget.way_home(route_m[-1])), len(self._anchors_m) - dropped_before
        return ExpectedSortie(route_m, flight_s, anchors, float(self.radii_m().mean()))

    def _drop_anchors_s(self, path_m: Floats, most: float) -> float:
        spent_s = 0.0
        for point_m in subdivided(path_m, DROP_POINTS_M) if len(self._anchors_m) < most else ():
            if len(self._anchors_m) < most and wants_anchor(self._mission, point_m, self._anchors_m):
                self._anchors_m = np.vstack([self._anchors_m, point_m[:2]])
                spent_s += self._budget.drop_s(point_m[2])
        return spent_s


def _stand_ins_m(lattice: Lattice, count: int) -> Floats:
    """(count, 3) places that are spread evenly over the floor and its furniture."""
    building = lattice.floor.building
    high_m = np.r_[building.high_m[:2], min(building.ceiling_m, TALLEST_M)]
    boxes = float(np.prod((high_m - building.low_m)[:2])) / lattice.area_m2
    shares = (0.5 + np.arange(1, 8 * count * math.ceil(boxes) + 1)[:, None] * EVENLY) % 1
    places_m = building.low_m + shares * (high_m - building.low_m)
    far = lattice.station_index.query(places_m[:, :2])[0] > BESIDE_M + lattice.spacing_m / 2
    return np.asarray(places_m[np.argsort(far | ~building.contains(places_m), kind="stable")[:count]])
