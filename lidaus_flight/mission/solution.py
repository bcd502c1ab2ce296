"""The mission's best answer so far: every reading, solved again after each stage."""

from concurrent.futures import Executor, Future

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.planning import worth
from lidaus_flight.planning.hearing import VAGUEST_M, Sought
from lidaus_flight.planning.plan import PLANNED_METHOD
from lidaus_flight.planning.search import Known
from lidaus_flight.runs.journal import MAX_POSE_GAP_S, Journal
from lidaus_flight.runs.results import Outcome, Results
from lidaus_flight.runs.summary import radius_95_m, summarise
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.methods import estimate
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem

MIN_READINGS = 10  # with fewer it is a passer-by, or too far away to look for
MAX_SOUGHT = 48  # the vaguest devices steer the search, and the others are heard on the way
SAMPLES_IN_ALL, SAMPLES_EACH = 64, (2, 8)  # of where those devices may be
# The corners of a cube, each followed by its opposite. They have the mean and the covariance of a standard normal.
NORMAL = np.kron([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [[1], [-1]])


class Solution:
    def __init__(self, journal: Journal, search: Search, method: str, seed: int) -> None:
        self.journal, self._search, self.method, self._seed = journal, search, method, seed
        self.problem = journal.problem()  # what `estimate` was solved from
        self.estimate = Estimate({}, np.zeros((0, 2)))
        self.results = self.summarise("incomplete", "under way")
        self.live_map = LiveMap(journal, seed)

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
        self.live_map.adopt(solution, self.results.devices, with_path=self.method == "refined")

    def summarise(self, outcome: Outcome, reason: str) -> Results:
        return summarise(self.journal, self.problem, self.estimate, self.method, self._seed, outcome, reason)

    @property
    def targets(self) -> dict[str, BeaconEstimate]:
        """The devices that are worth another try. The paper's workflow stops at its found rule."""
        targets = {}
        for device in self.results.devices:
            radius_m, tried = device.radius_95_m, self.journal.tries.get(device.id, 0)
            if self.method == PLANNED_METHOD:
                is_open = worth.is_open(self._search, radius_m, tried)
            else:
                tries = min(self._search.tries, worth.UNLOCATED_TRIES) if radius_m is None else self._search.tries
                is_open = tried < tries and device.status != "found"
            if is_open and device.readings >= MIN_READINGS and device.id in self.estimate.beacons:
                targets[device.id] = self.estimate.beacons[device.id]
        return targets

    def known(self) -> tuple[list[str], Known]:
        """What the planner needs to choose a stretch, and the ids of the devices that it seeks."""
        targets = self.targets
        radii_m = {name: radius_95_m(each) if each.located else VAGUEST_M for name, each in targets.items()}
        names = sorted(radii_m, key=lambda name: -radii_m[name])[:MAX_SOUGHT]
        count = int(np.clip(SAMPLES_IN_ALL // max(len(names), 1), *SAMPLES_EACH))
        sought = [Sought(self._samples_m(targets[name], count), min(radii_m[name], VAGUEST_M)) for name in names]
        silent = self.journal.mission.devices is not None and any(
            device.readings < MIN_READINGS for device in self.results.devices
        )
        return names, Known(*self._path(), sought, silent)

    def _samples_m(self, beacon: BeaconEstimate, count: int) -> Floats:
        if beacon.samples_m is not None:
            return beacon.samples_m[:count]
        variances_m2, axes = np.linalg.eigh(beacon.covariance_m2)
        offsets_m = (NORMAL[:count] * np.sqrt(variances_m2.clip(0))) @ axes.T
        return np.asarray((beacon.position_m + offsets_m).clip(*self.problem.bounds_m))

    def _path(self) -> tuple[Floats, Floats]:
        """The estimated path, and the seconds spent at each of its points."""
        track = self.problem.track
        if track is None or len(track.time_s) != len(self.estimate.drift_m):
            return np.zeros((0, 3)), np.zeros(0)
        spent_s = np.diff(track.time_s, append=track.time_s[-1:]).clip(max=MAX_POSE_GAP_S)
        return track.position_m + np.pad(self.estimate.drift_m, ((0, 0), (0, 1))), spent_s
