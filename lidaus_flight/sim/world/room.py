"""The solid room: what lies under the drone, what it touches, and which upright sides are near it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from lidaus_flight.arrays import Floats
from lidaus_flight.sim.world.layout import Layout, Prism

RADIUS_M = 0.07  # of the airframe with its propellers
HEIGHT_M = 0.03
SQUARE_M = 0.5  # what is near the drone is looked up once for each square of the floor
SQUARE_REACH_M = SQUARE_M / math.sqrt(2)  # from a square's centre to its corners
CACHED_SQUARES = 4096
CORNER_COS = math.cos(math.radians(30))  # a slighter bend between two sides is no corner

EMPTY = Layout(None, [], math.inf)


class Side(NamedTuple):
    """An upright rectangle. Seen from above, it runs from (x, y) along a unit vector, with the solid on its left."""

    x: float
    y: float
    along_x: float
    along_y: float
    length_m: float
    bottom_m: float
    top_m: float
    starts_at_corner: float  # 1 or 0
    ends_at_corner: float

    def distance_m(self, x: float, y: float) -> float:
        """On the floor plan."""
        x, y = x - self.x, y - self.y
        along_m = x * self.along_x + y * self.along_y
        return math.hypot(x * self.along_y - y * self.along_x, max(-along_m, 0.0, along_m - self.length_m))


def square_of(x: float, y: float) -> tuple[float, float]:
    """The centre of the square that a point is in."""
    return (x // SQUARE_M + 0.5) * SQUARE_M, (y // SQUARE_M + 0.5) * SQUARE_M


class Room:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.ceiling_m = layout, layout.ceiling_m
        self.solid = layout is not EMPTY
        self.side_table = _side_table(layout)  # one row for each of `sides`
        self.sides = [Side(*row) for row in self.side_table.tolist()]
        starts_m = self.side_table[:, :2]
        ends_m = starts_m + self.side_table[:, 2:4] * self.side_table[:, 4:5]
        self._lines = shapely.STRtree(np.asarray(shapely.linestrings(np.stack([starts_m, ends_m], axis=1))))
        self._furniture = [prism for prism in layout.prisms if prism.top_m < self.ceiling_m or prism.bottom_m]
        self._bounds_m = np.reshape([prism.shape.bounds for prism in self._furniture], (-1, 4))
        shapely.prepare([prism.shape for prism in self._furniture])
        self._sides_in = lru_cache(CACHED_SQUARES)(self._sides_in_square)
        self._furniture_in = lru_cache(CACHED_SQUARES)(self._furniture_in_square)

    def sides_near(self, x: float, y: float, within_m: float) -> tuple[list[int], list[float]]:
        """The numbers of the sides within a distance of a point, nearest first, and their distances."""
        numbers = self._lines.query(shapely.box(x - within_m, y - within_m, x + within_m, y + within_m))
        x0, y0, along_x, along_y, length_m = self.side_table[numbers, :5].T
        along_m = np.clip((x - x0) * along_x + (y - y0) * along_y, 0.0, length_m)
        distances_m = np.hypot(x0 + along_m * along_x - x, y0 + along_m * along_y - y)
        order = np.argsort(distances_m, kind="stable")[: np.count_nonzero(distances_m <= within_m)]
        return numbers[order].tolist(), distances_m[order].tolist()

    def _sides_in_square(self, square: tuple[float, float]) -> list[Side]:
        return [self.sides[number] for number in self.sides_near(*square, SQUARE_REACH_M + RADIUS_M)[0]]

    def _furniture_in_square(self, square: tuple[float, float]) -> list[Prism]:
        gaps_m = np.maximum(self._bounds_m[:, :2] - square, square - self._bounds_m[:, 2:]).max(axis=1)
        return [self._furniture[number] for number in np.flatnonzero(gaps_m <= SQUARE_M / 2).tolist()]

    def furniture_at(self, x: float, y: float) -> list[Prism]:
        """What stands on a spot or spans it."""
        near = self._furniture_in(square_of(x, y)) if self._furniture else []
        return near and [prism for prism in near if shapely.intersects_xy(prism.shape, x, y)]

    def surface_m(self, x: float, y: float, z: float = math.inf) -> float:
        """The height of the floor or the furniture under a point."""
        furniture = self.furniture_at(x, y)
        return max((prism.top_m for prism in furniture if prism.bottom_m <= z), default=0.0) if furniture else 0.0

    def overhead_m(self, x: float, y: float, z: float) -> float:
        """The height of the ceiling or the desk's underside above a point."""
        return min((prism.bottom_m for prism in self.furniture_at(x, y) if prism.bottom_m > z), default=self.ceiling_m)

    def touches(self, x: float, y: float, z: float) -> bool:
        """Whether an airframe with its feet at this point meets a wall, the ceiling or furniture."""
        if not self.solid:
            return False
        head_m = z + HEIGHT_M
        square = square_of(x, y)
        for side in self._sides_in(square):
            if z < side.top_m and head_m > side.bottom_m and side.distance_m(x, y) < RADIUS_M:
                return True
        for prism in self._furniture_in(square):
            if z < prism.top_m and head_m > prism.bottom_m and shapely.intersects_xy(prism.shape, x, y):
                return True
        return head_m >= self.ceiling_m

    def is_barred(self, start_m: tuple[float, float], end_m: tuple[float, float], z: float) -> bool:
        """Whether a side stands across a level line at this height."""
        crossed = self._lines.query(shapely.LineString([start_m, end_m]), "intersects")
        return any(self.sides[n].bottom_m <= z < self.sides[n].top_m for n in crossed)


def _side_table(layout: Layout) -> Floats:
    shapes = list(shapely.orient_polygons([prism.shape for prism in layout.prisms]))
    heights_m = [(prism.bottom_m, prism.top_m) for prism in layout.prisms]
    if layout.outline:
        shapes.append(shapely.orient_polygons(layout.outline, exterior_cw=True))
        heights_m.append((0.0, layout.ceiling_m))
    rows = [np.empty((0, len(Side._fields)))]
    for shape, height_m in zip(shapes, heights_m, strict=True):
        for ring in shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(shape))):
            points_m = shapely.get_coordinates(ring)
            steps_m = np.diff(points_m, axis=0)
            lengths_m = np.hypot(*steps_m.T)
            along = steps_m / lengths_m[:, None]
            corners = (along * np.roll(along, 1, axis=0)).sum(axis=1) < CORNER_COS
            spans_m = np.tile(height_m, (len(along), 1))
            rows.append(np.column_stack([points_m[:-1], along, lengths_m, spans_m, corners, np.roll(corners, -1)]))
    return np.concatenate(rows)
