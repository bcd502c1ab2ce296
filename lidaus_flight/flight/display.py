"""Telling the operator's console where the sortie stands."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from lidaus_flight.drone.crazyflie import FRESH_S
from lidaus_flight.flight.console import Snapshot
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.navigator import Navigator
from lidaus_flight.runs.results import Point

SHOW_S = 0.5
MAP_REFRESH_S = 5.0

Progress = Callable[[], tuple[str, float, float]]  # the stage, the share of the mission behind, the seconds ahead


class Display:
    def __init__(
        self, station: GroundStation, navigator: Navigator, live_map: LiveMap, magazine: Magazine, progress: Progress
    ) -> None:
        self._station, self._navigator, self._live_map = station, navigator, live_map
        self._magazine, self._progress = magazine, progress
        self._endless = station.mission.drone.magazine is None and station.mission.anchors.stock is None
        self._shown_s = self._mapped_s = -math.inf
        self._map = live_map.on_display()
        self._readings_s: deque[float] = deque(maxlen=500)

    def count_reading(self, time_s: float) -> None:
        self._readings_s.append(time_s)

    def due(self, time_s: float) -> bool:
        return time_s - self._shown_s >= SHOW_S

    def show(self, stage: str | None, sortie_left_s: float, battery_v: float, ahead_m: Sequence[Point]) -> None:
        """`stage` replaces the mission's own while the drone returns or lands."""
        station, drone, navigator, journal = self._station, self._station.drone, self._navigator, self._live_map.journal
        self._shown_s = time_s = drone.time_s
        if time_s - self._mapped_s >= MAP_REFRESH_S:
            self._mapped_s, self._map = time_s, self._live_map.on_display()
        working_on, share, left_s = self._progress()
        (xx_m2, xy_m2), (_, yy_m2) = navigator.covariance_m2.tolist()
        anchors_left = self._magazine.left if station.mission.search.anchor_spacing_m else 0
        snapshot = Snapshot(
            time_s=time_s,
            stage=stage or working_on,
            sortie=journal.sortie,
            progress=share,
            mission_left_s=left_s,
            sortie_left_s=None if sortie_left_s == math.inf else max(sortie_left_s, 0.0),
            battery_v=battery_v,
            link_percent=drone.health.link_percent if drone.telemetry_age_s < FRESH_S else 0.0,
            readings_hz=_rate_hz(self._readings_s, time_s),
            anchors_left=None if self._endless and anchors_left else anchors_left,
            position_m=navigator.position_m,
            devices=self._map[0],
            anchors_m=self._map[1],
            paused=station.paused,
            heading_deg=math.degrees(math.remainder(navigator.heading_rad, math.tau)),
            covariance_m2=(xx_m2, xy_m2, yy_m2),
            ranges_m=drone.sensors.level_m,
            ahead_m=ahead_m,
            surprises=tuple(journal.surprises),
            explored=journal.explored if journal.searching_since_s == math.inf else None,
        )
        station.console.show(snapshot)


def _rate_hz(times_s: Sequence[float], now_s: float) -> float:
    if not times_s or now_s - times_s[-1] > 2:
        return 0.0
    return len(times_s) / max(now_s - times_s[0], 1.0)
