"""The grid graph of one layer, bent round the furniture."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.planning.floor import Floor, grid_box_m
from lidaus_flight.planning.geometry import length_m
from lidaus_flight.planning.heights import Heights
from lidaus_flight.settings.model import Mission

SPARE = 0.05  # in cells; a remainder this small is shared out, and gets no line of its own
LONGEST_DETOUR = 2.5  # in cells; a blocked edge with a longer way round is dropped


@dataclass(frozen=True)
class Grid:
    """A connected graph whose edges are straight and can be flown."""

    nodes_m: Floats  # (N, 2)
    edges: Ints  # (E, 2) each once

    @cached_property
    def lengths_m(self) -> Floats:
        return np.asarray(np.hypot(*(self.nodes_m[self.edges[:, 0]] - self.nodes_m[self.edges[:, 1]]).T))

    @cached_property
    def matrix(self) -> "csr_array[np.float64]":
        """The edges' lengths in both directions, for scipy.sparse.csgraph."""
        ends = np.vstack([self.edges, self.edges[:, ::-1]])
        return csr_array((np.tile(self.lengths_m, 2), (ends[:, 0], ends[:, 1])), shape=(len(self.nodes_m),) * 2)


def line_counts(box_m: Floats, cell_m: float) -> Floats:
    """How many lines cross x and y. These are floats, since a tiny cell overflows any integer."""
    spans_m = box_m[2:] - box_m[:2]
    with np.errstate(over="ignore"):
        return np.asarray(np.maximum(np.ceil(spans_m / cell_m - SPARE), spans_m > 0) + 1)


def grid_lines_m(box_m: Floats, cell_m: float) -> tuple[Floats, Floats]:
    counts = line_counts(box_m, cell_m)
    x, y = (np.linspace(box_m[k], box_m[k + 2], int(counts[k])) for k in (0, 1))
    return x, y


def mission_grid_lines_m(mission: Mission) -> tuple[Floats, Floats, Floats]:
    """The x, y and z lines of the paper's exploring grid."""
    return *grid_lines_m(grid_box_m(mission), mission.explore.cell_m), np.array(Heights.of(mission).layers_m)


def build_grid(floor: Floor, cell_m: float) -> Grid:
    """Node 0 is home. A crossing that is not free moves to the nearest free point, so the floor stays covered."""
    x, y = grid_lines_m(floor.bounds_m, cell_m)
    crossings = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    for moved in np.flatnonzero(~floor.is_free(crossings) | (floor.gap_m(crossings) < floor.roomy_m)):
        crossings[moved] = floor.nearest_free(crossings[moved])
    index = np.arange(len(crossings)).reshape(len(x), len(y))
    starts = np.r_[index[:-1].ravel(), index[:, :-1].ravel()]
    ends = np.r_[index[1:].ravel(), index[:, 1:].ravel()]
    clear = floor.in_sight(crossings[starts], crossings[ends])

    nearest = crossings[np.hypot(*(crossings - floor.home_m).T).argmin()]
    paths = [floor.route(floor.home_m, nearest), *np.stack([crossings[starts[clear]], crossings[ends[clear]]], axis=1)]
    parts = DisjointSet(range(len(crossings)))
    for start, end in zip(starts[clear].tolist(), ends[clear].tolist(), strict=True):
        parts.merge(start, end)
    blocked = zip(starts[~clear].tolist(), ends[~clear].tolist(), strict=True)
    detours = [(floor.route(crossings[start], crossings[end]), start, end) for start, end in blocked]
    for path, start, end in sorted(detours, key=lambda detour: length_m(detour[0])):
        if parts.merge(start, end) or length_m(path) <= LONGEST_DETOUR * cell_m:
            paths.append(path)
    return _graph_of(paths)


def _graph_of(paths: list[Floats]) -> Grid:
    """Paths that share a point or a leg share the node or the edge."""
    nodes: dict[tuple[float, ...], int] = {}
    edges: set[tuple[int, int]] = set()
    for path in paths:
        along = [nodes.setdefault(tuple(point), len(nodes)) for point in path.round(9).tolist()]
        edges.update((min(leg), max(leg)) for leg in pairwise(along) if leg[0] != leg[1])
    return Grid(np.array(list(nodes)), np.array(sorted(edges), dtype=np.int64).reshape(-1, 2))
