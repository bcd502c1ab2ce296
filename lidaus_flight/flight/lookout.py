"""What the rangers say of the drone's surroundings right now, whatever the map says."""

import math

import numpy as np

from lidaus_flight.events import BEAMS
from lidaus_flight.flight.surprises import arc_gap_m
from lidaus_flight.flight.vitals import LAG_S
from lidaus_flight.planning.leeway import Leeway
from lidaus_flight.slam.beam_model import Scan

CLOSE_M = 0.16  # at rest; the distance that the drone needs to stop comes on top
CENTRED_M = 0.35  # a surface that is nearer pushes the drone away, and two that face each other centre it
PUSH_PER_S, RELAX_PER_S, MAX_NUDGE_M = 1.6, 0.4, 0.3
STEP_M = 0.18  # the floor cannot rise this much between two samples unless the drone has crossed an edge
SINKING_M_S = 1.0  # at most, while samples are missing
TOF_LIMIT_M = 4.0
TABLE_TOP_M, UNDER_M = 1.25, 0.8  # something lower than the first, and nearer than the second, is furniture above
STRANGE_WITHIN_M, STRANGE_OFF_MAP_M = 0.8, 0.2
GLIMPSED_WITHIN_M, GLIMPSED_OFF_MAP_M, FLOOR_ECHO = 1.5, 0.35, 3.8  # a cone meets the floor at 4.3 times its height
SURE_AFTER = 2  # samples in a row
_BEARINGS_RAD = [math.radians(degrees) for degrees in BEAMS.values()]


class Lookout:
    def __init__(self) -> None:
        self.steps = 0  # how often the floor has risen below the drone
        self.step_m = 0.0  # by how much it stands risen now
        self.nudge_m = (0.0, 0.0)  # add to the setpoint to keep off the nearest surfaces
        self.headroom_m = math.inf
        self.glimpses_a_stranger = False  # farther off, and too vaguely to stop for
        self._beams: list[tuple[float, float]] = []  # the bearing and the range of each that has a target
        self._tof_m = 0.0
        self._overhead = self._strange = 0

    @property
    def under_furniture(self) -> bool:
        return self._overhead >= SURE_AFTER

    @property
    def sees_a_stranger(self) -> bool:
        """Something near stands where the map has open floor."""
        return self._strange >= SURE_AFTER

    def update_height(self, tof_m: float, passed_s: float, aloft: bool) -> None:
        rise_m, known = self._tof_m - tof_m, max(self._tof_m, tof_m) < TOF_LIMIT_M
        if not aloft or (known and rise_m < -STEP_M):
            self.step_m = 0.0
        elif known and rise_m > STEP_M + SINKING_M_S * max(passed_s - 0.1, 0):
            self.steps += 1
            self.step_m += rise_m
        self._tof_m = tof_m

    def update(self, scan: Scan, up_m: float | None, leeway: Leeway, passed_s: float) -> None:
        self.headroom_m = up_m or math.inf
        pairs = zip(_BEARINGS_RAD, scan.ranges_m, strict=True)
        self._beams = [(scan.heading_rad + bearing, range_m) for bearing, range_m in pairs if range_m is not None]
        under = self.headroom_m < UNDER_M and scan.z_m + self.headroom_m < min(TABLE_TOP_M, leeway.ceiling_m - 0.2)
        self._overhead = self._overhead + 1 if under else 0
        self._compare_with_map(scan, leeway)
        x_m, y_m = (part_m * (1 - RELAX_PER_S * passed_s) for part_m in self.nudge_m)
        for bearing_rad, range_m in self._beams:
            if range_m < CENTRED_M:
                push_m = PUSH_PER_S * passed_s * (CENTRED_M - range_m)
                x_m, y_m = x_m - push_m * math.cos(bearing_rad), y_m - push_m * math.sin(bearing_rad)
        share = MAX_NUDGE_M / max(math.hypot(x_m, y_m), MAX_NUDGE_M)
        self.nudge_m = x_m * share, y_m * share

    def _compare_with_map(self, scan: Scan, leeway: Leeway) -> None:
        within_m = max(STRANGE_WITHIN_M, min(GLIMPSED_WITHIN_M, FLOOR_ECHO * scan.z_m))
        near = [beam for beam in self._beams if beam[1] < within_m]
        gaps_m = arc_gap_m(leeway, np.array([scan[:2]]), *np.array(near).T).tolist() if near else []
        pairs = zip(near, gaps_m, strict=True)
        is_strange = any(range_m < STRANGE_WITHIN_M and gap_m > STRANGE_OFF_MAP_M for (_, range_m), gap_m in pairs)
        self._strange = self._strange + 1 if is_strange else 0
        self.glimpses_a_stranger = max(gaps_m, default=0.0) > GLIMPSED_OFF_MAP_M

    def ahead_m(self, bearing_rad: float) -> float:
        """The range of the beam that points most nearly that way."""
        ranges_m = (r for beam_rad, r in self._beams if math.cos(beam_rad - bearing_rad) > math.sqrt(0.5))
        return min(ranges_m, default=math.inf)

    def back_off_m(self, vx_m_s: float, vy_m_s: float) -> tuple[float, float] | None:
        """How far to move, in x and y, from whatever is too close at this speed. None if nothing is."""
        x_m = y_m = 0.0
        close = False
        for bearing_rad, range_m in self._beams:
            cos, sin = math.cos(bearing_rad), math.sin(bearing_rad)
            if range_m < CLOSE_M + LAG_S * max(vx_m_s * cos + vy_m_s * sin, 0):
                close, short_m = True, max(CLOSE_M + 0.1 - range_m, 0)
                x_m, y_m = x_m - short_m * cos, y_m - short_m * sin
        return (x_m, y_m) if close else None
