"""The next stretch of the search: step by step, wherever a second of flight shrinks the devices' radii most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.planning.coverage import Coverage
from lidaus_flight.planning.geometry import at_height, joined, length_m
from lidaus_flight.planning.hearing import Hearing, Sought
from lidaus_flight.planning.lattice import Lattice, spread
from lidaus_flight.planning.roadmap import walk_back
from lidaus_flight.planning.sorties import WAYPOINT_S, Budget

SHORTEST_STEP = 2.5  # in spacings. A single move would not look past a spot that has been heard
LINGER = 4.0  # in spacings: how long the gain near a step's end is expected to last,
LINGER_SHARE = 0.5  # and at what share of the end's own
LURE = 0.6  # the best spot's moves count as this much shorter, which bends a step towards what is worth hearing
ON_SPOT_M = 0.05


class Start(NamedTuple):
    """Where the drone is, and what it has used of its sortie."""

    position_m: Floats
    elapsed_s: float
    flown_m: float


def from_home(budget: Budget) -> Start:
    """At the end of a take-off."""
    return Start(np.r_[budget.floor.home_m, budget.floor.lowest_m], budget.takeoff_s, 0.0)


class Stretch(NamedTuple):
    path_m: Floats  # (n, 3) from the start
    flight_s: float
    before_m: Floats  # each device's radius at the start
    after_m: Floats  # and as expected at the end
    floor_side_m: float  # carried along, so that the flight loop need not build a lattice to judge the gain
    last: bool = False  # the battery allows nothing after it


def plan_stretch(
    coverage: Coverage, budget: Budget, sought: Sequence[Sought], start: Start, longest_s: float
) -> Stretch:
    """It ends after about `longest_s`, or when the battery is needed for the way home. `coverage` takes it in."""
    lattice = coverage.lattice
    hearing = Hearing(lattice, sought, coverage.listened_s)
    before_m = hearing.radii_m(coverage.listened_s)
    steps = _Steps(lattice, budget)
    spot, entry_m = _onto_lattice(lattice, start.position_m)
    parts, flight_s, flown_m = [entry_m], budget.flight_s(entry_m), start.flown_m + length_m(entry_m)
    while flight_s < longest_s:
        gain_m = hearing.gain_m(coverage.listened_s, steps.pass_s)
        spots = steps.best(spot, gain_m, coverage, start.elapsed_s + flight_s, flown_m)
        if len(spots) < 2:
            break
        coverage.add_spots(spots, steps.pass_s)
        parts.append(straightened(lattice.path_m(spots)))
        spot, flight_s, flown_m = spots[-1], flight_s + budget.flight_s(parts[-1]), flown_m + length_m(parts[-1])
    path_m = straightened(joined(*parts)) if len(parts) > 1 else entry_m[:1]
    after_m = hearing.radii_m(coverage.listened_s)
    return Stretch(path_m, budget.flight_s(path_m), before_m, after_m, lattice.side_m, flight_s < longest_s)


def straightened(path_m: Floats) -> Floats:
    """The same path without the points at which it goes straight on."""
    if len(path_m) < 3:
        return path_m
    legs_m = np.diff(path_m, axis=0)
    heading = legs_m / np.linalg.norm(legs_m, axis=1, keepdims=True)
    return np.asarray(path_m[np.r_[True, np.vecdot(heading[1:], heading[:-1]) < 1 - 1e-9, True]])


class _Steps:
    """Chooses one step: a few moves, or the way to another part of the floor."""

    def __init__(self, lattice: Lattice, budget: Budget) -> None:
        self._lattice, self._budget = lattice, budget
        self.pass_s = lattice.spacing_m / budget.speed_m_s  # spent at a spot in flying through it
        moves, levels = lattice.moves, len(lattice.heights_m)
        across_m, across_s, unease = (
            np.append(each, otherwise)[moves.link]
            for each, otherwise in (
                (lattice.length_m, 0),
                (lattice.link_s(budget.speed_m_s), 0),
                (lattice.cost_m / lattice.length_m, 1),
            )
        )
        self._move_m = np.hypot(across_m, moves.rise_m)
        sloping_s = np.hypot(across_s, moves.rise_m / budget.speed_m_s)
        self._move_s = np.maximum(sloping_s, moves.rise_m / budget.climb_m_s) + WAYPOINT_S
        self._cost_s = self._move_s * unease
        descent_m = lattice.spots_m[:, 2] - lattice.floor.low_m
        home_s, home_m = lattice.ways_home(budget.speed_m_s)
        self._home_m = np.tile(home_m, levels) + descent_m
        landing_s = budget.home_s([*lattice.floor.home_m, lattice.floor.low_m])
        self._home_s = np.tile(home_s, levels) + descent_m / budget.climb_m_s + landing_s

    def best(self, spot: int, gain_m: Floats, coverage: Coverage, elapsed_s: float, flown_m: float) -> list[int]:
        """The spots of the step with the most gain for each second, from this one. Just this one if none fits."""
        moves, budget = self._lattice.moves, self._budget
        lure = 1 - LURE * np.sqrt(gain_m / max(gain_m.max(), np.finfo(float).tiny))
        cost = np.where(coverage.scouted[moves.over], self._cost_s * lure[moves.end], np.inf)
        previous = spread(moves.graph(cost), [spot])[1]
        taken = np.flatnonzero(previous[moves.end] == moves.start)
        arrival = np.zeros((len(gain_m), 3))
        arrival[moves.end[taken]] = np.column_stack(
            [self._move_s[taken], self._move_m[taken], gain_m[moves.end[taken]]]
        )
        time_s, distance_m, gained_m = _summed_from_the_root(previous, arrival).T

        fits = (previous >= 0) & (elapsed_s + time_s + self._home_s <= budget.usable_s)
        fits &= flown_m + distance_m + self._home_m <= budget.usable_m
        if not fits.any():
            return [spot]
        fits &= time_s >= min(SHORTEST_STEP * self.pass_s, time_s[fits].max())
        # As the battery runs down, there is less time to linger, and a step towards home is flying that was due anyway.
        linger_s = np.clip(budget.usable_s - elapsed_s - time_s - self._home_s, 0, LINGER * self.pass_s)
        homeward = min(elapsed_s / budget.usable_s, 1) ** 2 / 2
        charged_s = time_s + linger_s + homeward * (self._home_s - self._home_s[spot])
        rate = (gained_m + LINGER_SHARE * gain_m * linger_s / self.pass_s) / np.maximum(charged_s, self.pass_s)
        return walk_back(previous, int(np.argmax(np.where(fits, rate, -1))))[::-1]


def _summed_from_the_root(previous: Ints, values: Floats) -> Floats:
    """For each node of a tree, the sum of the (n, k) values on its branch. Each round doubles how far a sum reaches."""
    above = np.where(previous >= 0, previous, np.arange(len(previous)))
    while ((higher := above[above]) != above).any():
        values, above = values + values.take(above, axis=0), higher
    return values


def _onto_lattice(lattice: Lattice, position_m: Floats) -> tuple[int, Floats]:
    """The spot to start from, and the way to it, which is low unless the drone is there already."""
    away_m, spot = lattice.spot_index.query(position_m)
    if away_m <= ON_SPOT_M:
        return int(spot), joined(position_m, lattice.spots_m[spot])
    floor = lattice.floor
    near = np.atleast_1d(lattice.station_index.query(position_m[:2], k=min(4, len(lattice.stations_m)))[1])
    routes_m = {int(station): floor.route(position_m, lattice.stations_m[station]) for station in near}
    station = min(routes_m, key=lambda each: length_m(routes_m[each]))
    return station, joined(position_m, at_height(routes_m[station], floor.low_m))
