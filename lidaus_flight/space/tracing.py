"""From cells to outlines."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.settings.occupancy import Occupancy

SMOOTHED_CELLS = 0.6  # a crooked wall's staircase of cells becomes one straight side
SPECK_CELLS = 30  # a shape with a smaller area keeps all its corners


def outlines(cells: Bools, to_floor_m: Callable[[Floats], Floats]) -> BaseGeometry:
    """The true cells as polygons. `to_floor_m` places (n, 2) fractional indices."""
    contours = contour_generator(z=np.pad(cells, 1).T.astype(np.float32), fill_type=FillType.OuterOffset)
    filled: Any = contours.filled(0.49, 2.0)
    polygons = []
    for points, offsets in zip(*filled, strict=True):
        rings = [_smoothed(ring) for ring in np.split(points - 1, offsets[1:-1])]
        polygons.append(shapely.Polygon(rings[0], rings[1:]))
    return shapely.transform(shapely.MultiPolygon(polygons), to_floor_m)


def _smoothed(ring: Floats) -> Floats:
    if np.prod(np.ptp(ring, axis=0)) < SPECK_CELLS:
        return ring
    smooth = shapely.get_coordinates(shapely.simplify(shapely.LinearRing(ring), SMOOTHED_CELLS))
    return smooth if len(smooth) > 4 else ring


@lru_cache(maxsize=4)
def traced(occupancy: Occupancy, state: int) -> BaseGeometry:
    return outlines(occupancy.cells == state, occupancy.to_floor_m)
