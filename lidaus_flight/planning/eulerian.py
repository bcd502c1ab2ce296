"""The paper's exploring path: make every degree even by a minimum matching, then take an Eulerian cycle."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.planning.grid import Grid
from lidaus_flight.planning.roadmap import walk_back

EXACT_UP_TO = 80  # odd nodes. Matching takes cubic time, so more than these are matched district by district.


def eulerian_tour(grid: Grid) -> Floats:
    """The shortest closed walk from node 0 that covers every edge, (n, 2)."""
    if not len(grid.edges):
        return grid.nodes_m
    graph: nx.MultiGraph[int] = nx.MultiGraph(grid.edges.tolist())
    odd = np.flatnonzero(np.bincount(grid.edges.ravel()) % 2)
    for district in _districts(grid.nodes_m, odd):
        for path in _minimum_matching(grid, district):
            graph.add_edges_from(pairwise(path))
    return grid.nodes_m[[0, *(edge[1] for edge in nx.eulerian_circuit(graph, source=0))]]


def _minimum_matching(grid: Grid, odd: Ints) -> list[list[int]]:
    """The shortest path between the two nodes of each pair."""
    distance_m, previous = dijkstra(grid.matrix, indices=odd, return_predecessors=True)
    microns = np.rint(distance_m[:, odd] * 1e6).astype(int).tolist()  # the blossom algorithm is exact on integers only
    pairs: nx.Graph[int] = nx.Graph()
    pairs.add_weighted_edges_from((i, j, microns[i][j]) for i, j in combinations(range(len(odd)), 2))
    return [walk_back(previous[i].astype(np.int64), odd[j]) for i, j in sorted(nx.min_weight_matching(pairs))]


def _districts(nodes_m: Floats, odd: Ints) -> Iterator[Ints]:
    """Halve the nodes across their longer extent, into even numbers, until each group is small enough."""
    if len(odd) > EXACT_UP_TO:
        order = np.argsort(nodes_m[odd, np.ptp(nodes_m[odd], axis=0).argmax()], kind="stable")
        for half in np.split(odd[order], [len(odd) // 4 * 2]):
            yield from _districts(nodes_m, half)
    elif len(odd):
        yield odd
