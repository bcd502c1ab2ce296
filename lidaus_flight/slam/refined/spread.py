"""How far the beacons depart from their calibration, and from radiating evenly. Chosen by marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lidaus_flight.arrays import Floats

# Standard deviations of (level in dB, alpha): of each beacon, of what all share, and the log of the prior odds.
CURVES = (
    ((2.5, 0.15), (3.0, 0.3), 0.0),  # beacons of one make, in a real room
    ((6.0, 0.2), (5.0, 0.3), -1.0),  # mixed transmitters
    ((0.05, 0.003), (0.01, 0.001), -4.0),  # the calibration is exact
)
PATTERN_DB = np.array([2.5, 2.5, 2.0, 2.0, 1.0, 1.0, 4.0])  # the sigma of each of `pattern_terms` in a real office
# The log-odds against antennas without a pattern, in all and for each device. They are long because real antennas have
# one, and because the test leans against it: the channel's fit has already counted the pattern as shadowing.
EVEN_LOG_ODDS, EVEN_LOG_ODDS_EACH = -4.0, -0.6


@dataclass(frozen=True)
class Spread:
    """The prior of a beacon's (level, alpha), relative to its calibration, and of its antenna's pattern."""

    shift: tuple[float, float] = (0.0, 0.0)
    sigma: tuple[float, float] = (4.0, 0.3)
    pattern: bool = True


def pattern_terms(direction: Floats) -> list[Floats]:
    """For unit vectors (3, ...): the first three harmonics of the bearing, and one of the elevation."""
    x, y, z = direction
    cos2, sin2 = x * x - y * y, 2 * x * y
    return [x, y, cos2, sin2, x * cos2 - y * sin2, x * sin2 + y * cos2, z * z]


def fit_spread(evidence: Sequence[tuple[Floats, Floats]]) -> Spread:
    """`evidence` is each device's likelihood of its (level, alpha, *pattern), as an information matrix and vector."""
    if not evidence:
        return Spread()
    matrix, vector = (np.array(each) for each in zip(*evidence, strict=True))
    scored = []
    for (own, shared, curve_odds), pattern in product(CURVES, (True, False)):
        pattern_odds = 0 if pattern else EVEN_LOG_ODDS + EVEN_LOG_ODDS_EACH * len(evidence)
        own_score, covariance = _integrate(matrix, vector, np.concatenate([own, pattern * PATTERN_DB + 1e-4]) ** 2)
        passed_on = (np.eye(vector.shape[1]) - matrix @ covariance)[:, :2]
        shared_matrix = (passed_on @ matrix[:, :, :2]).sum(axis=0)
        shared_vector = np.matvec(passed_on, vector).sum(axis=0)
        shared_score, covariance = _integrate(shared_matrix, shared_vector, np.square(shared))
        shift, sigma = covariance @ shared_vector, np.sqrt(np.square(own) + np.diag(covariance))
        spread = Spread((shift[0], shift[1]), (sigma[0], sigma[1]), pattern)
        scored.append((curve_odds + pattern_odds + own_score + shared_score, spread))
    return max(scored, key=lambda each: each[0])[1]


def _integrate(matrix: Floats, vector: Floats, variance: Floats) -> tuple[float, Floats]:
    """The log of Gaussian likelihoods integrated over a zero-mean prior, and the posterior covariances."""
    covariance = np.linalg.inv(matrix + np.diag(1 / variance)).astype(np.float64)
    log_shrinkage = np.linalg.slogdet(covariance)[1] - np.log(variance).sum()
    return float((np.sum(vector * np.matvec(covariance, vector)) + np.sum(log_shrinkage)) / 2), covariance
