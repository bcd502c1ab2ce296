"""The facts that the safety table tests, and the gauges that derive them from raw telemetry."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from lidaus_flight.events import Pose, Sensors
from lidaus_flight.flight.console import Request
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission

MIN_FLOW_QUALITY = 20
FLOW_HEIGHT_M = 0.15  # the Flow deck cannot focus on the floor from much below this
MAX_VELOCITY_VARIANCE_M2_S2 = 0.1
LAG_S = 0.55  # of the drone behind its setpoint
CLOSE_M = 0.22  # at rest; the distance that the drone needs to stop comes on top
FENCE_SLACK_M = 0.35


@dataclass(slots=True)
class Vitals:
    request: Request | None = None
    paused: bool = False
    homeward: bool = False
    error: BaseException | None = None
    disk_error: BaseException | None = None
    slept: bool = False  # this computer did, since the take-off was allowed
    heartbeat_missed: bool = False
    telemetry_age_s: float = 0.0
    app_is_landing: bool = False
    not_obeyed: bool = False
    tumbled: bool = False
    locked: bool = False
    rebooted: bool = False
    on_cable: bool = False
    battery_low: bool = False
    battery_critical: bool = False
    spare_s: float = math.inf  # of the usable endurance, after the way home
    spare_m: float = math.inf  # of the distance that drift allows without a Multi-ranger, likewise
    tof_lost: bool = False
    tof_step_m: float = 0.0
    ranger_suspect: bool = False
    ranger_stalled: bool = False
    flow_lost: bool = False
    diverging: bool = False
    walk_m: float = 0.0  # drift for each root metre, as the walls show it: under 0.15 over a good floor
    outside_fence: bool = False
    headroom_m: float = math.inf
    too_close: bool = False
    obstructed: bool = False  # too close again and again, with only moments between
    scanner_silent: bool = False
    anchor_stuck: bool = False


class TofGauge:
    """The firmware has no marker for a bad ToF reading: a stalled sensor repeats itself, and a blind one reads far."""

    def __init__(self, reach_m: float) -> None:
        self.lost = False
        self._limit_m = reach_m + 0.7
        self._value_m = self._asked_m = math.nan
        self._repeats = self._wild = 0

    def update(self, tof_m: float, asked_m: float) -> None:
        """`asked_m` is the commanded height; 0 on the floor, where a sound sensor may well repeat itself."""
        if tof_m == self._value_m and asked_m > 0:
            self._repeats += 1
        else:
            self._value_m, self._asked_m, self._repeats = tof_m, asked_m, 0
        self._wild = self._wild + 1 if tof_m > self._limit_m else 0
        should_have_moved = abs(asked_m - self._asked_m) > 0.2 and self._repeats >= 4
        self.lost = self._wild >= 3 or should_have_moved or (self._repeats >= 10 and asked_m > FLOW_HEIGHT_M)


def nearest_m(samples: Sequence[Sensors]) -> float:
    """The shortest of the Multi-ranger's five beams, each as its median."""
    beams = zip(*((s.front_m, s.back_m, s.left_m, s.right_m, s.up_m) for s in samples), strict=True)
    return min(statistics.median(range_m or math.inf for range_m in beam) for beam in beams)


def intrusion_m(pose: Pose, sensors: Sensors) -> tuple[float, float] | None:
    """How far to back off, in x and y, from whatever the Multi-ranger sees too close; None if nothing is."""
    back_off_m, close = [0.0, 0.0], False
    beams = (
        (0, 1, sensors.front_m, pose.vx_m_s),
        (0, -1, sensors.back_m, pose.vx_m_s),
        (1, 1, sensors.left_m, pose.vy_m_s),
        (1, -1, sensors.right_m, pose.vy_m_s),
    )
    for axis, sign, range_m, speed_m_s in beams:
        if range_m is not None and range_m < CLOSE_M + LAG_S * max(sign * speed_m_s, 0):
            close = True
            back_off_m[axis] -= sign * max(CLOSE_M + 0.1 - range_m, 0)
    return (back_off_m[0], back_off_m[1]) if close else None


def is_diverging(pose: Pose, position_m: Point, setpoint_m: Point, speed_m_s: float) -> bool:
    too_fast = math.hypot(pose.vx_m_s, pose.vy_m_s) > 1.5 * speed_m_s + 0.6
    return too_fast or math.dist(position_m[:2], setpoint_m[:2]) > 0.5 + 2 * LAG_S * speed_m_s


def fence_inset_m(mission: Mission) -> float:
    """How far inside the walls the geofence runs: a little outside anything that the plan may ask for."""
    size_m, home_m = mission.space.extent_m, mission.space.home_m
    planned_m = min(mission.explore.margin_m, *home_m, size_m[0] - home_m[0], size_m[1] - home_m[1])
    return planned_m - FENCE_SLACK_M
