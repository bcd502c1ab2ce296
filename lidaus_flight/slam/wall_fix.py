"""Holding odometry drift against known walls, with the Multi-ranger's four horizontal beams."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from lidaus_flight.events import Pose, Sensors, WallFix
from lidaus_flight.settings.model import Space

WALK_M2_PER_M = 0.12**2  # of a poor floor: with less, such a floor's drift leaves the gate and the wall is lost
HOVER_M2_PER_S = 0.005**2
HEADING_RAD2_PER_S = math.radians(0.5) ** 2
START_SIGMAS = (0.03, 0.03, math.radians(2.0), 0.03)
MAX_RANGE_M = 3.8
BEAM_HALF_WIDTH_M = 0.25
GATE_SIGMAS = 3.5
SLIP_FIXES = 24
MOVING_M = 0.05  # since the last fix; at a hover there is only the ranger's noise to see
AMISS_M = 0.25
SURE_RANGE_M = 2.0  # from the floor, a beam may well miss a wall beyond this
BEAMS = {"front": (0, 1), "back": (0, -1), "left": (1, 1), "right": (1, -1)}  # the axis and direction of each


class WallFilter:
    """A Kalman filter on [drift x (m), drift y (m), heading error (rad), scale error], from the home mark on."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._x = np.zeros(4)
        self._p = np.diag(np.square(START_SIGMAS))
        self._last: Pose | None = None
        self._unfixed_m = np.zeros(2)  # flown since each axis was last fixed
        self._slips_m: deque[float] = deque(maxlen=SLIP_FIXES)

    @property
    def drift_m(self) -> tuple[float, float]:
        """Add to odometry for the position in the room."""
        return float(self._x[0]), float(self._x[1])

    @property
    def walk_m(self) -> float:
        """The drift for each root metre, with the ranger's noise. A median, so edges of furniture do not count."""
        return median(self._slips_m) / 0.6745 if len(self._slips_m) == SLIP_FIXES else 0.0

    def sigma_m(self, axis: int) -> float:
        return math.sqrt(self._p[axis, axis])

    def update(self, pose: Pose, sensors: Sensors) -> list[WallFix]:
        """Move on to `pose`, and use each beam that agrees with the wall it should see."""
        self._predict(pose)
        lead_s = sensors.time_s - pose.time_s
        odometry_m = (pose.x_m + pose.vx_m_s * lead_s, pose.y_m + pose.vy_m_s * lead_s)
        fixes = []
        for (axis, sign), range_m in zip(BEAMS.values(), _ranges_m(sensors), strict=True):
            if range_m is None or range_m > MAX_RANGE_M:
                continue
            across_m = range_m * math.cos(self._x[2] + math.radians(pose.yaw_deg))
            position_m = self._space.extent_m[axis] - across_m if sign > 0 else across_m
            sigma_m = 0.03 + 0.015 * range_m
            innovation_m = position_m - odometry_m[axis] - self._x[axis]
            variance_m2 = self._p[axis, axis] + sigma_m**2
            gate_m = GATE_SIGMAS * math.sqrt(variance_m2)
            at_m = (odometry_m[0] + self._x[0], odometry_m[1] + self._x[1], pose.z_m)
            width_m = BEAM_HALF_WIDTH_M + 2 * self.sigma_m(1 - axis)
            # A beam that went past the furniture has missed it. Else doubt in one axis would blind the other for good.
            if abs(innovation_m) > gate_m or _hidden(self._space, at_m, axis, sign, width_m, range_m - gate_m):
                continue
            if self._unfixed_m[axis] > MOVING_M:
                self._slips_m.append(abs(innovation_m) / math.sqrt(self._unfixed_m[axis]))
            self._unfixed_m[axis] = 0
            gain = self._p[:, axis] / variance_m2
            self._x += gain * innovation_m
            self._p -= np.outer(gain, gain) * variance_m2
            fixes.append(WallFix(sensors.time_s, axis, round(position_m, 3), round(sigma_m, 3)))
        return fixes

    def _predict(self, pose: Pose) -> None:
        last, self._last = self._last or pose, pose
        dx_m, dy_m, dt_s = pose.x_m - last.x_m, pose.y_m - last.y_m, pose.time_s - last.time_s
        self._unfixed_m += math.dist((pose.x_m, pose.y_m, pose.z_m), (last.x_m, last.y_m, last.z_m))
        f = np.eye(4)
        f[:2, 2:] = (-dy_m, dx_m), (dx_m, dy_m)
        walk_m2 = WALK_M2_PER_M * math.hypot(dx_m, dy_m) + HOVER_M2_PER_S * dt_s
        self._x = f @ self._x
        self._p = f @ self._p @ f.T + np.diag((walk_m2, walk_m2, HEADING_RAD2_PER_S * dt_s, 0.0))


def walls_amiss(space: Space, samples: Sequence[Sensors]) -> Iterator[str]:
    """On the home mark: each beam that does not end at the wall which the map gives it, in words."""
    for (name, (axis, sign)), ranges_m in zip(BEAMS.items(), zip(*map(_ranges_m, samples), strict=True), strict=True):
        wall_m = space.extent_m[axis] - space.home_m[axis] if sign > 0 else space.home_m[axis]
        seen_m = median(range_m or math.inf for range_m in ranges_m)
        amiss = abs(seen_m - wall_m) > AMISS_M and min(seen_m, wall_m) < SURE_RANGE_M
        if amiss and not _hidden(space, (*space.home_m, 0.0), axis, sign, BEAM_HALF_WIDTH_M, -math.inf):
            seen = "nothing" if seen_m == math.inf else f"{seen_m:.1f} m"
            yield f"the {name} beam sees {seen}, and the map has a wall at {wall_m:.1f} m"


def _ranges_m(sensors: Sensors) -> tuple[float | None, ...]:
    return sensors.front_m, sensors.back_m, sensors.left_m, sensors.right_m


def _hidden(space: Space, at_m: Sequence[float], axis: int, sign: int, width_m: float, beyond_m: float) -> bool:
    """Whether mapped furniture, with its face more than `beyond_m` away, may stand between the drone and that wall."""
    side = 1 - axis
    return any(
        box.height_m > at_m[2] - BEAM_HALF_WIDTH_M
        and box.corners_m[0][side] - width_m < at_m[side] < box.corners_m[2][side] + width_m
        and (box.corners_m[2][axis] > at_m[axis] if sign > 0 else box.corners_m[0][axis] < at_m[axis])
        and (box.corners_m[0][axis] - at_m[axis] if sign > 0 else at_m[axis] - box.corners_m[2][axis]) > beyond_m
        for box in space.obstacles
    )
