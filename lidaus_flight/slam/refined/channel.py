"""What the noise on RSSI is made of, learnt from the variogram of the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.refined.heard import Heard

MULTIPATH_M = 0.2
SHADOW_M = 2.5
SHADOW_UNSEEN = 1.25  # each beacon's fitted place and curve absorb some of its shadowing, so residuals understate it
MIN_WHITE_DB2 = 0.03
LAGS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89)  # readings are paired this many apart
EDGES_M = np.array([0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 1.5, 2.2, 3.2, 4.5, 6.5, 9.0])
MAX_READINGS = 40_000  # more add nothing to three numbers
JUMPY = 1.8  # times the usual variance between one reading and the next
MIN_JUMPS, MAX_JUMP_DB = 50, 25.0


@dataclass(frozen=True)
class Channel:
    """Variances of the three parts of the noise. The defaults were measured in an office."""

    white_db2: float = 3.8**2  # from reading to reading
    multipath_db2: float = 3.0**2  # fixed for a spot, unrelated a few decimetres away
    shadow_db2: float = 2.7**2  # fixed for a spot, correlated over metres
    skew_per_db: float = 0.0  # readings are averaged as exp(skew * RSSI): 0 in dB, 0.23 in power

    @property
    def total_db2(self) -> float:
        return self.white_db2 + self.multipath_db2 + self.shadow_db2

    def shadow_covariance_db2(self, apart_m2: Floats) -> Floats:
        return np.asarray(self.shadow_db2 * np.exp(-np.sqrt(apart_m2) / SHADOW_M))

    def long_run_db2(self, position_m: Floats) -> Floats:
        """For readings along a path, the white variance that makes their mean as uncertain as it really is."""
        along_m = np.cumsum(np.linalg.norm(np.diff(position_m, axis=0, prepend=position_m[:1]), axis=1))

        def within(reach_m: float) -> Floats:
            count = np.searchsorted(along_m, along_m + reach_m) - np.searchsorted(along_m, along_m - reach_m)
            return np.asarray(count, dtype=np.float64)

        tied_db2 = self.multipath_db2 * within(MULTIPATH_M) + self.shadow_db2 * within(SHADOW_M)
        return np.asarray(self.white_db2 + tied_db2)


def fit_channel(beacons: Sequence[tuple[Heard, Floats]]) -> Channel:
    """Fit the variogram of the residuals about each beacon (x, y, z, level, alpha), leaning on an office's."""
    stride = 1 + sum(len(heard.time_s) for heard, _ in beacons) // MAX_READINGS
    beacons = beacons[::stride]
    if not beacons:
        return Channel()
    residuals = [heard.residual_db(beacon) for heard, beacon in beacons]
    residual_db = np.concatenate(residuals)
    limit_db = 5 * max(1.48 * float(np.median(np.abs(residual_db))), 0.3)
    residual_db = residual_db.clip(-limit_db, limit_db)
    apart_m, half_square_db2, pairs = _variogram(
        np.concatenate([heard.position_m for heard, _ in beacons]),
        residual_db,
        np.repeat(np.arange(len(beacons)), [len(each) for each in residuals]),
    )
    if pairs.sum() < 300:
        return Channel()

    office = Channel()
    total_db2 = max(float(np.mean(residual_db**2)), MIN_WHITE_DB2)
    prior = np.array([office.white_db2, office.multipath_db2, office.shadow_db2]) / office.total_db2
    shapes = np.column_stack(
        [np.ones_like(apart_m), 1 - np.exp(-((apart_m / MULTIPATH_M) ** 2)), 1 - np.exp(-apart_m / SHADOW_M)]
    )
    weight = np.sqrt(pairs / 4)  # a squared difference has a relative variance of 2, and pairs share readings
    prior_weight = 1 / 0.15
    shares, _ = nnls(
        np.vstack([shapes * weight[:, None], prior_weight * np.eye(3)]),
        np.concatenate([weight * half_square_db2 / total_db2, prior_weight * prior]),
    )
    white, multipath, shadow = (shares * total_db2).tolist()
    return Channel(max(white, MIN_WHITE_DB2), multipath, shadow * SHADOW_UNSEEN, _skew_per_db(residual_db))


def jumpy(heard: Mapping[int, Heard]) -> set[int]:
    """The beacons whose signal jumps from one reading to the next far more than is usual here.

    That is what two transmitters under one id look like, and averaging them would give a place between the two.
    """
    scatter_db2 = {}
    for i, each in heard.items():
        same_place = np.linalg.norm(np.diff(each.position_m, axis=0), axis=1) < 2 * MULTIPATH_M
        if same_place.sum() >= MIN_JUMPS:
            scatter_db2[i] = float(np.mean(np.diff(each.rssi_dbm)[same_place].clip(-MAX_JUMP_DB, MAX_JUMP_DB) ** 2)) / 2
    office = Channel()
    usual_db2 = float(np.median([*scatter_db2.values(), *[office.white_db2 + office.multipath_db2] * 2]))
    return {i for i, each_db2 in scatter_db2.items() if each_db2 > JUMPY * max(usual_db2, office.white_db2)}


def _variogram(position_m: Floats, residual_db: Floats, owner: Ints) -> tuple[Floats, Floats, Floats]:
    """For each band of separation: its mean, half the mean squared difference, and the number of pairs.

    Readings at one spot share its multipath, so between two spots they count as a single pair.
    """
    sums = np.zeros((3, len(EDGES_M) + 1))
    x, y, z = np.ascontiguousarray(position_m.T)
    fresh = (np.linalg.norm(np.diff(position_m, axis=0, prepend=position_m[:1]), axis=1) / MULTIPATH_M).clip(0.05, 1)
    for lag in LAGS:
        apart_m = np.sqrt((x[lag:] - x[:-lag]) ** 2 + (y[lag:] - y[:-lag]) ** 2 + (z[lag:] - z[:-lag]) ** 2)
        band = np.where(owner[lag:] == owner[:-lag], np.searchsorted(EDGES_M, apart_m), len(EDGES_M))
        pairs = np.where(apart_m < MULTIPATH_M, 1, np.minimum(fresh[lag:], fresh[:-lag]))
        for row, value in enumerate((apart_m, (residual_db[lag:] - residual_db[:-lag]) ** 2 / 2, 1)):
            sums[row] += np.bincount(band, pairs * value, len(EDGES_M) + 1)
    apart_m, half_square_db2, pairs = sums[:, :-1][:, sums[2, :-1] > 0]
    return apart_m / pairs, half_square_db2 / pairs, pairs


def _skew_per_db(residual_db: Floats) -> float:
    """Fades are deep and peaks are not, and then an average in power is steadier than one in dB."""
    centred_db = residual_db - residual_db.mean()
    variance_db2 = float(np.mean(centred_db**2))
    if variance_db2 < 4:
        return 0.0
    skewness = float(np.mean(centred_db**3)) / variance_db2**1.5
    return float(np.clip((-skewness - 0.1) / 0.3, 0, 1) * np.log(10) / 10)
