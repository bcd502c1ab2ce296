"""A mission as a series of sorties from the home mark: explore, solve, search, solve."""

import math
from concurrent.futures import Executor
from contextlib import closing, suppress
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight import events as ev
from lidaus_flight.arrays import Floats
from lidaus_flight.errors import LidausError
from lidaus_flight.flight.course import Course
from lidaus_flight.flight.ground_station import GroundStation, Stopped
from lidaus_flight.flight.loop import FlightLoop
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.pilot import Pilot
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.flight.sortie import fly_sortie
from lidaus_flight.mission.outlook import Outlook, look_ahead
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.solution import Solution
from lidaus_flight.mission.stages import baselines
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.mission.stages.explore import explore
from lidaus_flight.mission.stages.search import search
from lidaus_flight.mission.stages.stretches import fly_stretches
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.planning.anchors import searches_on_after_exploring
from lidaus_flight.planning.baselines import figure_eight
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.plan import PLANNED_METHOD, plan_mission
from lidaus_flight.planning.sorties import Budget, split_tour
from lidaus_flight.runs.log import LogWriter
from lidaus_flight.runs.results import Outcome, Results

BASELINES = ("naive", "random")
FRUITLESS_SORTIES = 3  # in a row, after which the mission gives up


class Workflow:
    def __init__(self, run: Run, station: GroundStation, turnaround: Turnaround, executor: Executor) -> None:
        self._run, self._station, self._turnaround, self._executor = run, station, turnaround, executor
        self._journal, self.solution = run.journal, Solution(run.journal, station.mission.search, run.method, run.seed)
        self._rng = np.random.default_rng(run.seed)
        self._planned = run.method == PLANNED_METHOD
        self._tour_m = _tour_m(run)
        self._outlook = Outlook(True, True, "")
        self._finished = False  # the search has stopped by itself, in the air

    @property
    def _exploring(self) -> bool:
        return self._journal.explored < len(self._tour_m) and self._journal.searching_since_s == math.inf

    @property
    def _batteries_used(self) -> bool:
        return self._journal.sortie >= (self._run.mission.drone.batteries or math.inf)

    def _work_left(self) -> bool:
        if self._batteries_used or self._finished:
            return False
        if self._exploring:
            return True
        if self._planned:
            return self._outlook.possible if self._run.mission.drone.batteries else self._outlook.pays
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
            if outcome == "complete":
                self._look_ahead()
        except Exception as error:
            outcome, reason = "aborted", f"{reason}; the last solution failed ({error!r})".removeprefix("; ")
        return self._conclude(outcome, reason)

    def _conclude(self, outcome: Outcome, reason: str) -> Results:
        results = self.solution.summarise(outcome, reason)
        if outcome == "aborted":
            return results
        located = sum(device.status != "unlocated" for device in results.devices)
        # Given batteries ask for the best answer that they allow, so then only a silent device leaves it incomplete.
        missing = any(d.status == "unlocated" and not (self._batteries_used and d.readings) for d in results.devices)
        outcome = "incomplete" if missing and self._run.mission.devices is not None else "complete"
        reason = "; ".join([f"{located} of {len(results.devices)} devices located", *self._why_it_ends()])
        return results.model_copy(update={"outcome": outcome, "reason": reason})

    def _why_it_ends(self) -> list[str]:
        sorties, outlook = self._journal.sortie, self._outlook
        cause = ["the batteries are used"] if self._batteries_used else []
        if not self._planned or not outlook.possible:
            return cause
        return [*(cause or ["more flying would buy little"]), f"{outlook.promise} (--resume --batteries {sorties + 1})"]

    def _solve(self) -> None:
        """On the ground: store the answer so far, and say what another battery would add to it."""
        if self._journal.sortie:
            self.solution.solve_now()
            self._look_ahead()
        promise = self._outlook.promise
        self._run.folder.write_results(
            self.solution.summarise("incomplete", f"under way; {promise}".removesuffix("; "))
        )
        if promise and self._work_left():
            self._station.say(f"the answer after sortie {self._journal.sortie} is stored; {promise}")

    def _look_ahead(self) -> None:
        if self._planned:
            plan, floor, route_m = self._run.plan, self._floor(), None
            if self._exploring:
                route_m = split_tour(plan.budget, self._tour_m[max(self._journal.explored - 1, 0) :])[0].route_m
            self._outlook = look_ahead(plan, floor, self.solution, route_m)

    def _floor(self) -> Floor:
        """With all that the run has met."""
        surprises = self._journal.surprises
        return Floor(self._run.mission, surprises) if surprises else self._run.plan.floor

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
            # The paper's search solves in the air, and the last sortie is followed by the final solution.
            if (exploring or self._planned or aloft.loop.verdicts) and not (self._batteries_used or self._finished):
                self._solve()

    def _fly_sortie(self, magazine: Magazine) -> Aloft:
        run, station, drone = self._run, self._station, self._station.drone
        with closing(LogWriter(run.folder.next_log())) as log, closing(drone):
            station.begin_log()
            budget = Budget(run.mission, self._floor())
            loop = FlightLoop(station, self.solution.live_map, magazine, budget, log, self._progress)
            loop.record(ev.SortieStart(drone.pose.time_s, self._journal.sortie + 1), drone.pose, drone.sensors)
            if not self._exploring:
                self._begin_searching(loop)
            self.solution.live_map.start_sortie(loop.odometry_m)
            aloft = Aloft(Course(Pilot(loop)), self.solution, run.folder, self._executor)
            drone.heartbeat()
            work = partial(self._work, aloft, self._exploring)
            ending = fly_sortie(aloft.course, station, work, self._turnaround.unattended)
            flight_s, distance_m = self._journal.sortie_so_far
            with suppress(Exception):
                loop.record(station.say(f"sortie {self._journal.sortie} is over: {flight_s:.0f} s, {distance_m:.0f} m"))
        if ending is not None:
            detail = {"exception": f" ({loop.vitals.error!r})"}.get(ending.trigger, "")
            raise Stopped(f"{ending.trigger}: {ADVICE[ending.trigger]}{detail}")
        return aloft

    def _work(self, aloft: Aloft, exploring: bool) -> None:
        run = self._run
        if exploring:
            may_go_on = self._planned and searches_on_after_exploring(run.mission, self._journal.sortie)
            if not (explore(aloft, self._tour_m) and may_go_on and run.mission.search.tries):
                return
            self._begin_searching(aloft.loop)
            aloft.solve()
        if self._planned:
            self._finished = fly_stretches(aloft, run.plan.flight_s)
        elif run.method == "random":
            baselines.random_fly(aloft, self._rng)
        elif run.method == "naive":
            baselines.naive_search(aloft)
        else:
            search(aloft)

    def _begin_searching(self, loop: FlightLoop) -> None:
        if self._journal.searching_since_s == math.inf:
            loop.record(ev.Searching(loop.drone.pose.time_s))

    def _progress(self) -> tuple[str, float, float]:
        """The stage, the share of the mission that is behind, and the seconds of flight ahead."""
        plan, journal = self._run.plan, self._journal
        if self._exploring:
            left_s = max(plan.flight_s - plan.exploring_s * journal.explored / len(self._tour_m), 0.0)
        elif self._planned:
            this_sortie_s = min(plan.budget.usable_s, plan.flight_s / plan.sorties) - journal.sortie_so_far[0]
            left_s = max(plan.flight_s - journal.flown_s, this_sortie_s, 0.0)
        else:
            tries = self._station.mission.search.tries
            devices_left = sum(1 - journal.tries.get(b, 0) / tries for b in self.solution.targets)
            left_s = devices_left * plan.searching.flight_s / max(plan.searching.devices, 1)
        stage = "exploring" if self._exploring else "searching"
        return stage, journal.flown_s / max(journal.flown_s + left_s, 1.0), left_s


def _tour_m(run: Run) -> Floats:
    """The tour stays that of the mission as it began, so that the count of waypoints behind keeps its meaning."""
    first = run.journal.mission
    if run.resumed and not first.explore.gives("scout"):  # a run of format 1, whose tour had no scouting pass
        first = first.model_copy(update={"explore": first.explore.model_copy(update={"scout": False})})
    plan = plan_mission(first, run.method) if run.resumed else run.plan
    if run.method == "naive":
        return figure_eight(first, plan.floor)
    return plan.tour_m[:0] if run.method == "random" else plan.tour_m
