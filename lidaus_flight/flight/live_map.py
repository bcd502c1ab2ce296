"""U-SLAM beside the flight: what is known of the beacons between two full solutions."""

from collections.abc import Sequence

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Placed, Reading
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.results import Device, Point
from lidaus_flight.runs.summary import describe
from lidaus_flight.slam.problem import BeaconEstimate, Estimate
from lidaus_flight.slam.uslam import USlam

STEP_S = 1.0
MAX_LIVE_BEACONS = 500  # a full solution takes them all


class LiveMap:
    def __init__(self, journal: Journal, seed: int) -> None:
        self.journal = journal
        self.drift_m = (0.0, 0.0)
        space = journal.mission.space
        self._slam = USlam(np.array([space.low_m, space.high_m]), np.random.default_rng(seed))
        self._solved: Sequence[Device] = ()
        self._index: dict[str, int] = {}
        self._batch: list[tuple[float, ...]] = []
        self._stepped_s = 0.0

    def start_sortie(self, odometry_m: Point) -> None:
        self._slam.start_sortie(np.array(odometry_m))
        self._batch, self.drift_m = [], (0.0, 0.0)

    def hear(self, reading: Reading, odometry_m: Point) -> None:
        index = self._index.get(reading.beacon)
        if index is None:
            if not self.journal.is_device(reading.beacon) or len(self._index) >= MAX_LIVE_BEACONS:
                return
            model = self.journal.mission.curve(reading.beacon).model
            index = self._index[reading.beacon] = self._slam.add_beacon(model)
        self._batch.append((index, reading.rssi_dbm, *odometry_m))

    def fix(self, placed: Placed, track_m: Point) -> None:
        for axis, position_m, sigma_m in placed.fixes(track_m):
            self._slam.fix(axis, position_m, sigma_m, np.array(track_m))

    def step(self, time_s: float, odometry_m: Point) -> None:
        if time_s - self._stepped_s >= STEP_S:
            batch = np.array(self._batch).reshape(-1, 5)
            self._slam.step(np.array(odometry_m), batch[:, 0].astype(np.int64), batch[:, 1], batch[:, 2:])
            self._stepped_s, self._batch = time_s, []
            self.drift_m = tuple(self._slam.drift_m.tolist())

    def mark_release(self, odometry_m: Point) -> int:
        return self._slam.mark_release(np.array(odometry_m))

    def add_anchor(self, beacon: str, mark: int | None) -> None:
        self._index[beacon] = self._slam.add_anchor(self.journal.mission.curve(beacon).model, mark)

    def live(self) -> dict[str, BeaconEstimate]:
        estimates = self._slam.estimates()
        return {beacon: estimates[index] for beacon, index in self._index.items() if index in estimates}

    def anchors_m(self) -> Floats:
        """(k, 3) those that lie on the floor."""
        anchors = [self._index[b] for b in self.journal.anchors_s if b in self._index]
        return self._slam.positions_m([index for index in anchors if self._slam.is_placed(index)])

    def on_display(self) -> tuple[list[Device], list[Point]]:
        """Devices as of the last stage, or from U-SLAM until there is one; and the anchors."""
        return list(self._solved) or self._live_devices(), [(x, y, z) for x, y, z in self.anchors_m().tolist()]

    def _live_devices(self) -> list[Device]:
        return [
            describe(b, beacon, beacon.model, False, self.journal.heard[b], self.journal.names.get(b, ""))
            for b, beacon in sorted(self.live().items())
            if self.journal.is_device(b)
        ]

    def adopt(self, solution: Estimate, devices: Sequence[Device], with_path: bool) -> None:
        """Go on from a full solution. The paper's replay improves the map alone, and so comes without its path."""
        self._solved = devices
        for beacon in self.journal.anchors_s.keys() - self._index.keys():  # those of an earlier process
            if beacon in solution.beacons:
                self.add_anchor(beacon, None)
        known = {self._index[b]: beacon for b, beacon in solution.beacons.items() if b in self._index}
        if with_path and len(solution.drift_m):
            self._slam.adopt(solution.drift_m[-1], known)
        else:
            self._slam.adopt(self._slam.drift_m, {i: known[i] for i in known.keys() - self._slam.estimates().keys()})
