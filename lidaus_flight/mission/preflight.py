"""The checks before each take-off, in their order. None of them turns a motor."""

from collections.abc import Iterable

from lidaus_flight import events as ev
from lidaus_flight.errors import HardwareError
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.ranger_stall import RangerStall
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.mission import equipment_check, estimate_check
from lidaus_flight.mission.checks import Check, failures, judged
from lidaus_flight.mission.place_check import check_place
from lidaus_flight.settings.model import Mission

SAMPLES = 20  # the last two seconds of the sensors
SLOW_ANCHORS_S = 10  # how much longer to listen for a magazine that has not been heard


def connect(station: GroundStation) -> list[Check]:
    try:
        station.drone.connect(station.uri)
    except HardwareError as error:
        return [Check("link", "FAIL", str(error))]
    version = station.drone.link.protocol_version
    return [Check("link", "pass", f"telemetry from {station.uri}"), Check("protocol", "pass", f"CRTP {version}")]


def check_drone(
    station: GroundStation, on_floor: set[str], unattended: bool, with_anchors: bool
) -> tuple[list[Check], Magazine]:
    """Reset the estimator of a connected drone, listen to it for a few seconds, and judge what was heard."""
    mission, drone = station.mission, station.drone
    release = Check("release", "pass", "not used")
    if wants_anchors(mission):
        release = equipment_check.check_release(drone.link, mission.release)
    magazine = Magazine(mission, on_floor, can_release=release.verdict == "pass")
    if drone.pose.under_power:
        return [Check("state", "FAIL", "the drone is flying. Wait until it has landed")], magazine
    mark = estimate_check.check_mark(station, unattended)
    checks = [*equipment_check.check_decks(drone.link.params, mission.drone.multiranger), release, *mark]
    if failures(mark):  # a reset would erase the evidence, and the next try would pass
        return checks, magazine
    if mission.drone.mass_g is not None:
        checks.append(equipment_check.set_hover_thrust(station, mission.drone.mass_g))
    estimate, events = estimate_check.check_estimate(station)
    _hear(magazine, events)
    if magazine.can_release and with_anchors:
        events += _wait_for_anchors(station, magazine)
        checks.append(_check_anchors(magazine, mission))
    checks.append(estimate_check.start_from_the_mark(station, estimate))
    return checks + _judge_events(station, events), magazine


def wants_anchors(mission: Mission) -> bool:
    return mission.drone.magazine != 0 and mission.search.anchor_spacing_m is not None and mission.anchors.stock != 0


def _judge_events(station: GroundStation, events: list[ev.Event]) -> list[Check]:
    mission, drone = station.mission, station.drone
    readings = [event for event in events if isinstance(event, ev.Reading)]
    samples = [event for event in events if isinstance(event, ev.Sensors)][-SAMPLES:] or [drone.sensors]
    stalled = RangerStall(samples).stalled
    return [
        *equipment_check.check_app(drone.app, mission.scanner, readings),
        equipment_check.check_power(drone.health, samples, mission.safety),
        equipment_check.check_flow(samples, mission.safety.takeoff_flow_quality),
        *([Check("ranges", "FAIL", ADVICE["ranger-stalled"])] if stalled else check_place(mission, samples)),
        equipment_check.check_state(drone.pose),
    ]


def _hear(magazine: Magazine, events: Iterable[ev.Event]) -> None:
    for event in events:
        if isinstance(event, ev.Reading):
            magazine.hear(event, (0.0, 0.0, 0.0))


def _wait_for_anchors(station: GroundStation, magazine: Magazine) -> list[ev.Event]:
    events: list[ev.Event] = []
    for _ in range(SLOW_ANCHORS_S):
        if magazine.left:
            break
        _hear(magazine, more := station.idle(1.0))
        events += more
    return events


def _check_anchors(magazine: Magazine, mission: Mission) -> Check:
    """The magazine goes on listening in flight, so one that advertises slowly may still be found."""
    remedy = (
        "Any that are heard later will still be dropped. "
        f"If none is loaded, load iBeacons with the UUID {mission.anchors.uuid}, switched on"
    )
    return judged("anchors", magazine.left > 0, f"{magazine.left} heard in the magazine so far", remedy, "warn")
