"""The map as the mission knows it: U-SLAM live, and a full solution after each stage."""

from concurrent.futures import Executor, Future

import numpy as np

from lidaus_flight.events import Reading, WallFix
from lidaus_flight.mission.solver import OnTheSpot
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.results import Device, Outcome, Point, Results
from lidaus_flight.runs.summary import describe, summarise
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.methods import estimate
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.uslam import USlam

STEP_S = 1.0
MIN_READINGS = 10  # with fewer it is a passer-by, or too far away to look for
UNLOCATED_TRIES = 2
MAX_LIVE_BEACONS = 500  # the stage solver takes them all


class Mapper:
    def __init__(self, journal: Journal, search: Search, method: str, seed: int) -> None:
        self.journal, self._search, self.method, self._seed = journal, search, method, seed
        self.problem = journal.problem()  # what `estimate` was solved from
        self.estimate = Estimate({}, np.zeros((0, 2)))
        self.results = self.summarise("incomplete", "under way")
        self.drift_m = (0.0, 0.0)
        self._slam = USlam(np.array(journal.mission.space.size_m), np.random.default_rng(seed))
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

    def fix(self, fix: WallFix, odometry_m: Point) -> None:
        self._slam.fix(fix.axis, fix.position_m, fix.sigma_m, np.array(odometry_m))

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

    def on_display(self) -> tuple[list[Device], list[Point]]:
        """Devices as of the last stage, or from U-SLAM until there is one; and the anchors."""
        live = self.live()
        devices = self.results.devices or [
            describe(b, live[b], live[b].model, False, self.journal.heard[b], self.journal.names.get(b, ""))
            for b in sorted(live)
            if self.journal.is_device(b)
        ]
        return devices, [tuple(live[b].position_m.tolist()) for b in self.journal.anchors_s if b in live]

    def submit(self, executor: Executor, final: bool = False) -> tuple[Problem, Future[Estimate]]:
        """Start solving. A final solution starts from nothing, so that a replay of the log gives the same."""
        problem = self.journal.problem()
        previous = None if final or not self.estimate.beacons else self.estimate
        return problem, executor.submit(
            estimate, problem, self.method, self.journal.mission.search.selective_replay, previous
        )

    def solve_now(self, final: bool = False) -> None:
        """On the ground, where nothing else needs the time."""
        problem, future = self.submit(OnTheSpot(), final)
        self.accept(problem, future.result())

    def accept(self, problem: Problem, solution: Estimate) -> None:
        self.problem, self.estimate = problem, solution
        self.results = self.summarise("incomplete", "under way")
        for beacon in self.journal.anchors_s.keys() - self._index.keys():  # those of an earlier process
            if beacon in solution.beacons:
                self.add_anchor(beacon, None)
        known = {self._index[b]: beacon for b, beacon in solution.beacons.items() if b in self._index}
        if self.method == "refined" and len(solution.drift_m):
            self._slam.adopt(solution.drift_m[-1], known)
        else:  # the paper's replay improves the map alone
            self._slam.adopt(self._slam.drift_m, {i: known[i] for i in known.keys() - self._slam.estimates().keys()})

    def summarise(self, outcome: Outcome, reason: str) -> Results:
        return summarise(self.journal, self.problem, self.estimate, self.method, self._seed, outcome, reason)

    @property
    def targets(self) -> dict[str, BeaconEstimate]:
        """The devices worth another try. `paper` stops at the found rule, `refined` at a small enough radius."""
        targets = {}
        for device in self.results.devices:
            radius_m, tried = device.radius_95_m, self.journal.tries.get(device.id, 0)
            tries = min(self._search.tries, UNLOCATED_TRIES) if radius_m is None else self._search.tries
            # Exploring alone leaves the whole map with the drift of one long flight, so ask more of the unvisited.
            sharp = radius_m is not None and radius_m <= self._search.good_radius_m * (1 if tried else 0.5)
            done = sharp if self.method == "refined" else device.status == "found"
            worth_it = device.readings >= MIN_READINGS and tried < tries
            if worth_it and not done and device.id in self.estimate.beacons:
                targets[device.id] = self.estimate.beacons[device.id]
        return targets
