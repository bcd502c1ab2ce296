"""Where the drone may fly, and the shortest ways through it.

A Flow deck climbs over whatever lies below it, so furniture blocks every layer, however low it is.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.errors import PlanError
from lidaus_flight.planning.geometry import TOUCH_M, grown, joined, length_m, misses
from lidaus_flight.planning.region import Region
from lidaus_flight.settings.model import Explore, Mission

HEADROOM_M = 0.3  # from the floor and from the ceiling
_DECIMALS = 6  # sides that meet on paper must meet in floating point too
_WAYS_IN = 200  # how many ways onto the free floor are tried


class Floor:
    """The free floor: inside the margin, outside every obstacle's clearance, and joined to home."""

    def __init__(self, mission: Mission) -> None:
        self.notes: list[str] = []
        self.home_m = np.array(mission.space.home_m, dtype=np.float64)
        self.clearance_m = mission.safety.clearance_m
        self.lowest_m = HEADROOM_M
        self.highest_m = min(round(mission.space.extent_m[2] - HEADROOM_M, _DECIMALS), mission.drone.tof_reach_m)
        self.layers_m = self._safe_layers(mission)
        self.bounds_m = self._inside_margin(mission)  # a box
        self.furniture_m = np.array(
            [(*box.corners_m[0], *box.corners_m[2]) for box in mission.space.obstacles]
        ).reshape(-1, 4)
        self.keep_out_m = grown(self.furniture_m, self.clearance_m).round(_DECIMALS)
        self._free = Region.between(self.bounds_m, self.keep_out_m)
        self._door_m = self._way_in_from_home()
        self._free, self.cut_off = self._free.split(self._door_m)  # the box and area of each part out of reach

    def is_free(self, points: ArrayLike) -> Bools:
        return self._free.contains(np.atleast_2d(np.asarray(points, dtype=np.float64)))

    def nearest_free(self, xy: ArrayLike) -> Floats:
        point = _xy(xy)
        return point if self.is_free(point)[0] else self._free.rim_points(point, 1)[0]

    def in_sight(self, starts: Floats, ends: Floats) -> Bools:
        """Which straight legs keep the clearance from all furniture."""
        return misses(starts, ends, self.keep_out_m)

    def route(self, a_xy: ArrayLike, b_xy: ArrayLike) -> Floats:
        """The shortest way, (n, 2) with both ends. An end that is off the free floor is joined to it straight."""
        a, b = _xy(a_xy), _xy(b_xy)
        if np.hypot(*(a - b)) <= TOUCH_M:
            return np.array([a, b])
        start, end = self._onto_free(a), self._onto_free(b)
        return joined(a, start, self._turns(start, end), end, b)

    def route_through(self, points: Floats) -> Floats:
        return joined(points[0], *(self.route(a, b) for a, b in pairwise(points)))

    def distance_home_m(self, xy: ArrayLike) -> float:
        return length_m(self.route(xy, self.home_m))

    def _turns(self, start: Floats, end: Floats) -> Floats:
        """The corners that the shortest way between two free points bends round."""
        if self.in_sight(start, end)[0]:
            return np.empty((0, 2))
        corners, between_m, previous = self._roadmap
        out_m, in_m = np.hypot(*(corners - start).T), np.hypot(*(corners - end).T)
        # No way shorter than the limit touches a corner outside its ellipse, so most corners need no test.
        limit_m = np.hypot(*(end - start)) + 4 * self.clearance_m
        while True:
            near = np.flatnonzero(out_m + in_m <= limit_m)
            firsts, lasts = (near[self.in_sight(point, corners[near])] for point in (start, end))
            total_m = out_m[firsts, None] + between_m[np.ix_(firsts, lasts)] + in_m[lasts]
            if total_m.min(initial=np.inf) <= limit_m or len(near) == len(corners):
                break
            limit_m = min(2 * limit_m, total_m.min(initial=np.inf) + TOUCH_M)
        first, last = divmod(int(total_m.argmin()), len(lasts))
        turns = [lasts[last]]
        while turns[-1] != firsts[first]:
            turns.append(previous[firsts[first], turns[-1]])
        return corners[turns[::-1]]

    @cached_property
    def _roadmap(self) -> tuple[Floats, Floats, Ints]:
        """The visibility graph: the free corners, and the distances and predecessors between them."""
        corners = self.keep_out_m[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
        diagonal = np.tile([1, -1], len(corners) // 2)
        free = self.is_free(corners)
        corners, diagonal = corners[free], diagonal[free]
        i, j = np.triu_indices(len(corners), 1)
        slope = (corners[j] - corners[i]).prod(axis=1)
        grazing = (slope * diagonal[i] <= 0) & (slope * diagonal[j] <= 0)  # a shortest way only ever grazes a box
        i, j = i[grazing], j[grazing]
        clear = self.in_sight(corners[i], corners[j])
        i, j = i[clear], j[clear]
        lengths_m = np.hypot(*(corners[j] - corners[i]).T).clip(min=TOUCH_M)
        graph = csr_array((lengths_m, (i, j)), shape=(len(corners), len(corners)))
        between_m, previous = shortest_path(graph, method="D", directed=False, return_predecessors=True)
        return corners, between_m, previous.astype(np.int64)

    def _onto_free(self, point: Floats) -> Floats:
        if (point == self.home_m).all():
            return self._door_m
        entry = self._way_in(point)
        return self.nearest_free(point) if entry is None else entry

    def _way_in(self, point: Floats) -> Floats | None:
        """The nearest free point that is reached straight, and without getting any closer to furniture."""
        if self.is_free(point)[0]:
            return point
        gaps_m = np.maximum(self.furniture_m[:, :2] - point, point - self.furniture_m[:, 2:]).max(axis=1)
        boxes = grown(self.furniture_m, gaps_m.clip(max=self.clearance_m) - 10.0**-_DECIMALS)
        entries = self._free.rim_points(point, _WAYS_IN)
        clear = misses(point, entries, boxes[gaps_m > 0])
        return entries[clear.argmax()] if clear.any() else None

    def _way_in_from_home(self) -> Floats:
        gaps_m = np.hypot(*(self.home_m - self.home_m.clip(self.furniture_m[:, :2], self.furniture_m[:, 2:])).T)
        if gaps_m.min(initial=np.inf) < self.clearance_m - TOUCH_M:
            place = f"only {gaps_m.min():.2f} m from" if gaps_m.min() > 0 else "inside"
            raise PlanError(
                f"space.home_m is {place} space.obstacles[{gaps_m.argmin()}]. "
                f"Move the home mark at least safety.clearance_m ({self.clearance_m:g} m) from all furniture."
            )
        door = self._way_in(self.home_m)
        if door is None:
            raise PlanError(
                "space.home_m is walled off: furniture and its clearance leave no way from it to open floor. "
                "Move the home mark, or lower explore.margin_m or safety.clearance_m."
            )
        return door

    def _inside_margin(self, mission: Mission) -> Floats:
        size_m, margin_m = np.array(mission.space.extent_m[:2]), mission.explore.margin_m
        if 2 * margin_m > size_m.min():
            problem = f"explore.margin_m ({margin_m:g} m) leaves no floor in a room {size_m.min():g} m wide"
            if margin_m > Explore().margin_m:
                raise PlanError(f"{problem}. Lower it to {size_m.min() / 2:g} or less.")
            self.notes.append(f"{problem}, so the drone keeps to the middle, {size_m.min() / 2:g} m from the walls.")
        inset_m = np.minimum(margin_m, size_m / 2)
        return np.asarray(np.r_[inset_m, size_m - inset_m].round(_DECIMALS))

    def _safe_layers(self, mission: Mission) -> tuple[float, ...]:
        ceiling_m, reach_m = mission.space.extent_m[2], mission.drone.tof_reach_m
        if ceiling_m < 2 * HEADROOM_M:
            raise PlanError(
                f"space.size_m: a ceiling at {ceiling_m:g} m is too low. "
                f"The drone needs {HEADROOM_M:g} m below it and {HEADROOM_M:g} m above."
            )
        chosen = mission.explore.layers_m != Explore().layers_m  # the default layers are fitted to any room
        layers = set()
        for asked_m in mission.explore.layers_m:
            safe_m = min(max(asked_m, HEADROOM_M), round(ceiling_m - HEADROOM_M, _DECIMALS))
            if chosen and asked_m > ceiling_m:
                raise PlanError(
                    f"explore.layers_m: {asked_m:g} m is above the ceiling ({ceiling_m:g} m in space.size_m). "
                    f"Lower it to {self.highest_m:g} or less."
                )
            if safe_m > reach_m:
                raise PlanError(
                    f"explore.layers_m: {asked_m:g} m is above the ToF height sensor's reach "
                    f"({reach_m:g} m, drone.tof_reach_m). Lower the layer."
                )
            if safe_m != asked_m:
                self.notes.append(f"The layer at {asked_m:g} m is flown at {safe_m:g} m, the nearest safe height.")
            layers.add(float(safe_m))
        return tuple(sorted(layers))


def _xy(point: ArrayLike) -> Floats:
    return np.array(point, dtype=np.float64)[:2]
