"""The paper's estimate after a stage: U-SLAM for the path, then each device's EKF replayed on its cluster alone."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.clustering import Grid, cluster
from lidaus_flight.slam.first_fix import spans_a_plane
from lidaus_flight.slam.noise import noise_db
from lidaus_flight.slam.observations import Observations, observe
from lidaus_flight.slam.playback import play
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.range_ekf import NEAREST_M, relative_sigma
from lidaus_flight.slam.uslam import CLEAN_DB, PLACE_M

SURVEY_CELLS = 5  # along the longer side of the room
MOST_POINTS = 120  # the loudest of a cluster; the cost grows with the cube of this
POSE_JITTER_M = 0.06
START_HEIGHTS = (0.1, 0.9)  # of the room: ranges from one layer fit a device above it and below it alike
ROUNDS = 3
PASSES = 6


def estimate_paper(problem: Problem, rng: np.random.Generator) -> Estimate:
    path = play(problem, rng, devices=False)
    points = observe(problem, path)
    grid = Grid(problem.grid_lines_m or _survey_grid_m(problem.size_m))
    sigma_db = noise_db(problem.readings.beacon, problem.readings.rssi_dbm)
    beacons = dict(path.beacons)
    for beacon in np.unique(points.beacon).tolist():
        own = points.take(np.flatnonzero(points.beacon == beacon))
        chosen = cluster(own.position_m, own.rssi_dbm, own.behind_db, grid)
        loudest = chosen.members[np.argsort(-own.rssi_dbm[chosen.members], kind="stable")[:MOST_POINTS]]
        beacons[beacon] = replay(own.take(loudest), chosen.centre_m, problem.models[beacon], sigma_db, problem.size_m)
    return Estimate({problem.beacon_ids[i]: beacons[i] for i in sorted(beacons)}, path.drift_m)


def estimate_uslam(problem: Problem, rng: np.random.Generator) -> Estimate:
    """Plain U-SLAM on every reading, with no clustering and no replay."""
    path = play(problem, rng, devices=True)
    return Estimate({problem.beacon_ids[i]: beacon for i, beacon in path.beacons.items()}, path.drift_m)


def replay(points: Observations, centre_m: Floats, model: PathLoss, sigma_db: float, size_m: Floats) -> BeaconEstimate:
    """The range EKF from the cluster's centre, iterated: each pass takes all ranges, linearised at the last result."""
    ekf = _IteratedEkf(points, centre_m, model, sigma_db, size_m)
    results = [ekf.run(np.append(centre_m[:2], share * size_m[2])) for share in START_HEIGHTS]
    _, position_m, covariance_m2 = min(results, key=lambda result: result[0])
    return BeaconEstimate(position_m, covariance_m2, model, spans_a_plane(points.position_m))


class _IteratedEkf:
    def __init__(self, points: Observations, centre_m: Floats, model: PathLoss, sigma_db: float, size_m: Floats):
        self._drone_m, self._size_m = points.position_m, size_m
        range_m = model.distance_m(points.rssi_dbm)
        self._log_range = np.log(range_m)
        self._prior_m = np.append(centre_m[:2], size_m[2] / 2)
        reach_m = PRIOR * float(np.median(range_m))
        self._prior_information = 1 / np.array([reach_m**2, reach_m**2, size_m[2] ** 2 / 12])
        # Drift is a random walk, so two poses of a sortie share the error of the better one.
        shared_m2 = np.minimum.outer(points.drift_variance_m2, points.drift_variance_m2)
        white = np.eye(len(range_m))
        self._pose_m2 = shared_m2 * np.equal.outer(points.sortie, points.sortie) + POSE_JITTER_M**2 * white
        self._radio = relative_sigma(sigma_db, model.alpha) ** 2 * white
        if sigma_db > CLEAN_DB:
            nearby = np.exp(-cdist(self._drone_m, self._drone_m) / PLACE_M)
            self._radio += relative_sigma(sigma_db, model.alpha) ** 2 * (SHADOW * nearby + OFFSET)

    def run(self, position_m: Floats) -> tuple[float, Floats, Floats]:
        """The misfit, the position and its covariance."""
        for _ in range(ROUNDS):
            _, jacobian = self._linearise(position_m)
            noise = (
                self._radio
                + self._pose_m2 * (jacobian[:, :2] @ jacobian[:, :2].T + 0)
                + np.diag(self._curvature(position_m))
            )
            factor = cho_factor(noise, lower=True, check_finite=False)
            for _ in range(PASSES):
                innovation, jacobian = self._linearise(position_m)
                weighted = cho_solve(factor, np.column_stack([jacobian, innovation]), check_finite=False)
                covariance_m2 = np.linalg.inv(jacobian.T @ weighted[:, :3] + np.diag(self._prior_information))
                pull = self._prior_information * (self._prior_m - position_m)
                step_m = covariance_m2 @ (jacobian.T @ weighted[:, 3] + pull)
                position_m = np.clip(
                    position_m + step_m / max(1.0, 1 / np.abs(1 / (1e-9 + np.linalg.norm(step_m)))) * DAMP,
                    0,
                    self._size_m,
                )
        misfit = innovation @ weighted[:, 3] + 2 * np.log(np.diag(factor[0])).sum()
        return float(misfit), position_m, covariance_m2

    def _curvature(self, position_m: Floats) -> Floats:
        return (
            CURVE * (np.diag(self._pose_m2) / (np.sum((position_m - self._drone_m) ** 2, axis=1) + NEAREST_M**2)) ** 2
        )

    def _linearise(self, position_m: Floats) -> tuple[Floats, Floats]:
        offset_m = position_m - self._drone_m
        square_m2 = np.sum(offset_m**2, axis=1) + NEAREST_M**2
        return self._log_range - 0.5 * np.log(square_m2), offset_m / square_m2[:, None]


PRIOR, SHADOW, OFFSET, DAMP, CURVE = 1.0, 0.5, 0.3, 0.7, 0.1


def _survey_grid_m(size_m: Floats) -> tuple[Floats, Floats, Floats]:
    """One layer of nearly square cells."""
    x_m, y_m = (np.linspace(0, side, max(round(SURVEY_CELLS * side / size_m[:2].max()), 1) + 1) for side in size_m[:2])
    return x_m, y_m, size_m[2:] / 2
