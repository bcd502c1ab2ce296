"""Flights through the ray-traced places, laid out directly on the floor, without the planner or the virtual drone."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.settings.load import load_mission
from lidaus_flight.slam.problem import Fixes, Problem, Track
from lidaus_flight.space.building import building_of
from tests.slam.refined.scenes import STEP_S, Scene, field, fly, gather

SPEED_M_S, SORTIE_S = 0.4, 270
WAY_M = 0.48 * SPEED_M_S * SORTIE_S  # flown twice, with a few climbs
PITCH_M, CLEARANCE_M = 0.1, 0.35
LOW_M, HIGH_M = 0.4, (1.2, 1.9)
PATH_ERROR_M = 0.05  # on each axis
HEARD_SHARE, SENSITIVITY_DBM, WHITE_DB = 0.8, -96, 2.0


class FreeFloor:
    def __init__(self, building):
        free = building.inside.difference(shapely.union_all([each.shape for each in building.solids]))
        grid_m = np.mgrid[0 : building.high_m[0] : PITCH_M, 0 : building.high_m[1] : PITCH_M].reshape(2, -1).T
        self.points_m = grid_m[shapely.intersects_xy(free.buffer(-CLEARANCE_M), *grid_m.T)]
        self._tree = KDTree(self.points_m)
        self._graph = self._tree.sparse_distance_matrix(self._tree, 2.3 * PITCH_M).tocsr()

    def tour_m(self, start_m, stops_m):
        """The way to each of the stops in turn, nearest first."""
        here, left, legs = self._tree.query(start_m)[1], list(self._tree.query(stops_m)[1]), []
        while left:
            away_m, before = dijkstra(self._graph, indices=here, return_predecessors=True)
            leg = [left.pop(int(np.argmin(away_m[left])))]
            while leg[-1] != here:
                leg.append(before[leg[-1]])
            here = leg[0]
            legs.append(self.points_m[leg[::-1]])
        return legs

    def spread_m(self, rng, apart_m):
        """Points all over the floor, none closer to another than this."""
        left_m, chosen = rng.permutation(self.points_m), []
        while len(left_m):
            chosen.append(left_m[0])
            left_m = left_m[np.linalg.norm(left_m - left_m[0], axis=1) > apart_m]
        return chosen


def out_low_and_back_high(rng, way_m):
    """One sortie along as much of the way as the battery allows."""
    along_m = np.r_[0, np.cumsum(np.linalg.norm(np.diff(way_m, axis=0), axis=1))]
    way_m, along_m = (each[along_m < WAY_M] for each in (way_m, along_m))
    high_m = np.mean(HIGH_M) + np.ptp(HIGH_M) / 2 * np.sin(along_m / 1.5 + rng.uniform(0, 2 * np.pi))
    out_m, back_m = np.c_[way_m, np.full(len(way_m), LOW_M)], np.c_[way_m, high_m][::-1]
    return fly([(*way_m[0], 0), *out_m, *back_m, (*way_m[0], 0)], SPEED_M_S)


def place_scene(folder, name, seed, sorties):
    """A sortie over the whole floor, and then others past where each device has been loudest."""
    rng = np.random.default_rng(seed)
    space = load_mission(folder / f"{name}.yaml").space
    building, radio = building_of(space), dict(np.load(folder / f"{name}.npz"))
    floor, count = FreeFloor(building), len(radio["ids"])
    true_m, samples, rssi_dbm = np.empty((0, 3)), [np.empty(0, int)] * count, [np.empty(0)] * count
    sortie = np.empty(0, int)
    for number in range(sorties):
        way_m = np.array([space.home_m])
        while np.linalg.norm(np.diff(way_m, axis=0), axis=1).sum() < WAY_M:
            if number:
                loudest = [at[np.argsort(dbm)[-8:]] for at, dbm in zip(samples, rssi_dbm, strict=True)]
                near_m = np.repeat([np.median(true_m[at, :2], axis=0) for at in loudest], 2, axis=0)
                stops_m = near_m + rng.normal(0, 0.7, near_m.shape)
            else:
                stops_m = floor.spread_m(rng, 2.2)
            way_m = np.vstack([way_m, *floor.tour_m(way_m[-1], stops_m)])
        path_m = out_low_and_back_high(rng, way_m)
        for i in range(count):
            at = np.arange(i % 5, len(path_m), 5)
            x, y, z = (path_m[at] // radio["cell_m"]).astype(int).T
            dbm = np.round(
                radio["rssi_dbm"][i, rng.integers(3, size=len(at)), x, y, z] + rng.normal(0, WHITE_DB, len(at))
            )
            heard = (rng.random(len(at)) < HEARD_SHARE) & (dbm >= SENSITIVITY_DBM)
            samples[i], rssi_dbm[i] = np.r_[samples[i], len(true_m) + at[heard]], np.r_[rssi_dbm[i], dbm[heard]]
        true_m, sortie = np.vstack([true_m, path_m]), np.r_[sortie, np.full(len(path_m), number)]

    time_s = np.arange(len(sortie)) * STEP_S + 60 * sortie
    drift_m = np.vstack([np.cumsum(rng.normal(0, 0.006, (n, 2)), axis=0) for n in np.bincount(sortie)])
    odometry_m = true_m - np.pad(drift_m, ((0, 0), (0, 1)))
    at = np.repeat(np.arange(0, len(sortie), 5), 2)
    axis = np.arange(len(at)) % 2
    error_m = np.column_stack([field(rng, true_m[at] * (1, 1, 0), PATH_ERROR_M, 3) for _ in range(2)])
    fixes = Fixes(time_s[at], axis, (true_m[at, :2] + error_m)[np.arange(len(at)), axis], np.full(len(at), 0.08))
    names = tuple(radio["ids"].tolist())
    readings, track = gather(time_s, odometry_m, samples, rssi_dbm), Track(time_s, odometry_m, sortie)
    problem = Problem(building.high_m, names, (PathLoss(1.8, -60),) * count, readings, track, fixes, building=building)
    return Scene(problem, dict(zip(names, radio["position_m"], strict=True)), drift_m)
