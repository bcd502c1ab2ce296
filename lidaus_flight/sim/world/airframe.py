"""The flying body: the firmware's controller acts on its estimate, and the truth drifts away from that."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.noise import normals, uniforms
from lidaus_flight.sim.world.presets import Preset
from lidaus_flight.sim.world.room import Room

STEP_MS = 40  # the supervisor's period
STEP_S = STEP_MS / 1000
GRAVITY = 9.81

LAG_S = 0.53  # behind a moving setpoint: the controller has no feed-forward
SPEED_GAIN = 4.0  # acceleration for each m/s that the speed is short
TILT_RESPONSE = 1 - math.exp(-STEP_S / 0.12)  # of the acceleration to its command, in one step
Z_RESPONSE = 1 - math.exp(-STEP_S / 0.1)  # of the climb rate
Z_GAIN, Z_INTEGRAL_GAIN = 2.0, 0.5  # the firmware's own; the integral is why a climb overshoots
MAX_SPEED_M_S = 1.0
MAX_YAW_RATE_RAD_S = 3.5
DRAG_PER_S = 0.4
HOVER_THRUST = 38000
TOF_PULL = 1 - math.exp(-STEP_S / 0.1)  # of the estimated height towards the ToF, in one step
FALL_M = 0.08  # a drop from higher than this counts as a fall
TUMBLE_M_S = 0.5  # hitting something faster than this turns the drone over
RUNAWAY_M, RUNAWAY_M_S = 100.0, 10.0  # beyond these the filter resets itself
BLIND_XY_M_S2 = (0.03, 0.1)  # the unseen acceleration, once the flow is lost
BLIND_Z_M_S2 = (0.005, 0.02)  # and once the ToF is


class Mode(Enum):
    POSITION = auto()
    VELOCITY = auto()
    BODY_VELOCITY = auto()
    RAW = auto()  # acceleration in the body's frame for x and y, thrust for z


class Setpoint(NamedTuple):
    x: float
    y: float
    z: float
    yaw: float  # radians, or radians a second
    xy_mode: Mode = Mode.POSITION
    z_mode: Mode = Mode.POSITION
    yaw_mode: Mode = Mode.POSITION


def _capped(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


class Airframe:
    """`x, y, z, yaw` and the velocities are the firmware's estimate; `true_*` are in the room's frame."""

    def __init__(self, mission: Mission, preset: Preset, room: Room, seed: int, report: Callable[[str], None]) -> None:
        self._home_m = mission.space.home_m
        self._preset, self._room, self._report = preset, room, report
        self._normal, self._uniform = normals(seed, "motion"), uniforms(seed, "blindness")
        self._setup = normals(seed, "placement")
        self.tof_reach_m = mission.drone.tof_reach_m if preset.solid else math.inf
        self.falls = self.collisions = 0
        self.flow_works = self.tof_works = True
        self.put_on_mark()

    def put_on_mark(self) -> None:
        preset = self._preset
        self.true_x, self.true_y = (at + preset.placement_m * self._setup() for at in self._home_m)
        self.true_z = self.surface_m = self._room.surface_m(self.true_x, self.true_y)
        self.true_yaw = math.radians(preset.placement_deg) * self._setup()
        self.true_vx = self.true_vy = self.true_vz = 0.0
        self.in_air = self.motors_on = self.tumbled = False
        self._since_contact_s = math.inf

    def boot(self) -> None:
        self._walk_m = self._preset.walk_m * math.exp(self._preset.walk_spread * self._setup())
        self._scale = 1 + self._preset.scale_error * self._setup()
        self._heading_drift_rad = math.radians(self._preset.heading_drift_deg_min) / 60 * STEP_S * self._setup()
        self._initial_pose = (0.0, 0.0, 0.0, 0.0)
        self.reset_estimate()

    def start_estimates_at(self, x: float, y: float, z: float, yaw: float) -> None:
        if math.isfinite(x + y + z + yaw):
            self._initial_pose = x, y, z, yaw

    def reset_estimate(self) -> None:
        self.x, self.y, self.z, self.yaw = self._initial_pose
        self.vx = self.vy = self.vz = self._ax = self._ay = self._z_integral = 0.0
        self.since_reset_s = self.without_flow_s = self.without_tof_s = 0.0
        self._blind_xy, self._blind_z = (0.0, 0.0), 0.0

    def step(self, setpoint: Setpoint | None) -> None:
        """Move on by one step. None stops the motors."""
        height_m = self.true_z - self.surface_m
        if self.tumbled:
            setpoint = None
        if setpoint is None:
            self.stop_motors()
        else:
            self.motors_on = True
        self.since_reset_s += STEP_S
        tof_sees = self.tof_works and height_m <= self.tof_reach_m
        error_x, error_y, error_z = self._velocity_error(tof_sees)

        before_x, before_y, before_z = self.vx, self.vy, self.vz
        if setpoint is not None:
            self._control(setpoint)
        else:
            self.vz -= GRAVITY * STEP_S
            self._ax = self._ay = self._z_integral = 0.0
        self.true_vz = (before_z + self.vz) / 2 - error_z
        if self.in_air or self.true_vz > 0:
            self._fly((before_x + self.vx) / 2, (before_y + self.vy) / 2, error_x, error_y, height_m)
        if not self.in_air:
            self.true_vx = self.true_vy = self.true_vz = 0.0
            self.vx, self.vy, self.vz = error_x, error_y, error_z
            self.x += error_x * STEP_S
            self.y += error_y * STEP_S
            self.z += error_z * STEP_S
        if tof_sees:  # the filter knows no terrain: its z is the height above whatever lies below
            self.z += TOF_PULL * (self.true_z - self.surface_m - self.z)
        if math.hypot(self.x, self.y, self.z) > RUNAWAY_M or self.without_flow_s:
            position, speed = max(map(abs, (self.x, self.y, self.z))), max(abs(self.vx), abs(self.vy))
            if position > RUNAWAY_M or speed > RUNAWAY_M_S:
                self.reset_estimate()

    def stop_motors(self, harmless_m: float = FALL_M) -> None:
        was_on, self.motors_on = self.motors_on, False
        if was_on and self.true_z - self.surface_m > harmless_m:
            self.falls += 1
            self._report("fall")

    def _velocity_error(self, tof_sees: bool) -> tuple[float, float, float]:
        """Estimated less true velocity. It grows while a sensor is lost and only the accelerometer is left."""
        if self.flow_works and tof_sees:
            self.without_flow_s = self.without_tof_s = 0.0
            return 0.0, 0.0, 0.0
        if not self.without_flow_s:
            size, angle = self._between(*BLIND_XY_M_S2), self._between(0, math.tau)
            self._blind_xy = size * math.cos(angle), size * math.sin(angle)
        if not self.without_tof_s:
            self._blind_z = math.copysign(self._between(*BLIND_Z_M_S2), self._between(-1, 1))
        flow_s = self.without_flow_s = 0.0 if self.flow_works else self.without_flow_s + STEP_S
        tof_s = self.without_tof_s = 0.0 if tof_sees else self.without_tof_s + STEP_S
        return self._blind_xy[0] * flow_s, self._blind_xy[1] * flow_s, self._blind_z * tof_s

    def _between(self, low: float, high: float) -> float:
        return low + (high - low) * self._uniform()

    def _control(self, setpoint: Setpoint) -> None:
        x, y, z, yaw, xy_mode, z_mode, yaw_mode = setpoint
        if xy_mode is Mode.POSITION:
            x = _capped((x - self.x - self.vx * STEP_S) / LAG_S, MAX_SPEED_M_S)
            y = _capped((y - self.y - self.vy * STEP_S) / LAG_S, MAX_SPEED_M_S)
        elif xy_mode is not Mode.VELOCITY:
            cos, sin = math.cos(self.yaw), math.sin(self.yaw)
            x, y = cos * x - sin * y, sin * x + cos * y
        if xy_mode is Mode.RAW:
            x, y = x - DRAG_PER_S * self.vx, y - DRAG_PER_S * self.vy
        else:
            x, y = SPEED_GAIN * (x - self.vx), SPEED_GAIN * (y - self.vy)
        self._ax += TILT_RESPONSE * (x - self._ax)
        self._ay += TILT_RESPONSE * (y - self._ay)
        self.vx += self._ax * STEP_S
        self.vy += self._ay * STEP_S

        if z_mode is Mode.POSITION:
            short_m = z - self.z - self.vz * STEP_S
            self._z_integral += short_m * STEP_S
            z = _capped(Z_GAIN * short_m + Z_INTEGRAL_GAIN * self._z_integral, MAX_SPEED_M_S)
        if z_mode is Mode.RAW:
            self.vz += (GRAVITY * (z / HOVER_THRUST - 1) - DRAG_PER_S * self.vz) * STEP_S
        else:
            self.vz += Z_RESPONSE * (z - self.vz)

        if self.in_air:
            rate = math.remainder(yaw - self.yaw, math.tau) / 0.2 if yaw_mode is Mode.POSITION else yaw
            turn = _capped(rate, MAX_YAW_RATE_RAD_S) * STEP_S
            self.yaw += turn
            self.true_yaw += turn + self._heading_drift_rad

    def _fly(self, vx: float, vy: float, error_x: float, error_y: float, height_m: float) -> None:
        preset, normal, room = self._preset, self._normal, self._room
        scale = self._scale
        if preset.solid and height_m > 0.1 and self.z > 0.1:  # flow is an angle, which the filter scales by its own z
            scale *= height_m / self.z
        self.x += vx * STEP_S
        self.y += vy * STEP_S
        vx, vy, twist = (vx - error_x) * scale, (vy - error_y) * scale, self.true_yaw - self.yaw
        cos, sin = math.cos(twist), math.sin(twist)
        self.true_vx, self.true_vy = cos * vx - sin * vy, sin * vx + cos * vy
        flown_m = math.hypot(vx, vy, self.true_vz) * STEP_S
        walk_m = math.sqrt(self._walk_m**2 * flown_m + preset.hover_walk_m**2 * STEP_S)
        x = self.true_x + self.true_vx * STEP_S + walk_m * normal()
        y = self.true_y + self.true_vy * STEP_S + walk_m * normal()
        z = self.true_z + self.true_vz * STEP_S
        if height_m > FALL_M:
            z += preset.push_m * math.sqrt(flown_m) * normal()
        self.z += (self.true_vz + self._blind_z * self.without_tof_s) * STEP_S

        self._since_contact_s += STEP_S
        if room.touches(x, y, max(z, self.surface_m)):
            self._collide()
            self.tumbled |= math.hypot(vx, vy) > TUMBLE_M_S
            x, y, z = self.true_x, self.true_y, min(z, self.true_z)
        self.surface_m = room.surface_m(x, y)
        self.true_x, self.true_y, self.true_z = x, y, max(z, self.surface_m)
        was_in_air, self.in_air = self.in_air, z > self.surface_m
        if was_in_air and not self.in_air and self.surface_m > 0:
            self._collide()

    def _collide(self) -> None:
        if self._since_contact_s > 1.0:  # scraping along is one collision
            self.collisions += 1
            self._report("collision")
        self._since_contact_s = 0.0
