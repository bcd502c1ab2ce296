"""The simulated devices: those that the mission or its radio map lists, or else random ones."""

import math

import numpy as np
import shapely
from scipy import ndimage

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import InputError
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission, SimulatedDevice, Space
from lidaus_flight.settings.occupancy import FREE
from lidaus_flight.sim.world.noise import generator
from lidaus_flight.sim.world.room import Room

FLOOR_SHARE = 0.25  # the rest are on walls and furniture
OFF_SURFACE_M = 0.03
WALL_HEIGHTS_M = (0.3, 2.2)
HIGHEST_TOP_M = 2.0  # on taller furniture a device is on a shelf at its side
ONTO_TOP_M = (0.05, 0.4)  # from the edge
PASSAGE_M = 0.3  # floor can be reached if there is a way to it with this much room on each side
BESIDE_M = 0.5  # a surface is used if such floor lies this far in front of it
CELL_M, MAX_CELLS = 0.1, 1e6
TRIES = 200


def random_devices(mission: Mission, room: Room, seed: int) -> tuple[SimulatedDevice, ...]:
    """They lie on the floor, the walls and the furniture. In a world without those they are anywhere in the box."""
    space, count, rng = mission.space, mission.simulation.random_devices, generator(seed, "devices")
    if room.solid and count:
        places = _Places(space, room, rng)
        points_m = [places.draw() for _ in range(count)]
    else:
        points_m = (space.low_m + rng.random((count, 3)) * space.extent_m).tolist()
    return tuple(
        SimulatedDevice(id=f"C0:00:00:00:{number >> 8:02X}:{number & 255:02X}", position_m=point_m)
        for number, point_m in enumerate(points_m, 1)
    )


class _Places:
    def __init__(self, space: Space, room: Room, rng: np.random.Generator) -> None:
        self._room, self._rng = room, rng
        self._low_m, self._high_m = np.array(space.low_m), np.array(space.high_m)
        self._cell_m = max(CELL_M, math.sqrt(space.extent_m[0] * space.extent_m[1] / MAX_CELLS))
        self._shape = np.ceil(np.array(space.extent_m[:2]) / self._cell_m).astype(int)
        centres_m = self._low_m[:2] + (np.indices(self._shape).reshape(2, -1).T + 0.5) * self._cell_m
        self._spots_m, self._spot_sides = self._along_sides()

        free = _is_floor(space, centres_m).reshape(self._shape)
        free[self._cells(self._spots_m)] = False
        roomy = ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] * self._cell_m >= PASSAGE_M
        parts, count = ndimage.label(roomy)
        if not count:
            raise InputError("the floor has no free place for simulation.random_devices; list simulation.devices")
        nearest = np.hypot(*(centres_m[roomy.ravel()] - space.home_m).T).argmin()
        reached = parts == parts[roomy][nearest]

        self._floor_m = centres_m[reached.ravel()]
        along = room.side_table[self._spot_sides, 2:4]
        self._outward = np.column_stack([along[:, 1], -along[:, 0]])
        self._beside = np.flatnonzero(reached[self._cells(self._spots_m + BESIDE_M * self._outward)])

    def _along_sides(self) -> tuple[Floats, np.ndarray]:
        """Points along every side, half a cell apart, and the side that each is on."""
        table = self._room.side_table
        counts = np.ceil(2 * table[:, 4] / self._cell_m).astype(int)
        sides = np.repeat(np.arange(len(table)), counts)
        shares = (np.arange(len(sides)) - (np.cumsum(counts) - counts)[sides] + 0.5) / counts[sides]
        return table[sides, :2] + table[sides, 2:4] * (shares * table[sides, 4])[:, None], sides

    def _cells(self, points_m: Floats) -> tuple[np.ndarray, ...]:
        return tuple(np.clip((points_m - self._low_m[:2]) // self._cell_m, 0, self._shape - 1).astype(int).T)

    def draw(self) -> Point:
        if len(self._beside) and self._rng.random() > FLOOR_SHARE:
            for spot in self._rng.choice(self._beside, TRIES):
                point_m = self._on_surface(spot)
                if point_m and np.array_equal(np.clip(point_m, self._low_m, self._high_m), point_m):
                    return point_m
        x_m, y_m = self._rng.choice(self._floor_m).tolist()
        return x_m, y_m, OFF_SURFACE_M

    def _on_surface(self, spot: int) -> Point | None:
        """On top of low furniture, or on the face of anything taller. None if something else is in the way."""
        room, rng = self._room, self._rng
        side, at_m, outward = room.sides[self._spot_sides[spot]], self._spots_m[spot], self._outward[spot]
        if side.top_m <= HIGHEST_TOP_M and side.top_m < room.ceiling_m:
            x_m, y_m = (at_m - rng.uniform(*ONTO_TOP_M) * outward).tolist()
            z_m, under_m = side.top_m + OFF_SURFACE_M, side.top_m
        else:
            x_m, y_m = (at_m + OFF_SURFACE_M * outward).tolist()
            low_m, high_m = np.clip(WALL_HEIGHTS_M, side.bottom_m, side.top_m)
            z_m, under_m = rng.uniform(low_m, high_m), 0.0
        in_front_m = tuple(at_m + BESIDE_M * outward)
        clear = room.surface_m(x_m, y_m) == under_m and not room.is_barred(in_front_m, (x_m, y_m), z_m)
        return (x_m, y_m, z_m) if clear else None


def _is_floor(space: Space, points_m: Floats) -> np.ndarray:
    if (occupancy := space.occupancy) is None:
        return np.asarray(shapely.contains_xy(shapely.Polygon(space.corners_m), points_m))
    index = np.rint(occupancy.to_index(points_m)).astype(int)
    free = np.pad(occupancy.cells == FREE, 1)
    return np.asarray(free[tuple(np.clip(index + 1, 0, np.subtract(free.shape, 1)).T)])
