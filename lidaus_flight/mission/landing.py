"""Bringing the drone down, whatever has gone wrong. Every way out of a flight passes through here."""

import math
from contextlib import suppress

from lidaus_flight.drone import app_protocol
from lidaus_flight.drone.crazyflie import Command, Reply
from lidaus_flight.errors import HardwareError
from lidaus_flight.events import Airborne, Supervisor
from lidaus_flight.mission.console import Request
from lidaus_flight.mission.loop import FlightLoop
from lidaus_flight.mission.pilot import RETRY_S, Pilot
from lidaus_flight.mission.safety import HURRY, RULE, Action
from lidaus_flight.mission.station import PERIOD_S

LANDING_M_S = 0.4
DEADLINE_S = 45.0
BLIND_BELOW_M = 0.6  # with no height sensor, the firmware's own height may be far off
FRESH_S = 0.5
BLIND_S = 1.0  # after a longer silence, the landing is left to the on-board app
DISARM_S = 2.0
ACCEPT_S = 1.0  # with no landing accepted by then, the heartbeat stops and the on-board app lands too


def land(pilot: Pilot) -> bool:
    """True once the supervisor says that the flight is over. False if the drone was not heard to say so.

    The link is given up only when the on-board app, which has had no heartbeat, must have landed the drone.
    """
    loop, drone, clock = pilot.loop, pilot.loop.drone, pilot.loop.station.clock
    began_s, sent_s = clock.now_s(), -math.inf
    height_m = max(drone.pose.z_m, loop.setpoint_m[2]) if drone.pose.z_m < 4 else loop.setpoint_m[2]
    app_needs_s = app_protocol.HEARTBEAT_TIMEOUT_S + height_m / app_protocol.LANDING_SPEED_M_S + 4
    below_m = BLIND_BELOW_M if RULE["tof-lost"] in loop.verdicts else -app_protocol.LANDING_HEIGHT_M
    duration_s = max((height_m + below_m) / LANDING_M_S, 1.5) + 0.3
    if any(rule.trigger in HURRY for rule in loop.verdicts) and drone.pose.planner_active:
        # Every moment counts, so pull the setpoint to the floor: it sinks at the controller's limit of 1 m/s.
        drone.go_to((drone.pose.x_m, drone.pose.y_m, 0.0), 0.1)
        sent_s, duration_s = began_s, height_m + 1.0
    loop.setpoint_m, loop.landing = (*loop.setpoint_m[:2], 0.0), True
    powered_s, heard = drone.time_s, False
    while clock.now_s() - began_s < DEADLINE_S:
        now_s, fresh = clock.now_s(), drone.telemetry_age_s < FRESH_S
        heard = fresh and not drone.pose.under_power and now_s - max(pilot.commanded_s, sent_s) > 2 * FRESH_S
        if heard:
            break
        powered_s = drone.time_s if fresh and drone.pose.under_power else powered_s
        accepted = drone.reply(Command.LAND) in (Reply.ACCEPTED, Reply.PLANNER_REFUSED)
        if not accepted and now_s - sent_s >= RETRY_S and _may_command(pilot, fresh, now_s - began_s):
            sent_s = now_s
            drone.land(-below_m, duration_s)
        if loop.action is Action.CUT:
            drone.cut_motors()
        if fresh and (accepted or now_s - began_s < ACCEPT_S):
            drone.heartbeat()
        if not fresh and (drone.link.error is not None or drone.telemetry_age_s > app_needs_s):
            if loop.station.request is Request.LAND and now_s - began_s > app_needs_s:
                break
            with suppress(HardwareError):
                drone.connect(loop.station.uri)
        _tick_whatever_happens(loop)
    _tick_whatever_happens(loop)
    pilot.airborne = False
    loop.record(Airborne(min(drone.time_s, powered_s + app_needs_s), False))
    return heard


def disarm(pilot: Pilot) -> None:
    """Stop a Brushless's idling propellers. Before the supervisor has seen the landing, this would lock the drone."""
    loop, drone, clock = pilot.loop, pilot.loop.drone, pilot.loop.station.clock
    if not pilot.arming_sent or drone.pose.supervisor & Supervisor.AUTO_ARM:
        return
    loop.landing, began_s = True, clock.now_s()
    while (waited_s := clock.now_s() - began_s) < DISARM_S and not drone.pose.under_power:
        if waited_s > FRESH_S and not drone.pose.supervisor & Supervisor.ARMED:  # an older pose may predate the arming
            return
        drone.arm(False)
        _tick_whatever_happens(loop)


def _may_command(pilot: Pilot, fresh: bool, waited_s: float) -> bool:
    """A landing sent to a drone on the ground is accepted, and spins the motors."""
    pose = pilot.loop.drone.pose
    just_sent = pilot.loop.station.clock.now_s() - pilot.commanded_s < FRESH_S
    if not fresh:
        may_have_restarted = pilot.loop.drone.telemetry_age_s > BLIND_S
        return waited_s < RETRY_S and not may_have_restarted and not pilot.loop.vitals.heartbeat_missed
    return pose.planner_active or just_sent


def _tick_whatever_happens(loop: FlightLoop) -> None:
    """A fault of ours in logging, estimation or display must not stop a landing."""
    before_s = loop.station.clock.now_s()
    for part in (loop.listen, loop.judge, loop.show):
        try:
            part()
        except (Exception, KeyboardInterrupt) as error:
            loop.vitals.error = loop.vitals.error or error
    if loop.station.clock.now_s() == before_s:
        loop.station.clock.sleep(PERIOD_S)
