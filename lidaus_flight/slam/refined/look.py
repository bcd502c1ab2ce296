"""Where to listen next."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import ndtri, softmax

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import Estimate, Problem
from lidaus_flight.slam.refined.cells import SPOT_M, pool
from lidaus_flight.slam.refined.channel import Channel
from lidaus_flight.slam.refined.fit import RefinedEstimate
from lidaus_flight.slam.refined.heard import NEAR_FIELD_M, curve_of, gain_db, split_by_beacon
from lidaus_flight.slam.refined.spread import Spread

READINGS = 6  # in one look
# Sixteen points of an evenly spread sequence and their mirror images, standing for a standard normal in 3D.
_HALF = ndtri((0.5 + np.arange(1, 17)[:, None] * 1.2207440846 ** -np.arange(1.0, 4.0)) % 1)
NORMAL = np.vstack([_HALF, -_HALF]) @ np.linalg.inv(np.linalg.cholesky(_HALF.T @ _HALF / len(_HALF))).T


def next_look(problem: Problem, estimate: Estimate, beacon: str, candidates_m: Floats) -> Floats:
    """By how many metres a few seconds at each candidate (K, 3) should shrink the device's RMS error.

    Shadowing and multipath are tied to the place, so a look brings only what the readings so far do not predict.
    Candidates are in the room frame. All zero for a beacon that the estimate lacks.
    """
    if beacon not in estimate.beacons or not len(candidates_m):
        return np.zeros(len(candidates_m))
    found = estimate.beacons[beacon]
    channel, spread = Channel(), Spread()
    if isinstance(estimate, RefinedEstimate):
        channel, spread = estimate.channel, estimate.spread
    variances_m2, axes = np.linalg.eigh(found.covariance_m2)
    places_m = found.position_m + (NORMAL * np.sqrt(variances_m2.clip(0))) @ axes.T
    places_m = places_m.clip(problem.origin_m, problem.origin_m + problem.size_m)

    def expected_db(at_m: Floats) -> Floats:
        return found.model.alpha * gain_db(cdist(at_m, places_m, "sqeuclidean") + NEAR_FIELD_M**2)

    level_db2 = spread.sigma[0] ** 2
    signal_db = expected_db(candidates_m)  # (K, places)
    noise_db2 = np.full(len(candidates_m), channel.multipath_db2 + channel.shadow_db2 + level_db2)
    index = problem.beacon_ids.index(beacon)
    if heard := split_by_beacon(problem, only=index).get(index):
        if problem.track and len(estimate.drift_m):
            time_s = problem.track.time_s[: len(estimate.drift_m)]
            heard = heard.moved(np.column_stack([np.interp(heard.time_s, time_s, axis) for axis in estimate.drift_m.T]))
        cells = pool(heard, np.concatenate([found.position_m, curve_of(found.model)]), channel)
        apart_m2 = cdist(candidates_m, cells.position_m, "sqeuclidean") + cells.spread_m2
        shared_db2 = channel.shadow_covariance_db2(apart_m2) + level_db2
        same_spot = np.exp(-apart_m2 / SPOT_M**2)
        shared_db2 += channel.multipath_db2 * same_spot / same_spot.sum(axis=1, keepdims=True).clip(1)
        weights = cho_solve(cho_factor(cells.covariance_db2 + level_db2), shared_db2.T).T
        signal_db -= weights @ expected_db(cells.position_m)
        noise_db2 = (noise_db2 - np.vecdot(weights, shared_db2)).clip(0)
    signal = (signal_db / np.sqrt(noise_db2 + channel.white_db2 / READINGS)[:, None]).astype(np.float32)

    # Take each place as the truth, heard one sigma high or low: the mean's expected squared move is the variance lost.
    offset_m = places_m - places_m.mean(axis=0)
    apart = signal[:, :, None] - signal[:, None, :] + np.resize(np.array([1, -1], np.float32), (len(places_m), 1))
    lost_m2 = np.mean(np.sum((softmax(-(apart**2) / 2, axis=2) @ offset_m) ** 2, axis=2), axis=1)
    before_m2 = np.mean(np.sum(offset_m**2, axis=1))
    return np.asarray(np.sqrt(before_m2) - np.sqrt((before_m2 - lost_m2).clip(0)))
