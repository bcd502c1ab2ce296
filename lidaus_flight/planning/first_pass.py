"""The first pass: a short, low path that comes near enough to every part of the floor to hear what is there."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.lattice import Lattice, spread
from lidaus_flight.planning.roadmap import walk_back
from lidaus_flight.planning.stretch import straightened

HEARD_M = 8.0  # from this far a usual device is some 15 dB above the scanner's limit
REACHES_ACROSS = 5  # the side of a square floor, in reaches. That makes about three lanes, whatever its size
THROUGH = 1.25  # a distance through a wall or furniture counts this many times
STOP_SHORT = 0.6  # a waypoint lies this share of the reach before the station that it is for


def usual_reach_m(lattice: Lattice) -> float:
    """How near the pass comes to every station, unless the batteries are too few for that."""
    return float(np.clip(lattice.side_m / REACHES_ACROSS, lattice.spacing_m / 2, HEARD_M))


def first_pass(lattice: Lattice, wanted: Bools, reach_m: float) -> Floats:
    """(n, 3) from above the home mark, within `reach_m` of each wanted station. It ends wherever that is done.

    This is farthest insertion: the station that is farthest from the path gets a waypoint, where that adds least.
    """
    lengths, costs = lattice.graph(lattice.length_m), lattice.graph(lattice.cost_m)
    trees = {0: spread(costs, [0])}
    waypoints, path = [0], [0]
    while True:
        away_m, towards = spread(lengths, path)
        through_m = THROUGH * KDTree(lattice.stations_m[path]).query(lattice.stations_m)[0]
        unheard_m = np.where(wanted, np.minimum(away_m, through_m), 0)
        farthest = int(unheard_m.argmax())
        if unheard_m[farthest] <= reach_m:
            break
        inward = walk_back(towards, farthest)
        new = [each for each in inward if away_m[farthest] - away_m[each] <= STOP_SHORT * reach_m][-1]
        trees[new] = spread(costs, [new])
        from_new_m = trees[new][0]
        added_m = [from_new_m[a] + from_new_m[b] - trees[a][0][b] for a, b in pairwise(waypoints)]
        waypoints.insert(1 + int(np.argmin([*added_m, from_new_m[waypoints[-1]]])), new)
        _untangle(waypoints, trees)
        path = [0, *(each for a, b in pairwise(waypoints) for each in walk_back(trees[b][1], a)[1:])]
    floor = lattice.floor
    way_in_m = at_height(floor.route(floor.home_m, lattice.stations_m[0]), floor.low_m)
    return straightened(joined(way_in_m, lattice.path_m(path)))


def _untangle(waypoints: list[int], trees: dict[int, tuple[Floats, Ints]]) -> None:
    """2-opt: reverse a run of waypoints for as long as that shortens the path. The first one stays."""
    while True:
        apart_m = np.pad([trees[each][0][waypoints] for each in waypoints], (0, 1))  # the path may end anywhere
        leg_m = np.diag(apart_m, 1)
        saved_m = np.triu(leg_m[:, None] + leg_m - apart_m[:-1, :-1] - apart_m[1:, 1:], 2)
        before, last = np.unravel_index(saved_m.argmax(), saved_m.shape)
        if saved_m[before, last] < 1e-6:
            return
        waypoints[before + 1 : last + 1] = waypoints[last:before:-1]
