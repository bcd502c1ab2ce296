"""How the RSSI of a device at a given place varies over the cells: a sum of terms, and shadows.

Each term has a coefficient in dB (or, for alpha, without a unit) that is not known, only its prior.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.channel import SHADOW_M
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, NEAR_FIELD_M, PIVOT_M
from lidaus_flight.slam.refined.site import Site
from lidaus_flight.space.sight import LOW, TALL, WALL

Singles = NDArray[np.float32]  # twice as fast, and ample for readings in whole dB

RAY_RAD = 0.5  # a shadow cast from the device is about this wide,
RAY_NEPERS = 2.0  # and lasts while the range grows by this many factors of e
# Close to a device, rays and its antenna's pattern are blurred over these distances. If they stayed sharp, any abrupt
# change of signal, such as a doorway gives, would look like the device itself.
RAY_BLUR_M, PATTERN_BLUR_M = 1.5, 0.5
PATCH_M = 1.2  # the size of a patch of shadow
# Patches are shallow where the signal is loudest, and deepen for each dB that it is weaker.
LOUDEST_PATCH, PATCH_PER_DB = 0.7, 0.04
FILLED_IN_M = 3.0  # over this range, reflections fill in the shadow of low furniture
MAX_WALLS = 3  # behind more, the signal comes by another way
EXACT = 0.1  # a smaller scale or sigma of the curve means an exact calibration
FAR_M = 15.0  # the curve bends no further beyond this range


class Term(NamedTuple):
    mean: float
    shared: float  # the standard deviation of what all the devices of a site share
    own: float  # and of each device about that


CURVE_TERMS = {
    "level": Term(0.0, 5.0, 3.5),  # relative to the calibration, as alpha is
    "alpha": Term(0.0, 0.25, 0.1),
}
ROOM_TERMS = {
    "bend": Term(-0.3, 0.7, 0.3),  # clutter takes so many dB for each metre, which bends the curve down
    "x": Term(0.0, 0.0, 1.8),  # the antenna's pattern, in the first and second harmonics of the direction
    "y": Term(0.0, 0.0, 1.8),
    "z": Term(0.0, 1.0, 1.5),
    "xx - yy": Term(0.0, 0.0, 1.8),
    "2xy": Term(0.0, 0.0, 1.8),
    "2xz": Term(0.0, 0.0, 2.0),
    "2yz": Term(0.0, 0.0, 2.0),
    "zz": Term(0.0, 2.0, 3.0),
    "lying": Term(4.0, 2.0, 2.0),  # the surface under a device cancels its level rays, and strengthens the steep ones
    "walls": Term(-3.0, 2.0, 1.0),
    "tall furniture": Term(-4.0, 2.0, 4.0),  # wood takes little, and metal nearly all
    "low furniture": Term(-5.0, 3.0, 3.0),
}


@dataclass(frozen=True)
class Propagation:
    """The prior of a device's coefficients, and the strength of the shadows, on one site."""

    mean: Floats  # (T,)
    sigma: Floats  # (T,)
    ray_db: float  # shadows that spread from the device, like those of a lamp
    patch_db: float  # shadows that lie on the receiver's place, wherever the device is
    noise_scale: float  # of the cells' own variance
    rays_proven: bool = False  # the readings themselves, not just the prior, speak for rays and the room's terms

    @property
    def is_exact(self) -> bool:
        return bool(self.sigma[0] < EXACT)

    @property
    def has_shadows(self) -> bool:
        return bool(self.ray_db or self.patch_db)


class View:
    """The cells as seen from each of C places."""

    def __init__(self, cells: Cells, site: Site, position_m: Floats) -> None:
        self._cells, self._site, self._position_m = cells, site, position_m
        offset_m = (cells.position_m.T[:, None] - position_m.T[:, :, None]).astype(np.float32)
        self.range_m = np.sqrt((offset_m**2).sum(axis=0) + NEAR_FIELD_M**2)  # (C, M)
        self._offset_m = offset_m
        self.direction = offset_m / np.sqrt(self.range_m**2 + PATTERN_BLUR_M**2)  # (3, C, M)
        self._nepers = np.log(self.range_m / PIVOT_M)

    def terms(self) -> Singles:
        """(C, T, M), in the order of the tables above."""
        x, y, z = self.direction
        beyond = np.minimum(self.range_m, FAR_M) / PIVOT_M
        terms = [np.ones_like(x), -float(DB_PER_NEPER) * self._nepers, beyond - 1 - np.log(beyond)]
        terms += [x, y, z, x * x - y * y, 2 * x * y, 2 * x * z, 2 * y * z, z * z]
        if self._site.sight:
            sides = self._site.sight.crossings(self._position_m, self._cells.position_m)
            terms += [
                z * self._site.lying(self._position_m).astype(np.float32)[:, None],
                np.minimum(sides[WALL] / 2, MAX_WALLS),
                np.minimum(sides[TALL], 1),
                np.minimum(sides[LOW], 1) * np.exp(-self.range_m / FILLED_IN_M),
            ]
        return np.stack(terms, axis=1)

    def ray_factors(self) -> tuple[Singles, Singles]:
        """(C, M, 6) and (C, 6, M), whose product is the squared distance between cells as a shadow's rays see it."""
        range_m = np.sqrt(self.range_m**2 + RAY_BLUR_M**2)
        place = np.concatenate([self._offset_m / (RAY_RAD * range_m), np.log(range_m)[None] / RAY_NEPERS])
        extent = self._cells.spread_m2.astype(np.float32) / (RAY_RAD * range_m) ** 2 / 2
        square, one = (place**2).sum(axis=0) + extent + 1e-4, np.ones_like(extent)  # rounding must leave it positive
        return np.stack([*place, square, one], axis=2), np.stack([*(-2 * place), one, square], axis=1)


def ray_correlation(left: Singles, right: Singles) -> Singles:
    apart: Singles = left @ right
    np.exp(np.negative(np.sqrt(apart, out=apart), out=apart), out=apart)
    return apart


def patch_correlation(cells: Cells, beside_rays: bool) -> Floats:
    """(M, M) the covariance of patches of 1 dB. Where they are the only shadows, they are wide and even."""
    apart_m2 = cdist(cells.position_m, cells.position_m, "sqeuclidean") + cells.spread_m2 + cells.spread_m2[:, None]
    if not beside_rays:
        return np.asarray(np.exp(-np.sqrt(apart_m2) / SHADOW_M))
    correlation = np.exp(-np.sqrt(apart_m2) / PATCH_M)
    weight = correlation**2 / cells.noise_db2
    level_dbm = weight @ cells.rssi_dbm / weight.sum(axis=1)
    scale = LOUDEST_PATCH + PATCH_PER_DB * (level_dbm.max() - level_dbm)
    return np.asarray(correlation * np.outer(scale, scale))
