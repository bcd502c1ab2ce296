"""The spots at which the drone may listen, and the moves between them.

Stations are spread evenly over the floor that can be reached, and a link joins each to its neighbours. A spot is a
station at one of a few heights. Spot `level * stations + station` is at `heights_m[level]`.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.leeway import ROOMY_M

SPACING_M = 0.75  # readings that are closer together share much of their error
MAX_STATIONS = 1000  # a larger floor gets a wider spacing
LEVEL_M = 0.6  # between two heights, at most
DOORWAY_M = 0.42  # with less room on each side it may be a door, whose lintel is on no map, so the drone stays low
GAP_SLACK_M = 0.03
BENT = 1.4  # a link that is not straight is about this many times as long as if it were
ALONG = np.linspace(0, 1, 5)[:, None, None]  # where on a link it is tested


@dataclass(frozen=True)
class Moves:
    """Every step from one spot to another, in the order of a sparse matrix's rows."""

    start: Ints
    end: Ints
    link: Ints  # or -1 for a move straight up or down
    rise_m: Floats
    over: Ints  # the link that must have been flown low before, or -1
    first: Ints  # (spots + 1,) where each spot's moves begin

    def graph(self, cost: Floats) -> "csr_array[np.float64]":
        return csr_array((cost, self.end, self.first), shape=(len(self.first) - 1,) * 2)


class Lattice:
    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        roadmap = floor.roadmap
        self.area_m2 = _area_m2(roadmap.nodes_m)
        self.side_m = math.sqrt(self.area_m2)  # of a square of that area
        self.spacing_m = max(SPACING_M, math.sqrt(self.area_m2 / MAX_STATIONS))
        nodes = _station_nodes(floor, self.spacing_m)
        self.stations_m: Floats = roadmap.nodes_m[nodes]  # (S, 2); the first is the nearest to home
        self.links, round_about_m = _links(roadmap.matrix, nodes)  # (E, 2) with the lower number first
        levels = 1 + max(math.ceil((floor.highest_m - floor.low_m) / LEVEL_M - 0.25), 0)
        self.heights_m = np.linspace(floor.low_m, floor.highest_m, levels)
        self.spots_m = np.vstack([at_height(self.stations_m, height_m) for height_m in self.heights_m])
        self.station_index, self.spot_index = KDTree(self.stations_m), KDTree(self.spots_m)

        starts_m, ends_m = self.stations_m[self.links.T]
        self.along_m: Floats = starts_m + ALONG * (ends_m - starts_m)  # (5, E, 2)
        self.straight: Bools = floor.in_sight(starts_m, ends_m)
        self.length_m: Floats = np.hypot(*(ends_m - starts_m).T) * np.where(self.straight, 1, BENT)
        direct_m = floor.leeway.legs(starts_m, ends_m).cost_m if len(self.links) else round_about_m
        self.cost_m = np.where(self.straight, direct_m, round_about_m)  # more than the length where it is narrow
        self._link_of = {(a, b): link for link, (a, b) in enumerate(self.links.tolist())}
        self._bent: dict[int, Floats] = {}

    def graph(self, values: Floats) -> "csr_array[np.float64]":
        """A value for each link, in both directions, for scipy.sparse.csgraph."""
        start, end = np.vstack([self.links, self.links[:, ::-1]]).T
        return csr_array((np.tile(values, 2), (start, end)), shape=(len(self.stations_m),) * 2)

    def link_s(self, speed_m_s: float) -> Floats:
        """The time along each link, which is flown slowly beside a surface."""
        limit_m_s = self.floor.leeway.speed_limit_m_s(self.along_m.reshape(-1, 2)).reshape(len(ALONG), -1)
        return np.asarray(self.length_m * np.mean(1 / np.minimum(limit_m_s, speed_m_s), axis=0))

    def ways_home(self, speed_m_s: float) -> tuple[Floats, Floats]:
        """The seconds and the metres from each station to above the home mark."""
        last_m = math.dist(self.stations_m[0], self.floor.home_m)
        home_s, home_m = (spread(self.graph(each), [0])[0] for each in (self.link_s(speed_m_s), self.length_m))
        return home_s + last_m / speed_m_s, home_m + last_m

    @cached_property
    def moves(self) -> Moves:
        """Along any link at the lowest height; level or sloping along a roomy one; and straight up or down."""
        count, levels = len(self.stations_m), len(self.heights_m)
        gap_m = _gap_m(self.floor, self.along_m.reshape(-1, 2)).reshape(len(ALONG), -1).min(axis=0)
        every, roomy = np.arange(len(self.links)), np.flatnonzero(self.straight & (gap_m >= DOORWAY_M))
        shafts = np.flatnonzero(_gap_m(self.floor, self.stations_m) >= DOORWAY_M)
        rows = [np.column_stack([self.links, every, np.full(len(every), -1)])]
        for level in range(1, levels):
            for pair in ((level, level), (level - 1, level), (level, level - 1)):
                rows.append(np.column_stack([self.links[roomy] + count * np.array(pair), roomy, roomy]))
            rows.append(shafts[:, None] * [1, 1, 0, 0] + [count * (level - 1), count * level, -1, -1])
        one_way = np.vstack(rows)
        both = np.vstack([one_way, one_way[:, [1, 0, 2, 3]]])
        both = both[np.argsort(both[:, 0], kind="stable")]
        start, end, link, over = np.ascontiguousarray(both.T)
        rise_m = abs(self.spots_m[end, 2] - self.spots_m[start, 2])
        return Moves(start, end, link, rise_m, over, np.searchsorted(start, np.arange(count * levels + 1)))

    def link(self, a: int, b: int) -> int:
        """The link between two neighbouring stations."""
        return self._link_of[min(a, b), max(a, b)]

    def path_m(self, spots: list[int]) -> Floats:
        """(n, 3) through neighbouring spots. A link that is not straight is flown along the floor's own route."""
        count, parts = len(self.stations_m), [self.spots_m[spots[:1]]]
        for before, spot in pairwise(spots):
            if before % count != spot % count and not self.straight[link := self.link(before % count, spot % count)]:
                if link not in self._bent:
                    self._bent[link] = at_height(self.floor.route(*self.stations_m[self.links[link]]), self.floor.low_m)
                parts.append(self._bent[link] if before < spot else self._bent[link][::-1])
            parts.append(self.spots_m[spot][None])
        return joined(*parts)


