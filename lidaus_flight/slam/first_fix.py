"""One range cannot start an EKF, so a beacon's readings are held back until they fix a position."""

import numpy as np
from scipy.spatial.distance import cdist

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.mirror import FROM_ONE_LINE, FROM_ONE_SPOT, directions, is_corridor
from lidaus_flight.slam.problem import BeaconEstimate
from lidaus_flight.slam.range_ekf import relative_sigma

CELLS = (24, 24, 3)
CELL_CENTRES = np.indices(CELLS).reshape(3, -1).T + 0.5
LEAST_NOISE_DB = 1.5  # any sharper, and the likelihood falls between the cells
MOST_HELD = 64
INDEPENDENT_READINGS = 16  # neighbouring readings share their errors
FIXED_WITHIN = 0.35  # of the usual range: near enough for an EKF to linearise
FEWEST_NEW = 8  # readings between two tries
TOO_VAGUE = "Its readings are too few or too scattered to fix a position. Take more of them, closer to it."


class FirstFix:
    def __init__(self, bounds_m: Floats, model: PathLoss) -> None:
        self._bounds_m = bounds_m
        self._model = model
        self._held: list[tuple[float, ...]] = []  # range, x, y, z
        self._wait = FEWEST_NEW

    def __len__(self) -> int:
        return len(self._held)

    def hold(self, position_m: Floats, range_m: float) -> bool:
        """Keep a reading. True when enough is new for another try at `estimate`."""
        self._held.append((range_m, *position_m.tolist()))
        self._wait -= 1
        if self._wait > 0:
            return False
        self._wait = max(FEWEST_NEW, len(self._held) // 2)
        if len(self._held) > MOST_HELD:
            self._held = self._held[::2]
        return True

    def estimate(self, noise_db: float) -> BeaconEstimate:
        """The mean and covariance of the posterior on a coarse grid."""
        held = np.array(self._held)
        range_m, position_m = held[:, 0], held[:, 1:]
        low_m, high_m = self._bounds_m
        cell_m = (high_m - low_m) / CELLS
        cells_m = low_m + CELL_CENTRES * cell_m
        square_m2 = cdist(cells_m, position_m, "sqeuclidean") + cell_m @ cell_m / 12
        sigma = relative_sigma(max(noise_db, LEAST_NOISE_DB), self._model.alpha)
        misfit = np.mean((0.5 * np.log(square_m2) - np.log(range_m)) ** 2, axis=1) / sigma**2
        weight = np.exp(-0.5 * min(len(held), INDEPENDENT_READINGS) * (misfit - misfit.min()))
        mean_m = weight @ cells_m / weight.sum()
        covariance_m2 = np.cov(cells_m.T, aweights=weight, bias=True) + np.diag(cell_m**2 / 4)
        sigma_m = np.sqrt(covariance_m2[0, 0] + covariance_m2[1, 1])
        is_sharp = sigma_m < FIXED_WITHIN * np.median(range_m) + cell_m[:2].max()
        reason = self._lacking_direction(position_m) or ("" if is_sharp else TOO_VAGUE)
        return BeaconEstimate(mean_m, covariance_m2, self._model, located=not reason, reason=reason)

    def _lacking_direction(self, position_m: Floats) -> str:
        """In a corridor a line is enough, since the posterior covers both sides of it and is still narrow."""
        spanned = directions(position_m)
        if spanned == 0:
            return FROM_ONE_SPOT
        return FROM_ONE_LINE if spanned == 1 and not is_corridor(self._bounds_m) else ""
