"""FastSLAM 2.0: as 1.0, but each pose is drawn from a proposal that has already taken in the step's ranges."""

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam import range_ekf
from lidaus_flight.slam.particle_filter import ParticleFilter


class FastSlam2(ParticleFilter):
    def step(self, odometry_m: Floats, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> None:
        motion_m2 = self._move(odometry_m)
        ranges = self._observe(beacon, rssi_dbm, position_m)
        noise = self._radio_variance(ranges)
        mean_m, covariance_m2 = self._mean_m[ranges.beacon], self._covariance_m2[ranges.beacon]
        expected = range_ekf.linearise(mean_m, covariance_m2, self._drone_m(ranges), ranges.range_m, noise)
        # A move of the drone changes a range as the opposite move of the beacon would.
        shift_m, root_m, log_likelihood = propose(
            motion_m2, -expected.jacobian[:, :2], expected.innovation, expected.variance
        )
        self._drift_m += shift_m + np.einsum("lij,jl->il", root_m, self._rng.normal(size=shift_m.shape))
        self._update(ranges, noise)
        self._weigh(log_likelihood)
        self._resample()


def propose(motion_m2: float, jacobian: Floats, innovation: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """The Gaussian posterior of each particle's pose, given its motion and B ranges, and the particle's weight.

    `jacobian` is (B, 2, L), and `innovation` and `variance` are (B, L). Return the mean's shift from the predicted pose
    (2, L), a square root of the covariance (L, 2, 2), and the ranges' log-likelihood with the pose integrated out (L,).
    """
    weighted = jacobian / variance[:, None]
    information = np.einsum("bil,bjl->lij", weighted, jacobian)
    pull = np.einsum("bil,bl->il", weighted, innovation)
    # The share of the motion's variance that the ranges leave. In this form it also holds for a drone at rest.
    share = np.linalg.inv(np.eye(2) + motion_m2 * information)
    shift_m = motion_m2 * np.einsum("lij,jl->il", share, pull)
    explained = np.sum(pull * shift_m, axis=0) + np.log(np.linalg.det(share))
    log_likelihood = range_ekf.log_likelihood(innovation, variance) + 0.5 * explained
    return shift_m, np.sqrt(motion_m2) * np.linalg.cholesky(share), log_likelihood
