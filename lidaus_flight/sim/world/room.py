"""The true walls and furniture, and where the devices are."""

import math

from lidaus_flight.errors import InputError
from lidaus_flight.runs.results import Point, TrueBeacon
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.noise import generator

RADIUS_M = 0.07  # of the airframe with its propellers
HEIGHT_M = 0.03

Box = tuple[float, float, float, float, float]  # x0, y0, x1, y1, height


class Room:
    def __init__(self, mission: Mission, solid: bool) -> None:
        self.size_m = mission.space.extent_m
        self.solid = solid
        furniture = (*mission.space.obstacles, *mission.simulation.unmapped) if solid else ()
        self._boxes: list[Box] = [(*item.corners_m[0], *item.corners_m[2], item.height_m) for item in furniture]
        self._by_square_metre: dict[tuple[float, float], list[Box]] = {}

    def _near(self, x: float, y: float) -> list[Box]:
        i, j = square = x // 1, y // 1
        boxes = self._by_square_metre.get(square)
        if boxes is None:
            boxes = [b for b in self._boxes if b[0] - 2 < i < b[2] + 1 and b[1] - 2 < j < b[3] + 1]
            self._by_square_metre[square] = boxes
        return boxes

    def surface_m(self, x: float, y: float) -> float:
        """The height of the floor or the furniture at a spot."""
        top = 0.0
        if self._boxes:
            for x0, y0, x1, y1, height in self._near(x, y):
                if x0 <= x <= x1 and y0 <= y <= y1 and height > top:
                    top = height
        return top

    def touches(self, x: float, y: float, z: float) -> bool:
        """Whether an airframe with its feet at this point meets a wall, the ceiling or the side of furniture."""
        if not self.solid:
            return False
        length, width, ceiling = self.size_m
        if not (RADIUS_M < x < length - RADIUS_M and RADIUS_M < y < width - RADIUS_M and z < ceiling - HEIGHT_M):
            return True
        for x0, y0, x1, y1, height in self._near(x, y):
            if z < height and math.hypot(max(x0 - x, 0.0, x - x1), max(y0 - y, 0.0, y - y1)) < RADIUS_M:
                return True
        return False

    def sight_m(self, x: float, y: float, z: float, heading_rad: float) -> tuple[float, float]:
        """The free distance along a level ray, and along the opposite one."""
        if not self.solid:
            return math.inf, math.inf
        per_x, per_y = 1 / (math.cos(heading_rad) or 1e-12), 1 / (math.sin(heading_rad) or 1e-12)
        behind, ahead = _crossing(-x * per_x, (self.size_m[0] - x) * per_x, -y * per_y, (self.size_m[1] - y) * per_y)
        for x0, y0, x1, y1, height in self._boxes:
            if z < height:
                enter, leave = _crossing((x0 - x) * per_x, (x1 - x) * per_x, (y0 - y) * per_y, (y1 - y) * per_y)
                if enter <= leave:
                    if 0 <= enter < ahead:
                        ahead = enter
                    elif behind < leave <= 0:
                        behind = leave
        return ahead, -behind


def _crossing(x0: float, x1: float, y0: float, y1: float) -> tuple[float, float]:
    """Where a line enters and leaves a rectangle, from where it crosses the lines of the four sides."""
    if x0 > x1:
        x0, x1 = x1, x0
    if y0 > y1:
        y0, y1 = y1, y0
    return x0 if x0 > y0 else y0, x1 if x1 < y1 else y1


def place_devices(mission: Mission, room: Room, seed: int) -> list[TrueBeacon]:
    """The devices that the mission file lists, or else random ones in the free space."""
    if mission.simulation.devices is not None:
        return [TrueBeacon(id=device.id, position_m=device.position_m) for device in mission.simulation.devices]
    rng = generator(seed, "devices")

    def free_point() -> Point:
        for _ in range(10_000):
            x, y, z = (rng.random(3) * room.size_m).tolist()
            if z >= room.surface_m(x, y):
                return x, y, z
        raise InputError("space.obstacles fill the room and leave no place for simulation.random_devices")

    return [
        TrueBeacon(id=f"C0:00:00:00:{number >> 8:02X}:{number & 255:02X}", position_m=free_point())
        for number in range(1, mission.simulation.random_devices + 1)
    ]
