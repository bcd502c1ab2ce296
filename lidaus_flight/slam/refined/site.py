"""Where a device may be before anything is heard: anywhere in a box, or mostly on the surfaces of a building."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.ndimage import binary_fill_holes, distance_transform_edt, maximum_filter

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.problem import Problem
from lidaus_flight.space.building import Building
from lidaus_flight.space.sight import TALL_M, Sight

MIN_SIDE_M = 0.1
CELL_M, MAX_CELLS = 0.05, 200_000
# How many devices to expect, relative to a square metre of floor. They are judgements, not measurements.
ON_FURNITURE_PER_M2, ON_WALL_PER_M2, ON_CEILING_PER_M2 = 4.0, 0.7, 0.3
IN_AIR_PER_M3 = 0.2  # which includes the furniture that the map lacks
IN_FURNITURE_PER_M3 = 1.0  # on a shelf or in a drawer
ARM_M = 0.5  # deeper than this inside furniture, devices are e times rarer for each such length
REACHED_M, LADDER_M = 2.3, 0.7  # and so they are above the first height, for each of the second, but for the ceiling
LAYER_M = 0.1  # a device on a surface is within this distance of it
WALL_LAYER_M = 0.15
HUNG_M = 0.3  # or this far under the ceiling, as on a lamp or a cable tray
MISPLACED_M = 0.1  # furniture may stand this far from where the map has it
UNSEEN_M = 0.6  # on a robot's map, furniture may reach this far behind the face that the robot saw

# A survey without a map has only these two hints, relative to a square metre of the rest of its box.
WALKED_CELL_M, WALKED_M, OVER_PATH = 0.1, 0.3, 0.3  # this close to the path there is only the floor and the ceiling
# The walls lie between the outermost readings and the box's sides, and mostly near the readings.
ON_SIDE_PER_M, MIN_STRIP_M, WALL_BEYOND_M = 1.5, 0.3, 1.0


class Raster:
    """Square cells over a floor, with a border of one cell so that the outer walls are in it."""

    def __init__(self, low_m: Floats, size_m: Floats, cell_m: float) -> None:
        self.cell_m = max(cell_m, float(np.sqrt(size_m[:2].prod() / MAX_CELLS)))
        self._low_m = low_m[:2] - self.cell_m
        self.shape = tuple(np.ceil(size_m[:2] / self.cell_m).astype(int) + 2)

    def centres_m(self) -> Floats:
        return np.asarray(self._low_m[:, None, None] + (np.indices(self.shape) + 0.5) * self.cell_m)

    def cell(self, position_m: Floats) -> tuple[Ints, ...]:
        index = ((position_m[:, :2] - self._low_m) / self.cell_m).astype(np.int64)
        return tuple(index.clip(0, np.array(self.shape) - 1).T)


class Site:
    """A box, in which every place is as likely as any other."""

    sight: Sight | None = None
    is_furnished = False  # a map gives more than the outer walls

    def __init__(self, low_m: Floats, size_m: Floats) -> None:
        self.low_m, self.size_m = low_m, np.maximum(size_m, MIN_SIDE_M)

    def density(self, position_m: Floats) -> Floats:
        """The prior at each position (N, 3), up to a constant."""
        offset_m = position_m - self.low_m
        return np.asarray(((offset_m >= 0) & (offset_m <= self.size_m)).all(axis=1), dtype=np.float64)

    def lying(self, position_m: Floats) -> Floats:
        """1 where a device would lie on the floor or on furniture, and 0 elsewhere."""
        return np.zeros(len(position_m))


class WalkedSite(Site):
    """A box without a map. Where the receiver has been there is no wall or furniture for a device to be on."""

    def __init__(self, low_m: Floats, size_m: Floats, visited_m: Floats) -> None:
        super().__init__(low_m, size_m)
        self._raster = Raster(low_m, self.size_m, WALKED_CELL_M)
        unvisited = np.ones(self._raster.shape, bool)
        unvisited[self._raster.cell(visited_m)] = False
        walked = distance_transform_edt(unvisited) * self._raster.cell_m <= WALKED_M
        self._per_m2 = np.where(walked, OVER_PATH, 1.0)
        for axis, centre_m in enumerate(self._raster.centres_m()):
            for outward, side_m in ((-1, low_m[axis]), (1, low_m[axis] + self.size_m[axis])):
                last_m = min((outward * visited_m[:, axis]).max(), outward * side_m - MIN_STRIP_M)
                beyond_m, strip_m = outward * centre_m - last_m, outward * side_m - last_m
                share = np.exp(-np.abs(beyond_m) / WALL_BEYOND_M) / -np.expm1(-strip_m / WALL_BEYOND_M) / WALL_BEYOND_M
                self._per_m2 += ON_SIDE_PER_M * share * (beyond_m > 0)

    def density(self, position_m: Floats) -> Floats:
        return np.asarray(super().density(position_m) * self._per_m2[self._raster.cell(position_m)])


class FurnishedSite(Site):
    def __init__(self, building: Building) -> None:
        super().__init__(building.low_m, building.high_m - building.low_m)
        self.sight = Sight(building)
        self.is_furnished = bool(building.space.obstacles or building.occupancy)
        self._raster = Raster(self.low_m, self.size_m, CELL_M)
        (x_m, y_m), shape, cell_m = self._raster.centres_m(), self._raster.shape, self._raster.cell_m
        inside = shapely.intersects_xy(building.inside, x_m, y_m)
        top_m, wall = np.zeros(shape), ~inside
        for solid in building.solids:
            if not solid.is_surprise:
                covered = shapely.intersects_xy(solid.shape.buffer(cell_m / 4), x_m, y_m)
                wall |= covered & solid.is_wall
                top_m = np.maximum(top_m, covered * solid.top_m * (not solid.is_wall))
        from_wall_m = distance_transform_edt(~wall) * cell_m
        self._open = ~wall
        layer_m = max(WALL_LAYER_M, cell_m) + 1e-6
        self._by_wall = from_wall_m <= layer_m
        depth_m = distance_transform_edt((top_m > 0) | wall) * cell_m
        self._within_reach = np.exp(-(depth_m / ARM_M - 1).clip(0))
        tall_m = maximum_filter(top_m * (top_m > TALL_M), 2 * round(layer_m / cell_m) + 1)
        self._face_m = tall_m * (depth_m <= layer_m)  # the height of the shelves whose front is here
        self._top_m = maximum_filter(top_m, 2 * round(MISPLACED_M / cell_m) + 1)
        self._unseen = np.zeros(shape, bool)
        if building.occupancy:
            near = distance_transform_edt(~inside) * cell_m <= UNSEEN_M
            self._unseen = ~inside & (near | binary_fill_holes(inside))

    def density(self, position_m: Floats) -> Floats:
        cell, z_m = self._raster.cell(position_m), position_m[:, 2]
        top_m = self._top_m[cell]
        per_m2 = np.where(top_m > 0, ON_FURNITURE_PER_M2 * (z_m >= top_m) * (z_m < top_m + LAYER_M), 0)
        per_m3 = (per_m2 + (z_m < LAYER_M)) / LAYER_M + np.where(z_m < top_m, IN_FURNITURE_PER_M3, IN_AIR_PER_M3)
        per_m3 += (self._by_wall[cell] | (z_m < self._face_m[cell])) * ON_WALL_PER_M2 / WALL_LAYER_M
        per_m3 = per_m3 * self._open[cell] * self._within_reach[cell] + IN_FURNITURE_PER_M3 * self._unseen[cell]
        per_m3 *= np.exp(-((z_m - REACHED_M) / LADDER_M).clip(0))
        per_m3 += self._open[cell] * (z_m > self.size_m[2] - HUNG_M) * ON_CEILING_PER_M2 / HUNG_M
        return np.asarray(per_m3 * super().density(position_m))

    def lying(self, position_m: Floats) -> Floats:
        z_m = position_m[:, 2]
        above_m = z_m - self._top_m[self._raster.cell(position_m)]
        return np.asarray((z_m < LAYER_M) | ((above_m >= 0) & (above_m < LAYER_M)), dtype=np.float64)


_furnished = lru_cache(maxsize=2)(FurnishedSite)


def site_of(problem: Problem) -> Site:
    if problem.building:
        return _furnished(problem.building)
    visited_m = problem.readings.position_m
    if problem.track is None and len(visited_m := visited_m[np.isfinite(visited_m).all(axis=1)]):
        return WalkedSite(problem.origin_m, problem.size_m, visited_m)
    return Site(problem.origin_m, problem.size_m)
