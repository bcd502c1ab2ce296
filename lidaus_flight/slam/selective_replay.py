"""The paper's estimate after a stage: U-SLAM for the path, then each device's EKF replayed on its cluster alone."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.clustering import Grid, cluster
from lidaus_flight.slam.mirror import CORRIDOR_M, allow_for_mirror
from lidaus_flight.slam.noise import noise_db
from lidaus_flight.slam.observations import Observations, observe
from lidaus_flight.slam.playback import play
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.range_ekf import NEAREST_M, relative_sigma
from lidaus_flight.slam.uslam import CLEAN_DB, PLACE_M, USlam

SURVEY_CELLS = 5  # along the longer side of the room
MOST_POINTS = 60  # the loudest of a cluster; the cost grows with the cube of this
PRIOR_RANGES = 1.5  # the EKF's first standard deviation, in the cluster's median range
POSE_PENALTY = 3.0  # metres of range for each metre of the pose's standard deviation
POSE_JITTER_M = 0.1
# Errors tied to the place, as shares of the variance from reading to reading.
SHADOWING = 0.3
DEVICE_OFFSET = 0.3
SELECTION_BIAS = 1.0  # of the error of one range
# Ranges from one line or one layer fit a mirror image too. In x and y as shares of the nearest range, in z of the room.
STARTS = ((0.5, 0.5, 0.1), (-0.5, -0.5, 0.1), (0.5, -0.5, 0.9), (-0.5, 0.5, 0.9))
ROUNDS = 3  # of working out the noise, which depends on the position
PASSES = 4
DAMPING = 0.6


def estimate_paper(problem: Problem, rng: np.random.Generator) -> Estimate:
    path = play(problem, USlam, rng, devices=False)
    points = observe(problem, path)
    grid = Grid(problem.grid_lines_m or _survey_grid_m(problem.bounds_m))
    sigma_db = noise_db(problem.readings.beacon, problem.readings.rssi_dbm)
    beacons = dict(path.beacons)
    for beacon in np.unique(points.beacon).tolist():
        own = points.take(np.flatnonzero(points.beacon == beacon))
        model = problem.models[beacon]
        # A reading from an unsure pose ranks as one from farther away.
        rank_dbm = model.rssi_dbm(model.distance_m(own.rssi_dbm) + POSE_PENALTY * np.sqrt(own.drift_variance_m2))
        chosen = cluster(own.position_m, rank_dbm, own.behind_db, grid)
        loudest = chosen.members[np.argsort(-rank_dbm[chosen.members], kind="stable")[:MOST_POINTS]]
        beacons[beacon] = replay(own.take(loudest), chosen.centre_m, model, sigma_db, problem.bounds_m)
    return Estimate({problem.beacon_ids[i]: beacons[i] for i in sorted(beacons)}, path.drift_m)


def replay(
    points: Observations, centre_m: Floats, model: PathLoss, sigma_db: float, bounds_m: Floats
) -> BeaconEstimate:
    """The range EKF from round the cluster's centre. The best fit wins, and its rivals widen the covariance."""
    ekf = _IteratedEkf(points, centre_m, model, sigma_db, bounds_m)
    nearest_m = float(model.distance_m(points.rssi_dbm.max()))
    floor_m, height_m = bounds_m[0, 2], np.ptp(bounds_m[:, 2])
    starts_m = [np.append(centre_m[:2] + nearest_m * np.array([x, y]), floor_m + z * height_m) for x, y, z in STARTS]
    misfit, position_m, covariance_m2 = (np.array(column) for column in zip(*map(ekf.run, starts_m), strict=True))
    best = misfit.argmin()
    weight = softmax(-misfit / 2)
    apart_m = position_m - position_m[best]
    total_m2 = covariance_m2[best] + (apart_m.T * weight) @ apart_m
    if sigma_db > CLEAN_DB:
        # Choosing the loudest readings biases their ranges, which no number of them averages out.
        range_m = np.linalg.norm(points.position_m - position_m[best], axis=1).mean()
        bias_m = SELECTION_BIAS * relative_sigma(sigma_db, model.alpha) * range_m
        total_m2 += np.diag([bias_m**2, bias_m**2, 0])
    return allow_for_mirror(BeaconEstimate(position_m[best], total_m2, model), points.position_m, bounds_m)


