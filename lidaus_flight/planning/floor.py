"""Where the drone may fly, and the best ways through it.

A Flow deck climbs over whatever lies below it, so furniture blocks every height, however low it is.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.errors import PlanError
from lidaus_flight.events import Surprise
from lidaus_flight.planning.geometry import TOUCH_M, joined, length_m
from lidaus_flight.planning.heights import LOWEST_M, SCOUTING_M, Heights
from lidaus_flight.planning.leeway import PASS_M, ROOMY_M, Leeway, Limits
from lidaus_flight.planning.roadmap import BLOCK_POINTS, Blocks, Roadmap
from lidaus_flight.settings.model import Explore, Mission, Space
from lidaus_flight.space.building import Building, building_of, disc
from lidaus_flight.space.tracing import outlines

HOME_CLEAR_M = 0.3  # from the mark to furniture, where the mission states no clearance
WAYS_IN = (12, 200)  # how many nodes are tried for a way onto the free floor, at first and at last
ALMOST_M = 0.015  # a straight leg may come this much nearer to a surface than the way that it replaces
SHORTCUTS = 20  # tried at once when a way is straightened
WORTH_NOTING_M2 = 0.2  # of floor out of reach
NOTED_PARTS = 3


def limits_of(mission: Mission) -> Limits:
    """A stated margin or clearance is kept everywhere. Otherwise the rangers allow the drone through narrow gaps."""
    sensed = mission.drone.multiranger and mission.space.solid
    margin_m = PASS_M if sensed and not mission.explore.gives("margin_m") else mission.explore.margin_m
    clearance_m = PASS_M if sensed and not mission.safety.gives("clearance_m") else mission.safety.clearance_m
    return Limits(margin_m, clearance_m, sensed)


def grid_box_m(mission: Mission) -> Floats:
    """The least x and y, then the greatest, of the box that an exploring grid spans."""
    low_m, high_m = np.array(mission.space.low_m[:2]), np.array(mission.space.high_m[:2])
    inset_m = np.minimum(mission.explore.margin_m, (high_m - low_m) / 2)
    return np.asarray(np.r_[low_m + inset_m, high_m - inset_m].round(6))


@lru_cache(maxsize=2)
def _as_mapped(space: Space, limits: Limits) -> tuple[Leeway, Blocks]:
    leeway = Leeway(building_of(space), limits)
    return leeway, Blocks.of(leeway)


class Floor:
    """The free floor: clear of every surface, and joined to home. It is quick to make again with more surprises."""

    def __init__(self, mission: Mission, surprises: Sequence[Surprise] = ()) -> None:
        space, limits, heights = mission.space, limits_of(mission), Heights.of(mission)
        self.surprises = tuple(surprises)
        self.building = Building(space, surprises) if surprises else building_of(space)
        self.home_m = np.array(space.home_m, dtype=np.float64)
        self.clearance_m = mission.safety.clearance_m  # what a route keeps from furniture where there is room
        self.lowest_m, self.highest_m, self.layers_m = LOWEST_M, heights.highest_m, heights.layers_m
        self.low_m = min(SCOUTING_M, self.highest_m)
        self.bounds_m = grid_box_m(mission)
        self.notes = [*heights.notes, *_narrow_room(mission)]
        stated_m = [limit_m for limit_m in (limits.margin_m, limits.clearance_m) if limit_m != PASS_M]
        self.roomy_m = min([ROOMY_M, *stated_m]) if limits.sensed else 0.0  # kept wherever the floor allows it
        self.leeway, blocks = _as_mapped(space, limits)
        if surprises:
            discs, felt_m = [disc(each) for each in surprises], max(limits.clearance_m, ROOMY_M) + 0.25
            self.leeway = self.leeway.avoiding(discs, felt_m)
            patches = shapely.get_parts(shapely.union_all(shapely.buffer(discs, felt_m, quad_segs=2)))
            blocks = blocks.redone(self.leeway, [self.leeway.lattice.window(patch.bounds, 0.1) for patch in patches])
        whole = Roadmap.of(blocks)
        door = self._way_in(whole, self.home_m) if len(whole.nodes_m) else None
        if not surprises:  # a run that has begun goes on, whatever has turned up beside the mark
            self._check_home(mission, whole, door)
        elif not len(whole.nodes_m):
            raise PlanError("what the drone has met leaves no floor to fly on. Clear the room, and begin a new run")
        parts = whole.parts()
        reached = parts == parts[whole.nearest(self.home_m)[0] if door is None else door]
        self.roadmap = whole.only(reached)
        self._reached, self._cut_off = np.zeros((2, *blocks.free.shape), dtype=bool)
        self._reached[tuple(whole.blocks[reached].T)] = self._cut_off[tuple(whole.blocks[~reached].T)] = True
        self.notes += self._describe_cut_off(whole.nodes_m[~reached], parts[~reached])

    def gap_m(self, points: ArrayLike) -> Floats:
        """From each point to the nearest surface, up to 3 m."""
        return self.leeway.gap_m(_points(points))

    def is_free(self, points: ArrayLike) -> Bools:
        points_m = _points(points)
        index = np.rint((points_m[:, :2] - self.leeway.lattice.corner_m) / self.leeway.lattice.pitch_m) // BLOCK_POINTS
        i, j = index.clip(0, np.subtract(self._reached.shape, 1)).astype(int).T
        return np.asarray((self.leeway.spare_m(points_m) >= 0) & self._near_reached[i, j])

    @cached_property
    def _near_reached(self) -> Bools:
        """A block without a node of its own may still hold a sliver of free floor."""
        return np.asarray(ndimage.binary_dilation(self._reached, np.ones((3, 3), dtype=bool)) & ~self._cut_off)

    def joins(self, xy: ArrayLike) -> bool:
        """Whether there is a way home from this point, which need not itself be free."""
        return self._way_in(self.roadmap, _xy(xy)) is not None

    def nearest_free(self, xy: ArrayLike) -> Floats:
        """The point itself if the drone has room there, or else a near one where it has."""
        point = _xy(xy)
        nodes_m = self.roadmap.nodes_m[self.roadmap.around(point, WAYS_IN[0])]
        options_m = np.vstack([point, point.clip(*self.bounds_m.reshape(2, 2)), nodes_m])
        options_m = options_m[np.r_[self.is_free(options_m[:2]), np.ones(len(nodes_m), dtype=bool)]]
        cramped_m = (self.roomy_m - ALMOST_M - self.gap_m(options_m)).clip(0)
        return np.asarray(options_m[(np.hypot(*(options_m - point).T) + 3 * cramped_m).argmin()])

    def in_sight(self, starts: Floats, ends: Floats) -> Bools:
        """Which straight legs can be flown, and nowhere have less room than is usual or than their ends have."""
        if not len(starts) or not len(ends):
            return np.zeros(0, dtype=bool)
        legs = self.leeway.legs(starts, ends)
        wanted_m = np.minimum(self.gap_m(starts), self.gap_m(ends)).clip(max=self.roomy_m)
        return np.asarray((legs.spare_m >= 0) & (legs.gap_m >= wanted_m - ALMOST_M))

    def route(self, a_xy: ArrayLike, b_xy: ArrayLike) -> Floats:
        """The best way, (n, 2) with both ends. An end that is off the free floor is joined to it straight."""
        a, b = _xy(a_xy), _xy(b_xy)
        if math.dist(a, b) <= TOUCH_M:
            return np.array([a, b])
        direct = self.leeway.legs(a, b)
        if direct.spare_m[0] >= 0 and direct.cost_m[0] <= 1.11 * math.dist(a, b) and self.in_sight(a, b)[0]:
            return np.array([a, b])
        nodes = self.roadmap.way(self._node_for(a), self._node_for(b))
        return self._straightened(joined(a, self.roadmap.nodes_m[nodes], b))

    def route_through(self, points: Floats) -> Floats:
        return joined(points[0], *(self.route(a, b) for a, b in pairwise(points)))

    def distance_home_m(self, xy: ArrayLike) -> float:
        return length_m(self.route(xy, self.home_m))

    @cached_property
    def unreachable(self) -> BaseGeometry:
        """The floor that has room for the drone but no way to it from home."""
        if not self._cut_off.any():
            return shapely.Polygon()
        lattice, limits = self.leeway.lattice, self.leeway.limits
        core = outlines(self._cut_off, lambda i: lattice.corner_m + (i * BLOCK_POINTS + 2) * lattice.pitch_m)
        grown = core.buffer(min(limits.margin_m, limits.clearance_m), join_style="mitre")
        taken = shapely.union_all([solid.shape for solid in self.building.solids])
        pieces = shapely.get_parts(grown.intersection(self.building.inside.buffer(0)).difference(taken))
        return shapely.MultiPolygon([piece for piece in pieces if piece.area > 0 and piece.intersects(core)])

    def _straightened(self, way_m: Floats) -> Floats:
        """Skip points wherever a straight leg is no dearer and keeps as much room."""
        if len(way_m) < 3:
            return way_m
        steps = self.leeway.legs(way_m[:-1], way_m[1:])
        kept = [0]
        while (here := kept[-1]) < len(way_m) - 1:
            left = len(way_m) - 1 - here
            skips = np.unique(np.geomspace(1, left, min(SHORTCUTS, 2 * left)).round().astype(int))
            legs = self.leeway.legs(way_m[here], way_m[here + skips])
            wanted_m = np.minimum.accumulate(steps.gap_m[here:])[skips - 1].clip(max=self.roomy_m)
            good = (legs.spare_m >= 0) & (legs.gap_m >= wanted_m - ALMOST_M)
            good &= legs.cost_m <= 1.03 * np.cumsum(steps.cost_m[here:])[skips - 1]
            kept.append(here + int(skips[good].max(initial=1)))
        return way_m[kept]

    def _node_for(self, point: Floats) -> int:
        node = self._way_in(self.roadmap, point)
        return int(self.roadmap.nearest(point)[0]) if node is None else node

    def _way_in(self, roadmap: Roadmap, point: Floats) -> int | None:
        """The nearest node that is reached straight, and without getting any closer to a surface."""
        spare_m, gap_m = self.leeway.spare_m(point[None])[0], self.gap_m(point)[0]
        for count in WAYS_IN:
            nodes = roadmap.around(point, count)
            legs = self.leeway.legs(point, roadmap.nodes_m[nodes])
            clear = legs.spare_m >= 0 if spare_m >= 0 else legs.gap_m >= min(gap_m, PASS_M) - ALMOST_M
            if clear.any():
                return int(nodes[clear.argmax()])
        return None

    def _check_home(self, mission: Mission, whole: Roadmap, door: int | None) -> None:
        home, limits = shapely.Point(self.home_m), self.leeway.limits
        needed_m = HOME_CLEAR_M if limits.clearance_m == PASS_M else limits.clearance_m
        gaps_m = [home.distance(solid.shape) for solid in self.building.solids]
        if not self.building.contains(self.home_m)[0]:
            problem = "is outside the walls" if self.building.occupancy is None else "is not on a free cell of the map"
        elif min(gaps_m, default=math.inf) < needed_m - TOUCH_M:
            nearest = int(np.argmin(gaps_m))
            name = f" ({name})" if (name := self.building.solids[nearest].name) else ""
            place = f"only {gaps_m[nearest]:.2f} m from" if gaps_m[nearest] > 0 else "inside"
            problem = f"is {place} space.obstacles[{nearest}]{name}, and must be {needed_m:g} m from all furniture"
        elif self.building.occupancy and (gap_m := self.gap_m(self.home_m)[0]) < needed_m:
            problem = f"is only {max(gap_m, 0):.2f} m from a cell that is not free, and needs {needed_m:g} m"
        elif door is None:
            problem = f"is walled off: no way from it to open floor keeps {limits.clearance_m:g} m from everything"
        else:
            return
        roomy_m = whole.nodes_m[self.gap_m(whole.nodes_m) >= ROOMY_M]
        remedy = "This floor has no room for the drone anywhere: check its size, and that it is in metres."
        if len(whole.nodes_m):
            places_m = roomy_m if len(roomy_m) else whole.nodes_m
            x_m, y_m = places_m[np.hypot(*(places_m - self.home_m).T).argmin()]
            remedy = f"Move the home mark, for example to ({x_m:.2f}, {y_m:.2f})."
        raise PlanError(f"space.home_m {problem}. {remedy}", mission.space.home_m)

    def _describe_cut_off(self, nodes_m: Floats, parts: Ints) -> list[str]:
        labels, counts = np.unique(parts, return_counts=True)
        areas_m2 = counts * (BLOCK_POINTS * self.leeway.lattice.pitch_m) ** 2
        largest = [labels[k] for k in np.argsort(-areas_m2, kind="stable") if areas_m2[k] >= WORTH_NOTING_M2]
        notes = []
        for label in largest[:NOTED_PARTS]:
            (x0_m, y0_m), (x1_m, y1_m) = nodes_m[parts == label].min(axis=0), nodes_m[parts == label].max(axis=0)
            notes.append(
                f"The drone cannot reach the floor from ({x0_m:.1f}, {y0_m:.1f}) to ({x1_m:.1f}, {y1_m:.1f}), since "
                f"no way to it is {2 * self.leeway.limits.clearance_m + 0.04:.1f} m wide. The rest is flown."
            )
        if len(largest) > NOTED_PARTS:
            notes.append(f"{len(largest) - NOTED_PARTS} smaller parts of the floor are out of reach too.")
        return notes


def _narrow_room(mission: Mission) -> list[str]:
    margin_m, width_m = mission.explore.margin_m, min(mission.space.extent_m[:2])
    if 2 * margin_m <= width_m:
        return []
    problem = f"explore.margin_m ({margin_m:g} m) leaves no floor in a room {width_m:g} m wide"
    if margin_m > Explore().margin_m:
        raise PlanError(f"{problem}. Lower it to {width_m / 2:g} or less.")
    return [f"{problem}, so the drone keeps to the middle, {width_m / 2:g} m from the walls."]


def _xy(point: ArrayLike) -> Floats:
    return np.array(point, dtype=np.float64)[:2]


def _points(points: ArrayLike) -> Floats:
    return np.atleast_2d(np.asarray(points, dtype=np.float64))
