"""Preflight: whether the drone has the decks, firmware, battery and load that the mission needs."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from lidaus_flight import events as ev
from lidaus_flight.drone import app_protocol
from lidaus_flight.drone.app_protocol import AppStatus
from lidaus_flight.drone.link import Link
from lidaus_flight.errors import HardwareError
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.mission.checks import Check, judged
from lidaus_flight.settings.model import ReleaseMechanism, Safety

THRUST_BASE = "posCtlPid.thrustBase"
FULL_THRUST = 65535
# Full thrust over what the firmware takes four stock motors to lift: 49 g on a 2.1+, and 82 g on a Brushless.
BRUSHED_THRUST_PER_G, BRUSHLESS_THRUST_PER_G = 1339, 804


def check_decks(params: Mapping[str, float], needs_multiranger: bool) -> Iterator[Check]:
    flow, ranger = bool(params.get("deck.bcFlow2")), bool(params.get("deck.bcMultiranger"))
    yield judged("flow deck", flow, "found" if flow else "missing", "Fit a Flow deck v2, and check that no pin clashes")
    if needs_multiranger:
        remedy = "Fit one, or set drone.multiranger: false for shorter sorties"
        yield judged("multi-ranger", ranger, "found" if ranger else "missing", remedy)


def check_release(link: Link, release: ReleaseMechanism) -> Check:
    is_servo = release.parameter.startswith("servo.")
    if release.parameter not in link.params or (is_servo and not link.params.get("deck.bcServo")):
        remedy = "It flies without anchors. Build the firmware with the servo driver, or set release.parameter"
        return judged("release", False, f"no {release.parameter} on this drone", remedy, "warn")
    try:
        for value in (release.closed, *release.open):
            link.check_param(release.parameter, value)
    except HardwareError as error:
        return judged("release", False, str(error), "Correct the mission's release section")
    idle = link.params.get("servo.servoIdle", release.closed) if is_servo else link.params[release.parameter]
    remedy = f"Anchors would fall at each boot: store {release.closed:g} in servo.servoIdle, or correct release.closed"
    found = f"{release.parameter} starts at {idle:g}, and closed is {release.closed:g}"
    return judged("release", idle == release.closed, found, remedy if is_servo else "Correct release.closed")


def set_hover_thrust(station: GroundStation, mass_g: float) -> Check:
    """Tell the height controller what thrust carries the drone. The firmware forgets it when it restarts."""
    link = station.drone.link
    if not station.insist(link.ask_device_name, lambda: bool(link.device_name)):
        return Check("load", "FAIL", "the drone does not say which model it is. Move the Crazyradio nearer")
    brushless = "brushless" in link.device_name.lower()
    per_g, model = (BRUSHLESS_THRUST_PER_G, "Brushless") if brushless else (BRUSHED_THRUST_PER_G, "brushed Crazyflie")
    thrust = round(mass_g * per_g)
    if thrust > FULL_THRUST:
        found = f"drone.mass_g is {mass_g:g}, and a {model} lifts {FULL_THRUST / per_g:.0f} g at most"
        remedy = f"Carry less. With stronger motors, leave drone.mass_g out and store {THRUST_BASE} in the drone"
        return Check("load", "FAIL", f"{found}. {remedy}")
    if not station.set_param(THRUST_BASE, thrust):
        return Check("load", "FAIL", f"no answer to a write of {THRUST_BASE}. Move the Crazyradio nearer")
    return Check("load", "pass", f"a {model} of {mass_g:g} g hovers at {thrust / FULL_THRUST:.0%} of full thrust")


def check_app(app: AppStatus | None, scanner: str, readings: Sequence[ev.Reading]) -> Iterator[Check]:
    flash = "Flash the app from firmware_notes/: without it nothing lands a drone that loses its link"
    if app is None:
        yield judged("on-board app", False, "no answer", flash)
        return
    current = app.version == app_protocol.VERSION
    found = f"protocol {app.version}" + ("" if current else f", and {app_protocol.VERSION} is needed")
    yield judged("on-board app", current, found, flash)
    heard = f"{len(readings)} readings from {len({reading.beacon for reading in readings})} beacons"
    if scanner == "host":
        yield judged("scanner", bool(readings), f"this computer heard {heard}", "Switch a beacon on near it")
    elif not app.scanner_alive:
        yield judged("scanner", False, "the BLE module does not answer", "Check its wiring, power and baud rate")
    else:
        remedy = "Check its antenna, with a beacon nearby"
        yield judged("scanner", bool(readings), f"alive, with {heard}", remedy, "warn")


def check_power(health: ev.Health, samples: Sequence[ev.Sensors], safety: Safety) -> Check:
    if health.on_cable:  # the charger's voltage then says nothing of the battery
        return Check("cable", "FAIL", ADVICE["usb-cable"])
    volts, needed_v = median(sensors.battery_v for sensors in samples), safety.takeoff_v
    return judged("battery", volts >= needed_v, f"{volts:.2f} V", f"Take-off needs {needed_v:g} V: fit a charged one")


def check_flow(samples: Sequence[ev.Sensors], needed_quality: int) -> Check:
    quality = median(sensors.flow_quality for sensors in samples)
    remedy = "Light the floor, or lay a matt, textured mat on the mark"
    return judged("flow", quality >= needed_quality, f"quality {quality:.0f}", remedy)


def check_state(pose: ev.Pose) -> Check:
    bits = ev.Supervisor(pose.supervisor)
    for bit in (ev.Supervisor.LOCKED, ev.Supervisor.CRASHED, ev.Supervisor.TUMBLED, ev.Supervisor.DECK_FAULT):
        if bit in bits:
            found = f"the supervisor says {str(bit.name).lower().replace('_', ' ')}"
            return judged("state", False, found, "Stand the drone upright, and switch it off and on")
    ready = bool(bits & (ev.Supervisor.CAN_ARM | ev.Supervisor.CAN_FLY))
    return judged("state", ready, "ready" if ready else "its own checks have not passed", "Switch it off and on")
