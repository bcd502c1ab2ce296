"""Where the drone is on the floor: odometry, corrected against the map by the rangers, or without them by U-SLAM."""

import math
from collections.abc import Sequence

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Placed, Pose, Sensors
from lidaus_flight.runs.results import Point
from lidaus_flight.slam.beam_model import LONGEST_REACH_M, SHORTEST_REACH_M, Scan
from lidaus_flight.slam.localiser import Localiser
from lidaus_flight.slam.standing import Standing, judge_standing
from lidaus_flight.space.building import Building

UPDATE_S, HOVER_UPDATE_S, MOVED_M = 0.39, 1.0, 0.06  # from one spot, the same readings say nothing new
STEADY_RAD_S = 0.5  # a range may be 0.1 s old, so it is not used while the drone turns faster
RSSI_SLEW_M_S, RANGER_SLEW_M_S = 0.15, 0.4  # a correction moves the drone gently, never in a jump
ON_THE_FLOOR_M, RANGING_FROM_M = 0.04, 0.2
REACH_SHARE, REACH_MEMORY_S = 0.85, 60.0  # of the longest recent range; the light changes from room to room
LANDED_SIGMA_M, LANDED_SIGMA_RAD = 0.1, math.radians(5)
TRAIL_STEP_M = 0.15
LOW_M, SIGHTED_WITHIN_M, TRUSTED_M = 0.6, 8.0, 1.2
SIGHTLESS_M, TRUSTED_IN_THE_OPEN_M = 2.0, 5.0  # new floor is flown this far without a target, before a test
FIRMLY_M = 0.07  # a target this far inside the reach will be seen again from about the same place


