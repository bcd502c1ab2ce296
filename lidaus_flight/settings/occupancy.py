"""A robot's map as cells, once its file has been read."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lidaus_flight.arrays import Floats

FREE, OCCUPIED, UNKNOWN = 0, 1, 2


@dataclass(frozen=True)
class Occupancy:
    """Cut down to the known part of the map. Two are equal when their content is."""

    content: bytes = field(repr=False)
    shape: tuple[int, int]
    cell_m: float
    origin_m: tuple[float, float]  # the outer corner of cell [0, 0]
    yaw_rad: float  # of the cells' first axis against +x

    @property
    def cells(self) -> NDArray[np.uint8]:
        """FREE, OCCUPIED or UNKNOWN, indexed [along the map's x, along its y]."""
        return np.frombuffer(self.content, np.uint8).reshape(self.shape)

    @property
    def _axes(self) -> Floats:
        cos, sin = np.cos(self.yaw_rad), np.sin(self.yaw_rad)
        return np.array([[cos, sin], [-sin, cos]])

    def to_floor_m(self, index: Floats) -> Floats:
        """(n, 2) floor coordinates of fractional indices. The centre of cell [i, j] has the index (i, j)."""
        return np.asarray(self.origin_m + (index + 0.5) * self.cell_m @ self._axes)

    def to_index(self, points_m: Floats) -> Floats:
        return np.asarray((points_m - self.origin_m) @ self._axes.T / self.cell_m - 0.5)

    @cached_property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """The least x and y of the known cells, then the greatest."""
        known = self.cells != UNKNOWN
        rows = np.flatnonzero(known.any(axis=1))
        first, last = known[rows].argmax(axis=1), self.shape[1] - 1 - known[rows, ::-1].argmax(axis=1)
        ends = np.column_stack([np.tile(rows, 2), np.r_[first, last]])
        corners = ends[:, None] + np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
        points_m = self.to_floor_m(corners.reshape(-1, 2)).round(6)
        (x0, y0), (x1, y1) = points_m.min(axis=0).tolist(), points_m.max(axis=0).tolist()
        return x0, y0, x1, y1
