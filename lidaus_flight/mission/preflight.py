"""The checks before each take-off. None of them turns a motor."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from lidaus_flight import events as ev
from lidaus_flight.drone import app_protocol
from lidaus_flight.errors import HardwareError
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.vitals import MAX_VELOCITY_VARIANCE_M2_S2, nearest_m
from lidaus_flight.planning.plan import Plan
from lidaus_flight.settings.model import Curve, Mission
from lidaus_flight.slam.wall_fix import walls_amiss

ADVERTISING_CHANNELS = (2, 26, 80)  # in the Crazyradio's numbering: 2402, 2426 and 2480 MHz
CHANNEL_GAP = 4
LISTEN_S = 3.0
STEADY_S = 2.0
STEADY_DEADLINE_S = 10.0
STEADY_M = 0.05
OFF_THE_MARK_M = 0.25
RESET = "kalman.resetEstimation"
START_POSE = ("kalman.initialX", "kalman.initialY", "kalman.initialZ", "kalman.initialYaw")


@dataclass(frozen=True)
class Check:
    item: str
    verdict: Literal["pass", "warn", "FAIL"]
    detail: str  # what was found, and for a warning or a failure the remedy

    def __str__(self) -> str:
        return f"{self.verdict}  {self.item:<12} {self.detail}"


def _check(item: str, good: bool, found: str, remedy: str, otherwise: Literal["warn", "FAIL"] = "FAIL") -> Check:
    return Check(item, "pass", found) if good else Check(item, otherwise, f"{found}. {remedy}")


def failures(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.verdict == "FAIL"]


def check_settings(mission: Mission, plan: Plan, uri: str) -> Iterator[Check]:
    """What can be told without the drone."""
    yield Check("plan", "pass", f"about {plan.sorties} sorties, {plan.flight_s / 60:.0f} minutes in the air")
    yield from (Check("plan", "warn", note) for note in plan.notes)
    curves: list[Curve] = [
        mission.path_loss,
        *mission.path_loss.devices.values(),
        *filter(None, [mission.path_loss.anchors]),
    ]
    others = {curve.receiver for curve in curves} - {mission.scanner, None}
    found = f"alpha {mission.path_loss.alpha:g}, beta {mission.path_loss.beta:g}"
    remedy = f"Beta belongs to the receiver: run `lidaus calibrate --receiver {mission.scanner}`, and name its file"
    if others:
        yield _check(
            "calibration",
            False,
            f"made with the {others.pop()} receiver, but the mission listens with the {mission.scanner} receiver",
            remedy,
            "warn",
        )
    elif mission.path_loss.receiver is None:
        yield _check("calibration", False, f"{found}, not measured with a known receiver", remedy, "warn")
    else:
        yield Check("calibration", "pass", f"{found}, from the {mission.scanner} receiver")
    if radio := re.match(r"radio://[^/]*/(\d+)", uri):
        clear = all(abs(int(radio[1]) - channel) >= CHANNEL_GAP for channel in ADVERTISING_CHANNELS)
        found = f"channel {radio[1]} is {'clear of' if clear else 'on'} BLE advertising"
        yield _check("channel", clear, found, "The radio would deafen the scanner: move the drone and the URI to 55")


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
    release = _check_release(station)
    magazine = Magazine(mission, on_floor, can_release=release.verdict == "pass")
    if drone.pose.under_power:
        return [Check("state", "FAIL", "the drone is flying. Wait until it has landed")], magazine
    checks = [*_check_decks(station), release]
    away_m = math.dist((drone.pose.x_m, drone.pose.y_m), mission.space.home_m)
    on_mark, found = away_m < OFF_THE_MARK_M, f"moved {away_m:.1f} m since it started"
    if unattended:
        remedy = "Nobody is asked to confirm its place, so switch it off, put it on the mark and switch it on"
        checks.append(_check("mark", on_mark, found, remedy))
        if not on_mark:  # the reset below would wipe out the evidence, and the next try would pass
            return checks, magazine
    elif not on_mark:
        checks.append(_check("mark", False, found, "From here on it is taken to stand on the mark", "warn"))
    estimate, events = _steady_estimate(station)
    readings = [event for event in events if isinstance(event, ev.Reading)]
    for reading in readings:
        magazine.hear(reading, (0.0, 0.0, 0.0))
    checks += [estimate, *_check_app(station, readings), *_check_sensors(station, events), _check_state(drone.pose)]
    if release.verdict == "pass" and with_anchors:
        remedy = f"It flies without them. Load iBeacons with the UUID {mission.anchors.uuid}, switched on"
        checks.append(_check("anchors", magazine.left > 0, f"{magazine.left} heard in the magazine", remedy, "warn"))
    return checks, magazine


def wants_anchors(mission: Mission) -> bool:
    return mission.drone.magazine != 0 and mission.search.anchor_spacing_m is not None and mission.anchors.stock != 0


def _check_decks(station: GroundStation) -> Iterator[Check]:
    params = station.drone.link.params
    flow, ranger = bool(params.get("deck.bcFlow2")), bool(params.get("deck.bcMultiranger"))
    yield _check("flow deck", flow, "found" if flow else "missing", "Fit a Flow deck v2, and check that no pin clashes")
    if station.mission.drone.multiranger:
        remedy = "Fit one, or set drone.multiranger: false for shorter sorties"
        yield _check("multi-ranger", ranger, "found" if ranger else "missing", remedy)


def _check_release(station: GroundStation) -> Check:
    link, release = station.drone.link, station.mission.release
    if not wants_anchors(station.mission):
        return Check("release", "pass", "not used")
    is_servo = release.parameter.startswith("servo.")
    if release.parameter not in link.params or (is_servo and not link.params.get("deck.bcServo")):
        remedy = "It flies without anchors. Build the firmware with the servo driver, or set release.parameter"
        return _check("release", False, f"no {release.parameter} on this drone", remedy, "warn")
    try:
        for value in (release.closed, *release.open):
            link.check_param(release.parameter, value)
    except HardwareError as error:
        return _check("release", False, str(error), "Correct the mission's release section")
    idle = link.params.get("servo.servoIdle", release.closed) if is_servo else link.params[release.parameter]
    remedy = f"Anchors would fall at each boot: store {release.closed:g} in servo.servoIdle, or correct release.closed"
    found = f"{release.parameter} starts at {idle:g}, and closed is {release.closed:g}"
    return _check("release", idle == release.closed, found, remedy if is_servo else "Correct release.closed")


def _steady_estimate(station: GroundStation) -> tuple[Check, list[ev.Event]]:
    link, home_m = station.drone.link, station.mission.space.home_m
    writes = [(name, 0.0) for name in START_POSE if link.params.get(name)] + [(RESET, 1.0)]
    for name, value in writes:
        for _ in range(5):
            link.write_param(name, value)
            station.idle(0.2)
            if link.param_echoed(name, value):
                break
        else:
            return Check("estimate", "FAIL", f"no answer to a write of {name}. Move the Crazyradio nearer"), []
    events, waited_s = station.idle(LISTEN_S), LISTEN_S
    while True:
        since_s = station.drone.time_s - STEADY_S
        poses = [event for event in events if isinstance(event, ev.Pose) and event.time_s > since_s]
        spread_m = max((math.dist(_xyz(pose), _xyz(poses[-1])) for pose in poses), default=math.inf)
        at_home = math.dist(_xyz(station.drone.pose), (*home_m, 0)) < 3 * STEADY_M
        certain = station.drone.health.velocity_variance_m2_s2 < MAX_VELOCITY_VARIANCE_M2_S2
        steady = len(poses) >= 10 and spread_m < STEADY_M and at_home and certain
        if steady or waited_s >= STEADY_DEADLINE_S:
            found = "steady" if steady else f"not steady after {waited_s:.0f} s"
            return _check("estimate", steady, found, "Stand the drone still on a level, lit, textured floor"), events
        events, waited_s = events + station.idle(1.0), waited_s + 1


def _xyz(pose: ev.Pose) -> tuple[float, float, float]:
    return pose.x_m, pose.y_m, pose.z_m


def _check_app(station: GroundStation, readings: Sequence[ev.Reading]) -> Iterator[Check]:
    app, flash = (
        station.drone.app,
        "Flash the app from firmware_notes/: without it nothing lands a drone that loses its link",
    )
    if app is None:
        yield _check("on-board app", False, "no answer", flash)
        return
    current = app.version == app_protocol.VERSION
    yield _check(
        "on-board app",
        current,
        f"protocol {app.version}, and {app_protocol.VERSION} is needed" if not current else f"protocol {app.version}",
        flash,
    )
    heard = f"{len(readings)} readings from {len({reading.beacon for reading in readings})} beacons"
    if station.mission.scanner == "host":
        yield _check("scanner", bool(readings), f"this computer heard {heard}", "Switch a beacon on near it")
    elif not app.scanner_alive:
        yield _check("scanner", False, "the BLE module does not answer", "Check its wiring, power and baud rate")
    else:
        yield _check(
            "scanner", bool(readings), f"alive, with {heard}", "Check its antenna, with a beacon nearby", "warn"
        )


def _check_sensors(station: GroundStation, events: Sequence[ev.Event]) -> Iterator[Check]:
    samples = [event for event in events if isinstance(event, ev.Sensors)][-20:] or [station.drone.sensors]
    safety = station.mission.safety
    volts, needed_v = median(s.battery_v for s in samples), safety.takeoff_v
    yield _check("battery", volts >= needed_v, f"{volts:.2f} V", f"Take-off needs {needed_v:g} V: fit a charged one")
    quality = median(s.flow_quality for s in samples)
    remedy = "Light the floor, or lay a matt, textured mat on the mark"
    yield _check("flow", quality >= safety.takeoff_flow_quality, f"quality {quality:.0f}", remedy)
    free_m = nearest_m(samples)
    found = "nothing in sight" if free_m == math.inf else f"the nearest thing is {free_m:.2f} m away"
    yield _check("clearance", free_m > safety.takeoff_clear_m, found, "Stand back, and keep the mark away from walls")
    if free_m < math.inf:
        wrong = list(walls_amiss(station.mission.space, samples))
        remedy = "If nothing stands there, check space.size_m, space.home_m, and that the drone faces +x"
        yield _check("walls", not wrong, "; ".join(wrong) or "where the map has them", remedy, "warn")


def _check_state(pose: ev.Pose) -> Check:
    bits = ev.Supervisor(pose.supervisor)
    for bit in (ev.Supervisor.LOCKED, ev.Supervisor.CRASHED, ev.Supervisor.TUMBLED, ev.Supervisor.DECK_FAULT):
        if bit in bits:
            found = f"the supervisor says {str(bit.name).lower().replace('_', ' ')}"
            return _check("state", False, found, "Stand the drone upright, and switch it off and on")
    ready = bool(bits & (ev.Supervisor.CAN_ARM | ev.Supervisor.CAN_FLY))
    return _check("state", ready, "ready" if ready else "its own checks have not passed", "Switch it off and on")