@lru_cache(maxsize=2)
def lattice_of(floor: Floor) -> Lattice:
    return Lattice(floor)


def spread(graph: "csr_array[np.float64]", sources: list[int]) -> tuple[Floats, Ints]:
    """For each node, its cost from the nearest source, and the node before it on that way."""
    cost, previous, _ = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
    return cost, previous.astype(np.int64)


def _gap_m(floor: Floor, points_m: Floats) -> Floats:
    """Where nothing is solid, there is room everywhere."""
    return floor.gap_m(points_m) if floor.building.space.solid else np.full(len(points_m), np.inf)


def _area_m2(nodes_m: Floats) -> float:
    return float(len(np.unique(np.floor(nodes_m) @ [1, 1j])))  # the squares of 1 m that hold a node


def _station_nodes(floor: Floor, spacing_m: float) -> Ints:
    """In each square of the floor, the node nearest to its middle that is roomy, or else midway in a passage."""
    nodes_m, matrix = floor.roadmap.nodes_m, floor.roadmap.matrix.tocoo()
    gap_m = np.minimum(_gap_m(floor, nodes_m), ROOMY_M)
    widest_m = gap_m.copy()
    np.maximum.at(widest_m, matrix.row, gap_m[matrix.col])
    nodes = np.flatnonzero(gap_m >= widest_m - GAP_SLACK_M)
    home = int(floor.roadmap.nearest(floor.home_m[None])[0])
    offset = (nodes_m[nodes] - nodes_m[home]) / spacing_m
    order = np.argsort(np.hypot(*(offset - offset.round()).T), kind="stable")
    squares, firsts = np.unique(offset[order].round() @ [1, 1j], return_index=True)
    return np.append(home, nodes[order[firsts[squares != 0]]])


def _links(matrix: "csr_array[np.float64]", nodes: Ints) -> tuple[Ints, Floats]:
    """Two stations are neighbours if the parts of the roadmap that are nearest to each of them touch."""
    away_m, _, source = dijkstra(matrix, indices=nodes, min_only=True, return_predecessors=True)
    station = np.zeros(matrix.shape[0], dtype=np.int64)
    station[nodes] = np.arange(len(nodes))
    edges = matrix.tocoo()
    pairs = np.sort(np.column_stack([station[source[edges.row]], station[source[edges.col]]]), axis=1)
    cost_m = away_m[edges.row] + edges.data + away_m[edges.col]
    bridges = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    bridges = bridges[np.argsort(cost_m[bridges], kind="stable")]
    cheapest = bridges[np.unique(pairs[bridges] @ [len(nodes), 1], return_index=True)[1]]
    return pairs[cheapest], cost_m[cheapest]
