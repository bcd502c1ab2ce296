"""The facts that the safety table tests, and the gauges that derive them from raw telemetry."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from lidaus_flight.events import Pose, Sensors
from lidaus_flight.flight.console import Request
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Space

MIN_FLOW_QUALITY = 20
FLOW_HEIGHT_M = 0.15  # the Flow deck cannot focus on the floor from much below this
MAX_VELOCITY_VARIANCE_M2_S2 = 0.1
LAG_S = 0.55  # of the drone behind its setpoint
LEAP_M, LEAP_M_S = 0.4, 3.0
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
    over_furniture: bool = False
    ranger_blind: bool = False
    ranger_suspect: bool = False
    ranger_stalled: bool = False
    flow_lost: bool = False
    diverging: bool = False
    walk_m: float = 0.0  # drift for each root metre, as the walls show it: under 0.15 over a good floor
    sigma_m: float = 0.0  # of the position, over both axes
    misfit: float = 0.0  # the share of recent scans that contradict the map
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
    beams = zip(*((*s.level_m, s.up_m) for s in samples), strict=True)
    return min(statistics.median(range_m or math.inf for range_m in beam) for beam in beams)


def is_diverging(pose: Pose, position_m: Point, setpoint_m: Point, speed_m_s: float) -> bool:
    too_fast = math.hypot(pose.vx_m_s, pose.vy_m_s) > 1.5 * speed_m_s + 0.6
    return too_fast or math.dist(position_m[:2], setpoint_m[:2]) > 0.5 + 2 * LAG_S * speed_m_s


def has_leapt(last: Pose, pose: Pose) -> bool:
    """Whether the firmware's estimate moved farther between two samples than any drone can."""
    moved_m = math.hypot(pose.x_m - last.x_m, pose.y_m - last.y_m)
    return moved_m > LEAP_M + LEAP_M_S * abs(pose.time_s - last.time_s)


class Fence:
    """A box a little outside anything that the plan may ask for."""

    def __init__(self, space: Space, margin_m: float) -> None:
        (x0_m, y0_m, _), (x1_m, y1_m, _), (x_m, y_m) = space.low_m, space.high_m, space.home_m
        inset_m = min(margin_m, x_m - x0_m, y_m - y0_m, x1_m - x_m, y1_m - y_m) - FENCE_SLACK_M
        self._x_m, self._y_m = (x0_m + inset_m, x1_m - inset_m), (y0_m + inset_m, y1_m - inset_m)

    def outside(self, position_m: Point) -> bool:
        return not (self._x_m[0] <= position_m[0] <= self._x_m[1] and self._y_m[0] <= position_m[1] <= self._y_m[1])
