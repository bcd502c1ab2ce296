"""The firmware's high-level commander (CRTP port 8): one polynomial at a time, and no queue."""

import math
import struct
from enum import Enum, auto

from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.controller import Setpoint

ACCEPTED, REFUSED, UNKNOWN, BLOCKED = 0, 1, 8, 16
STOP, OLD_GO_TO, TAKE_OFF, LAND, TAKE_OFF_AT_SPEED, LAND_AT_SPEED, GO_TO = 3, 4, 7, 8, 9, 10, 12
FORMATS = {  # after the command and the group mask
    STOP: "<",
    OLD_GO_TO: "<?fffff",
    TAKE_OFF: "<ff?f",
    LAND: "<ff?f",
    TAKE_OFF_AT_SPEED: "<f?f?f",
    LAND_AT_SPEED: "<f?f?f",
    GO_TO: "<??fffff",
}
DEFAULT_SPEED_M_S = 0.5

Pose = tuple[float, ...]  # x, y, z, yaw
REST = (0.0, 0.0, 0.0, 0.0)


class Plan(Enum):
    IDLE = auto()
    FLYING = auto()
    LANDING = auto()
    DISABLED = auto()


IDLE, FLYING, LANDING, DISABLED = Plan  # a module's names are much quicker to look up than an enum's


def _seventh_order(start: float, end: float, v: float, a: float) -> Pose:
    """Coefficients in u = t / T, lowest first, that end at rest with no jerk. `v` and `a` are per unit of u."""
    d = end - start
    high = 35 * d - 20 * v - 5 * a, -84 * d + 45 * v + 10 * a, 70 * d - 36 * v - 7.5 * a, -20 * d + 10 * v + 2 * a
    return start, v, a / 2, 0.0, *high


class Planner:
    def __init__(self, airframe: Airframe) -> None:
        self._airframe = airframe
        self.state = IDLE
        self.blocked = True  # by the supervisor
        self._start_ms = self._duration_ms = 0.0
        self._goal: Pose = REST
        self._axes: list[Pose] = []
        self._linear = False

    @property
    def active(self) -> bool:
        return self.state is FLYING or self.state is LANDING

    def finished(self, tick_ms: int) -> bool:
        return tick_ms - self._start_ms >= self._duration_ms

    def setpoint(self, tick_ms: int) -> Setpoint | None:
        """None when there is no plan. A landing ends with its duration, touched down or not."""
        if self.state is not FLYING:
            if self.state is LANDING and self.finished(tick_ms):
                self.state = IDLE
            if self.state is not LANDING:
                return None
        x, y, z, yaw = self._planned_pose(tick_ms)
        return Setpoint(x, y, z, yaw)

    def command(self, tick_ms: int, data: bytes) -> int:
        data = data.ljust(30, b"\0")
        kind, group = data[:2]
        if kind not in FORMATS:
            return UNKNOWN
        if self.blocked and kind != STOP:
            return BLOCKED
        if group:  # this drone is in no group
            return ACCEPTED
        fields = struct.unpack_from(FORMATS[kind], data, 2)
        if kind == STOP:
            self.state = IDLE
        elif kind == GO_TO:
            self._go_to(tick_ms, fields[2:6], fields[6], relative=fields[0], linear=fields[1])
        elif kind == OLD_GO_TO:
            self._go_to(tick_ms, fields[1:5], fields[5], relative=fields[0], linear=False)
        elif kind in (TAKE_OFF, LAND):
            height_m, yaw, keep_yaw, duration_s = fields
            return self._vertical(tick_ms, kind == LAND, height_m, None if keep_yaw else yaw, duration_s)
        else:
            height_m, relative, yaw, keep_yaw, speed_m_s = fields
            return self.at_speed(
                tick_ms, kind == LAND_AT_SPEED, height_m, speed_m_s, relative, None if keep_yaw else yaw
            )
        return ACCEPTED

    def at_speed(
        self, tick_ms: int, landing: bool, height_m: float, speed_m_s: float, relative: bool, yaw: float | None
    ) -> int:
        z = self._pose(tick_ms)[2]
        if relative:
            height_m = z - height_m if landing else z + height_m
        duration_s = abs(height_m - z) / (speed_m_s if speed_m_s > 0 else DEFAULT_SPEED_M_S)
        return self._vertical(tick_ms, landing, height_m, yaw, duration_s)

    def _vertical(self, tick_ms: int, landing: bool, height_m: float, yaw: float | None, duration_s: float) -> int:
        if self.state is LANDING if landing else self.state is not IDLE:
            return REFUSED
        start = self._pose(tick_ms)
        self.state = LANDING if landing else FLYING
        self._plan(tick_ms, start, (*start[:2], height_m, start[3] if yaw is None else yaw), duration_s, (REST, REST))
        return ACCEPTED

    def _go_to(self, tick_ms: int, goal: Pose, duration_s: float, relative: bool, linear: bool) -> None:
        """Start from the present setpoint, not from where the drone is. Only an idle planner uses the estimate."""
        start = self._pose(tick_ms)
        if relative:
            goal = tuple(at + by for at, by in zip(start, goal, strict=True))
        motion = None if linear else (self._derivative(tick_ms, 1), self._derivative(tick_ms, 2))
        self.state = FLYING
        self._plan(tick_ms, start, goal, duration_s, motion)

    def _plan(self, tick_ms: int, start: Pose, goal: Pose, duration_s: float, motion: tuple[Pose, Pose] | None) -> None:
        """`motion` is the velocity and acceleration to start with, or None for a straight line at constant speed."""
        if not math.isfinite(sum(goal) + duration_s) or (motion is None and duration_s == 0):
            self.state = DISABLED  # as the firmware does on meeting a NaN; the stale setpoint then locks it
            return
        self._goal = goal = (*goal[:3], start[3] + math.remainder(goal[3] - start[3], math.tau))
        self._start_ms, self._duration_ms = tick_ms, duration_s * 1000
        self._linear = motion is None
        if motion is None:
            self._axes = [(at, end - at) for at, end in zip(start, goal, strict=True)]
        else:
            self._axes = [
                _seventh_order(at, end, v * duration_s, a * duration_s**2)
                for at, end, v, a in zip(start, goal, *motion, strict=True)
            ]

    def _pose(self, tick_ms: int) -> Pose:
        if not self.active:
            return self._airframe.x, self._airframe.y, self._airframe.z, self._airframe.yaw
        return self._planned_pose(tick_ms)

    def _planned_pose(self, tick_ms: int) -> Pose:
        if (elapsed_ms := tick_ms - self._start_ms) >= self._duration_ms:
            return self._goal
        u = elapsed_ms / self._duration_ms
        if self._linear:
            (x, dx), (y, dy), (z, dz), (yaw, turn) = self._axes
            return x + u * dx, y + u * dy, z + u * dz, yaw + u * turn
        return tuple(
            c0 + u * (c1 + u * (c2 + u * u * (c4 + u * (c5 + u * (c6 + u * c7)))))
            for c0, c1, c2, _, c4, c5, c6, c7 in self._axes
        )

    def _derivative(self, tick_ms: int, order: int) -> Pose:
        if not self.active:
            return (self._airframe.vx, self._airframe.vy, self._airframe.vz, 0.0) if order == 1 else REST
        if self.finished(tick_ms):
            return REST
        u, duration_s = (tick_ms - self._start_ms) / self._duration_ms, self._duration_ms / 1000
        return tuple(
            sum(math.perm(n, order) * axis[n] * u ** (n - order) for n in range(order, len(axis))) / duration_s**order
            for axis in self._axes
        )
