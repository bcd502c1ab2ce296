"""How far the beacons' curves lie from their calibration, chosen by marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats

# Standard deviations of (level in dB, alpha): of each beacon, of what all share, and the log of the prior odds.
HYPOTHESES = (
    ((2.5, 0.15), (3.0, 0.3), 0.0),  # beacons of one make, in a real room
    ((6.0, 0.2), (5.0, 0.3), -1.0),  # mixed transmitters
    ((0.05, 0.003), (0.01, 0.001), -4.0),  # the calibration is exact
)


@dataclass(frozen=True)
class Spread:
    """The prior of a beacon's (level, alpha), relative to its calibration."""

    shift: tuple[float, float] = (0.0, 0.0)
    sigma: tuple[float, float] = (4.0, 0.3)


def fit_spread(evidence: Sequence[tuple[Floats, Floats]]) -> Spread:
    """`evidence` is each device's likelihood of its deviation, as an information matrix (2, 2) and vector (2,)."""
    if not evidence:
        return Spread()
    matrix, vector = (np.array(each) for each in zip(*evidence, strict=True))
    scored = []
    for own, shared, log_odds in HYPOTHESES:
        own_score, covariance = _integrate(matrix, vector, np.square(own))
        passed_on = np.eye(2) - matrix @ covariance
        shared_matrix, shared_vector = (passed_on @ matrix).sum(axis=0), np.matvec(passed_on, vector).sum(axis=0)
        shared_score, covariance = _integrate(shared_matrix, shared_vector, np.square(shared))
        shift, sigma = covariance @ shared_vector, np.sqrt(np.square(own) + np.diag(covariance))
        scored.append((log_odds + own_score + shared_score, Spread((shift[0], shift[1]), (sigma[0], sigma[1]))))
    return max(scored, key=lambda each: each[0])[1]


def _integrate(matrix: Floats, vector: Floats, variance: Floats) -> tuple[float, Floats]:
    """The log of Gaussian likelihoods integrated over a zero-mean prior, and the posterior covariances."""
    covariance = np.linalg.inv(matrix + np.diag(1 / variance))
    log_shrinkage = np.linalg.slogdet(covariance)[1] - np.log(variance).sum()
    return float((np.sum(vector * np.matvec(covariance, vector)) + np.sum(log_shrinkage)) / 2), covariance
