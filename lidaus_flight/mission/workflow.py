"""The paper's system workflow, as a series of sorties from the home mark: explore, solve, search, solve."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing, suppress
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight import events as ev
from lidaus_flight.errors import LidausError
from lidaus_flight.flight.course import Course
from lidaus_flight.flight.ground_station import GroundStation, Stopped
from lidaus_flight.flight.loop import FlightLoop
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.pilot import Pilot
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.flight.sortie import fly_sortie
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.solution import Solution
from lidaus_flight.mission.stages import baselines
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.mission.stages.explore import explore
from lidaus_flight.mission.stages.search import search
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.planning.baselines import figure_eight
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.log import LogWriter
from lidaus_flight.runs.results import Outcome, Results

BASELINES = ("naive", "random")
FRUITLESS_SORTIES = 3  # in a row, after which the mission gives up


class Workflow:
    def __init__(self, run: Run, station: GroundStation, turnaround: Turnaround, executor: Executor) -> None:
        self._run, self._station, self._turnaround, self._executor = run, station, turnaround, executor
        self._journal, self.solution = run.journal, Solution(run.journal, station.mission.search, run.method, run.seed)
        self._rng = np.random.default_rng(run.seed)
        # The tour stays that of the mission as it began, so that the count of waypoints behind keeps its meaning.
        first = run.journal.mission
        plan = run.plan if first == station.mission else plan_mission(first)
        tours = {"naive": lambda: figure_eight(first, plan.floor), "random": lambda: plan.tour_m[:0]}
        self._tour_m = tours.get(run.method, lambda: plan.tour_m)()

    @property
    def _exploring(self) -> bool:
        return self._journal.explored < len(self._tour_m)

    def _work_left(self) -> bool:
        if self._exploring:
            return True
        if self._run.method in BASELINES:
            return self._journal.searching_since_s == math.inf or bool(baselines.unfound(self.solution))
        return bool(self.solution.targets)

    def fly(self) -> Results:
        """Fly what is left of the mission. However that ends, the results are what is known by then."""
        outcome: Outcome = "aborted"
        try:
            with threadpool_limits(1):  # on a busy machine, BLAS threads that wait for each other stall the loop
                self._solve()
                self._fly_sorties()
            outcome, reason = "complete", ""
        except (LidausError, OSError) as error:
            reason = str(error)
        except Exception as error:
            reason = f"exception: {ADVICE['exception']} ({error!r})"
        finally:
            self._station.drone.close()
        try:
            self.solution.solve_now(final=True)
        except Exception as error:
            outcome, reason = "aborted", f"{reason}; the last solution failed ({error!r})".removeprefix("; ")
        return self._conclude(outcome, reason)

    def _conclude(self, outcome: Outcome, reason: str) -> Results:
        results = self.solution.summarise(outcome, reason)
        if outcome == "aborted":
            return results
        located = sum(device.status != "unlocated" for device in results.devices)
        missing = self._station.mission.devices is not None and located < len(results.devices)
        reason = f"{located} of {len(results.devices)} devices located"
        return results.model_copy(update={"outcome": "incomplete" if missing else "complete", "reason": reason})

    def _solve(self) -> None:
        if self._journal.sortie:
            self.solution.solve_now()
        self._run.folder.write_results(self.solution.summarise("incomplete", "under way"))

    def _fly_sorties(self) -> None:
        fruitless = 0
        while self._work_left():
            exploring = self._exploring
            magazine = self._turnaround.ready_drone(
                self._journal, with_anchors=not exploring and self._run.method not in BASELINES
            )
            aloft = self._fly_sortie(magazine)
            fruitless = 0 if aloft.advanced else fruitless + 1
            if fruitless >= FRUITLESS_SORTIES:
                causes = [ADVICE[rule.trigger] for rule in aloft.loop.verdicts] or ["check drone.endurance_s"]
                raise Stopped(f"{fruitless} sorties in a row got no further: {causes[0]}")
            if exploring or aloft.loop.verdicts:  # else the last stage was solved in the air
                self._solve()

    def _fly_sortie(self, magazine: Magazine) -> Aloft:
        run, station, drone = self._run, self._station, self._station.drone
        with closing(LogWriter(run.folder.next_log())) as log, closing(drone):
            station.begin_log()
            loop = FlightLoop(station, self.solution.live_map, magazine, run.plan.budget, log, self._progress)
            loop.record(ev.SortieStart(drone.pose.time_s, self._journal.sortie + 1), drone.pose, drone.sensors)
            if not self._exploring and self._journal.searching_since_s == math.inf:
                loop.record(ev.Searching(drone.pose.time_s))
            self.solution.live_map.start_sortie(loop.odometry_m)
            aloft = Aloft(Course(Pilot(loop), run.plan.floor), self.solution, run.folder, self._executor)
            drone.heartbeat()
            ending = fly_sortie(aloft.course, partial(self._work(), aloft), self._turnaround.unattended)
            flight_s, distance_m = self._journal.sortie_so_far
            with suppress(Exception):
                loop.record(station.say(f"sortie {self._journal.sortie} is over: {flight_s:.0f} s, {distance_m:.0f} m"))
        if ending is not None:
            detail = {"exception": f" ({loop.vitals.error!r})"}.get(ending.trigger, "")
            raise Stopped(f"{ending.trigger}: {ADVICE[ending.trigger]}{detail}")
        return aloft

    def _work(self) -> Callable[[Aloft], None]:
        if self._exploring:
            return lambda aloft: explore(aloft, self._tour_m)
        if self._run.method == "random":
            return lambda aloft: baselines.random_fly(aloft, self._rng)
        return baselines.naive_search if self._run.method == "naive" else search

    def _progress(self) -> tuple[str, float, float]:
        """The stage, the share of the mission that is behind, and the seconds of flight ahead."""
        plan, journal = self._run.plan, self._journal
        if self._exploring:
            stage, left_s = "exploring", plan.flight_s - plan.exploring_s * journal.explored / len(self._tour_m)
        else:
            tries = self._station.mission.search.tries
            devices_left = sum(1 - journal.tries.get(b, 0) / tries for b in self.solution.targets)
            stage, left_s = "searching", devices_left * plan.searching.flight_s / max(plan.searching.devices, 1)
        return stage, journal.flown_s / max(journal.flown_s + left_s, 1.0), left_s
