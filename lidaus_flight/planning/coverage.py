"""Where the drone has listened, and which floor it has flown low."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.geometry import legs_m, subdivided
from lidaus_flight.planning.lattice import Lattice, spread

SCOUTED_M = 0.2  # to each side of a low track. Anything nearer would have stopped the drone
ABOVE_LOW_M = 0.15  # a track this much above the scouting height still counts as low
AIRBORNE_M = 0.15
SAMPLE_M = 0.1


class Coverage:
    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.listened_s = np.zeros(len(lattice.spots_m))
        # Whether each link may be flown high. The extra last entry serves the moves that need no link.
        self.scouted = np.r_[np.full(len(lattice.links), not lattice.floor.building.space.solid), True]

    def add_track(self, points_m: Floats, spent_s: Floats) -> None:
        """The drone spent this long at each of these (n, 3) points, which lie close together."""
        lattice, airborne = self.lattice, points_m[:, 2] > AIRBORNE_M
        points_m, spent_s = points_m[airborne], spent_s[airborne]
        self.listened_s += np.bincount(lattice.spot_index.query(points_m)[1], spent_s, len(self.listened_s))
        low_m = points_m[points_m[:, 2] <= lattice.floor.low_m + ABOVE_LOW_M, :2]
        if len(low_m):
            away_m = KDTree(low_m).query(lattice.along_m, distance_upper_bound=SCOUTED_M)[0]
            self.scouted[:-1] |= np.isfinite(away_m).all(axis=0)

    def add_path(self, path_m: Floats, speed_m_s: float) -> None:
        points_m = subdivided(path_m, SAMPLE_M)
        self.add_track(points_m[1:], legs_m(points_m) / speed_m_s)

    def add_spots(self, spots: list[int], each_s: float) -> None:
        """The drone flies from the first of these neighbouring spots through the others."""
        self.listened_s[spots[1:]] += each_s
        for a, b in pairwise(spots):
            if max(a, b) < len(self.lattice.stations_m):
                self.scouted[self.lattice.link(a, b)] = True

    def distance_m(self) -> Floats:
        """From each station, round walls and furniture, to the nearest at which the drone has been."""
        visited = self.listened_s.reshape(-1, len(self.lattice.stations_m)).any(axis=0)
        graph = self.lattice.graph(self.lattice.length_m)
        return spread(graph, [0, *np.flatnonzero(visited).tolist()])[0]
