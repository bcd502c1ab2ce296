"""The joint smoother: Gauss-Newton over the drift at every knot and every beacon's (x, y, z, level, alpha).

The path's block of the normal equations is banded, so it is eliminated first, leaving a small dense system in the
beacons.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.problem import Fixes
from lidaus_flight.slam.refined.channel import Channel
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, Heard, gain_db, squared_range_m2
from lidaus_flight.slam.refined.odometry import Knots, Odometry

PARAMETERS = 5
HUBER_SIGMAS = 2.0
CAUCHY_SIGMAS = 3.0  # for wall fixes: one that took furniture for the wall is wholly wrong
BOUNCE_M = 0.1
BETWEEN_KNOTS_M = 0.05  # the drift that interpolation misses
MAX_MOVE_M = 1.5  # of a beacon in one step
SETTLED_M = 0.01


@dataclass(frozen=True)
class Landmark:
    heard: Heard  # at the track's own positions
    prior: Floats  # (5,)
    sigma: Floats  # (5,)
    dropped_s: float | None = None


@dataclass(frozen=True)
class Solution:
    drift_m: Floats  # (K, 2)
    beacons: Floats  # (B, 5)
    odometry: Odometry
    covariance_m2: Floats  # (B, 3, 3)
    path_covariance_m2: Floats  # (B, 3, 3) the part of it that an exact path would remove


@dataclass(frozen=True)
class _Normal:
    """The normal equations of everything but odometry, for the whole drift and a step in the beacons."""

    path: sparse.coo_array
    coupling: Floats
    beacons: Floats
    path_pull: Floats
    beacon_pull: Floats


class Smoother:
    def __init__(self, knots: Knots, fixes: Fixes | None, landmarks: Sequence[Landmark]) -> None:
        self._knots, self._landmarks = knots, landmarks
        self._width = 2 * len(knots) + PARAMETERS * len(landmarks)
        self._priors: dict[Odometry, tuple[sparse.coo_array, float]] = {}
        self._prior = np.reshape([each.prior for each in landmarks], (-1, PARAMETERS))
        self._sigma = np.reshape([each.sigma for each in landmarks], (-1, PARAMETERS))

        heard = [each.heard for each in landmarks]
        self._counts = np.array([len(each.time_s) for each in heard], dtype=np.int64)
        self._rssi_dbm = np.concatenate([np.empty(0)] + [each.rssi_dbm for each in heard])
        self._position_m = np.concatenate([np.empty((0, 3))] + [each.position_m for each in heard])
        self._time_s = np.concatenate([np.empty(0)] + [each.time_s for each in heard])
        around, self._share = knots.between(self._time_s)
        own = 2 * len(knots) + PARAMETERS * np.repeat(np.arange(len(heard)), self._counts)
        columns = [2 * around[:, end] + axis for end in (0, 1) for axis in (0, 1)]
        self._columns = np.column_stack(columns + [own + each for each in range(PARAMETERS)]).astype(np.int32).ravel()
        self._ties, self._tied_m, self._tie_sigma_m, self._fix_count = self._linear_factors(fixes)

    def solve(
        self, drift_m: Floats, beacons: Floats, channel: Channel, models: Sequence[Odometry], steps: int
    ) -> Solution:
        """Iterate from this start. The first step also picks the odometry model with the best marginal likelihood."""
        long_run_db2 = np.concatenate(
            [np.empty(0)] + [channel.long_run_db2(each.heard.position_m) for each in self._landmarks]
        )
        for _ in range(steps):
            normal = self._linearise(drift_m, beacons, channel.total_db2, long_run_db2)
            _, odometry, new_drift_m, step, factor = max(
                (self._step(normal, model) for model in models), key=lambda each: each[0]
            )
            models = [odometry]
            move_m = np.linalg.norm(step[:, :3], axis=1, keepdims=True)
            beacons = beacons + step * (MAX_MOVE_M / move_m.clip(MAX_MOVE_M))
            beacons[:, 4] = beacons[:, 4].clip(0.3)
            settled = np.abs(new_drift_m - drift_m).max() < SETTLED_M and move_m.max(initial=0) < SETTLED_M
            drift_m = new_drift_m
            if settled:
                break
        covariance = _blocks(cho_solve((factor, False), np.eye(len(factor)), check_finite=False))[:, :3, :3]
        given_path = np.linalg.inv(_blocks(normal.beacons))[:, :3, :3]
        return Solution(drift_m, beacons, odometry, covariance, covariance - given_path)

    def _linear_factors(self, fixes: Fixes | None) -> tuple[sparse.csr_array, Floats, Floats, int]:
        """Wall fixes, then anchor drops: a matrix over the unknowns, what it should give, the sigmas, the fixes."""
        fixes = fixes or Fixes(np.empty(0), np.empty(0, np.int64), np.empty(0), np.empty(0))
        anchors = np.array([i for i, each in enumerate(self._landmarks) if each.dropped_s is not None], dtype=np.int64)
        dropped_s = [each.dropped_s for each in self._landmarks if each.dropped_s is not None]
        time_s = np.concatenate([fixes.time_s, np.repeat(dropped_s, 2)])
        axis = np.concatenate([fixes.axis, np.tile([0, 1], len(anchors))])
        rows, count = np.arange(len(axis)), len(fixes.axis)
        around, share = self._knots.between(time_s)
        anchor_columns = 2 * len(self._knots) + PARAMETERS * np.repeat(anchors, 2) + axis[count:]
        columns = np.concatenate([(2 * around + axis[:, None]).ravel(), anchor_columns])
        values = np.concatenate([share.ravel(), -np.ones(len(anchor_columns))])
        where = (np.concatenate([np.repeat(rows, 2), rows[count:]]), columns)
        tied_m = np.pad(fixes.position_m, (0, len(anchor_columns))) - self._knots.track_at(time_s)[rows, axis]
        sigma_m = np.concatenate([np.hypot(fixes.sigma_m, 0.02), np.full(len(anchor_columns), BOUNCE_M)])
        return sparse.csr_array((values, where), shape=(len(rows), self._width)), tied_m, sigma_m, count

    def _linearise(self, drift_m: Floats, beacons: Floats, noise_db2: float, long_run_db2: Floats) -> _Normal:
        beacon = np.repeat(beacons, self._counts, axis=0)
        offset_m = self._position_m - beacon[:, :3]
        offset_m[:, :2] += self._knots.interpolate(drift_m, self._time_s)
        range_m2 = squared_range_m2(offset_m)
        gain = gain_db(range_m2)
        residual_db = self._rssi_dbm - beacon[:, 3] - beacon[:, 4] * gain
        steepness = DB_PER_NEPER * beacon[:, 4] / range_m2
        blur_db2 = (steepness * BETWEEN_KNOTS_M) ** 2 * range_m2
        huber = HUBER_SIGMAS / np.maximum(np.abs(residual_db) / np.sqrt(noise_db2 + blur_db2), HUBER_SIGMAS)
        weight = np.sqrt(huber / (long_run_db2 + blur_db2))

        values = np.empty((len(gain), 9))
        values[:, 4:7] = offset_m * (steepness * weight)[:, None]
        values[:, 0:2] = -values[:, 4:6] * self._share[:, :1]
        values[:, 2:4] = -values[:, 4:6] * self._share[:, 1:]
        values[:, 7], values[:, 8] = weight, weight * gain
        starts = np.arange(0, values.size + 1, 9, dtype=np.int32)
        radio = sparse.csr_array((values.ravel(), self._columns, starts), shape=(len(gain), self._width))

        miss_m = self._tied_m - self._ties @ np.concatenate([drift_m.ravel(), beacons.ravel()])
        tie_weight = 1 / self._tie_sigma_m
        walls = slice(self._fix_count)
        if self._fix_count:  # forgiving while most fixes are far off, as they are before the first step
            sigmas = np.abs(miss_m * tie_weight)[walls]
            tie_weight[walls] /= np.hypot(1, sigmas / (CAUCHY_SIGMAS * max(1, float(np.median(sigmas)))))
        jacobian = sparse.vstack([radio, sparse.diags_array(tie_weight) @ self._ties], format="csr")
        transposed = jacobian.T.tocsr()
        hessian = transposed @ jacobian
        pull = transposed @ np.concatenate([weight * residual_db, tie_weight * miss_m])

        cut = drift_m.size
        pull += hessian @ np.pad(drift_m.ravel(), (0, beacons.size))
        information = self._sigma.ravel() ** -2
        lower = hessian[cut:].toarray()
        return _Normal(
            hessian[:cut, :cut].tocoo(),
            lower[:, :cut].T,
            lower[:, cut:] + np.diag(information),
            pull[:cut],
            pull[cut:] + information * (self._prior - beacons).ravel(),
        )

    def _step(self, normal: _Normal, model: Odometry) -> tuple[float, Odometry, Floats, Floats, Floats]:
        """The log-evidence for the model, the model, the drift, the beacons' step and their information's factor."""
        if model not in self._priors:
            root = self._knots.prior(model)
            self._priors[model] = (root.T @ root).tocoo(), float(np.log(root.diagonal()).sum())
        prior, log_root = self._priors[model]
        size = len(self._knots) * model.states
        slot = (
            np.arange(size, dtype=np.int64).reshape(-1, model.states)[:, :2].ravel()
        )  # where x and y sit among the states

        band = np.zeros((2 * model.states, size))
        for row, column, value in ((prior.row, prior.col, prior.data), _placed(normal.path, slot)):
            below = row >= column
            band[(row - column)[below], column[below]] += value[below]
        band = cholesky_banded(band, lower=True, check_finite=False)
        right = np.zeros((size, len(normal.beacon_pull) + 1), order="F")
        right[slot, :-1], right[slot, -1] = normal.coupling, normal.path_pull
        right = dtbtrs(band, right, uplo="L", overwrite_b=True)[0]
        gram = right.T @ right

        factor, _ = cho_factor(normal.beacons - gram[:-1, :-1], check_finite=False)
        pull = normal.beacon_pull - gram[:-1, -1]
        step = cho_solve((factor, False), pull, check_finite=False)
        states = dtbtrs(band, (right @ np.append(-step, 1))[:, None], uplo="L", trans="T")[0]
        evidence = (gram[-1, -1] + pull @ step) / 2 + log_root - np.log(band[0]).sum() - np.log(factor.diagonal()).sum()
        return evidence + model.log_odds, model, states[slot].reshape(-1, 2), step.reshape(-1, PARAMETERS), factor


def _placed(matrix: sparse.coo_array, slot: Ints) -> tuple[Ints, Ints, Floats]:
    return slot[matrix.row], slot[matrix.col], matrix.data


def _blocks(matrix: Floats) -> Floats:
    """The beacons' own (B, 5, 5) blocks."""
    count = len(matrix) // PARAMETERS
    return np.asarray(np.einsum("aiaj->aij", matrix.reshape(count, PARAMETERS, count, PARAMETERS)))
