"""What U-SLAM and both FastSLAMs share: particles for x and y, each with a 3D EKF for every beacon.

A particle holds the drift of the odometry rather than the pose, so that it applies to any moment of a step.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam import range_ekf
from lidaus_flight.slam.first_fix import FirstFix
from lidaus_flight.slam.noise import NoiseMeter
from lidaus_flight.slam.problem import BeaconEstimate

PARTICLES = 200
DRIFT_M2_PER_M = 0.05**2  # on each axis, for each metre flown
UNSEEN_DRIFT = 0.3  # the share of that variance which landmarks cannot remove, being placed by the same odometry
FIX_GATE = 3.5  # standard deviations
FIX_PATIENCE = 3  # this many fixes in a row outside the gate mean that the particles are wrong


class Ranges(NamedTuple):
    """One step's measurement of each of B beacons."""

    beacon: Ints
    range_m: Floats
    odometry_m: Floats  # (B, 3) where it was measured from

    def where(self, kept: Bools) -> "Ranges":
        return self if kept.all() else Ranges(self.beacon[kept], self.range_m[kept], self.odometry_m[kept])


class ParticleFilter(ABC):
    def __init__(self, bounds_m: Floats, rng: np.random.Generator, particles: int = PARTICLES) -> None:
        """`bounds_m` holds the lowest and the highest corner of the box in which beacons lie."""
        self._bounds_m = np.asarray(bounds_m, dtype=np.float64)
        self._rng = rng
        self._odometry_m = np.zeros(3)
        self._noise = NoiseMeter()
        self._unfixed_m = [0.0, 0.0]  # flown since each axis was last known
        self._doubted_fixes = [0, 0]
        # The last axis runs over the L particles.
        self._drift_m = np.zeros((2, particles))
        self._log_weight = np.zeros(particles)
        self._weight = np.full(particles, 1 / particles)
        self._mean_m = np.zeros((0, 3, particles))
        self._covariance_m2 = np.zeros((0, 3, 3, particles))
        self._ancestor = np.arange(particles)
        # One entry for each beacon.
        self._models: list[PathLoss] = []
        self._alpha, self._beta = np.zeros(0), np.zeros(0)
        self._is_placed = np.zeros(0, dtype=bool)
        self._waiting: dict[int, FirstFix] = {}

    @abstractmethod
    def step(self, odometry_m: Floats, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> None:
        """Move to `odometry_m` and take in the readings since the last step, each with the odometry of its moment."""

    @property
    def drift_m(self) -> Floats:
        """Add this to the odometry's x and y for the SLAM pose."""
        return np.asarray(self._drift_m @ self._weight)

    @property
    def drift_sigma_m(self) -> float:
        """On the worse axis. Resampling makes particles agree more than they should, so their spread has a floor."""
        spread_m2 = (self._drift_m - self.drift_m[:, None]) ** 2 @ self._weight
        return math.sqrt(max(spread_m2.max(), UNSEEN_DRIFT * DRIFT_M2_PER_M * max(self._unfixed_m)))

    def start_sortie(self, odometry_m: Floats) -> None:
        """The drone stands on the home mark, so the drift is zero again. The map stays."""
        self._odometry_m = np.array(odometry_m, dtype=np.float64)
        self._drift_m[:] = 0
        self._unfixed_m = [0.0, 0.0]
        self._doubted_fixes = [0, 0]

    def add_beacon(self, model: PathLoss) -> int:
        """Add a device, and return the index by which `step` and `estimates` know it."""
        index = len(self._models)
        self._models.append(model)
        self._alpha, self._beta = np.append(self._alpha, model.alpha), np.append(self._beta, model.beta)
        self._is_placed = np.append(self._is_placed, False)
        self._waiting[index] = FirstFix(self._bounds_m, model)
        self._noise.add_beacon()
        if index == len(self._mean_m):
            room = (0, index // 4 + 4)
            self._mean_m = np.pad(self._mean_m, (room, (0, 0), (0, 0)))
            self._covariance_m2 = np.pad(self._covariance_m2, (room, (0, 0), (0, 0), (0, 0)))
        return index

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
        self._unfixed_m[axis] = 0.0
        self._weigh(-0.5 * (miss_m / sigma_m) ** 2)
        self._resample()

    def positions_m(self, beacons: list[int]) -> Floats:
        """(B, 3) the positions that `estimates` gives for these placed beacons, at a small part of its cost."""
        return np.asarray((self._mean_m[beacons] @ self._weight).clip(*self._bounds_m))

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

    def snapshot(self) -> tuple[Floats, Floats, Ints]:
        """Each particle's drift (2, L), its weight, and which particle of the last snapshot it descends from."""
        ancestor, self._ancestor = self._ancestor, np.arange(len(self._weight))
        return self._drift_m.copy(), self._weight, ancestor

    def _move(self, odometry_m: Floats) -> float:
        """Follow the odometry. Return the variance that this adds to the drift on each axis."""
        flown_m = math.dist(odometry_m[:2], self._odometry_m[:2])
        self._odometry_m = np.array(odometry_m, dtype=np.float64)
        self._unfixed_m = [unfixed_m + flown_m for unfixed_m in self._unfixed_m]
        return DRIFT_M2_PER_M * flown_m

    def _predict(self, odometry_m: Floats) -> None:
        """Draw each particle's pose from the motion model."""
        noise_m = self._rng.normal(0, math.sqrt(self._move(odometry_m)), self._drift_m.shape)
        # Centred, so that with nothing to weigh the particles the pose is exactly dead reckoning.
        self._drift_m += noise_m - (noise_m @ self._weight)[:, None]

    def _observe(self, beacon: Ints, rssi_dbm: Floats, position_m: Floats) -> Ranges:
        """The mean of each beacon's readings as a range. That of a beacon with no EKF yet goes to its first fix."""
        order = beacon.argsort(kind="stable")
        beacon, rssi_dbm, position_m = beacon[order], rssi_dbm[order], position_m[order]
        is_first = np.ones(len(beacon), dtype=bool)
        is_first[1:] = beacon[1:] != beacon[:-1]
        first = is_first.nonzero()[0]
        self._noise.update(beacon[first], rssi_dbm[first])
        if len(first) < len(beacon):
            count = np.bincount(beacon)[beacon[first]]
            rssi_dbm = np.add.reduceat(rssi_dbm, first) / count
            beacon, position_m = beacon[first], np.add.reduceat(position_m, first) / count[:, None]
        range_m = 10 ** ((self._beta[beacon] - rssi_dbm) / (10 * self._alpha[beacon]))
        placed = self._is_placed[beacon]
        for i in (~placed).nonzero()[0]:
            self._hold(int(beacon[i]), position_m[i] + np.append(self.drift_m, 0), float(range_m[i]))
        return Ranges(beacon, range_m, position_m).where(placed)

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

    def _radio_variance(self, ranges: Ranges) -> Floats:
        """(B,) the variance that the noise of the RSSI gives the logarithm of each range."""
        return range_ekf.relative_sigma(self._noise.sigma_db, self._alpha[ranges.beacon]) ** 2

    def _drone_m(self, ranges: Ranges) -> Floats:
        """(B, 3, L) where each particle has the drone when each range was measured."""
        drift_m = np.zeros((3, len(self._weight)))
        drift_m[:2] = self._drift_m
        return ranges.odometry_m[..., None] + drift_m

    def _update(self, ranges: Ranges, variance: Floats) -> tuple[Floats, Floats]:
        """Update these beacons' EKFs in every particle. Return the innovations and their variances, each (B, L)."""
        mean_m, covariance_m2 = self._mean_m[ranges.beacon], self._covariance_m2[ranges.beacon]
        result = range_ekf.update(mean_m, covariance_m2, self._drone_m(ranges), ranges.range_m, variance)
        mean_m[:, 2].clip(self._bounds_m[0, 2], self._bounds_m[1, 2], out=mean_m[:, 2])
        self._mean_m[ranges.beacon], self._covariance_m2[ranges.beacon] = mean_m, covariance_m2
        return result

    def _weigh(self, log_likelihood: Floats) -> None:
        self._log_weight += log_likelihood
        self._log_weight -= self._log_weight.max()
        weight = np.exp(self._log_weight)
        self._weight = weight / weight.sum()

    def _resample(self) -> None:
        """Systematic resampling, once fewer than half of the particles count."""
        count = len(self._weight)
        if 1 / (self._weight @ self._weight) < count / 2:
            comb = (self._rng.random() + np.arange(count)) / count
            self._keep(np.searchsorted(np.cumsum(self._weight)[:-1], comb))

    def _keep(self, kept: Ints) -> None:
        self._drift_m = self._drift_m.take(kept, axis=-1)
        self._mean_m = self._mean_m.take(kept, axis=-1)
        self._covariance_m2 = self._covariance_m2.take(kept, axis=-1)
        self._ancestor = self._ancestor[kept]
        self._log_weight = np.zeros(len(kept))
        self._weight = np.full(len(kept), 1 / len(kept))
