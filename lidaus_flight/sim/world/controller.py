"""The firmware's position controller, and how the motors answer it. It knows only the firmware's estimate."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

STEP_MS = 40  # the supervisor's period
STEP_S = STEP_MS / 1000
GRAVITY = 9.81

# Level flight is fitted to the real firmware's lag and to its overshoot at a corner.
LAG_S = 0.52  # behind a moving setpoint: the controller has no feed-forward
SPEED_GAIN = 2.3  # acceleration for each m/s that the speed is short
TILT_RESPONSE = 1 - math.exp(-STEP_S / 0.12)  # of the acceleration to its command, in one step
MAX_SPEED_M_S = 1.0
MAX_YAW_RATE_RAD_S, YAW_LAG_S = 3.5, 0.2
DRAG_PER_S = 0.4

# Height has the firmware's two PI loops and their gains. The integrals are why a climb overshoots.
Z_GAIN, Z_INTEGRAL_GAIN = 2.0, 0.5
CLIMB_GAIN, CLIMB_INTEGRAL_GAIN = 25_000, 15_000  # thrust for each m/s
MAX_CORRECTION, MIN_THRUST, MAX_THRUST = 32_767, 20_000, 65_535
MAX_CLIMB_INTEGRAL = 16_000 / CLIMB_INTEGRAL_GAIN  # fitted: an overloaded drone is 0.13 m high after 2.7 s
MOTOR_RESPONSE = 1 - math.exp(-STEP_S / 0.05)
THRUST_PER_G = {"brushed": 1339, "brushless": 804}  # to hover
STOCK_THRUST_BASE = {"brushed": 36_000, "brushless": 30_000}
USUAL_MASS_G = {"brushed": 37.0, "brushless": 48.0}  # with both decks, the scanner and the release
LIFT_OFF_S = (1.1, 1.7)  # from the start of the motors, at the two masses below
LIFT_OFF_MASS_G = {"brushed": (33.0, 44.0), "brushless": (40.0, 66.5)}


class Mode(Enum):
    POSITION = auto()
    VELOCITY = auto()
    BODY_VELOCITY = auto()
    RAW = auto()  # acceleration in the body's frame for x and y, thrust for z


POSITION, VELOCITY, BODY_VELOCITY, RAW = Mode  # a module's names are much quicker to look up than an enum's


@dataclass(slots=True)
class Setpoint:
    x: float
    y: float
    z: float
    yaw: float  # radians, or radians a second
    xy_mode: Mode = POSITION
    z_mode: Mode = POSITION
    yaw_mode: Mode = POSITION


def _capped(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


class Controller:
    def __init__(self, airframe: str, mass_g: float | None) -> None:
        self.thrust_base: float = STOCK_THRUST_BASE[airframe]  # the parameter posCtlPid.thrustBase
        self.windup = 1.0  # scales the height integral, since climbs overshoot more on some flights
        mass_g = mass_g or USUAL_MASS_G[airframe]
        self._hover_thrust = THRUST_PER_G[airframe] * mass_g
        self._lift_off_s = float(np.interp(mass_g, LIFT_OFF_MASS_G[airframe], LIFT_OFF_S))
        self.reset()

    def reset(self) -> None:
        self._ax = self._ay = self._thrust = self._z_integral = self._climb_integral = self._running_s = 0.0

    def level_m_s2(
        self, setpoint: Setpoint, x: float, y: float, vx: float, vy: float, yaw: float
    ) -> tuple[float, float]:
        """The acceleration along x and y in the coming step."""
        want_x, want_y, mode = setpoint.x, setpoint.y, setpoint.xy_mode
        if mode is POSITION:
            want_x, want_y = (want_x - x - vx * STEP_S) / LAG_S, (want_y - y - vy * STEP_S) / LAG_S
            if want_x * want_x + want_y * want_y > MAX_SPEED_M_S * MAX_SPEED_M_S:
                want_x, want_y = _capped(want_x, MAX_SPEED_M_S), _capped(want_y, MAX_SPEED_M_S)
        elif mode is not VELOCITY:
            cos, sin = math.cos(yaw), math.sin(yaw)
            want_x, want_y = cos * want_x - sin * want_y, sin * want_x + cos * want_y
        if mode is RAW:
            ax, ay = want_x - DRAG_PER_S * vx, want_y - DRAG_PER_S * vy
        else:
            ax, ay = SPEED_GAIN * (want_x - vx), SPEED_GAIN * (want_y - vy)
        self._ax += TILT_RESPONSE * (ax - self._ax)
        self._ay += TILT_RESPONSE * (ay - self._ay)
        return self._ax, self._ay

    def upward_m_s2(self, setpoint: Setpoint, z: float, vz: float, in_air: bool) -> float:
        """The acceleration along z in the coming step. It is negative until the thrust has grown past the weight."""
        want, mode = setpoint.z, setpoint.z_mode
        if mode is POSITION:
            short_m = want - z - vz * STEP_S
            self._z_integral += short_m * STEP_S
            want = _capped(Z_GAIN * short_m + self.windup * Z_INTEGRAL_GAIN * self._z_integral, MAX_SPEED_M_S)
        if mode is not RAW:
            self._climb_integral = _capped(self._climb_integral + (want - vz) * STEP_S, MAX_CLIMB_INTEGRAL)
            correction = _capped(CLIMB_GAIN * (want - vz) + CLIMB_INTEGRAL_GAIN * self._climb_integral, MAX_CORRECTION)
            want = self.thrust_base + correction
            want = MIN_THRUST if want < MIN_THRUST else MAX_THRUST if want > MAX_THRUST else want
        self._running_s += STEP_S
        if not in_air and self._running_s < self._lift_off_s and want > self._hover_thrust:
            want = self._hover_thrust  # it is still spinning up, and what it cannot deliver does not wind up either
            self._z_integral = 0.0
            self._climb_integral = min(self._climb_integral, (want - self.thrust_base) / CLIMB_INTEGRAL_GAIN)
        self._thrust += MOTOR_RESPONSE * (want - self._thrust)
        return GRAVITY * (self._thrust / self._hover_thrust - 1) - DRAG_PER_S * vz

    @staticmethod
    def turn_rad(setpoint: Setpoint, yaw: float) -> float:
        """How far it turns in the coming step."""
        rate = setpoint.yaw
        if setpoint.yaw_mode is POSITION:
            if rate == yaw:
                return 0.0
            rate = math.remainder(rate - yaw, math.tau) / YAW_LAG_S
        return _capped(rate, MAX_YAW_RATE_RAD_S) * STEP_S
