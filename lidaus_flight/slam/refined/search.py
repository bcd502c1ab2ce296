"""The global search: one device's posterior over the whole room, given the path.

The room is cut into boxes, and the likeliest are cut again until none holds much of the probability, so mirror
solutions keep their share.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.likelihood import Likelihood
from lidaus_flight.slam.refined.spread import Spread

FIRST_BOXES = 500
SPLIT_EACH_ROUND = 32
MAX_ROUNDS = 12
MAX_SHARE = 0.02  # of the probability in one box
OCTANTS = np.array(list(product((-0.25, 0.25), repeat=3)))

OUTSIDE = 0.03  # the chance that a device is beyond the walls, and where it may then be:
OUTSIDE_M = (2.0, 4.0, 8.0, 16.0)
MIN_BREADTH_M = 0.25  # readings from a narrower strip cannot tell its two sides apart
CORRIDOR_M = 2.5  # in a space that is narrower still, either side is near enough
MAX_DOUBT = 0.7  # a located device's longest horizontal sigma, as a share of what the room alone gives


@dataclass(frozen=True)
class Posterior:
    beacon: Floats  # (5,) x, y, z, level, alpha: the mean, or the likeliest place if not located
    covariance_m2: Floats  # (3, 3) about that position, for an exact path
    located: bool
    evidence: tuple[Floats, Floats]  # what `fit_spread` takes


def search(cells: Cells, calibration: Floats, spread: Spread, origin_m: Floats, size_m: Floats) -> Posterior:
    likelihood = Likelihood(cells, calibration, spread)
    centre_m, side_m, log_mass, curve = _subdivide(likelihood, origin_m, size_m)
    log_inside = np.logaddexp.reduce(log_mass)
    mass = np.exp(log_mass - log_inside)

    def covariance_about(position_m: Floats) -> Floats:
        offset_m = centre_m - position_m
        return np.asarray((offset_m.T * mass) @ offset_m + np.diag(mass @ side_m**2 / 12))

    beacon = mass @ np.hstack([centre_m, curve])
    covariance_m2 = covariance_about(beacon[:3])
    elsewhere, _ = likelihood(np.vstack([beacon[:3], origin_m + _beyond_walls(size_m)]))
    outside = np.logaddexp.reduce(elsewhere[1:]) + np.log(OUTSIDE / len(elsewhere)) > log_inside
    log_density = log_mass - np.log((side_m / size_m).prod(axis=1))
    doubt_m = np.sqrt(np.linalg.eigvalsh(covariance_m2[:2, :2])[-1])
    between_modes = doubt_m > 1 and elsewhere[0] < mass @ log_density - 4
    vague = doubt_m > MAX_DOUBT * size_m[:2].max() / np.sqrt(12)
    mirrored = _breadth_m(cells) < MIN_BREADTH_M and size_m[:2].min() > CORRIDOR_M
    located = not (outside or between_modes or vague or mirrored)
    if not located:
        best = np.argmax(log_density)
        beacon = np.concatenate([centre_m[best], curve[best]])
        covariance_m2 = covariance_about(beacon[:3])
    return Posterior(beacon, covariance_m2, located, likelihood.evidence(beacon, size_m))


def _subdivide(likelihood: Likelihood, origin_m: Floats, size_m: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Boxes that tile the room: their centres, sides, log-probabilities up to a constant, and best curves."""
    layers = int(np.clip(np.round(size_m[2] / (size_m.prod() / FIRST_BOXES) ** (1 / 3)), 2, 8))
    pitch_m = np.sqrt(size_m[0] * size_m[1] * layers / FIRST_BOXES)
    counts = np.append(np.ceil(size_m[:2] / pitch_m), layers).astype(int)
    centre_m = origin_m + (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * size_m / counts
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
