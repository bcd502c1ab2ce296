"""How much room the drone has at each place, and so how fast it flies there and how gladly."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from shapely import Polygon

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.space.building import Building
from lidaus_flight.space.distance import Lattice, Values, lower_to_shapes, wall_distance_m

PASS_M = 0.33  # the least from any surface, where the rangers centre the drone: a gap of 0.7 m is still flown
ROOMY_M = 0.5  # what a route keeps wherever the floor allows it
ON_THE_LINE_M = 0.002  # a point this far beyond a limit still keeps it
FAR_M = 3.0  # no ranger holds the drone to a surface that is farther away
GAPS_M, SPEEDS_M_S = (PASS_M, 0.45, ROOMY_M - 0.01, 1.0), (0.2, 0.28, 0.4, 1.0)  # the speed limit beside a surface
# What a metre counts for, by its distance from the nearest surface: a narrow gap is slow and risky, and far from all
# surfaces nothing bounds the drift.
COST_GAPS_M, COSTS = (PASS_M, 0.4, ROOMY_M - 0.01, 0.7, 1.5, FAR_M), (6.0, 2.5, 1.1, 1.0, 1.0, 1.4)


@dataclass(frozen=True)
class Limits:
    margin_m: float  # from the outer walls
    clearance_m: float  # from obstacles
    sensed: bool  # the rangers see the surfaces, so speed and cost follow them


class Legs(NamedTuple):
    """Of each straight leg: its least spare room, its least gap, and its cost in metres of open floor."""

    spare_m: Floats
    gap_m: Floats
    cost_m: Floats


class Leeway:
    """The *gap* is the distance to the nearest surface. The *spare* is what is left of it beyond the limits."""

    def __init__(self, building: Building, limits: Limits) -> None:
        self.limits, self.lattice, self.ceiling_m = limits, Lattice.over(building), building.ceiling_m
        self._up_to_m = max(FAR_M, limits.margin_m + 0.1, limits.clearance_m + 0.1)
        self.gaps_m = wall_distance_m(building, self.lattice, self._up_to_m)
        low_m, high_m = building.low_m[:2], building.high_m[:2]
        if building.space.size_m is None:
            # A robot's map does not tell walls from furniture.
            limit_m = max(limits.margin_m, limits.clearance_m) if building.occupancy else limits.margin_m
            self.spares_m, self.box_m = self.gaps_m - np.float32(limit_m), (low_m, high_m)
        else:  # the walls of a rectangle are kept exactly, so that a room may be as narrow as its two margins
            inset_m = np.minimum(limits.margin_m, (high_m - low_m) / 2)
            self.spares_m, self.box_m = np.full_like(self.gaps_m, FAR_M), (low_m + inset_m, high_m - inset_m)
        self._avoid([solid.shape for solid in building.solids], self._up_to_m)

    def avoiding(self, shapes: Sequence[Polygon], up_to_m: float) -> Self:
        """A copy with these shapes added, which counts them up to that distance."""
        changed = copy.copy(self)
        changed._avoid(shapes, up_to_m)
        return changed

    def _avoid(self, shapes: Sequence[Polygon], up_to_m: float) -> None:
        distance_m: Values = np.full_like(self.gaps_m, self._up_to_m)
        lower_to_shapes(distance_m, self.lattice, shapes, up_to_m)
        self.gaps_m = np.minimum(self.gaps_m, distance_m)
        self.spares_m = np.minimum(self.spares_m, distance_m - np.float32(self.limits.clearance_m))

    def gap_m(self, points_m: Floats) -> Floats:
        return self.lattice.read(self.gaps_m, points_m)

    def spare_m(self, points_m: Floats) -> Floats:
        """It is 0 or more where the drone may be."""
        (x0_m, y0_m), (x1_m, y1_m), (x_m, y_m) = *self.box_m, points_m.T[:2]
        in_box_m = np.minimum(np.minimum(x_m - x0_m, x1_m - x_m), np.minimum(y_m - y0_m, y1_m - y_m))
        return np.asarray(np.minimum(self.lattice.read(self.spares_m, points_m), in_box_m) + ON_THE_LINE_M)

    def speed_limit_m_s(self, points_m: Floats, nearer_m: float = 0.0) -> Floats:
        """`nearer_m` is how much nearer than on the map the surfaces may be."""
        if not self.limits.sensed:
            return np.full(len(points_m), SPEEDS_M_S[-1])
        return np.asarray(np.interp(self.gap_m(points_m) - nearer_m, GAPS_M, SPEEDS_M_S))

    def legs(self, starts_m: Floats, ends_m: Floats) -> Legs:
        """Between (n, 2) starts and ends, either of which may be a single point."""
        points_m, firsts, step_m = sampled(starts_m, ends_m, self.lattice.pitch_m)
        gap_m = self.gap_m(points_m)
        cost = np.interp(gap_m, COST_GAPS_M, COSTS) if self.limits.sensed else np.ones(len(gap_m))
        lasts = np.append(firsts[1:], len(cost)) - 1
        cost_m = step_m * (np.add.reduceat(cost, firsts) - (cost[firsts] + cost[lasts]) / 2)
        return Legs(np.minimum.reduceat(self.spare_m(points_m), firsts), np.minimum.reduceat(gap_m, firsts), cost_m)


def sampled(starts_m: Floats, ends_m: Floats, apart_m: float) -> tuple[Floats, Ints, Floats]:
    """Points along each leg with both its ends, the index of each leg's first, and each leg's step between them."""
    starts_m, ends_m = np.broadcast_arrays(np.atleast_2d(starts_m)[:, :2], np.atleast_2d(ends_m)[:, :2])
    lengths_m = np.hypot(*(ends_m - starts_m).T)
    steps = (lengths_m / apart_m).astype(np.int64) + 1
    firsts = np.cumsum(steps + 1) - (steps + 1)
    each = np.vstack([firsts, steps, starts_m.T, (ends_m - starts_m).T]).repeat(steps + 1, axis=1)
    share = (np.arange(each.shape[1]) - each[0]) / each[1]
    return (each[2:4] + share * each[4:]).T, firsts, lengths_m / steps
