"""What stands in the straight line between two points of a building."""

import numpy as np
import shapely
from numpy.typing import NDArray

from lidaus_flight.arrays import Floats
from lidaus_flight.space.building import Building, sides_m

WALL, TALL, LOW = KINDS = range(3)
TALL_M = 1.5  # cupboards and shelves are taller than this, and desks and sofas are lower
EDGE_M = 0.2  # an edge blocks a line gradually over this distance, since maps are inexact and radio bends
SIMPLIFIED_M = 0.1
MIN_MAPPED_M = 1.5  # on a robot's map, a thing with a shorter outline is a leg or a speck
MAX_SIDES = 40  # only the sides that look largest are tried, which bounds the time on a detailed map


class Sight:
    """The upright sides of the walls and the furniture. On a robot's map, all that is not free counts as wall."""

    def __init__(self, building: Building) -> None:
        rings = shapely.get_rings(shapely.get_parts(building.inside.simplify(SIMPLIFIED_M)))
        shapes = [(shapely.Polygon(ring), np.inf, WALL) for ring in rings if ring.length > MIN_MAPPED_M]
        for solid in building.solids:
            if not solid.is_surprise:
                kind = WALL if solid.is_wall else TALL if solid.top_m > TALL_M else LOW
                shapes.append((solid.shape, np.inf if solid.is_wall else solid.top_m, kind))
        sides = [sides_m([shape]) for shape, _, _ in shapes]
        counts = [len(each) for each in sides]
        ends_m = np.concatenate([np.empty((0, 2, 2)), *sides])
        self._top_m = np.repeat([top_m for _, top_m, _ in shapes], counts)
        self._kind = np.repeat([kind for _, _, kind in shapes], counts)
        self._middle_m, along_m = ends_m.mean(axis=1), ends_m[:, 1] - ends_m[:, 0]
        self._half_m = np.linalg.norm(along_m, axis=1) / 2
        self._along = along_m / (2 * self._half_m[:, None])

    def crossings(self, from_m: Floats, to_m: Floats) -> NDArray[np.float32]:
        """(kinds, F, T): how many sides of each kind the line from each point (F, 3) to each point (T, 3) crosses."""
        counts = np.zeros((len(KINDS), len(from_m), len(to_m)), np.float32)
        (from_along, from_off), (to_along, to_off) = self._beside(from_m), self._beside(to_m)
        from_z, to_z = from_m[:, 2:].astype(np.float32), to_m[:, 2].astype(np.float32)
        between = (from_off.max(axis=1) > 0) & (to_off.min(axis=1) < 0)
        between |= (from_off.min(axis=1) < 0) & (to_off.max(axis=1) > 0)
        size = between * self._half_m / (np.hypot(from_along, from_off).mean(axis=1) + self._half_m)
        for side in np.argsort(-size, kind="stable")[: min(MAX_SIDES, between.sum())]:
            off, along = from_off[side, :, None], from_along[side, :, None]
            crosses = off * to_off[side] < 0
            share = np.abs(off) / (np.abs(off) + np.abs(to_off[side]) + 1e-9)
            within_m = float(self._half_m[side]) - np.abs(along + share * (to_along[side] - along))
            if self._kind[side] != WALL:
                within_m = np.minimum(within_m, float(self._top_m[side]) - from_z - share * (to_z - from_z))
            counts[self._kind[side]] += crosses * np.minimum(np.maximum(within_m / EDGE_M + 0.5, 0), 1)
        return counts

    def _beside(self, points_m: Floats) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """(sides, points): how far along each side from its middle, and how far to its left."""
        x_m, y_m = (points_m[:, axis] - self._middle_m[:, axis, None] for axis in (0, 1))
        cos, sin = self._along.T[:, :, None]
        return (x_m * cos + y_m * sin).astype(np.float32), (y_m * cos - x_m * sin).astype(np.float32)
