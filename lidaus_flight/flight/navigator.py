"""Where the drone is in the room: odometry, corrected by the walls where they are seen and by U-SLAM elsewhere."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Pose, Sensors, WallFix
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Space
from lidaus_flight.slam.wall_fix import WallFilter

FIX_PERIOD_S = 0.45
WALLS_TRUSTED_M = 0.3  # while the wall filter's sigma is below this, RSSI has nothing to add
SLEW_M_S = 0.15  # a new solution moves the drone gently, never in a jump
WALL_SLEW_M_S = 0.3  # a wall's correction must keep up with a poor floor
TRAIL_STEP_M = 0.2


class Navigator:
    def __init__(self, space: Space, pose: Pose) -> None:
        self._walls = WallFilter(space)
        self._pose = pose
        self._fixed_s = -math.inf
        self._goal_m = self._drift_m = (0.0, 0.0)
        self._slew_m_s = [SLEW_M_S, SLEW_M_S]
        self._trail_m = [self.position_m[:2]]

    @property
    def position_m(self) -> Point:
        return self._pose.x_m + self._drift_m[0], self._pose.y_m + self._drift_m[1], self._pose.z_m

    @property
    def walk_m(self) -> float:
        return self._walls.walk_m

    def to_odometry(self, room_m: Point) -> Point:
        return room_m[0] - self._drift_m[0], room_m[1] - self._drift_m[1], room_m[2]

    def move(self, pose: Pose) -> None:
        passed_s = min(pose.time_s - self._pose.time_s, 0.2)
        dx_m, dy_m = self._slew_m_s[0] * passed_s, self._slew_m_s[1] * passed_s
        (x_m, y_m), (goal_x_m, goal_y_m) = self._drift_m, self._goal_m
        self._drift_m = min(max(goal_x_m, x_m - dx_m), x_m + dx_m), min(max(goal_y_m, y_m - dy_m), y_m + dy_m)
        self._pose = pose
        if math.dist(here_m := self.position_m[:2], self._trail_m[-1]) > TRAIL_STEP_M:
            self._trail_m.append(here_m)

    def correct(self, sensors: Sensors, slam_drift_m: tuple[float, float]) -> list[WallFix]:
        if sensors.time_s - self._fixed_s < FIX_PERIOD_S or abs(sensors.time_s - self._pose.time_s) > 0.2:
            return []
        self._fixed_s = sensors.time_s
        fixes = self._walls.update(self._pose, sensors)
        trusted = [self._walls.sigma_m(axis) < WALLS_TRUSTED_M for axis in (0, 1)]
        x_m, y_m = ((self._walls.drift_m if trusted[axis] else slam_drift_m)[axis] for axis in (0, 1))
        self._slew_m_s = [WALL_SLEW_M_S if by_wall else SLEW_M_S for by_wall in trusted]
        self._goal_m = x_m, y_m
        return fixes

    def way_back_m(self) -> Floats:
        """(n, 2) to where the sortie began, over floor that it has flown already, with the loops left out."""
        trail_m = np.array(self._trail_m)
        path = [len(trail_m) - 1]
        while path[-1] > 0:
            near = np.hypot(*(trail_m - trail_m[path[-1]]).T) < TRAIL_STEP_M
            path.append(min(int(near.argmax()), path[-1] - 1))
        return trail_m[path]
