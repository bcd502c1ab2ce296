"""The mission's best answer so far: every reading, solved again after each stage."""

from concurrent.futures import Executor, Future

import numpy as np

from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.results import Outcome, Results
from lidaus_flight.runs.summary import summarise
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.methods import estimate
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem

MIN_READINGS = 10  # with fewer it is a passer-by, or too far away to look for
UNLOCATED_TRIES = 2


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
