"""The live mission, and its preflight on its own."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from lidaus_flight.ble.scanner import HostScanner
from lidaus_flight.clock import WallClock
from lidaus_flight.errors import HardwareError, InputError
from lidaus_flight.flight.console import Console, Unwatched
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.signals import landing_on_signals
from lidaus_flight.jobs.store import store
from lidaus_flight.mission import preflight
from lidaus_flight.mission.background import beside_the_loop
from lidaus_flight.mission.checks import Check
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.settings_check import check_settings
from lidaus_flight.mission.stages.visit import plan_visit
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.mission.workflow import Workflow
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.planning.search import next_stretch
from lidaus_flight.runs.results import Results
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.methods import estimate


def prepare(mission: Mission, out: Path | None, method: str | None, resume: bool) -> Run:
    if resume and out is not None and (out / "truth.json").exists():
        raise InputError(f"{out}: this is a dry run, and a flight cannot go on from invented readings")
    return (Run.resume if resume else Run.begin)(mission, out, method, None)


def fly(run: Run, uri: str, console: Console, unattended: bool) -> Results:
    with ExitStack() as stack:
        stack.enter_context(run.folder.in_use())
        scanner = stack.enter_context(HostScanner()) if run.mission.scanner == "host" else None
        station = GroundStation(run.mission, uri, WallClock(), console, scanner, run.start_s)
        stack.enter_context(landing_on_signals(station))
        executor = stack.enter_context(beside_the_loop(estimate, plan_visit, next_stretch))
        workflow = Workflow(run, station, Turnaround(station, run.plan, unattended), executor)
        return store(run.folder, workflow.solution, workflow.fly())


def check(mission: Mission, uri: str) -> Iterator[Check]:
    """Each item as it is judged. Raises InputError if the mission cannot be planned."""
    plan = plan_mission(mission)
    mission = plan.mission
    yield from check_settings(mission, plan, uri)
    with ExitStack() as stack:
        scanner = None
        if mission.scanner == "host":
            try:
                scanner = stack.enter_context(HostScanner())
            except HardwareError as error:
                yield Check("bluetooth", "FAIL", str(error))
        station = GroundStation(mission, uri, WallClock(), Unwatched(), scanner)
        stack.enter_context(closing(station.drone))
        yield from preflight.connect(station)
        if station.drone.connected:
            yield from preflight.check_drone(station, set(), False, preflight.wants_anchors(mission))[0]
