"""The paper's rule for when a target counts as found."""

import numpy as np

from lidaus_flight.slam.problem import Problem


def found(problem: Problem, distance_m: float, count: int, since_s: float = -np.inf) -> set[str]:
    """The devices with `count` readings above what their calibration gives at `distance_m`. Anchors are not targets.

    The paper's search starts with nothing found, so pass its start as `since_s`. A device that counts as found while
    exploring is never visited, and keeps the drift of that long flight as its error.
    """
    readings = problem.readings
    threshold_dbm = np.array([model.rssi_dbm(distance_m) for model in problem.models])
    strong = readings.beacon[(readings.rssi_dbm > threshold_dbm[readings.beacon]) & (readings.time_s >= since_s)]
    counts = np.bincount(strong, minlength=len(problem.beacon_ids))
    return {name for i, name in enumerate(problem.beacon_ids) if counts[i] >= count and i not in problem.anchor_drops_s}