class Navigator:
    """`building` is None where there are no rangers, or nothing for them to see."""

    def __init__(self, building: Building | None, pose: Pose) -> None:
        self._building = building
        self._localiser = Localiser(building, pose) if building else None
        self.pose, self._turning_rad_s = pose, 0.0
        self.drift_m = (0.0, 0.0)  # add to odometry for the localiser's position
        self._rssi_drift_m = (0.0, 0.0)
        self._owed_m = (0.0, 0.0)  # the part of the corrections that `position_m` has not yet taken in
        self.position_m: Point = (pose.x_m, pose.y_m, pose.z_m)
        self.reach_m = SHORTEST_REACH_M  # how far the rangers are known to see
        self.blind_for_s = 0.0  # no beam has had a target since one should have
        self._sighted_s = pose.time_s
        self._sighted_at = 0  # where on the trail a level beam last had a firm target, low down
        self._target_at = 0  # and where any beam last had any
        self._trusted_m: list[tuple[float, float]] = []
        self._updated = Scan(pose.x_m, pose.y_m, 0.0, 0.0, ())
        self._updated_s = -math.inf
        self._turn: list[Scan] | None = None
        self._trail_m = [self.position_m[:2]]

    @property
    def has_rangers(self) -> bool:
        return self._localiser is not None

    @property
    def heading_rad(self) -> float:
        return math.radians(self.pose.yaw_deg) + self.heading_error_rad

    @property
    def heading_error_rad(self) -> float:
        """Add to the firmware's yaw for the heading on the floor."""
        return self._localiser.heading_error_rad if self._localiser else 0.0

    @property
    def walk_m(self) -> float:
        return self._localiser.walk_m if self._localiser else 0.0

    @property
    def misfit(self) -> float:
        return self._localiser.misfit if self._localiser else 0.0

    @property
    def covariance_m2(self) -> Floats:
        return self._localiser.covariance_m2 if self._localiser else np.zeros((2, 2))

    @property
    def sigma_m(self) -> float:
        """Of the position, over both axes."""
        return math.sqrt(self.covariance_m2.trace()) if self._localiser else 0.0

    def to_odometry(self, point_m: Point) -> Point:
        dx_m, dy_m = point_m[0] - self.position_m[0], point_m[1] - self.position_m[1]
        if self._localiser:
            dx_m, dy_m = self._localiser.to_odometry(dx_m, dy_m)
        return self.pose.x_m + dx_m, self.pose.y_m + dy_m, point_m[2]

    def move(self, pose: Pose) -> None:
        last, self.pose = self.pose, pose
        passed_s = min(pose.time_s - last.time_s, 0.2)
        if self._localiser:
            self._turning_rad_s = math.radians(math.remainder(pose.yaw_deg - last.yaw_deg, 360)) / max(passed_s, 0.01)
            if max(pose.z_m, last.z_m) < ON_THE_FLOOR_M:
                self._localiser.stand(pose)
            else:
                self._localiser.move(pose)
            self.drift_m = self._localiser.x_m - pose.x_m, self._localiser.y_m - pose.y_m
        if owed_m := math.hypot(*self._owed_m):
            left = max(1 - passed_s * (RANGER_SLEW_M_S if self._localiser else RSSI_SLEW_M_S) / owed_m, 0.0)
            self._owed_m = self._owed_m[0] * left, self._owed_m[1] * left
        x_m = pose.x_m + self.drift_m[0] + self._rssi_drift_m[0] - self._owed_m[0]
        y_m = pose.y_m + self.drift_m[1] + self._rssi_drift_m[1] - self._owed_m[1]
        self.position_m = x_m, y_m, pose.z_m
        if math.dist((x_m, y_m), self._trail_m[-1]) > TRAIL_STEP_M:
            self._trail_m.append((x_m, y_m))

    def follow_rssi(self, drift_m: tuple[float, float]) -> None:
        """Where the rangers hold the position, signal strength has nothing to add."""
        if self._localiser is None and drift_m != self._rssi_drift_m:
            self._owe(drift_m[0] - self._rssi_drift_m[0], drift_m[1] - self._rssi_drift_m[1])
            self._rssi_drift_m = drift_m

    def sense(self, sensors: Sensors) -> Placed | None:
        localiser, pose = self._localiser, self.pose
        if localiser is None or abs(sensors.time_s - pose.time_s) > 0.2:
            return None
        seen_m = [range_m for range_m in (*sensors.level_m, sensors.up_m) if range_m is not None]
        longest_m = min(max(seen_m, default=0.0), LONGEST_REACH_M)
        self.reach_m = max(self.reach_m * (1 - 0.1 / REACH_MEMORY_S), REACH_SHARE * longest_m, SHORTEST_REACH_M)
        scan = self.scan(sensors)
        aloft = pose.z_m > RANGING_FROM_M
        self._target_at = len(self._trail_m) if seen_m else self._target_at
        if pose.z_m < LOW_M and any(r and r < self.reach_m - FIRMLY_M for r in sensors.level_m):
            self._sighted_at = len(self._trail_m) - 1
        if seen_m or not aloft or not (self.blind_for_s or self._should_see(localiser, scan)):
            self._sighted_s = sensors.time_s
        self.blind_for_s = sensors.time_s - self._sighted_s
        if self._turn is not None:
            self._turn.append(scan)
            return None
        waited_s = sensors.time_s - self._updated_s
        if waited_s < (UPDATE_S if math.dist(scan[:3], self._updated[:3]) > MOVED_M else HOVER_UPDATE_S):
            return None
        if abs(self._turning_rad_s) > STEADY_RAD_S and waited_s < HOVER_UPDATE_S:
            return None
        self._updated, self._updated_s = scan, sensors.time_s
        localiser.spread()
        if aloft and seen_m:  # a blind ranger's silence would push the position away from every wall
            localiser.update(scan, self.reach_m)
        return self._placed(localiser)

    def _should_see(self, localiser: Localiser, scan: Scan) -> bool:
        """A faint doubt is enough where going back to the last sighting can settle it."""
        tested_m = min((math.dist(scan[:2], at_m) for at_m in self._trusted_m), default=math.inf)
        if tested_m < TRUSTED_M:
            return False
        sightless_m = (len(self._trail_m) - self._target_at) * TRAIL_STEP_M
        venturing = scan.z_m < LOW_M and sightless_m > SIGHTLESS_M and tested_m > TRUSTED_IN_THE_OPEN_M
        venturing = venturing and all(math.dist(xy, scan[:2]) > 2 * TRAIL_STEP_M for xy in self._trail_m[:-4])
        faint = self.sighted_lately and (venturing or localiser.passes_near_a_surface(scan))
        return faint or localiser.misses_a_surface(scan, self.reach_m)

    @property
    def sighted_lately(self) -> bool:
        return (len(self._trail_m) - self._sighted_at) * TRAIL_STEP_M < SIGHTED_WITHIN_M

    def trust_rangers(self, at_m: tuple[float, float]) -> None:
        """They have proved that they see, so at that place it is the map or the position that is wrong."""
        self._trusted_m.append(at_m)

    def scan(self, sensors: Sensors) -> Scan:
        pose, lead_s = self.pose, sensors.time_s - self.pose.time_s
        x_m, y_m = pose.x_m + self.drift_m[0] + pose.vx_m_s * lead_s, pose.y_m + self.drift_m[1] + pose.vy_m_s * lead_s
        return Scan(x_m, y_m, pose.z_m, self.heading_rad + self._turning_rad_s * lead_s, sensors.level_m)

    def begin_turn(self) -> None:
        self._turn = []

    def end_turn(self, doubt_rad: float) -> list[Scan]:
        """Correct the place and the heading by all that the turn saw, and return its scans so corrected."""
        scans, self._turn, localiser = self._turn or [], None, self._localiser
        if localiser is None or not any(range_m for scan in scans for range_m in scan.ranges_m):
            return []
        before = localiser.x_m, localiser.y_m, localiser.heading_error_rad
        localiser.spread()
        localiser.doubt(0.0, doubt_rad)
        localiser.update_from_turn(scans[::3], self.reach_m)
        self._placed(localiser)
        dx_m, dy_m, turn_rad = np.subtract((localiser.x_m, localiser.y_m, localiser.heading_error_rad), before).tolist()
        return [Scan(s.x_m + dx_m, s.y_m + dy_m, s.z_m, s.heading_rad + turn_rad, s.ranges_m) for s in scans]

    def doubt(self, sigma_m: float, heading_rad: float = 0.0) -> None:
        if self._localiser:
            self._localiser.doubt(sigma_m, heading_rad)

    def judge_landed(self, samples: Sequence[Sensors]) -> Standing | None:
        """Whether the drone still stands as it landed. None without rangers."""
        if self._building is None:
            return None
        self.doubt(LANDED_SIGMA_M, LANDED_SIGMA_RAD)
        return judge_standing(self._building, self.position_m, self.heading_rad, samples)

    def way_back_m(self, past_sighting_m: float = math.inf) -> Floats:
        """(n, 2) over floor already flown, without loops: to the start, or this far past the last sighting."""
        trail_m = np.array(self._trail_m[round(max(self._sighted_at - past_sighting_m / TRAIL_STEP_M, 0)) :])
        path = [len(trail_m) - 1]
        while path[-1] > 0:
            near = np.hypot(*(trail_m - trail_m[path[-1]]).T) < TRAIL_STEP_M
            path.append(min(int(near.argmax()), path[-1] - 1))
        way_m = trail_m[path]
        way_m[1:-1] = (way_m[:-2] + way_m[1:-1] + way_m[2:]) / 3  # a wobble would point the leading beam at a wall
        return way_m

    def has_been_near(self, xy_m: tuple[float, float]) -> bool:
        return any(math.dist(xy, xy_m) < TRAIL_STEP_M for xy in reversed(self._trail_m))

    def behind_m(self, distance_m: float) -> tuple[float, float]:
        """Where the drone last was that far from here."""
        here_m = self.position_m[:2]
        return next((xy for xy in reversed(self._trail_m) if math.dist(xy, here_m) > distance_m), self._trail_m[0])

    def _placed(self, localiser: Localiser) -> Placed:
        drift_m = localiser.x_m - self.pose.x_m, localiser.y_m - self.pose.y_m
        self._owe(drift_m[0] - self.drift_m[0], drift_m[1] - self.drift_m[1])
        self.drift_m = drift_m
        figures = *drift_m, *np.sqrt(localiser.covariance_m2.diagonal()).tolist(), math.degrees(self.heading_rad)
        return Placed(self.pose.time_s, *(round(figure, 3) for figure in figures))

    def _owe(self, dx_m: float, dy_m: float) -> None:
        self._owed_m = self._owed_m[0] + dx_m, self._owed_m[1] + dy_m
