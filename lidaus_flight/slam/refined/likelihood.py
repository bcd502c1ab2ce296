"""The likelihood of a device's position, given its cells.

At any one position the cells are jointly Gaussian in dB, with every coefficient of `propagation` integrated out. The
covariance depends on the position, because antenna patterns and most shadows spread from the device. That is what
makes near readings count for more: a far one that is a few dB off says more about the direction than about the place.
"""

import numpy as np
from scipy.linalg.lapack import spotrf

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.propagation import Propagation, View, patch_correlation, ray_correlation
from lidaus_flight.slam.refined.site import Site

ODD_ONE_OUT, ODD_LEVEL_DB = 0.03, 12.0  # the chance that a device is unlike the rest, and the sigma of its level then
NOISE_DEGREES = 20  # of freedom of Student's t: a device that fits badly is taken to be noisier, and its region grows
TRUST = 0.7  # the power that a likelihood is raised to where no map explains the shadows, since their model is rough
MIN_NOISE_DB2 = 0.005  # keeps the covariance positive in single precision
BATCH_ENTRIES = 60_000  # covariances are built this many numbers at a time, which fit in the processor's cache


class Likelihood:
    def __init__(self, cells: Cells, calibration: Floats, propagation: Propagation, site: Site) -> None:
        self._cells, self._propagation, self._site = cells, propagation, site
        self._mean = propagation.mean + np.pad(calibration, (0, len(propagation.mean) - 2))
        noise_db2 = np.diag(propagation.noise_scale * cells.noise_db2 + MIN_NOISE_DB2)
        patch_db2 = propagation.patch_db**2 * patch_correlation(cells, bool(propagation.ray_db))
        self._fixed_db2 = (noise_db2 + patch_db2).astype(np.float32)

    def __call__(self, position_m: Floats) -> Floats:
        """The log-likelihood of each position (C, 3), up to a constant."""
        log_root, level, residual = self._whiten(position_m)
        level_db2 = np.array([self._propagation.sigma[0], ODD_LEVEL_DB])[:, None] ** 2  # two cases, on the first axis
        growth = 1 + level_db2 * np.vecdot(level, level)
        misfit = np.vecdot(residual, residual) - level_db2 * np.vecdot(level, residual) ** 2 / growth
        score = -(NOISE_DEGREES + level.shape[1]) / 2 * np.log1p(misfit / NOISE_DEGREES) - np.log(growth) / 2
        either = np.logaddexp(score[0] + np.log(1 - ODD_ONE_OUT), score[1] + np.log(ODD_ONE_OUT))
        explained = self._site.is_furnished and self._propagation.rays_proven
        trust = TRUST if self._propagation.has_shadows and not explained else 1
        return np.asarray(trust * (either - log_root))

    def _whiten(self, position_m: Floats) -> tuple[Floats, Floats, Floats]:
        """Under each covariance without the level: half its log-determinant, the whitened level and residual."""
        view, count = View(self._cells, self._site, position_m), len(self._cells.rssi_dbm)
        terms, (left, right) = view.terms(), view.ray_factors()
        residual_db = self._cells.rssi_dbm - self._mean[: terms.shape[1]].astype(np.float32) @ terms
        scaled = terms[:, 1:] * self._propagation.sigma[1 : terms.shape[1], None].astype(np.float32)
        across = np.ascontiguousarray(scaled.mT)

        # Factoring the covariance with two more columns whitens those columns in the same call.
        batch = max(BATCH_ENTRIES // count**2, 1)
        matrix = np.zeros((batch, count + 2, count + 2), np.float32)
        roots, whitened = np.empty((len(position_m), count)), np.empty((len(position_m), count, 2))
        for start in range(0, len(position_m), batch):
            part = slice(start, start + batch)
            covariance_db2 = across[part] @ scaled[part] + self._fixed_db2
            if self._propagation.ray_db:
                covariance_db2 += self._propagation.ray_db**2 * ray_correlation(left[part], right[part])
            used = matrix[: len(covariance_db2)]
            used[:, :count, :count], used[:, :count, count], used[:, :count, -1] = covariance_db2, 1, residual_db[part]
            used[:, count:, count:] = 1e12 * np.eye(2)
            for each in used:
                if spotrf(each.T, lower=True, clean=False, overwrite_a=True)[1]:
                    each[:] = 1e6 * np.eye(count + 2)  # rounding has spoilt it, so the position is passed over
            roots[part], whitened[part] = used.diagonal(axis1=1, axis2=2)[:, :count], used[:, :count, count:]
        return np.log(roots).sum(axis=1), whitened[..., 0], whitened[..., 1]
