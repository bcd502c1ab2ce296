"""The likelihood of a device's position, given its cells.

Residuals are in dB and spatially correlated. The device's own curve and its antenna's pattern enter linearly, so they
are integrated out exactly at every position. The pattern is what makes near readings count for more: a far reading
that is a few dB off says as much about the direction in which the antenna faces as about the place.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, NEAR_FIELD_M, gain_db, squared_range_m2
from lidaus_flight.slam.refined.spread import PATTERN_DB, Spread, pattern_terms

ODD_ONE_OUT = 0.02  # the chance that a device is unlike the rest, and then its spread in (level, alpha):
ODD_SIGMA = (12.0, 0.3)


class Likelihood:
    def __init__(self, cells: Cells, calibration: Floats, spread: Spread) -> None:
        self._cells, self._calibration, self._spread = cells, calibration, spread
        self._curve = calibration + spread.shift
        whiten = dtrtri(cholesky(cells.covariance_db2, lower=True, check_finite=False), lower=1)[0].T
        self._whiten = whiten.astype(np.float32)  # twice as fast, and ample for readings in whole dB
        self._level = whiten.sum(axis=0).astype(np.float32)
        self._rssi = ((cells.rssi_dbm - self._curve[0]) @ whiten).astype(np.float32)
        self._centre_m = cells.position_m.mean(axis=0)  # single precision cannot hold coordinates far from zero
        self._cell_m = (cells.position_m - self._centre_m).T.astype(np.float32, order="C")[:, None]

    def __call__(self, position_m: Floats) -> tuple[Floats, Floats]:
        """At each position, the log-likelihood (C,) and the best curve (C, 2)."""
        gram = self._gram(position_m)
        log_volume = np.zeros(len(position_m))
        while len(gram) > 3:  # integrate out the pattern, a term at a time
            pivot = gram[-1, -1] + PATTERN_DB[len(gram) - 4] ** -2
            gram = gram[:-1, :-1] - gram[:-1, -1:] * (gram[-1:, :-1] / pivot)
            log_volume += np.log(pivot)

        sigma = np.array([self._spread.sigma, ODD_SIGMA])  # two cases, along the first axis from here on
        misfit, (pull_level, pull_alpha), both = gram[0, 0], gram[0, 1:], gram[1, 2]
        level, alpha = gram[1, 1] + sigma[:, :1] ** -2, gram[2, 2] + sigma[:, 1:] ** -2
        determinant = (level * alpha - both**2).clip(1e-9)
        step = np.array([alpha * pull_level - both * pull_alpha, level * pull_alpha - both * pull_level]) / determinant
        score = (step[0] * pull_level + step[1] * pull_alpha - misfit - np.log(determinant) - log_volume) / 2
        score += np.log(np.array([1 - ODD_ONE_OUT, ODD_ONE_OUT]) / sigma.prod(axis=1))[:, None]
        total = np.logaddexp(score[0], score[1])
        return total, self._curve + (step * np.exp(score - total)).sum(axis=1).T

    def _gram(self, position_m: Floats) -> Floats:
        """Inner products (T, T, C) of the whitened residual, level, gain and any terms of the pattern."""
        range_m2 = cdist(position_m, self._cells.position_m, "sqeuclidean").astype(np.float32) + NEAR_FIELD_M**2
        gain = gain_db(range_m2) @ self._whiten
        terms: list[NDArray[np.floating]] = [self._rssi - float(self._curve[1]) * gain, self._level, gain]
        if self._spread.pattern:
            offset_m = self._cell_m - (position_m - self._centre_m).T.astype(np.float32, order="C")[:, :, None]
            terms += [term @ self._whiten for term in pattern_terms(offset_m / np.sqrt(range_m2))]
        gram = np.empty((len(terms), len(terms), len(position_m)))
        for row, column in combinations_with_replacement(range(len(terms)), 2):
            gram[row, column] = gram[column, row] = np.vecdot(terms[row], terms[column])
        return gram

    def evidence(self, beacon: Floats, size_m: Floats) -> tuple[Floats, Floats]:
        """What `fit_spread` takes, with the position free near that of `beacon`."""
        offset_m = self._cells.position_m - beacon[:3]
        range_m2 = squared_range_m2(offset_m)
        gain = gain_db(range_m2)
        slope = DB_PER_NEPER * beacon[4] * offset_m / range_m2[:, None]
        pattern = pattern_terms(offset_m.T / np.sqrt(range_m2))
        residual_db = self._cells.rssi_dbm - self._calibration[0] - self._calibration[1] * gain
        columns = self._whiten.T @ np.column_stack([slope, np.ones_like(gain), gain, *pattern, residual_db])
        gram = columns.T @ columns
        rest = gram[3:, 3:] - gram[3:, :3] @ np.linalg.solve(gram[:3, :3] + np.diag(12 / size_m**2), gram[:3, 3:])
        return rest[:-1, :-1], rest[:-1, -1]
