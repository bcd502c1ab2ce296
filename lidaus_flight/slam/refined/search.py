"""The global search: one device's posterior over the whole room, given the path.

Residuals are in dB and spatially correlated, and the device's own curve is integrated out. The room is cut into
boxes, and the likeliest are cut again until none holds much of the probability, so mirror solutions keep their share.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, NEAR_FIELD_M, gain_db, squared_range_m2
from lidaus_flight.slam.refined.spread import Spread

FIRST_BOXES = 500
SPLIT_EACH_ROUND = 32
MAX_ROUNDS = 12
MAX_SHARE = 0.02  # of the probability in one box
OCTANTS = np.array(list(product((-0.25, 0.25), repeat=3)))

ODD_ONE_OUT = 0.02  # the chance that a device is unlike the rest, and then its spread in (level, alpha):
ODD_SIGMA = (12.0, 0.3)
OUTSIDE = 0.03  # the chance that a device is beyond the walls, and where it may then be:
OUTSIDE_M = (2.0, 4.0, 8.0, 16.0)
MIN_BREADTH_M = 0.25  # readings from a narrower strip cannot tell its two sides apart
MAX_DOUBT = 0.7  # a located device's longest horizontal sigma, as a share of what the room alone gives


@dataclass(frozen=True)
class Posterior:
    beacon: Floats  # (5,) x, y, z, level, alpha: the mean, or the likeliest place if not located
    covariance_m2: Floats  # (3, 3) about that position, for an exact path
    located: bool
    curve_evidence: tuple[Floats, Floats]  # what `fit_spread` takes


class Likelihood:
    """Of a device's position, given its cells."""

    def __init__(self, cells: Cells, calibration: Floats, spread: Spread) -> None:
        self._cells, self._calibration, self._spread = cells, calibration, spread
        self._curve = calibration + spread.shift
        self._whiten = dtrtri(cholesky(cells.covariance_db2, lower=True, check_finite=False), lower=1)[0].T
        self._level = self._whiten.sum(axis=0)
        self._rssi = (cells.rssi_dbm - self._curve[0]) @ self._whiten

    def __call__(self, position_m: Floats) -> tuple[Floats, Floats]:
        """At each position, the log-likelihood (C,) and the best curve (C, 2)."""
        gain = gain_db(cdist(position_m, self._cells.position_m, "sqeuclidean") + NEAR_FIELD_M**2) @ self._whiten
        alpha = self._curve[1]
        gg, gl, gy = np.vecdot(gain, gain), gain @ self._level, gain @ self._rssi
        misfit = self._rssi @ self._rssi - 2 * alpha * gy + alpha**2 * gg
        pull_level, pull_alpha = self._level @ self._rssi - alpha * gl, gy - alpha * gg

        sigma = np.array([self._spread.sigma, ODD_SIGMA])  # two cases, along the first axis from here on
        ll, aa = self._level @ self._level + sigma[:, :1] ** -2, gg + sigma[:, 1:] ** -2
        determinant = ll * aa - gl**2
        step = np.array([aa * pull_level - gl * pull_alpha, ll * pull_alpha - gl * pull_level]) / determinant
        score = (step[0] * pull_level + step[1] * pull_alpha - misfit - np.log(determinant)) / 2
        score += np.log(np.array([1 - ODD_ONE_OUT, ODD_ONE_OUT]) / sigma.prod(axis=1))[:, None]
        total = np.logaddexp(score[0], score[1])
        return total, self._curve + (step * np.exp(score - total)).sum(axis=1).T

    def curve_evidence(self, beacon: Floats, size_m: Floats) -> tuple[Floats, Floats]:
        """The likelihood of the curve's deviation from the calibration, with the position free near `beacon`."""
        offset_m = self._cells.position_m - beacon[:3]
        range_m2 = squared_range_m2(offset_m)
        gain = gain_db(range_m2)
        slope = DB_PER_NEPER * beacon[4] * offset_m / range_m2[:, None]
        residual_db = self._cells.rssi_dbm - self._calibration[0] - self._calibration[1] * gain
        columns = self._whiten.T @ np.column_stack([slope, np.ones_like(gain), gain, residual_db])
        gram = columns.T @ columns
        rest = gram[3:, 3:] - gram[3:, :3] @ np.linalg.solve(gram[:3, :3] + np.diag(12 / size_m**2), gram[:3, 3:])
        return rest[:2, :2], rest[:2, 2]


