"""A rectangle less some boxes, held exactly as the cells between their sides."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.planning.geometry import TOUCH_M


@dataclass(frozen=True)
class Region:
    """Along each axis, cell 2k is line k and cell 2k + 1 the gap after it, so a passage of no width still counts."""

    lines_m: tuple[Floats, Floats]
    cells: Bools

    @classmethod
    def between(cls, bounds: Floats, boxes: Floats) -> Self:
        x, y = (np.unique(np.r_[bounds[k::2], boxes[:, k::2].ravel().clip(*bounds[k::2])]) for k in (0, 1))
        whole = cls((x, y), np.ones((2 * len(x) - 1, 2 * len(y) - 1), dtype=bool))
        for first, last in zip(whole._index(boxes[:, :2]) + 1, whole._index(boxes[:, 2:]), strict=True):
            whole.cells[first[0] : max(last[0], 0), first[1] : max(last[1], 0)] = False
        return whole

    def contains(self, points: Floats) -> Bools:
        index = self._index(points)
        inside = ((index >= 0) & (index < self.cells.shape)).all(axis=1)
        return np.asarray(inside & self.cells[tuple(np.where(inside, index.T, 0))])

    def rim_points(self, point: Floats, count: int) -> Floats:
        """The `count` points of the outline that are nearest to `point`, nearest first, one for each cell."""
        points = point.clip(*self._rim)
        return np.asarray(points[np.argsort(np.hypot(*(points - point).T), kind="stable")[:count]])

    def split(self, point: Floats) -> tuple[Self, list[tuple[Floats, float]]]:
        """The part that holds `point`, and the bounding box and area in m² of each other part."""
        labels, count = ndimage.label(self.cells)
        own = labels[tuple(self._index(point[None])[0])]
        areas = np.bincount(labels[1::2, 1::2].ravel(), np.outer(*map(np.diff, self.lines_m)).ravel(), count + 1)
        x, y = self.lines_m
        others = [
            (np.array([x[i.start // 2], y[j.start // 2], x[i.stop // 2], y[j.stop // 2]]), float(areas[label]))
            for label, (i, j) in enumerate(ndimage.find_objects(labels), start=1)
            if label != own
        ]
        return replace(self, cells=labels == own), others

    @cached_property
    def _rim(self) -> tuple[Floats, Floats]:
        i, j = np.nonzero(self.cells & ~ndimage.binary_erosion(self.cells))
        x, y = self.lines_m
        return np.column_stack([x[i // 2], y[j // 2]]), np.column_stack([x[(i + 1) // 2], y[(j + 1) // 2]])

    def _index(self, points: Floats) -> Ints:
        """The cell of each point: -1 before the first line, and one past the last cell after the last line."""
        below = [np.searchsorted(self.lines_m[k], points[:, k] - TOUCH_M) for k in (0, 1)]
        up_to = [np.searchsorted(self.lines_m[k], points[:, k] + TOUCH_M) for k in (0, 1)]
        return np.asarray((np.array(below) + np.array(up_to) - 1).T, dtype=np.int64)
