"""Every upright surface of a building, and where a ranger's cone meets one."""

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import shapely

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.space.building import Building, sides_m

HALF_CONE_RAD = math.radians(27 / 2)  # the VL53L1X's field of view
WALL_ERROR_M, FURNITURE_ERROR_M, MAP_ERROR_M = 0.03, 0.1, 0.06  # how far from its mapped place a surface may stand
SEEN_UP_TO_M = 0.5  # a robot's scanner is low, so what it saw may end at any height above this
DESK_TOP_M = 0.05  # the thickness of what is open below
LEG_M = 0.05
_FLATTEST_RAD = math.radians(88)


class Meetings(NamedTuple):
    """Each is (points, pairs of a cone and a surface)."""

    range_m: Floats  # to the surface's nearest point within the cone, or to its nearest end if the cone misses it
    depth_m: Floats  # how far the surface reaches into the cone; negative for a miss
    squareness: Floats  # the cosine of the angle of incidence


@dataclass(frozen=True)
class Surfaces:
    start_m: Floats  # (n, 2)
    along: Floats  # (n, 2) a unit vector. The open side is on its left
    length_m: Floats
    bottom_m: Floats
    top_m: Floats
    error_m: Floats
    may_be_taller: Bools

    def __len__(self) -> int:
        return len(self.length_m)

    def __getitem__(self, chosen: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def within(self, point_m: Floats, reach_m: float) -> Self:
        offset_m = point_m - self.start_m
        share_m = (offset_m * self.along).sum(axis=1).clip(0, self.length_m)
        return self[np.hypot(*(offset_m - share_m[:, None] * self.along).T) < reach_m]

    def meet(self, x_m: Floats, y_m: Floats, bearing_rad: Floats) -> Meetings:
        """Cones from these points, each against the surface that it is paired with along the last axis."""
        along_x, along_y = self.along.T
        x_m, y_m = x_m - self.start_m[:, 0], y_m - self.start_m[:, 1]
        before_m, foot_m = y_m * along_x - x_m * along_y, x_m * along_x + y_m * along_y
        cos, sin = np.cos(bearing_rad), np.sin(bearing_rad)
        off_square_rad = np.arctan2(cos * along_x + sin * along_y, cos * along_y - sin * along_x)
        facing = (before_m > 0) & (abs(off_square_rad) < _FLATTEST_RAD + HALF_CONE_RAD)
        before_m = np.maximum(before_m, 1e-3)
        # From the foot of the perpendicular, the cone covers `first` to `last` of the surface's line.
        first_m = before_m * np.tan(np.clip(off_square_rad - HALF_CONE_RAD, -_FLATTEST_RAD, _FLATTEST_RAD))
        last_m = before_m * np.tan(np.clip(off_square_rad + HALF_CONE_RAD, -_FLATTEST_RAD, _FLATTEST_RAD))
        end_m = self.length_m - foot_m
        hit_m = np.minimum(np.maximum(np.minimum(np.maximum(first_m, 0), last_m), -foot_m), end_m)
        range_m = np.sqrt(before_m * before_m + hit_m * hit_m)
        squareness = before_m / range_m
        depth_m = np.where(facing, np.minimum(last_m + foot_m, end_m - first_m) * squareness, -np.inf)
        return Meetings(range_m, depth_m, squareness)


@lru_cache(maxsize=4)
def surfaces_of(building: Building) -> Surfaces:
    if building.occupancy is None:
        groups = [(sides_m([building.inside]), 0.0, building.ceiling_m, WALL_ERROR_M, False)]
    else:
        groups = [(sides_m([building.occupied])[:, ::-1], 0.0, SEEN_UP_TO_M, MAP_ERROR_M, True)]
    for solid in building.solids:
        bottom_m = solid.top_m - DESK_TOP_M if solid.open_below else 0.0
        error_m = WALL_ERROR_M if solid.is_wall else FURNITURE_ERROR_M
        groups.append((sides_m([solid.shape])[:, ::-1], bottom_m, solid.top_m, error_m, False))
        if solid.open_below:  # its legs may stand at its corners, or elsewhere
            corners = shapely.points(shapely.get_coordinates(solid.shape.buffer(-LEG_M, join_style="mitre"))[:-1])
            legs = np.asarray(shapely.buffer(corners, LEG_M / 2, cap_style="square"))
            groups.append((sides_m(legs)[:, ::-1], 0, 0, error_m, True))
    sides, *traits = zip(*groups, strict=True)
    starts_m, ends_m = np.concatenate(sides).transpose(1, 0, 2)
    length_m = np.hypot(*(ends_m - starts_m).T)
    columns = (np.repeat(trait, [len(each) for each in sides]) for trait in traits)
    return Surfaces(starts_m, (ends_m - starts_m) / length_m[:, None], length_m, *columns)
