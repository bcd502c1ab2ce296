"""Which anchors are on board, and whether one fell. The servo has no feedback, so only their loudness tells."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from statistics import median

from lidaus_flight.events import Reading
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission

CARRIED_M = 0.05  # from the magazine to the scanner
ABOARD_M = 0.2  # an anchor that sounds nearer than this is in the magazine
AWAY_M = 0.8  # from here on, one that fell has faded by half the difference at least
QUICK_READINGS, FINAL_READINGS = 4, 8


@dataclass
class Drop:
    time_s: float
    floor_m: Point
    mark: int  # U-SLAM's
    carried_dbm: dict[str, float]
    away_dbm: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))


class Magazine:
    """One sortie's anchors."""

    def __init__(self, mission: Mission, on_floor: set[str], can_release: bool) -> None:
        self._mission, self._on_floor = mission, set(on_floor)
        self.can_release = can_release
        self.stuck = False
        self.released = 0
        self.pending: list[Drop] = []
        self._aboard: set[str] = set()
        self._recent_dbm: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=15))

    @property
    def left(self) -> int:
        """How many can still be dropped."""
        if self.stuck or not self.can_release:
            return 0
        capacity, stock = self._mission.drone.magazine, self._mission.anchors.stock
        limits = [len(self._aboard) - len(self.pending)]
        limits += [] if capacity is None else [capacity - self.released]
        limits += [] if stock is None else [stock - len(self._on_floor) - len(self.pending)]
        return max(min(limits), 0)

    def hear(self, reading: Reading, position_m: Point) -> None:
        beacon = reading.beacon
        if beacon in self._on_floor or not self._mission.is_anchor(beacon):
            return
        recent = self._recent_dbm[beacon]
        recent.append(reading.rssi_dbm)
        if beacon not in self._aboard and len(recent) >= 2:
            loud_dbm = self._mission.curve(beacon).model.rssi_dbm(ABOARD_M)
            if median(recent) > loud_dbm:
                self._aboard.add(beacon)
        for drop in self.pending:
            if beacon in drop.carried_dbm and math.dist(position_m, drop.floor_m) > AWAY_M:
                drop.away_dbm[beacon].append(reading.rssi_dbm)

    def release(self, time_s: float, position_m: Point, mark: int) -> None:
        self.released += 1
        carried_dbm = {beacon: median(self._recent_dbm[beacon]) for beacon in self._aboard}
        self.pending.append(Drop(time_s, (position_m[0], position_m[1], 0.0), mark, carried_dbm))

    def give_up(self) -> None:
        """No more are dropped in this sortie."""
        self.stuck = True

    def settle(self) -> tuple[str, Drop] | None:
        """The anchor of the oldest open drop, once it has faded. If none fades, the mechanism is stuck."""
        if not self.pending:
            return None
        drop = self.pending[0]
        heard = sorted(self._aboard & drop.away_dbm.keys(), key=_number)
        final = any(len(drop.away_dbm[beacon]) >= FINAL_READINGS for beacon in heard)
        # The lowest number should fall first. Another needs more evidence, but a magazine may be loaded in any order.
        suspects = heard if final else [min(self._aboard, key=_number)] if self._aboard else []
        for beacon in suspects:
            if len(drop.away_dbm.get(beacon, ())) >= QUICK_READINGS and self._faded(drop, beacon):
                self._aboard.remove(beacon)
                self._on_floor.add(beacon)
                return beacon, self.pending.pop(0)
        if heard and min(len(drop.away_dbm[beacon]) for beacon in heard) >= FINAL_READINGS:
            self.stuck = True
            self.pending.pop(0)
        return None

    def _faded(self, drop: Drop, beacon: str) -> bool:
        gap_db = 10 * self._mission.curve(beacon).alpha * math.log10(AWAY_M / CARRIED_M)
        return drop.carried_dbm[beacon] - median(drop.away_dbm[beacon]) > gap_db / 2


def _number(anchor: str) -> list[int]:
    return [int(part) for part in anchor.split(":")[-2:]]
