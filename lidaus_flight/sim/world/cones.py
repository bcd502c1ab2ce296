"""The Multi-ranger's five cones. Each measures to the nearest point inside it that sends light back."""

import math
from functools import lru_cache
from itertools import compress

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.sim.world.room import CACHED_SQUARES, SQUARE_REACH_M, Room, Side, square_of

HALF_ANGLE_RAD = math.radians(27 / 2)
SPREAD = math.tan(HALF_ANGLE_RAD)  # the cone's radius for each metre along its axis
SLANT = 1 / math.sin(HALF_ANGLE_RAD)  # the range to a surface that runs along the axis, for each metre of gap
GLANCING_COS = math.cos(math.radians(70))  # of the angle of incidence
SECTORS = 24  # headings for which the sides in view are looked up
SECTOR_RAD = math.tau / SECTORS
LEVEL_BEAMS_RAD = (0.0, math.pi, math.pi / 2, -math.pi / 2)  # front, back, left, right
ROUNDING_M = 1e-6

Line = tuple[float, float, float, float]  # its start, ahead of a cone's apex and to its left, and its unit vector
Nearby = list[tuple[float, Side]]  # each side, after the least distance that it can have from within the square


class Cones:
    """Without `glancing_echo`, a face that a cone only grazes is silent, but still hides what is behind it."""

    def __init__(self, room: Room, reach_m: float, glancing_echo: bool) -> None:
        self._room, self._reach_m, self.glancing_echo = room, reach_m, glancing_echo
        self._around = lru_cache(CACHED_SQUARES // 8)(self._sides_around)
        self._levels = lru_cache(CACHED_SQUARES)(self._levels_around)
        self._ahead = lru_cache(4 * CACHED_SQUARES)(self._sides_ahead)

    def ranges_m(self, x: float, y: float, z: float, yaw_rad: float, standing: bool = False) -> list[float]:
        """Front, back, left, right and up; infinite without a target. What the drone stands on gives no echo."""
        square = square_of(x, y)
        ranges_m = []
        for beam_rad in LEVEL_BEAMS_RAD:
            heading_rad = yaw_rad + beam_rad
            cos, sin = math.cos(heading_rad), math.sin(heading_rad)
            limit_m = self._reach_m
            if self.glancing_echo:
                limit_m = min(limit_m, self._level_surface_m(x, y, z, cos, sin, standing))
            sides = self._ahead(square, round(heading_rad / SECTOR_RAD) % SECTORS)
            ranges_m.append(self._upright_m(sides, x, y, z, cos, sin, limit_m))
        ranges_m.append(self._upward_m(self._around(square)[0], x, y, z))
        return [range_m if range_m < self._reach_m else math.inf for range_m in ranges_m]

    def _sides_around(self, square: tuple[float, float]) -> tuple[Nearby, Floats]:
        """The sides within reach that can face the square, and their ends from its centre, (end, axis, side)."""
        numbers, distances_m = self._room.sides_near(*square, self._reach_m + SQUARE_REACH_M)
        table = self._room.side_table[numbers]
        starts_m, along = table[:, :2] - square, table[:, 2:4]
        facing = starts_m[:, 1] * along[:, 0] - starts_m[:, 0] * along[:, 1] > -SQUARE_REACH_M
        nearby = [
            (distances_m[i] - SQUARE_REACH_M, self._room.sides[numbers[i]]) for i in np.flatnonzero(facing).tolist()
        ]
        return nearby, np.stack([starts_m[facing].T, (starts_m + along * table[:, 4:5])[facing].T])

    def _levels_around(self, square: tuple[float, float]) -> set[float]:
        """The heights of the tops and undersides within reach."""
        heights_m = {height_m for _, side in self._around(square)[0] for height_m in (side.bottom_m, side.top_m)}
        heights_m.update(prism.top_m for prism in self._room.furniture_at(*square))
        return heights_m - {0.0, self._room.ceiling_m}

    def _sides_ahead(self, square: tuple[float, float], sector: int) -> Nearby:
        """Those that a cone can meet from anywhere in the square, at any heading in the sector."""
        nearby, ends_m = self._around(square)
        axis_rad, half_rad = sector * SECTOR_RAD, HALF_ANGLE_RAD + SECTOR_RAD / 2
        inward_rad = axis_rad + np.array([half_rad - math.pi / 2, math.pi / 2 - half_rad, 0.0])
        start_m, end_m = np.array([np.cos(inward_rad), np.sin(inward_rad)]).T @ ends_m
        return list(compress(nearby, (np.maximum(start_m, end_m) > -SQUARE_REACH_M).all(axis=0).tolist()))

    def _level_surface_m(self, x: float, y: float, z: float, cos: float, sin: float, standing: bool) -> float:
        """Where a level cone first grazes the floor, the ceiling, or the top or underside of furniture."""
        room = self._room
        gap_m = min(math.inf if standing else z, room.ceiling_m - z)
        for height_m in () if standing else self._levels(square_of(x, y)):
            if (to_level_m := abs(z - height_m)) < gap_m and to_level_m * SLANT < self._reach_m:
                ahead_m = to_level_m / SPREAD
                for prism in room.furniture_at(x + cos * ahead_m, y + sin * ahead_m):
                    if height_m == (prism.top_m if z > height_m else prism.bottom_m):
                        gap_m = to_level_m
        return gap_m * SLANT

    def _upright_m(self, sides: Nearby, x: float, y: float, z: float, cos: float, sin: float, limit_m: float) -> float:
        """The nearest echo of an upright side in a level cone, or `limit_m` if none is nearer."""
        best_m = limit_m
        for least_m, side in sides:
            if least_m >= best_m:
                break
            x0, y0, along_x, along_y, length_m, bottom_m, top_m, _, _ = side
            x0, y0 = x0 - x, y0 - y
            gap_m = y0 * along_x - x0 * along_y
            rise_m = top_m - z if z > top_m else bottom_m - z if z < bottom_m else 0.0
            if not 0 < gap_m < best_m or abs(rise_m) * SLANT >= best_m:
                continue
            u, v = x0 * cos + y0 * sin, y0 * cos - x0 * sin
            line = u, v, along_x * cos + along_y * sin, along_y * cos - along_x * sin
            first_m, last_m = _inside_cone(line, length_m, rise_m)
            if first_m > last_m:
                continue
            foot_m = -x0 * along_x - y0 * along_y  # of the perpendicular from the drone
            at_m = first_m if foot_m < first_m else last_m if foot_m > last_m else foot_m
            spots = [(at_m, rise_m)]
            if not (self.glancing_echo or rise_m or gap_m >= GLANCING_COS * math.hypot(gap_m, at_m - foot_m)):
                spots = self._edges(side, line, foot_m, z)
            for at_m, rise_m in spots:
                range_m = math.hypot(gap_m, at_m - foot_m, rise_m)
                if range_m < best_m and (
                    self.glancing_echo or _in_sight(sides, x, y, z, x0 + at_m * along_x, y0 + at_m * along_y, rise_m)
                ):
                    best_m = range_m
        return best_m

    def _edges(self, side: Side, line: Line, foot_m: float, z: float) -> list[tuple[float, float]]:
        """Where a grazed side still answers: how far along it, and how far above the drone."""
        first_m, last_m = _inside_cone(line, side.length_m, 0.0)
        spots = [(0.0, 0.0)] if side.starts_at_corner and first_m == 0 else []
        if side.ends_at_corner and last_m == side.length_m:
            spots.append((last_m, 0.0))
        if side.top_m < self._room.ceiling_m:
            first_m, last_m = _inside_cone(line, side.length_m, side.top_m - z)
            if first_m <= last_m:
                spots.append((min(max(foot_m, first_m), last_m), side.top_m - z))
        return spots

    def _upward_m(self, sides: Nearby, x: float, y: float, z: float) -> float:
        best_m = min(self._room.overhead_m(x, y, z) - z, self._reach_m)
        for least_m, side in sides:
            if least_m * SLANT >= best_m:
                break
            gap_m = side.distance_m(x, y)
            meets_m = z + gap_m / SPREAD
            if meets_m > side.top_m:
                continue
            if meets_m < side.bottom_m:
                best_m = min(best_m, math.hypot(gap_m, side.bottom_m - z))
            elif self.glancing_echo:
                best_m = min(best_m, gap_m * SLANT)
            elif side.top_m < self._room.ceiling_m:
                best_m = min(best_m, math.hypot(gap_m, side.top_m - z))
        return best_m


def _inside_cone(line: Line, length_m: float, rise_m: float) -> tuple[float, float]:
    """Where a level line, `rise_m` above the axis, enters and leaves the cone. It misses if the first is greater."""
    u, v, du, dv = line
    first_m, last_m = 0.0, length_m
    u, du = u * SPREAD, du * SPREAD
    for inside_m, rate in ((u - v, du - dv), (u + v, du + dv)):  # the two edges of the cone, as seen from above
        if rate > 0:
            first_m = max(first_m, -inside_m / rate)
        elif rate < 0:
            last_m = min(last_m, -inside_m / rate)
        elif inside_m < 0:
            return 1.0, 0.0
    if not rise_m or first_m > last_m:
        return first_m, last_m
    # Off the axis's height the cone's section is a hyperbola: a t² + 2 b t + c >= 0.
    a, b, c = du * du - dv * dv or 1e-12, u * du - v * dv, u * u - v * v - rise_m * rise_m
    if (discriminant := b * b - a * c) < 0:
        return 1.0, 0.0
    root = math.sqrt(discriminant)
    enters_m, leaves_m = (root - b) / a, (-root - b) / a
    if a < 0 or du > 0:
        first_m = max(first_m, enters_m)
    if a < 0 or du < 0:
        last_m = min(last_m, leaves_m)
    return first_m, last_m


def _in_sight(sides: Nearby, x: float, y: float, z: float, to_x: float, to_y: float, to_z: float) -> bool:
    """Whether no side stands between (x, y, z) and the point that is (to_x, to_y, to_z) from there."""
    distance_m = math.hypot(to_x, to_y)
    for least_m, (x0, y0, along_x, along_y, length_m, bottom_m, top_m, _, _) in sides:
        if least_m >= distance_m:
            break
        x0, y0 = x0 - x, y0 - y
        gap_m, depth_m = y0 * along_x - x0 * along_y, to_y * along_x - to_x * along_y
        if 0 < gap_m < depth_m - ROUNDING_M:
            share = gap_m / depth_m
            at_m = (share * to_x - x0) * along_x + (share * to_y - y0) * along_y
            if 0 <= at_m <= length_m and bottom_m <= z + share * to_z <= top_m:
                return False
    return True
