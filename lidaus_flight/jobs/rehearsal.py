"""A dry run that is watched in the page, at the speed that the watcher chooses."""

import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

from lidaus_flight.errors import LidausError
from lidaus_flight.events import Notice
from lidaus_flight.flight.console import Console, Snapshot, Unwatched
from lidaus_flight.jobs.dry_run import fly_virtually, prepare
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.workflow import BASELINES
from lidaus_flight.settings.load import load_mission
from lidaus_flight.views.browser.flight_link import MAX_SPEED, Began, Ended, Pace, PageConsole, Press

LONGEST_STEP_S = 1.0  # of mission time between two snapshots. The wait between sorties is not sat through
READING_S = 4.0  # for the watcher to read what an operator would do between sorties


class PacedConsole(PageConsole):
    """Unlike any other console it makes the loop wait. The virtual clock waits too, so the flight stays the same."""

    def __init__(self, terminal: Console, connection: Connection, speed: float) -> None:
        super().__init__(terminal, connection)
        self._speed, self._shown_s, self._due_s = speed, 0.0, time.monotonic()
        self._stirred = threading.Event()  # a press or a new speed cuts a wait short

    def receive(self, message: Press | Pace | None) -> None:
        if not isinstance(message, Press):
            self._speed = message.speed if message else MAX_SPEED  # nobody watches any more
        super().receive(message)
        self._stirred.set()

    def show(self, snapshot: Snapshot) -> None:
        step_s, self._shown_s = min(snapshot.time_s - self._shown_s, LONGEST_STEP_S), snapshot.time_s
        super().show(snapshot)
        self._wait_until(max(self._due_s + step_s / self._speed, time.monotonic()))

    def notify(self, notice: Notice) -> None:
        super().notify(notice)
        if notice.trigger == "turnaround" and self._speed < MAX_SPEED:
            self._wait_until(time.monotonic() + READING_S)

    def _wait_until(self, due_s: float) -> None:
        self._due_s = due_s
        if self._stirred.wait(due_s - time.monotonic()):
            self._stirred.clear()
            self._due_s = time.monotonic()


def began(run: Run, speed: float | None) -> Began:
    mission, plan = run.mission, run.plan
    tour_m = plan.tour_m[:0] if run.method in BASELINES else plan.tour_m  # the baselines fly other ways
    return Began(run.folder.path, mission.space, plan.floor.unreachable, tour_m, mission.safety.low_v, speed)


def rehearse(path: Path, connection: Connection, speed: float, seed: int) -> None:
    """The whole of a dry run that the page started, in a process of its own."""
    with PacedConsole(Unwatched(), connection, speed).running() as console:
        try:
            run = prepare(load_mission(path), None, None, seed, False)
            console.send(began(run, speed))
            console.send(Ended(fly_virtually(run, (), console), run.folder.truth()))
        except (LidausError, OSError) as error:
            console.send(Ended(None, error=str(error)))