def search(cells: Cells, calibration: Floats, spread: Spread, size_m: Floats) -> Posterior:
    likelihood = Likelihood(cells, calibration, spread)
    centre_m, side_m, log_mass, curve = _subdivide(likelihood, size_m)
    log_inside = logsumexp(log_mass)
    mass = np.exp(log_mass - log_inside)

    def covariance_about(position_m: Floats) -> Floats:
        offset_m = centre_m - position_m
        return np.asarray((offset_m.T * mass) @ offset_m + np.diag(mass @ side_m**2 / 12))

    beacon = mass @ np.hstack([centre_m, curve])
    covariance_m2 = covariance_about(beacon[:3])
    elsewhere, _ = likelihood(np.vstack([beacon[:3], _beyond_walls(size_m)]))
    outside = logsumexp(elsewhere[1:]) + np.log(OUTSIDE / len(elsewhere)) > log_inside
    log_density = log_mass - np.log((side_m / size_m).prod(axis=1))
    doubt_m = np.sqrt(np.linalg.eigvalsh(covariance_m2[:2, :2])[-1])
    between_modes = doubt_m > 1 and elsewhere[0] < mass @ log_density - 4
    vague = doubt_m > MAX_DOUBT * size_m[:2].max() / np.sqrt(12)
    located = not (outside or between_modes or vague or _breadth_m(cells) < MIN_BREADTH_M)
    if not located:
        best = np.argmax(log_density)
        beacon = np.concatenate([centre_m[best], curve[best]])
        covariance_m2 = covariance_about(beacon[:3])
    return Posterior(beacon, covariance_m2, located, likelihood.curve_evidence(beacon, size_m))


def _subdivide(likelihood: Likelihood, size_m: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Boxes that tile the room: their centres, sides, log-probabilities up to a constant, and best curves."""
    layers = int(np.clip(np.round(size_m[2] / (size_m.prod() / FIRST_BOXES) ** (1 / 3)), 2, 8))
    pitch_m = np.sqrt(size_m[0] * size_m[1] * layers / FIRST_BOXES)
    counts = np.append(np.ceil(size_m[:2] / pitch_m), layers).astype(int)
    centre_m = (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * size_m / counts
    side_m = np.tile(size_m / counts, (len(centre_m), 1))
    log_mass, curve = likelihood(centre_m)
    log_mass -= np.log(len(centre_m))
    for done in range(MAX_ROUNDS):
        if done and np.exp(log_mass - log_mass.max()).sum() > 1 / MAX_SHARE:
            break
        order = np.argpartition(-log_mass, SPLIT_EACH_ROUND)
        split, kept = order[:SPLIT_EACH_ROUND], order[SPLIT_EACH_ROUND:]
        new_centre_m = (centre_m[split, None] + side_m[split, None] * OCTANTS).reshape(-1, 3)
        new_side_m = np.repeat(side_m[split] / 2, len(OCTANTS), axis=0)
        score, new_curve = likelihood(new_centre_m)
        centre_m, side_m = np.vstack([centre_m[kept], new_centre_m]), np.vstack([side_m[kept], new_side_m])
        log_mass = np.concatenate([log_mass[kept], score + np.log((new_side_m / size_m).prod(axis=1))])
        curve = np.vstack([curve[kept], new_curve])
    return centre_m, side_m, log_mass, curve


def _beyond_walls(size_m: Floats) -> Floats:
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    square = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
    square /= np.abs(square).max(axis=1, keepdims=True)
    return np.vstack([size_m / 2 + square * (size_m / 2 + beyond_m) for beyond_m in OUTSIDE_M])


def _breadth_m(cells: Cells) -> float:
    """The standard deviation of the cells across their main horizontal direction."""
    offset_m = cells.position_m[:, :2] - cells.position_m[:, :2].mean(axis=0)
    return float(np.sqrt(max(np.linalg.eigvalsh(offset_m.T @ offset_m / len(offset_m))[0], 0)))
