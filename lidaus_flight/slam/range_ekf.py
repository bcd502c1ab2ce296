"""U-SLAM's step 3: the EKF of a beacon's position, measured by range, for B beacons in L particles at once.

Noise in dB is a factor on the range, so the filter compares logarithms of ranges. Their differences would be biased.
"""

import math
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Floats

NEAREST_M = 0.1  # the path-loss equation has a pole at zero


class Linearised(NamedTuple):
    innovation: Floats  # (B, L)
    variance: Floats  # (B, L) of the innovation
    jacobian: Floats  # (B, 3, L) by the beacon's position
    cross: Floats  # (B, 3, L) the covariance of that position with the innovation


def linearise(
    mean_m: Floats, covariance_m2: Floats, drone_m: Floats, range_m: Floats, relative_variance: Floats
) -> Linearised:
    """`mean_m` and `drone_m` are (B, 3, L), `covariance_m2` is (B, 3, 3, L), and the other two are (B,)."""
    offset_m = mean_m - drone_m
    square_m2 = np.einsum("bil,bil->bl", offset_m, offset_m) + NEAREST_M**2
    innovation = np.log(range_m)[:, None] - 0.5 * np.log(square_m2)
    jacobian = offset_m / square_m2[:, None]
    cross = np.einsum("bijl,bjl->bil", covariance_m2, jacobian)
    # The second-order term: a range is far from linear across an estimate that is wide for its distance.
    curvature = 0.5 * (np.einsum("biil->bl", covariance_m2) / square_m2) ** 2
    variance = np.einsum("bil,bil->bl", jacobian, cross) + curvature + relative_variance[:, None]
    return Linearised(innovation, variance, jacobian, cross)


def update(
    mean_m: Floats, covariance_m2: Floats, drone_m: Floats, range_m: Floats, relative_variance: Floats
) -> tuple[Floats, Floats]:
    """Update the means and covariances in place. Return the innovations and their variances."""
    innovation, variance, _, cross = linearise(mean_m, covariance_m2, drone_m, range_m, relative_variance)
    gain = cross / variance[:, None]
    mean_m += gain * innovation[:, None]
    covariance_m2 -= np.einsum("bil,bjl->bijl", gain, cross)
    return innovation, variance


def log_likelihood(innovation: Floats, variance: Floats) -> Floats:
    """(L,) of all the ranges together, as independent Gaussians, up to a constant."""
    return np.asarray(-0.5 * np.sum(innovation**2 / variance + np.log(variance), axis=0))


def relative_sigma(noise_db: float, alpha: Floats | float) -> Floats:
    """The standard deviation of a range's natural logarithm."""
    return np.asarray(noise_db * math.log(10) / (10 * alpha))
