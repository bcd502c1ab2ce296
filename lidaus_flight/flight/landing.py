"""Bringing the drone down, whatever has gone wrong. Every way out of a flight passes through here."""

import math
from contextlib import suppress

from lidaus_flight.drone import app_protocol
from lidaus_flight.drone.crazyflie import FRESH_S, Command, Reply
from lidaus_flight.errors import HardwareError
from lidaus_flight.events import Airborne, Supervisor
from lidaus_flight.flight.console import Request
from lidaus_flight.flight.ground_station import PERIOD_S
from lidaus_flight.flight.loop import FlightLoop
from lidaus_flight.flight.pilot import RETRY_S
from lidaus_flight.flight.safety import HURRY, RULE, Action
from lidaus_flight.flight.takeoff import TakeOff

LANDING_M_S = 0.4
DEADLINE_S = 45.0
BLIND_BELOW_M = 0.6  # how far below the floor to aim with no height sensor, when the firmware's height may be far off
BLIND_S = 1.0  # after a longer silence, the landing is left to the on-board app
DISARM_S = 2.0
ACCEPT_S = 1.0  # if no landing is accepted by then, the heartbeat stops, so that the on-board app lands the drone
BELIEVABLE_M = 4.0  # the height sensor reaches no further
SHORTEST_S, LAG_MARGIN_S = 1.5, 0.3
HURRIED_MARGIN_S = 1.0
APP_MARGIN_S = 4.0  # the app aims below the floor, and the supervisor reports a landing 2 s after the motors stop


def land(launch: TakeOff) -> bool:
    """True once the supervisor says that the flight is over. False if the drone was not heard to say so.

    The link is given up only when the on-board app, which has had no heartbeat, must have landed the drone.
    """
    loop, drone, clock = launch.loop, launch.drone, launch.clock
    began_s, sent_s = clock.now_s(), -math.inf
    height_m = max(drone.pose.z_m, loop.setpoint_m[2]) if drone.pose.z_m < BELIEVABLE_M else loop.setpoint_m[2]
    app_needs_s = app_protocol.HEARTBEAT_TIMEOUT_S + height_m / app_protocol.LANDING_SPEED_M_S + APP_MARGIN_S
    below_m = BLIND_BELOW_M if RULE["tof-lost"] in loop.verdicts else -app_protocol.LANDING_HEIGHT_M
    duration_s = max((height_m + below_m) / LANDING_M_S, SHORTEST_S) + LAG_MARGIN_S
    if any(rule.trigger in HURRY for rule in loop.verdicts) and drone.pose.planner_active:
        # Every moment counts, so pull the setpoint to the floor: it sinks at the controller's limit of 1 m/s.
        drone.go_to((drone.pose.x_m, drone.pose.y_m, 0.0), 0.1, math.radians(drone.pose.yaw_deg))
        sent_s, duration_s = began_s, height_m + HURRIED_MARGIN_S
    loop.begin_landing()
    powered_s, heard = drone.pose.time_s, False
    while clock.now_s() - began_s < DEADLINE_S:
        now_s, fresh = clock.now_s(), drone.telemetry_age_s < FRESH_S
        heard = fresh and not drone.pose.under_power and now_s - max(launch.last_command_s, sent_s) > 2 * FRESH_S
        if heard:
            break
        powered_s = drone.pose.time_s if fresh and drone.pose.under_power else powered_s
        accepted = drone.reply(Command.LAND) in (Reply.ACCEPTED, Reply.PLANNER_REFUSED)
        if not accepted and now_s - sent_s >= RETRY_S and _may_command(launch, fresh, now_s - began_s):
            sent_s = now_s
            drone.land(-below_m, duration_s)
        if loop.action is Action.CUT:
            drone.cut_motors()
        if fresh and (accepted or now_s - began_s < ACCEPT_S):
            drone.heartbeat()
        if not fresh and (drone.link.error is not None or drone.telemetry_age_s > app_needs_s):
            if loop.vitals.request is Request.LAND and now_s - began_s > app_needs_s:
                break
            with suppress(HardwareError):
                drone.reconnect()
        _tick_whatever_happens(loop)
    _tick_whatever_happens(loop)
    loop.record(Airborne(min(drone.time_s, powered_s + app_needs_s), False))
    return heard


def disarm(launch: TakeOff) -> None:
    """Stop a Brushless's idling propellers. Before the supervisor has seen the landing, this would lock the drone."""
    loop, drone, clock = launch.loop, launch.drone, launch.clock
    if not launch.arming_sent or drone.pose.supervisor & Supervisor.AUTO_ARM:
        return
    loop.begin_landing()
    began_s = clock.now_s()
    while (waited_s := clock.now_s() - began_s) < DISARM_S and not drone.pose.under_power:
        if waited_s > FRESH_S and not drone.pose.supervisor & Supervisor.ARMED:  # an older pose may predate the arming
            return
        drone.arm(False)
        _tick_whatever_happens(loop)


def _may_command(launch: TakeOff, fresh: bool, waited_s: float) -> bool:
    """A landing sent to a drone on the ground is accepted, and spins the motors."""
    loop, pose = launch.loop, launch.drone.pose
    just_sent = launch.clock.now_s() - launch.last_command_s < FRESH_S
    if not fresh:
        may_have_restarted = launch.drone.telemetry_age_s > BLIND_S
        return waited_s < RETRY_S and not (may_have_restarted or loop.vitals.heartbeat_missed or loop.vitals.slept)
    return pose.planner_active or just_sent


def _tick_whatever_happens(loop: FlightLoop) -> None:
    """A fault of ours in logging, estimation or display must not stop a landing."""
    before_s = loop.clock.now_s()
    for part in (loop.listen, loop.judge, loop.show):
        try:
            part()
        except (Exception, KeyboardInterrupt) as error:
            loop.note_error(error)
    if loop.clock.now_s() == before_s:
        loop.clock.sleep(PERIOD_S)
