"""What a run knows so far, built from its events alone: a flight, a resume and a replay all see the same."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lidaus_flight import events as ev
from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.runs.results import Sortie
from lidaus_flight.runs.roster import Roster
from lidaus_flight.settings.model import MAX_DEVICES, Mission
from lidaus_flight.slam.height import HeightFilter
from lidaus_flight.slam.problem import Fixes, Problem, Readings, Track
from lidaus_flight.space.building import building_of

MAX_POSE_GAP_S = 0.5  # a reading in a longer gap in the track has no position
ANCHOR_FALL_S = 1.0


@dataclass
class _Tally:
    flight_s: float = 0.0
    distance_m: float = 0.0
    anchors: int = 0


class Journal:
    def __init__(self, mission: Mission, grid_lines_m: tuple[Floats, Floats, Floats]) -> None:
        self.mission, self._grid_lines_m = mission, grid_lines_m
        self.events: list[ev.Event] = []
        self.time_s = 0.0
        self.height = HeightFilter()
        self.explored = 0  # waypoints of the tour
        self.searching_since_s = math.inf
        self.tries: dict[str, int] = {}
        self.heard: Counter[str] = Counter()
        self.names: dict[str, str] = {}
        self.anchors_s: dict[str, float] = {}  # on the floor since
        self.surprises: list[ev.Surprise] = []
        self.roster = Roster(mission)
        self._beacons: dict[str, int] = {}
        self._tallies: list[_Tally] = []
        self._airborne_s: float | None = None
        self._last_pose: ev.Pose | None = None
        self._drift_m = (0.0, 0.0)
        self._lost_s: dict[int, float] = {}  # sortie -> from when its track is worthless
        self._poses, self._heights, self._readings, self._fixes = (array("d") for _ in range(4))

    def add(self, events: Iterable[ev.Event]) -> None:
        for event in events:
            self.events.append(event)
            self.time_s = max(self.time_s, event.time_s)
            match event:
                case ev.Reading():
                    self._add_reading(event)
                case ev.Pose():
                    self._add_pose(event)
                case ev.Sensors():
                    self.height.update_baro(event.time_s, event.baro_m)
                    self.height.update_tof(event.time_s, event.tof_m)
                    self._heights.extend((event.time_s, self.height.z_m))
                case ev.Placed():
                    self._add_place(event)
                case ev.WallFix():
                    self._fixes.extend((event.time_s, event.axis, event.position_m, event.sigma_m))
                case _:
                    self._add_progress(event)

    def _add_reading(self, reading: ev.Reading) -> None:
        index = self._beacons.get(reading.beacon)
        if index is None:
            wanted = self.mission.is_anchor(reading.beacon) or self.is_device(reading.beacon)
            if not wanted or len(self._beacons) >= 2 * MAX_DEVICES:
                return
            index = self._beacons[reading.beacon] = len(self._beacons)
        self.heard[reading.beacon] += 1
        self._readings.extend((reading.time_s, index, reading.rssi_dbm))

    def _add_pose(self, pose: ev.Pose) -> None:
        sortie, last = self.sortie, self._last_pose
        self._poses.extend((pose.time_s, pose.x_m + self._drift_m[0], pose.y_m + self._drift_m[1], sortie))
        if last is not None and self._airborne_s is not None and pose.under_power:
            self._count_flight(pose.time_s)
            if sortie not in self._lost_s:
                step_m2 = (pose.x_m - last.x_m) ** 2 + (pose.y_m - last.y_m) ** 2 + (pose.z_m - last.z_m) ** 2
                self._tallies[-1].distance_m += math.sqrt(step_m2)
        self._last_pose = pose

    def _add_place(self, placed: ev.Placed) -> None:
        self._drift_m = dx_m, dy_m = placed.drift_x_m, placed.drift_y_m
        if pose := self._last_pose:
            for fix in placed.fixes((pose.x_m + dx_m, pose.y_m + dy_m)):
                self._fixes.extend((pose.time_s, *fix))

    def _count_flight(self, time_s: float) -> None:
        if self._airborne_s is not None and time_s > self._airborne_s:
            self._tallies[-1].flight_s += time_s - self._airborne_s
            self._airborne_s = time_s

    def _add_progress(self, event: ev.Event) -> None:
        match event:
            case ev.SortieStart():
                self._tallies.append(_Tally())
                self.height, self._last_pose, self._airborne_s = HeightFilter(), None, None
                self._drift_m = (0.0, 0.0)
            case ev.Airborne():
                self._count_flight(event.time_s)
                self._airborne_s = event.time_s if event.flying else None
            case ev.TrackLost():
                self._lost_s.setdefault(self.sortie, event.since_s)
            case ev.AnchorDown():
                self.anchors_s[event.beacon] = event.released_s
                self._tallies[-1].anchors += 1
            case ev.Explored():
                self.explored = event.waypoints
            case ev.Searching():
                self.searching_since_s = min(self.searching_since_s, event.time_s)
            case ev.Visited():
                self.tries[event.beacon] = self.tries.get(event.beacon, 0) + 1
            case ev.Surprise():
                self.surprises.append(event)
            case ev.BeaconName():
                self.names[event.beacon] = event.name
            case ev.Identity() | ev.SharedId():
                self.roster.add(event)

    def is_device(self, beacon: str) -> bool:
        return self.roster.is_device(beacon)

    @property
    def sorties(self) -> list[Sortie]:
        return [
            Sortie(
                flight_s=round(tally.flight_s, 2), distance_m=round(tally.distance_m, 2), anchors_dropped=tally.anchors
            )
            for tally in self._tallies
        ]

    @property
    def sortie(self) -> int:
        """The number of the current sortie, from 1."""
        return len(self._tallies)

    @property
    def last_pose_s(self) -> float:
        return self._last_pose.time_s if self._last_pose else self.time_s

    @property
    def flown_s(self) -> float:
        return sum(tally.flight_s for tally in self._tallies)

    @property
    def sortie_so_far(self) -> tuple[float, float]:
        """Seconds and metres flown in the current sortie."""
        return self._tallies[-1].flight_s, self._tallies[-1].distance_m

    def problem(self) -> Problem:
        track = self._track()
        time_s, beacon, rssi_dbm = _columns(self._readings, 3)
        ids = list(self._beacons)
        # An anchor counts only once it lies on the floor; in the magazine it is neither landmark nor target.
        from_s = np.array(
            [-np.inf if self.is_device(b) else self.anchors_s.get(b, np.inf) + ANCHOR_FALL_S for b in ids]
        )
        from_s[[i for i, b in enumerate(ids) if b in self.roster.shared]] = np.inf
        keep = (time_s >= from_s[beacon.astype(np.int64)]) & _on_track(time_s, track)
        used = [i for i, b in enumerate(ids) if self.is_device(b) or b in self.anchors_s]
        time_s, beacon, rssi_dbm = time_s[keep], np.searchsorted(used, beacon[keep]), rssi_dbm[keep]
        position_m = np.zeros((len(time_s), 3))
        if len(time_s):
            position_m = np.column_stack([np.interp(time_s, track.time_s, axis) for axis in track.position_m.T])
        fixes = _columns(self._fixes, 4)
        fixes = fixes[:, _on_track(fixes[0], track)]
        ids = [ids[i] for i in used]
        return Problem(
            size_m=np.array(self.mission.space.extent_m),
            beacon_ids=tuple(ids),
            models=tuple(self.roster.curve(b).model for b in ids),
            readings=Readings(time_s, beacon.astype(np.int64), rssi_dbm, position_m),
            track=track,
            fixes=Fixes(fixes[0], fixes[1].astype(np.int64), fixes[2], fixes[3]),
            anchor_drops_s={i: self.anchors_s[b] for i, b in enumerate(ids) if b in self.anchors_s},
            grid_lines_m=self._grid_lines_m,
            origin_m=np.array(self.mission.space.low_m),
            building=building_of(self.mission.space) if self.mission.space.solid else None,
        )

    def _track(self) -> Track:
        time_s, x_m, y_m, sortie = poses = _columns(self._poses, 4)
        keep = np.ones(len(time_s), dtype=bool)
        for number, since_s in self._lost_s.items():
            keep &= (sortie != number) | (time_s <= since_s)
        time_s, x_m, y_m, sortie = poses[:, keep]
        heights = _columns(self._heights, 2)
        z_m = np.interp(time_s, heights[0], heights[1]) if heights.size else np.zeros(len(time_s))
        return Track(time_s, np.column_stack([x_m, y_m, z_m]), sortie.astype(np.int64))


def _columns(flat: "array[float]", width: int) -> Floats:
    """Rows of `width` numbers as columns, in the order of their first number, the time."""
    rows = np.array(flat, dtype=np.float64).reshape(-1, width)
    return np.ascontiguousarray(rows[np.argsort(rows[:, 0], kind="stable")].T)


def _on_track(time_s: Floats, track: Track) -> Bools:
    """Which moments lie between two close samples of one sortie."""
    if len(track.time_s) < 2:
        return np.zeros(len(time_s), dtype=bool)
    spanned = (np.diff(track.time_s) <= MAX_POSE_GAP_S) & (np.diff(track.sortie) == 0)
    return np.concatenate([[False], spanned, [False]])[np.searchsorted(track.time_s, time_s, side="right")]
