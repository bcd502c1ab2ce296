"""How much listening at each spot would sharpen each device's position.

The model is the Fisher information of signal strength. The device's level, its path-loss exponent and its antenna's
pattern are unknown too, so one side of a device says little until another side has been heard. Fading is tied to the
place, so a spot that has been heard says less each time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.geometry import at_height
from lidaus_flight.planning.lattice import SPACING_M, Lattice

NEAREST_STATIONS = 48  # the others say too little about a device to count
SLOPE_DB = 7.8  # signal strength falls by this much for each factor of e in distance, at an exponent of 1.8
NEAR_M = 0.3  # nearer than this, the drone's own position is too vague to say more
FADING_DB = 3.0  # the noise that is left however long the drone stays at one spot
HALF_HEARD_S = 1.5  # a spot has said half of what it can after this long
SHADOW_M = 2.0  # beyond this range, neighbouring spots share most of their error
# What is known beforehand, as sigmas: x, y and z in metres; the level in dB; the exponent, as a share of itself; and in
# dB the first two harmonics of the antenna's bearing, and one of its elevation.
PRIOR = np.array([2.0, 2.0, 0.8, 3.0, 0.12, 2.5, 2.5, 2.0, 2.0, 4.0])
RADIUS_PER_ERROR = 2.0  # the stated 95 % radius over this model's RMS error, as dry runs show it
VAGUEST_M = 5.0  # the radius of a device that is unlocated. No device counts for more
MAP_CELLS = 1500
TABLE_M = 0.75  # the height of a device of which nothing is known


class Sought(NamedTuple):
    """A device, as far as it is known."""

    samples_m: Floats  # (k, 3) equally likely places
    radius_m: float | None  # its stated 95 % radius; None for a stand-in, which goes by the model alone


class Hearing:
    def __init__(self, lattice: Lattice, sought: Sequence[Sought], listened_s: Floats) -> None:
        places_m = np.vstack([each.samples_m for each in sought])
        counts = np.array([len(each.samples_m) for each in sought])
        self._device, self._widening = np.repeat(np.arange(len(sought)), counts), lattice.spacing_m / SPACING_M
        stations = len(lattice.stations_m)
        near = lattice.station_index.query(places_m[:, :2], k=list(range(1, min(NEAREST_STATIONS, stations) + 1)))[1]
        self._spots = np.hstack([near + level * stations for level in range(len(lattice.heights_m))])
        self._slopes = _slopes(lattice.spots_m[self._spots] - places_m[:, None]).astype(np.float32)
        # Each device's radius now is the stated one. The model only says by what share listening would shrink it.
        self._scale = 1 / counts[self._device]
        stated_m = np.array([each.radius_m or np.nan for each in sought])
        self._scale *= np.nan_to_num(stated_m / self.radii_m(listened_s), nan=RADIUS_PER_ERROR)[self._device]

    def radii_m(self, listened_s: Floats) -> Floats:
        """Each device's radius once the drone has listened for this long at each spot."""
        return np.bincount(self._device, self._scale * _error_m(self._covariance(listened_s))).astype(np.float64)

    def gain_m(self, listened_s: Floats, more_s: float) -> Floats:
        """For each spot, by how much `more_s` there would shrink the sum of all radii."""
        covariance, so_far_s = self._covariance(listened_s), listened_s[self._spots]
        added = self._weight(so_far_s + more_s) - self._weight(so_far_s)
        moved = self._slopes @ covariance.astype(np.float32)
        lost_m2 = added * np.vecdot(moved[..., :3], moved[..., :3]) / (1 + added * np.vecdot(moved, self._slopes))
        gain_m = lost_m2 * (self._scale / (2 * _error_m(covariance)))[:, None]
        return np.bincount(self._spots.ravel(), gain_m.ravel(), len(listened_s)).astype(np.float64)

    def _weight(self, listened_s: Floats) -> Floats:
        """The inverse variance of a spot's mean reading."""
        return np.asarray(listened_s / (listened_s / self._widening + HALF_HEARD_S) / FADING_DB**2)

    def _covariance(self, listened_s: Floats) -> Floats:
        weighted = self._slopes * self._weight(listened_s[self._spots]).astype(np.float32)[..., None]
        return np.asarray(np.linalg.inv(weighted.mT @ self._slopes + np.diag(PRIOR**-2)))


def radius_map_m(lattice: Lattice, listened_s: Floats) -> tuple[Floats, Floats, float]:
    """The (k, 2) middles of square cells over the floor, the radius of a device in each, and the cells' side."""
    building = lattice.floor.building
    low_m, high_m = building.low_m[:2], building.high_m[:2]
    cell_m = max(float(np.sqrt(np.prod(high_m - low_m) / MAP_CELLS)), SPACING_M / 3)
    counts = np.ceil((high_m - low_m) / cell_m).astype(int)
    middles_m = low_m + (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * cell_m
    places_m = at_height(middles_m, min(TABLE_M, building.ceiling_m))
    hearing = Hearing(lattice, [Sought(place_m[None], None) for place_m in places_m], listened_s)
    return middles_m, hearing.radii_m(listened_s), cell_m


def _slopes(offset_m: Floats) -> Floats:
    """(..., 10): how a reading at this offset from a device changes with each unknown, less what shadowing hides."""
    range_m = np.sqrt(np.vecdot(offset_m, offset_m) + NEAR_M**2)
    x, y, z = np.moveaxis(offset_m, -1, 0) / range_m
    position = [SLOPE_DB * along / range_m for along in (x, y, z)]
    curve = [np.ones_like(x), SLOPE_DB * np.log(range_m / SHADOW_M)]
    pattern = [x, y, x * x - y * y, 2 * x * y, z * z]
    return np.asarray(np.stack([*position, *curve, *pattern], axis=-1) / np.hypot(1, range_m / SHADOW_M)[..., None])


def _error_m(covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.trace(covariance[:, :3, :3], axis1=1, axis2=2)))
