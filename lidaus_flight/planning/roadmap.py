"""A graph over the free floor, on which ways are sought.

The floor is cut into square blocks, and each gives its roomiest point as a node. In a door or an aisle the nodes
therefore lie on the centre line.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.planning.leeway import ROOMY_M, Leeway
from lidaus_flight.space.distance import Window

BLOCK_POINTS = 5  # of the lattice, along a block's side
NEIGHBOURS = ((1, 0), (0, 1), (1, 1), (1, -1))
TREE_NODES_KEPT = 2_000_000  # in all the remembered shortest-path trees together
_ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Blocks:
    nodes_m: Floats  # (I, J, 2)
    free: Bools  # (I, J)
    costs_m: Floats  # (I, J, 4) to each of NEIGHBOURS; infinite where there is no way

    @classmethod
    def of(cls, leeway: Leeway) -> Self:
        shape = tuple(math.ceil(count / BLOCK_POINTS) for count in leeway.lattice.shape)
        blocks = cls(np.zeros((*shape, 2)), np.zeros(shape, dtype=bool), np.full((*shape, len(NEIGHBOURS)), np.inf))
        blocks._place_nodes(leeway, range(shape[0]), range(shape[1]))
        for first in range(0, shape[0], _ROWS_AT_ONCE):
            blocks._join(leeway, range(first, min(first + _ROWS_AT_ONCE, shape[0])), range(shape[1]))
        return blocks

    def redone(self, leeway: Leeway, windows: list[Window]) -> Self:
        """A copy for a leeway that differs only in these windows of its lattice."""
        blocks = type(self)(self.nodes_m.copy(), self.free.copy(), self.costs_m.copy())
        for window in windows:
            blocks._place_nodes(leeway, *self._covering(window, 0))
        for window in windows:
            blocks._join(leeway, *self._covering(window, 1))
        return blocks

    def _covering(self, window: Window, more: int) -> list[range]:
        return [
            range(max(side.start // BLOCK_POINTS - more, 0), min(math.ceil(side.stop / BLOCK_POINTS) + more, count))
            for side, count in zip(window, self.free.shape, strict=True)
        ]

    def _place_nodes(self, leeway: Leeway, rows: range, columns: range) -> None:
        lattice, inner = leeway.lattice, np.indices((BLOCK_POINTS, BLOCK_POINTS)).reshape(2, -1)
        i = np.minimum(np.array(rows)[:, None, None] * BLOCK_POINTS + inner[0], lattice.shape[0] - 1)
        j = np.minimum(np.array(columns)[None, :, None] * BLOCK_POINTS + inner[1], lattice.shape[1] - 1)
        off_centre = np.hypot(*(inner - (BLOCK_POINTS - 1) / 2)).astype(np.float32)
        room_m = np.minimum(leeway.gaps_m[i, j], ROOMY_M) + 10 * np.minimum(leeway.spares_m[i, j], 0)
        best = (room_m - 1e-3 * off_centre).argmax(axis=2)[..., None]
        index = np.concatenate([np.take_along_axis(k, best, 2) for k in np.broadcast_arrays(i, j)], axis=2)
        nodes_m = lattice.corner_m + index * lattice.pitch_m
        boxed_m = nodes_m.clip(*leeway.box_m)
        near = abs(boxed_m - nodes_m).max(axis=2) < BLOCK_POINTS * lattice.pitch_m
        place = np.ix_(rows, columns)
        self.nodes_m[place] = boxed_m.round(6)
        self.free[place] = near & (leeway.spare_m(boxed_m.reshape(-1, 2)) >= 0).reshape(near.shape)

    def _join(self, leeway: Leeway, rows: range, columns: range) -> None:
        self.costs_m[np.ix_(rows, columns)] = np.inf
        free = np.pad(self.free, 1)
        i, j = np.nonzero(self.free[np.ix_(rows, columns)])
        i, j = i + rows.start, j + columns.start
        for way, (di, dj) in enumerate(NEIGHBOURS):
            both = free[i + di + 1, j + dj + 1]
            if both.any():
                legs = leeway.legs(self.nodes_m[i[both], j[both]], self.nodes_m[i[both] + di, j[both] + dj])
                self.costs_m[i[both], j[both], way] = np.where(legs.spare_m >= 0, legs.cost_m + 1e-6, np.inf)


class Roadmap:
    """`matrix` holds the edges' costs in both directions, for scipy.sparse.csgraph."""

    def __init__(self, nodes_m: Floats, matrix: "csr_array[np.float64]", blocks: Ints) -> None:
        self.nodes_m, self.matrix = nodes_m, matrix
        self.blocks = blocks  # (N, 2) the block of each node
        self._trees: dict[int, Ints] = {}

    @classmethod
    def of(cls, blocks: Blocks) -> Self:
        number = np.cumsum(blocks.free).reshape(blocks.free.shape) - 1
        i, j, way = np.nonzero(blocks.costs_m < np.inf)
        di, dj = np.array(NEIGHBOURS)[way].T
        starts, ends, count = number[i, j], number[i + di, j + dj], int(blocks.free.sum())
        edges = np.r_[starts, ends], np.r_[ends, starts]
        matrix = csr_array((np.tile(blocks.costs_m[i, j, way], 2), edges), shape=(count, count))
        return cls(blocks.nodes_m[blocks.free], matrix, np.argwhere(blocks.free))

    def parts(self) -> Ints:
        """A label for each node, which two nodes share if there is a way between them."""
        return np.asarray(connected_components(self.matrix, connection="strong")[1], dtype=np.int64)

    def only(self, kept: Bools) -> Self:
        if kept.all():
            return self
        return type(self)(self.nodes_m[kept], csr_array(self.matrix[kept][:, kept]), self.blocks[kept])

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(self.nodes_m, balanced_tree=False, compact_nodes=False)

    def nearest(self, points_m: ArrayLike) -> Ints:
        """The nearest node to each point, whatever lies between."""
        return np.asarray(self._index.query(np.atleast_2d(np.asarray(points_m))[:, :2])[1], dtype=np.int64)

    def around(self, point_m: Floats, count: int) -> Ints:
        """So many nodes, nearest first."""
        return np.atleast_1d(self._index.query(point_m, min(count, len(self.nodes_m)))[1]).astype(np.int64)

    def way(self, start: int, end: int) -> list[int]:
        """The cheapest nodes from one to another. Ways to one end, such as home, share their search."""
        if end not in self._trees and start in self._trees:
            return self.way(end, start)[::-1]
        if (previous := self._trees.pop(end, None)) is None:
            previous = dijkstra(self.matrix, indices=[end], return_predecessors=True)[1][0].astype(np.int64)
        self._trees[end] = previous
        if len(self._trees) * len(self.nodes_m) > TREE_NODES_KEPT:
            del self._trees[next(iter(self._trees))]
        return walk_back(previous, start)


def walk_back(previous: Ints, node: int) -> list[int]:
    """The nodes from `node` back to the source of a shortest-path search, given its predecessors."""
    path = [int(node)]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return path
