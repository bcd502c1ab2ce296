"""Holding odometry drift against known walls, with the Multi-ranger's four horizontal beams."""

import math
from collections.abc import Sequence

import numpy as np

from lidaus_flight.events import Pose, Sensors, WallFix
from lidaus_flight.settings.model import Space

WALK_M2_PER_M = 0.04**2
HOVER_M2_PER_S = 0.005**2
HEADING_RAD2_PER_S = math.radians(0.5) ** 2
START_SIGMAS = (0.03, 0.03, math.radians(2.0), 0.03)
MAX_RANGE_M = 3.8
BEAM_HALF_WIDTH_M = 0.25
GATE_SIGMAS = 3.5


class WallFilter:
    """A Kalman filter on [drift x (m), drift y (m), heading error (rad), scale error], from the home mark on."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._x = np.zeros(4)
        self._p = np.diag(np.square(START_SIGMAS))
        self._last: Pose | None = None

    @property
    def drift_m(self) -> tuple[float, float]:
        """Add to odometry for the position in the room."""
        return float(self._x[0]), float(self._x[1])

    def sigma_m(self, axis: int) -> float:
        return math.sqrt(self._p[axis, axis])

    def update(self, pose: Pose, sensors: Sensors) -> list[WallFix]:
        """Move on to `pose`, and use each beam that agrees with the wall it should see."""
        self._predict(pose)
        lead_s = sensors.time_s - pose.time_s
        odometry_m = (pose.x_m + pose.vx_m_s * lead_s, pose.y_m + pose.vy_m_s * lead_s)
        beams = ((0, 1, sensors.front_m), (0, -1, sensors.back_m), (1, 1, sensors.left_m), (1, -1, sensors.right_m))
        fixes = []
        for axis, sign, range_m in beams:
            if range_m is None or range_m > MAX_RANGE_M:
                continue
            across_m = range_m * math.cos(self._x[2] + math.radians(pose.yaw_deg))
            position_m = self._space.size_m[axis] - across_m if sign > 0 else across_m
            sigma_m = 0.03 + 0.015 * range_m
            innovation_m = position_m - odometry_m[axis] - self._x[axis]
            variance_m2 = self._p[axis, axis] + sigma_m**2
            if innovation_m**2 > GATE_SIGMAS**2 * variance_m2 or self._hidden(odometry_m, pose.z_m, axis, sign):
                continue
            gain = self._p[:, axis] / variance_m2
            self._x += gain * innovation_m
            self._p -= np.outer(gain, gain) * variance_m2
            fixes.append(WallFix(sensors.time_s, axis, round(position_m, 3), round(sigma_m, 3)))
        return fixes

    def _predict(self, pose: Pose) -> None:
        last, self._last = self._last or pose, pose
        dx_m, dy_m, dt_s = pose.x_m - last.x_m, pose.y_m - last.y_m, pose.time_s - last.time_s
        f = np.eye(4)
        f[:2, 2:] = (-dy_m, dx_m), (dx_m, dy_m)
        walk_m2 = WALK_M2_PER_M * math.hypot(dx_m, dy_m) + HOVER_M2_PER_S * dt_s
        self._x = f @ self._x
        self._p = f @ self._p @ f.T + np.diag((walk_m2, walk_m2, HEADING_RAD2_PER_S * dt_s, 0.0))

    def _hidden(self, odometry_m: Sequence[float], z_m: float, axis: int, sign: int) -> bool:
        """Whether mapped furniture may stand between the drone and that wall."""
        side = 1 - axis
        along_m, aside_m = odometry_m[axis] + self._x[axis], odometry_m[side] + self._x[side]
        width_m = BEAM_HALF_WIDTH_M + 2 * self.sigma_m(side)
        return any(
            box.height_m > z_m - BEAM_HALF_WIDTH_M
            and box.min_m[side] - width_m < aside_m < box.max_m[side] + width_m
            and (box.max_m[axis] > along_m if sign > 0 else box.min_m[axis] < along_m)
            for box in self._space.obstacles
        )
