"""The paper's searching path: the shortest branch of a Steiner tree, and the square round an estimate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined, length_m, subdivided
from lidaus_flight.planning.grid import Grid, build_grid
from lidaus_flight.planning.roadmap import walk_back

MAX_CELLS = 100  # along a side. A finer ground grid is coarsened, since the drone hovers while its branch is chosen.
_NEIGHBOURS = 8  # nodes that a terminal looks at


@dataclass(frozen=True)
class Branch:
    target: str
    points_m: Floats  # (n, 2) from the start to the free point nearest the target


def shortest_branch(
    floor: Floor, grid_m: float, start_xy: ArrayLike, targets: Mapping[str, ArrayLike], anchors_m: ArrayLike
) -> Branch:
    """The shortest path to a target within the tree that joins the drone, the targets and the anchors already down."""
    grid_m = max(grid_m, float((floor.bounds_m[2:] - floor.bounds_m[:2]).max()) / MAX_CELLS)
    grid, index = _ground_grid(floor, grid_m)
    start = np.asarray(start_xy, dtype=np.float64)[:2]
    goals = [floor.nearest_free(xy) for xy in targets.values()]
    anchors = [floor.nearest_free(xy) for xy in np.reshape(np.asarray(anchors_m), (-1, 2))]
    terminals = _nearest_nodes(floor, grid, index, np.array([floor.nearest_free(start), *goals, *anchors]))
    distance_m, previous = dijkstra(
        steiner_tree(grid, terminals).matrix, indices=terminals[0], return_predecessors=True
    )
    ends = terminals[1 : 1 + len(goals)]
    best = int(np.lexsort([np.hypot(*(np.array(goals) - start).T), distance_m[ends]])[0])
    # The end nodes only stand for the drone and the target, so they are left out rather than flown back to.
    inner = grid.nodes_m[walk_back(previous.astype(np.int64), ends[best])[-2:0:-1]]
    if len(inner):
        path = joined(floor.route(start, inner[0]), inner, floor.route(inner[-1], goals[best]))
    else:
        path = floor.route(start, goals[best])
    return Branch(list(targets)[best], subdivided(path, 1.5 * grid_m))


def steiner_tree(grid: Grid, terminals: Ints) -> Grid:
    """Mehlhorn's approximation, within twice the optimum: a spanning tree over the terminals' Voronoi regions."""
    terminals = np.unique(terminals)
    distance_m, previous, owner = dijkstra(grid.matrix, indices=terminals, min_only=True, return_predecessors=True)
    crossing = owner[grid.edges[:, 0]] != owner[grid.edges[:, 1]]
    bridges = grid.edges[crossing]
    bridges = bridges[np.argsort(distance_m[bridges].sum(axis=1) + grid.lengths_m[crossing], kind="stable")]
    regions = DisjointSet(terminals.tolist())
    chosen = [bridge for bridge, pair in zip(bridges, owner[bridges].tolist(), strict=True) if regions.merge(*pair)]
    back = previous.astype(np.int64)
    inward = sorted({node for bridge in chosen for end in bridge for node in walk_back(back, end)[:-1]})
    return Grid(grid.nodes_m, np.array([*chosen, *((node, back[node]) for node in inward)], np.int64).reshape(-1, 2))


def square(floor: Floor, centre_m: ArrayLike, side_m: float) -> Floats:
    """The closed square round an estimate, (n, 3), bent round furniture and pushed in from the walls."""
    centre = np.asarray(centre_m, dtype=np.float64)
    nearest = floor.nearest_free(centre)
    # What has to be flown round, such as a table, may be circled; the far side of a long wall is not worth the trip.
    longest_m = 2 * side_m + math.pi * (floor.clearance_m + math.dist(nearest, centre[:2]))
    corners = []
    for offset in side_m / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]):
        options = (floor.nearest_free(centre[:2] + offset), floor.nearest_free(nearest + offset), nearest)
        corners.append(next(xy for xy in options if length_m(floor.route(nearest, xy)) <= longest_m))
    height_m = min(max(centre[2], floor.lowest_m), floor.highest_m)
    return at_height(floor.route_through(np.array([*corners, corners[0]])), height_m)


@lru_cache(maxsize=2)
def _ground_grid(floor: Floor, grid_m: float) -> tuple[Grid, KDTree]:
    grid = build_grid(floor, grid_m)
    return grid, KDTree(grid.nodes_m)


def _nearest_nodes(floor: Floor, grid: Grid, index: KDTree, points: Floats) -> Ints:
    """For each point the nearest node in sight of it, or just the nearest if none is."""
    count = min(_NEIGHBOURS, len(grid.nodes_m))
    nodes = np.reshape(index.query(points, k=count)[1], (len(points), count))
    seen = floor.in_sight(points.repeat(count, axis=0), grid.nodes_m[nodes.ravel()]).reshape(nodes.shape)
    return np.asarray(nodes[np.arange(len(points)), seen.argmax(axis=1)], dtype=np.int64)
