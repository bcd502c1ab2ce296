"""The paper's observation points: at each place, the median RSSI of each device."""

from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.playback import Playback, flown_m
from lidaus_flight.slam.problem import Problem

CELL_M = 0.5
VISIT_M = 10.0  # a cell that is crossed again after this much flight is a new point, as the drift has changed


@dataclass(frozen=True)
class Observations:
    """One row for each device at each point where it was heard."""

    beacon: Ints
    position_m: Floats  # (n, 3) on the estimated path
    rssi_dbm: Floats
    behind_db: Floats  # how much louder the point's loudest device is, each measured from its own beta
    sortie: Ints
    drift_variance_m2: Floats

    def take(self, rows: Ints) -> "Observations":
        return Observations(**{name: column[rows] for name, column in vars(self).items()})


def observe(problem: Problem, path: Playback) -> Observations:
    readings, track = problem.readings, problem.track
    kept = ~np.isin(readings.beacon, list(problem.anchor_drops_s))
    beacon, rssi_dbm, position_m = readings.beacon[kept], readings.rssi_dbm[kept], readings.position_m[kept]
    sortie, visit, variance_m2 = np.zeros_like(beacon), np.zeros(len(beacon)), np.zeros(len(beacon))
    if track is not None and len(track.time_s):
        sample = np.maximum(np.searchsorted(track.time_s, readings.time_s[kept], side="right") - 1, 0)
        position_m = position_m + np.pad(path.drift_m[sample], ((0, 0), (0, 1)))
        sortie, variance_m2 = track.sortie[sample], path.drift_variance_m2[sample]
        visit = flown_m(track.position_m)[sample] // VISIT_M

    place = np.column_stack([np.round((position_m - problem.origin_m) / CELL_M), visit, sortie])
    order = np.lexsort((rssi_dbm, beacon, *place.T))
    new_point = np.abs(np.diff(place[order], axis=0, prepend=np.inf)).sum(axis=1) > 0
    first = np.flatnonzero(new_point | (np.diff(beacon[order], prepend=-1) != 0))
    count = np.diff(first, append=len(order))
    median_dbm = (rssi_dbm[order[first + (count - 1) // 2]] + rssi_dbm[order[first + count // 2]]) / 2
    mean_m = np.add.reduceat(position_m[order], first) / count[:, None]

    row = order[first]
    level_db = median_dbm - np.array([model.beta for model in problem.models])[beacon[row]]
    loudest_db = np.maximum.reduceat(level_db, np.flatnonzero(new_point[first]))
    behind_db = loudest_db[np.cumsum(new_point[first]) - 1] - level_db
    return Observations(beacon[row], mean_m, median_dbm, behind_db, sortie[row], variance_m2[row])
