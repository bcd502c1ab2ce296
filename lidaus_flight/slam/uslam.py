"""U-SLAM: FastSLAM 1.0 with particles for x and y, a 3D EKF for each beacon in each particle, and weights from anchors.

A particle holds the drift of the odometry rather than the pose, so that it applies to any moment of a step.
"""

import math
from collections.abc import Mapping

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam import range_ekf
from lidaus_flight.slam.first_fix import FirstFix
from lidaus_flight.slam.noise import NoiseMeter
from lidaus_flight.slam.problem import BeaconEstimate

DRIFT_M2_PER_M = 0.05**2  # on each axis, for each metre flown
UNSEEN_DRIFT = 0.3  # the share of that variance which anchors cannot remove, being placed by the same odometry
BOUNCE_M = (0.05, 0.05, 0.02)
NEAREST_ANCHORS = 10  # farther ones say little, and use up particles
ANCHOR_CAUTION = 2.0  # a factor on the noise of an anchor's reading
CLEAN_DB = 1.5  # noise beyond this is taken to come with errors that are tied to the place
PLACE_M = 2.0  # how far those reach
FIX_GATE = 3.5  # standard deviations
FIX_PATIENCE = 3  # this many fixes in a row outside the gate mean that the particles are wrong


class USlam:
    def __init__(self, bounds_m: Floats, rng: np.random.Generator, particles: int = 200) -> None:
        """`bounds_m` holds the lowest and the highest corner of the box in which beacons lie."""
        self._bounds_m = np.asarray(bounds_m, dtype=np.float64)
        self._rng = rng
        self._odometry_m = np.zeros(3)
        self._noise = NoiseMeter()
        self._unfixed_m = np.zeros(2)  # flown since each axis was last known
        self._doubted_fixes = [0, 0]
        # The last axis runs over the L particles.
        self._drift_m = np.zeros((2, particles))
        self._log_weight = np.zeros(particles)
        self._weight = np.full(particles, 1 / particles)
        self._mean_m = np.zeros((0, 3, particles))
        self._covariance_m2 = np.zeros((0, 3, 3, particles))
        self._marks_m: dict[int, Floats] = {}
        self._mark_count = 0
        self._ancestor = np.arange(particles)
        # One entry for each beacon.
        self._models: list[PathLoss] = []
        self._alpha_beta = np.zeros((0, 2))
        self._is_anchor = np.zeros(0, dtype=bool)
        self._is_placed = np.zeros(0, dtype=bool)
        self._waiting: dict[int, FirstFix] = {}

    @property
    def drift_m(self) -> Floats:
        """Add this to the odometry's x and y for the SLAM pose."""
        return np.asarray(self._drift_m @ self._weight)

    @property
    def drift_sigma_m(self) -> float:
        """On the worse axis. Resampling makes particles agree more than they should, so their spread has a floor."""
        spread_m2 = (self._drift_m - self.drift_m[:, None]) ** 2 @ self._weight
        return math.sqrt(np.maximum(spread_m2, UNSEEN_DRIFT * DRIFT_M2_PER_M * self._unfixed_m).max())

    def start_sortie(self, odometry_m: Floats) -> None:
        """The drone stands on the home mark, so the drift is zero again. The map stays."""
        self._odometry_m = np.array(odometry_m, dtype=np.float64)
        self._drift_m[:] = 0
        self._unfixed_m[:] = 0
        self._doubted_fixes = [0, 0]

    def add_beacon(self, model: PathLoss) -> int:
        """Add a device, and return the index by which `step` and `estimates` know it."""
        index = len(self._models)
        self._models.append(model)
        self._alpha_beta = np.vstack([self._alpha_beta, [model.alpha, model.beta]])
        self._is_anchor = np.append(self._is_anchor, False)
        self._is_placed = np.append(self._is_placed, False)
        self._waiting[index] = FirstFix(self._bounds_m, model)
        self._noise.add_beacon()
        if index == len(self._mean_m):
            room = (0, index // 4 + 4)
            self._mean_m = np.pad(self._mean_m, (room, (0, 0), (0, 0)))
            self._covariance_m2 = np.pad(self._covariance_m2, (room, (0, 0), (0, 0), (0, 0)))
        return index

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

    def step(self, odometry_m: Floats, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> None:
        """Move to `odometry_m` and take in the readings since the last step, each with the odometry of its moment."""
        moved_m = math.dist(odometry_m, self._odometry_m)
        self._predict(odometry_m)
        if len(beacon) == 0:
            return
        beacon, range_m, position_m = self._observe(beacon, rssi_dbm, position_m)
        innovation, variance = self._update(beacon, range_m, position_m)
        anchor = self._is_anchor[beacon]
        if anchor.any():
            self._weigh(self._anchor_log_likelihood(innovation[anchor], variance[anchor], moved_m))
            self._resample()

    def fix(self, axis: int, position_m: float, sigma_m: float, odometry_m: Floats | None = None) -> None:
        """Weigh by one coordinate measured against a wall, at `odometry_m` or else at the odometry of the last step."""
        at_m = self._odometry_m if odometry_m is None else odometry_m
        miss_m = position_m - at_m[axis] - self._drift_m[axis]
        mean_miss_m = float(miss_m @ self._weight)
        spread_m2 = float((miss_m - mean_miss_m) ** 2 @ self._weight)
        if mean_miss_m**2 > FIX_GATE**2 * (spread_m2 + sigma_m**2):
            self._doubted_fixes[axis] += 1
            if self._doubted_fixes[axis] < FIX_PATIENCE:
                return
            scatter_m = self._rng.normal(0, abs(mean_miss_m), len(miss_m))
            self._drift_m[axis] += scatter_m
            miss_m -= scatter_m
        self._doubted_fixes[axis] = 0
        self._unfixed_m[axis] = 0
        self._weigh(-0.5 * (miss_m / sigma_m) ** 2)
        self._resample()

    def estimates(self) -> dict[int, BeaconEstimate]:
        """Every beacon that is placed or was heard: the mean and covariance of the particles' mixture."""
        mean_m = self._mean_m @ self._weight
        apart_m = self._mean_m - mean_m[..., None]
        covariance_m2 = self._covariance_m2 @ self._weight + (apart_m * self._weight) @ apart_m.transpose(0, 2, 1)
        mean_m = mean_m.clip(*self._bounds_m)
        placed = {
            i: BeaconEstimate(mean_m[i], covariance_m2[i], self._models[i])
            for i in np.flatnonzero(self._is_placed).tolist()
        }
        return placed | {i: held.estimate(self._noise.sigma_db) for i, held in self._waiting.items() if len(held)}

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

    def snapshot(self) -> tuple[Floats, Floats, Ints]:
        """Each particle's drift (2, L), its weight, and which particle of the last snapshot it descends from."""
        ancestor, self._ancestor = self._ancestor, np.arange(len(self._weight))
        return self._drift_m.copy(), self._weight, ancestor

    def _predict(self, odometry_m: Floats) -> None:
        flown_m = math.dist(odometry_m[:2], self._odometry_m[:2])
        self._odometry_m = np.array(odometry_m, dtype=np.float64)
        self._unfixed_m += flown_m
        noise_m = self._rng.normal(0, math.sqrt(DRIFT_M2_PER_M * flown_m), self._drift_m.shape)
        # Centred, so that with nothing to weigh the particles the pose is exactly dead reckoning.
        self._drift_m += noise_m - (noise_m @ self._weight)[:, None]

    def _observe(self, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> tuple[Ints, Floats, Floats]:
        """One range and place for each beacon whose EKF is to be updated."""
        heard, first, group, count = np.unique(beacon, return_index=True, return_inverse=True, return_counts=True)
        self._noise.update(heard, rssi_dbm[first])
        total = np.zeros((len(heard), 4))
        np.add.at(total, group, np.column_stack([position_m, rssi_dbm]))
        position_m, rssi_dbm = total[:, :3] / count[:, None], total[:, 3] / count
        alpha, beta = self._alpha_beta[heard].T
        range_m = 10 ** ((beta - rssi_dbm) / (10 * alpha))

        used = self._is_placed[heard]
        for i in np.flatnonzero(~used):
            self._hold(int(heard[i]), position_m[i] + np.append(self.drift_m, 0), float(range_m[i]))
        anchors = np.flatnonzero(used & self._is_anchor[heard])
        if len(anchors) > NEAREST_ANCHORS:
            # By the map: choosing by RSSI would favour readings that are too loud.
            offset_m = self._mean_m[heard[anchors], :2, 0] - self._drift_m[:, 0] - position_m[anchors, :2]
            used[anchors[np.argsort(np.hypot(*offset_m.T))[NEAREST_ANCHORS:]]] = False
        return heard[used], range_m[used], position_m[used]

    def _hold(self, index: int, position_m: Floats, range_m: float) -> None:
        if self._waiting[index].hold(position_m, range_m):
            estimate = self._waiting[index].estimate(self._noise.sigma_db)
            if estimate.located:
                self._place(index, estimate.position_m, estimate.covariance_m2)
                self._mean_m[index, :2] += self._drift_m - self.drift_m[:, None]

    def _place(self, index: int, position_m: Floats, covariance_m2: Floats) -> None:
        self._mean_m[index] = position_m[:, None]
        self._covariance_m2[index] = covariance_m2[..., None]
        self._is_placed[index] = True
        self._waiting.pop(index, None)

    def _update(self, beacon: Ints, range_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
        drone_m = np.repeat(position_m[..., None], len(self._weight), axis=2)
        drone_m[:, :2] += self._drift_m
        anchor = self._is_anchor[beacon]
        sigma = ANCHOR_CAUTION * range_ekf.relative_sigma(self._noise.sigma_db, self._alpha_beta[beacon, 0])
        # Devices do not weigh particles, so to their EKFs the drift is noise.
        variance = sigma**2 + np.where(anchor, 0, DRIFT_M2_PER_M * self._unfixed_m.max() / range_m**2)
        mean_m, covariance_m2 = self._mean_m[beacon], self._covariance_m2[beacon]
        result = range_ekf.update(mean_m, covariance_m2, drone_m, range_m, variance)
        mean_m[:, 2] = np.clip(mean_m[:, 2], *self._bounds_m[:, 2])
        self._mean_m[beacon], self._covariance_m2[beacon] = mean_m, covariance_m2
        return result

    def _anchor_log_likelihood(self, innovation: Floats, variance: Floats, moved_m: float) -> Floats:
        """Student's t, against wild readings. In a noisy room, readings from one place count as one."""
        log_likelihood: Floats = np.sum(-4.5 * np.log1p(innovation**2 / (8 * variance)) - 0.5 * np.log(variance), 0)
        return log_likelihood * (min(moved_m / PLACE_M, 1) if self._noise.sigma_db > CLEAN_DB else 1)

    def _weigh(self, log_likelihood: Floats) -> None:
        self._log_weight += log_likelihood
        self._log_weight -= self._log_weight.max()
        weight = np.exp(self._log_weight)
        self._weight = weight / weight.sum()

    def _resample(self) -> None:
        """Systematic resampling, once fewer than half of the particles count."""
        count = len(self._weight)
        if 1 / (self._weight @ self._weight) >= count / 2:
            return
        comb = (self._rng.random() + np.arange(count)) / count
        kept = np.searchsorted(np.cumsum(self._weight)[:-1], comb)
        self._drift_m = self._drift_m.take(kept, axis=-1)
        self._mean_m = self._mean_m.take(kept, axis=-1)
        self._covariance_m2 = self._covariance_m2.take(kept, axis=-1)
        self._marks_m = {mark: at_m[:, kept] for mark, at_m in self._marks_m.items()}
        self._ancestor = self._ancestor[kept]
        self._log_weight = np.zeros(count)
        self._weight = np.full(count, 1 / count)