class _IteratedEkf:
    """Each pass takes in all ranges at once, linearised at the last result, so that their order does not matter."""

    def __init__(self, points: Observations, centre_m: Floats, model: PathLoss, sigma_db: float, bounds_m: Floats):
        self._drone_m, self._bounds_m = points.position_m, bounds_m
        range_m = model.distance_m(points.rssi_dbm)
        self._log_range = np.log(range_m)
        self._prior_m = np.append(centre_m[:2], bounds_m[:, 2].mean())
        reach_m = PRIOR_RANGES * float(np.median(range_m))
        size_m = bounds_m[1] - bounds_m[0]
        # Across a corridor, the walls say more than the ranges do.
        sigma_m = np.where(size_m[:2] <= CORRIDOR_M, size_m[:2] / 2, reach_m)
        self._prior_information = 1 / np.append(sigma_m**2, size_m[2] ** 2 / 12)
        # Drift is a random walk, so two poses of a sortie share the error of the better one.
        shared_m2 = np.minimum.outer(points.drift_variance_m2, points.drift_variance_m2)
        white = np.eye(len(range_m))
        self._pose_m2 = shared_m2 * np.equal.outer(points.sortie, points.sortie) + POSE_JITTER_M**2 * white
        place = SHADOWING * np.exp(-cdist(self._drone_m, self._drone_m) / PLACE_M) + DEVICE_OFFSET
        self._radio = relative_sigma(sigma_db, model.alpha) ** 2 * (white + place * (sigma_db > CLEAN_DB))

    def run(self, position_m: Floats) -> tuple[float, Floats, Floats]:
        """The misfit, the position and its covariance."""
        for _ in range(ROUNDS):
            whiten = self._whitener(position_m)
            for _ in range(PASSES):
                innovation, jacobian = (whiten @ part for part in self._linearise(position_m))
                covariance_m2 = np.linalg.inv(jacobian.T @ jacobian + np.diag(self._prior_information))
                pull = self._prior_information * (self._prior_m - position_m)
                step_m = covariance_m2 @ (jacobian.T @ innovation + pull)
                position_m = np.clip(position_m + DAMPING * step_m, *self._bounds_m)
        misfit = innovation @ innovation + pull @ (self._prior_m - position_m) - 2 * np.log(np.diag(whiten)).sum()
        return float(misfit), position_m, covariance_m2

    def _whitener(self, position_m: Floats) -> Floats:
        """The inverse square root of the readings' covariance: the radio's noise, and the pose's to second order."""
        _, jacobian = self._linearise(position_m)
        curvature = (np.diag(self._pose_m2) * np.sum(jacobian**2, axis=1)) ** 2
        noise = self._radio + self._pose_m2 * (jacobian[:, :2] @ jacobian[:, :2].T) + np.diag(curvature)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(noise)), dtype=np.float64)

    def _linearise(self, position_m: Floats) -> tuple[Floats, Floats]:
        offset_m = position_m - self._drone_m
        square_m2 = np.sum(offset_m**2, axis=1) + NEAREST_M**2
        return self._log_range - 0.5 * np.log(square_m2), offset_m / square_m2[:, None]


def _survey_grid_m(bounds_m: Floats) -> tuple[Floats, Floats, Floats]:
    """One layer of nearly square cells."""
    sides_m = np.ptp(bounds_m[:, :2], axis=0)
    cells = np.maximum(np.round(SURVEY_CELLS * sides_m / sides_m.max()), 1).astype(int)
    x_m, y_m = (np.linspace(bounds_m[0, axis], bounds_m[1, axis], cells[axis] + 1) for axis in (0, 1))
    return x_m, y_m, bounds_m[:, 2:].mean(axis=0)
