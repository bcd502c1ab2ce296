"""The live program against the virtual drone. This is the one place where the two meet."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.flight.console import Console, Unwatched
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.signals import landing_on_signals
from lidaus_flight.jobs.store import store
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.mission.workflow import BASELINES, Workflow
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.results import Results, Truth
from lidaus_flight.settings.model import Mission, SimulatedDevice
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.faults import Fault, parse_fault
from lidaus_flight.sim.lockstep import LockStep
from lidaus_flight.sim.world.radio_map import read_radio_map
from lidaus_flight.slam.methods import check_method

AFTERMATH_S = 10.0  # the truth is taken this long after the mission ends, when a fall has ended too


def dry_run(
    mission: Mission,
    out: str | PathLike[str],
    *,
    seed: int | None = None,
    method: str | None = None,
    faults: Sequence[str] = (),
    resume: bool = False,
    batteries: int | None = None,
) -> Results:
    """Fly the mission against the virtual drone, and store the run in the folder `out`.

    `faults` are written `NAME@SECONDS`. The same seed gives the same run. `batteries` limits the run's sorties in all.
    """
    parsed = [parse_fault(text) for text in faults]
    run = prepare(mission.with_batteries(batteries), Path(out), method, seed, resume)
    return fly_virtually(run, parsed, Unwatched())


def prepare(mission: Mission, out: Path | None, method: str | None, seed: int | None, resume: bool) -> Run:
    check_method(method, *BASELINES)
    if seed is not None and seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    mission = mission.model_copy(update={"scanner": "drone"})  # this computer cannot hear a virtual room
    if mission.simulation.preset == "paper":  # its world has no walls
        mission = mission.model_copy(update={"space": mission.space.model_copy(update={"solid": False})})
    read_radio_map(mission)  # a bad one is refused before there is a run folder
    if not resume:
        return Run.begin(mission, out, method, seed)
    if out is not None and RunFolder(out).truth() is None:
        raise InputError(f"{out}: this is a real flight, and a dry run would add invented readings to it")
    return Run.resume(mission, out, method, seed)


def fly_virtually(run: Run, faults: Sequence[Fault], console: Console) -> Results:
    with run.folder.in_use():
        return _fly(run, faults, console)


def _as_before(mission: Mission, before: Truth | None) -> Mission:
    """The devices stay where they were, whatever furniture has been added since."""
    if before is None:
        return mission
    payloads = {device.id: device.payload for device in mission.simulation.devices or ()}
    devices = tuple(
        SimulatedDevice(id=device.id, position_m=device.position_m, payload=payloads.get(device.id))
        for device in before.devices
    )
    return mission.model_copy(update={"simulation": mission.simulation.model_copy(update={"devices": devices})})


def _fly(run: Run, faults: Sequence[Fault], console: Console) -> Results:
    before = run.folder.truth()
    virtual = VirtualCrazyflie(_as_before(run.mission, before), run.seed, faults)

    def truth() -> Truth:
        now = virtual.truth()
        earlier = (
            {"falls": now.falls + before.falls, "collisions": now.collisions + before.collisions} if before else {}
        )
        return now.model_copy(update=earlier)

    def keep_truth() -> None:
        with suppress(OSError):  # a full disk is the mission's to report
            run.folder.write_truth(truth())

    virtual.restore_anchors(before.anchors if before else ())
    keep_truth()
    virtual.on_event = lambda event: keep_truth() if event in ("drop", "fall", "collision") else None
    with LockStep(virtual) as clock:
        station = GroundStation(run.mission, clock.uri, clock, console, start_s=run.start_s)
        workflow = Workflow(
            run, station, Turnaround(station, run.plan, unattended=True, crew=virtual.service), OnTheSpot()
        )
        with landing_on_signals(station):
            results = workflow.fly()
            clock.sleep(AFTERMATH_S)
            keep_truth()
            return store(run.folder, workflow.solution, results)
