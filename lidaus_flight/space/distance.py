"""The distance to the nearest surface, held on a fine grid of points so that looking it up is quick."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely import Polygon

from lidaus_flight.arrays import Floats
from lidaus_flight.settings.occupancy import FREE, Occupancy
from lidaus_flight.space.building import Building, sides_m

PITCH_M = 0.05
MAX_POINTS = 4_200_000  # a larger floor gets a coarser grid

Values = NDArray[np.float32]
Window = tuple[slice, slice]


@dataclass(frozen=True)
class Lattice:
    """Point [i, j] lies at `corner_m + (i, j) * pitch_m`."""

    corner_m: Floats
    pitch_m: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, building: Building) -> Self:
        """It reaches one point beyond the walls on every side."""
        extent_m = (building.high_m - building.low_m)[:2]
        pitch_m = PITCH_M * math.ceil(math.sqrt(extent_m.prod() / MAX_POINTS) / PITCH_M)
        nx, ny = (np.ceil(extent_m / pitch_m - 1e-9).astype(int) + 3).tolist()
        return cls(building.low_m[:2] - pitch_m, pitch_m, (nx, ny))

    def window(self, bounds_m: Iterable[float], beyond_m: float) -> Window:
        """The points within `beyond_m` of a box (least x, least y, greatest x, greatest y)."""
        low_m, high_m = np.reshape(list(bounds_m), (2, 2)) - self.corner_m
        i0, j0 = np.floor((low_m - beyond_m) / self.pitch_m).clip(0, self.shape).astype(int).tolist()
        i1, j1 = np.ceil((high_m + beyond_m) / self.pitch_m + 1).clip(0, self.shape).astype(int).tolist()
        return slice(i0, i1), slice(j0, j1)

    def axes_m(self, window: Window = (slice(None), slice(None))) -> tuple[Floats, Floats]:
        """The x of the window's points as a column, and their y as a row."""
        x_m, y_m = (self.corner_m[k] + self.pitch_m * np.arange(self.shape[k])[window[k]] for k in (0, 1))
        return x_m[:, None], y_m[None]

    def read(self, values: Values, points_m: Floats) -> Floats:
        """Interpolate at (n, 2) points."""
        index = (points_m.T[:2] - self.corner_m[:, None]) / self.pitch_m
        return np.asarray(ndimage.map_coordinates(values, index, np.float64, order=1, mode="nearest"))


def wall_distance_m(building: Building, lattice: Lattice, up_to_m: float) -> Values:
    """To the outer walls, or on a robot's map to any cell that is not free. It is negative beyond them."""
    if building.occupancy is not None:
        return np.minimum(_cell_distance_m(building.occupancy, lattice), np.float32(up_to_m))
    distance_m = np.full(lattice.shape, up_to_m, dtype=np.float32)
    _lower_to_sides(distance_m, lattice, sides_m([building.inside]), up_to_m)
    return np.where(shapely.intersects_xy(building.inside, *lattice.axes_m()), distance_m, -distance_m)


def lower_to_shapes(distance_m: Values, lattice: Lattice, shapes: Iterable[Polygon], up_to_m: float) -> None:
    """Where one of these shapes is nearer than `distance_m` says, correct it in place. Inside a shape it is 0."""
    for shape in shapes:
        _lower_to_sides(distance_m, lattice, sides_m([shape]), up_to_m)
        window = lattice.window(shape.bounds, 0)
        distance_m[window][shapely.contains_xy(shape, *lattice.axes_m(window))] = 0


def _lower_to_sides(distance_m: Values, lattice: Lattice, sides: Floats, up_to_m: float) -> None:
    for start_m, end_m in sides:
        window = lattice.window((*np.minimum(start_m, end_m), *np.maximum(start_m, end_m)), up_to_m)
        x_m, y_m = (
            (axis_m - at_m).astype(np.float32) for axis_m, at_m in zip(lattice.axes_m(window), start_m, strict=True)
        )
        dx_m, dy_m = (end_m - start_m).tolist()
        share = ((x_m * dx_m + y_m * dy_m) / (dx_m**2 + dy_m**2)).clip(0, 1)
        nearest_m = np.sqrt((x_m - share * dx_m) ** 2 + (y_m - share * dy_m) ** 2)
        np.minimum(distance_m[window], nearest_m, out=distance_m[window])


def _cell_distance_m(occupancy: Occupancy, lattice: Lattice) -> Values:
    cells = ndimage.distance_transform_edt(np.pad(occupancy.cells == FREE, 1)) - 0.5  # from a centre to a side
    index = occupancy.to_index(np.stack(np.broadcast_arrays(*lattice.axes_m()), axis=-1).reshape(-1, 2)) + 1
    cells = ndimage.map_coordinates(cells, index.T, order=1, mode="nearest")
    return np.asarray(cells.reshape(lattice.shape) * occupancy.cell_m, dtype=np.float32)
