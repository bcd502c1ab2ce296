"""U-SLAM: FastSLAM 1.0 in which the particles are weighed by the anchors that the drone drops, and not by devices."""

import math
from collections.abc import Mapping

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.particle_filter import DRIFT_M2_PER_M, PARTICLES, ParticleFilter, Ranges
from lidaus_flight.slam.problem import BeaconEstimate

BOUNCE_M = (0.05, 0.05, 0.02)
NEAREST_ANCHORS = 10  # farther ones say little, and use up particles
CAUTION = 2.0  # a factor on the measured noise, which leaves out the errors that successive readings share
STUDENT_DEGREES = 8  # of freedom
CLEAN_DB = 1.5  # noise beyond this is taken to come with errors that are tied to the place
PLACE_M = 2.0  # how far those reach


class USlam(ParticleFilter):
    def __init__(self, bounds_m: Floats, rng: np.random.Generator, particles: int = PARTICLES) -> None:
        super().__init__(bounds_m, rng, particles)
        self._is_anchor = np.zeros(0, dtype=bool)
        self._marks_m: dict[int, Floats] = {}  # (2, L) each
        self._mark_count = 0

    def step(self, odometry_m: Floats, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> None:
        moved_m = math.dist(odometry_m, self._odometry_m)
        self._predict(odometry_m)
        if len(beacon) == 0:
            return
        ranges = self._without_far_anchors(self._observe(beacon, rssi_dbm, position_m))
        anchor = self._is_anchor[ranges.beacon]
        # Devices do not weigh particles, so to their EKFs the drift is noise.
        drift_variance = ~anchor * (DRIFT_M2_PER_M * max(self._unfixed_m)) / ranges.range_m**2
        innovation, variance = self._update(ranges, CAUTION**2 * self._radio_variance(ranges) + drift_variance)
        if anchor.any():
            self._weigh(self._anchor_log_likelihood(innovation[anchor], variance[anchor], moved_m))
            self._resample()

    def add_beacon(self, model: PathLoss) -> int:
        self._is_anchor = np.append(self._is_anchor, False)
        return super().add_beacon(model)

    def mark_release(self, odometry_m: Floats) -> int:
        """Remember where each particle has the drone now, until `add_anchor` confirms that an anchor fell here."""
        self._predict(odometry_m)
        self._mark_count += 1
        self._marks_m[self._mark_count] = self._drift_m + self._odometry_m[:2, None]
        return self._mark_count

    def add_anchor(self, model: PathLoss, mark: int | None = None) -> int:
        """Add an anchor on the floor below a mark. Without one, as on resuming, `adopt` says where it lies."""
        index = self.add_beacon(model)
        self._is_anchor[index] = True
        if mark is not None:
            self._place(index, self._bounds_m[0], np.diag(np.square(BOUNCE_M)))
            self._mean_m[index, :2] = self._marks_m.pop(mark)
        return index

    def is_placed(self, index: int) -> bool:
        return bool(self._is_placed[index])

    def adopt(self, drift_m: Floats, beacons: Mapping[int, BeaconEstimate]) -> None:
        """Take over a better solution. Particles and their anchors move as a body, which keeps what ties them."""
        shift_m = (drift_m - self.drift_m)[:, None]
        self._drift_m += shift_m
        for mark_m in self._marks_m.values():
            mark_m += shift_m
        for index, estimate in beacons.items():
            if self._is_anchor[index] and self._is_placed[index]:
                self._mean_m[index] += (estimate.position_m - self._mean_m[index] @ self._weight)[:, None]
            elif estimate.located:
                self._place(index, estimate.position_m, estimate.covariance_m2)

    def _without_far_anchors(self, ranges: Ranges) -> Ranges:
        """Far by the map: choosing by RSSI would favour readings that are too loud."""
        anchors = self._is_anchor[ranges.beacon].nonzero()[0]
        if len(anchors) <= NEAREST_ANCHORS:
            return ranges
        offset_m = self._mean_m[ranges.beacon[anchors], :2, 0] - self._drift_m[:, 0] - ranges.odometry_m[anchors, :2]
        near = np.ones(len(ranges.beacon), dtype=bool)
        near[anchors[np.argsort(np.hypot(*offset_m.T))[NEAREST_ANCHORS:]]] = False
        return ranges.where(near)

    def _anchor_log_likelihood(self, innovation: Floats, variance: Floats, moved_m: float) -> Floats:
        """Student's t, against wild readings. In a noisy room, readings from one place count as one."""
        misfit = (STUDENT_DEGREES + 1) * np.log1p(innovation**2 / (STUDENT_DEGREES * variance)) + np.log(variance)
        log_likelihood: Floats = -0.5 * misfit.sum(axis=0)
        return log_likelihood * (min(moved_m / PLACE_M, 1) if self._noise.sigma_db > CLEAN_DB else 1)

    def _keep(self, kept: Ints) -> None:
        super()._keep(kept)
        self._marks_m = {mark: at_m[:, kept] for mark, at_m in self._marks_m.items()}
