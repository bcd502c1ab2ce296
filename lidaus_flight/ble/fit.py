"""The paper's least-squares fit of alpha and beta (its equation 2), and how far to trust it.

Readings at one spot share that spot's multipath and shadowing, so a thousand of them say little more than twenty. The
intervals therefore count spots, not readings, and allow for neighbouring spots being shadowed alike.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss

CONFIDENCE = 0.95
SHADOWING_M = 2.0  # how far shadowing stays correlated, measured in an office
SHADOWING_SHARE = 0.45  # of a spot's variance: 2.7 dB of shadowing beside 3 dB of multipath
_SPOT_DB = 0.05  # distances within about 1 % are one spot
_HUBER = 1.345  # in standard deviations; 95 % as efficient as least squares on clean readings
_LEAST_SCALE_DB = 0.5  # readings are whole decibels, so their median deviation can be zero

Interval = tuple[float, float]


@dataclass(frozen=True)
class Intervals:
    alpha: Interval
    beta: Interval
    sigma_db: Interval


@dataclass(frozen=True)
class Spots:
    distance_m: Floats  # (G,) increasing
    readings: Floats  # (G,)
    residual_db: Floats  # (G,) the mean at each
    within_db2: float  # the variance from reading to reading at one spot


@dataclass(frozen=True)
class Fit:
    model: PathLoss
    sigma_db: float  # of one reading about the curve
    readings: int
    spots: Spots
    intervals: Intervals | None  # None with two spots, which any line fits exactly
    robust: bool


def count_spots(distance_m: Floats) -> int:
    return len(np.unique(_spot_keys(distance_m)))


def fit_path_loss(distance_m: Floats, rssi_dbm: Floats, *, robust: bool = False) -> Fit:
    """Needs readings at two spots or more. `robust` is Huber's loss, which stray readings pull on less."""
    design = _design(distance_m)
    estimate = np.asarray(np.linalg.lstsq(design, rssi_dbm)[0], dtype=np.float64)
    residual_db = rssi_dbm - design @ estimate
    if robust:
        estimate, residual_db = _huber(design, rssi_dbm, estimate)
    sigma_db = float(np.sqrt(residual_db @ residual_db / max(len(residual_db) - 2, 1)))
    model = PathLoss(float(estimate[0]), float(estimate[1]))
    spots = _spots(distance_m, residual_db)
    intervals = _intervals(model, sigma_db, spots) if len(spots.distance_m) > 2 else None
    return Fit(model, sigma_db, len(rssi_dbm), spots, intervals, robust)


def _design(distance_m: Floats) -> Floats:
    return np.column_stack([-10 * np.log10(distance_m), np.ones(len(distance_m))])


def _spot_keys(distance_m: Floats) -> Floats:
    return np.asarray(np.round(10 * np.log10(distance_m) / _SPOT_DB))


def _huber(design: Floats, rssi_dbm: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    """The estimate, and Huber's pseudo-residuals, which take the place of the residuals in every formula after."""
    for _ in range(100):
        residual_db = rssi_dbm - design @ estimate
        limit_db = _HUBER * max(1.4826 * float(np.median(np.abs(residual_db))), _LEAST_SCALE_DB)
        clipped_db = np.clip(residual_db, -limit_db, limit_db)
        step = np.linalg.lstsq(design, clipped_db)[0]
        estimate = estimate + step
        if np.abs(step).max() < 1e-7:
            break
    return estimate, clipped_db / np.mean(np.abs(residual_db) <= limit_db)


def _spots(distance_m: Floats, residual_db: Floats) -> Spots:
    _, spot, counts = np.unique(_spot_keys(distance_m), return_inverse=True, return_counts=True)
    mean_db = np.bincount(spot, residual_db) / counts
    within_db2 = float(np.sum((residual_db - mean_db[spot]) ** 2) / max(len(spot) - len(counts), 1))
    at_m = np.exp(np.bincount(spot, np.log(distance_m)) / counts)
    return Spots(at_m, counts.astype(np.float64), mean_db, within_db2)


def _intervals(model: PathLoss, sigma_db: float, spots: Spots) -> Intervals:
    design = _design(spots.distance_m)
    freedom = len(design) - 2
    place_db2, covariance_db2 = _spot_covariance(spots)
    weighted = design.T * spots.readings
    gain = np.linalg.solve(weighted @ design, weighted)  # from the spots' means to alpha and beta
    half = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(np.diag(gain @ covariance_db2 @ gain.T))
    return Intervals(
        (model.alpha - float(half[0]), model.alpha + float(half[0])),
        (model.beta - float(half[1]), model.beta + float(half[1])),
        _noise_interval(sigma_db, spots, place_db2),
    )


def _noise_interval(sigma_db: float, spots: Spots, place_db2: float) -> Interval:
    """The noise is the sum of two variances, each known to its own degrees of freedom.

    The lower end takes the spots as independent. The upper allows for shadowing that the curve has absorbed.
    """
    count, averaged = len(spots.readings), float(np.mean(1 / spots.readings))
    freedoms = np.array([count - 2, max(spots.readings.sum() - count, 1)])
    ends_db = []
    for sign, between_db2 in (
        (-1, float(spots.residual_db @ spots.residual_db) / (count - 2)),
        (+1, place_db2 + spots.within_db2 * averaged),
    ):
        parts_db2 = np.array([between_db2, spots.within_db2 * (1 - averaged)])
        reach_db2 = parts_db2 * (freedoms / special.chdtri(freedoms, (1 + sign * CONFIDENCE) / 2) - 1)
        ends_db.append(float(np.sqrt(parts_db2.sum() + sign * np.linalg.norm(reach_db2))))
    return min(ends_db[0], sigma_db), max(ends_db[1], sigma_db)


def _spot_covariance(spots: Spots) -> tuple[float, Floats]:
    """The variance that is tied to place, and the covariance of the spots' means.

    The spots are taken to lie on one line, where they are closest. The variance is the one at which the whitened
    residuals have their expected size (the estimator of Paule and Mandel).
    """
    design = _design(spots.distance_m)
    apart_m = np.abs(spots.distance_m[:, None] - spots.distance_m)
    correlation = SHADOWING_SHARE * np.exp(-apart_m / SHADOWING_M) + (1 - SHADOWING_SHARE) * np.eye(len(design))
    averaging_db2 = np.diag(spots.within_db2 / spots.readings + 1e-12)

    def excess(place_db2: float) -> float:
        root = np.linalg.cholesky(place_db2 * correlation + averaging_db2)
        white = np.linalg.solve(root, np.column_stack([design, spots.residual_db]))
        left = white[:, 2] - white[:, :2] @ np.linalg.lstsq(white[:, :2], white[:, 2])[0]
        return float(left @ left) - (len(design) - 2)

    most_db2 = 2 * float(spots.residual_db @ spots.residual_db) / (1 - SHADOWING_SHARE)
    place_db2 = float(optimize.brentq(excess, 0, most_db2, rtol=1e-4)) if excess(0) > 0 else 0.0
    return place_db2, place_db2 * correlation + averaging_db2
