"""Whether a drone that landed for a lost link may take off again from where it stands."""

import math
from collections import deque
from contextlib import suppress

from lidaus_flight.drone.crazyflie import FRESH_S
from lidaus_flight.events import Sensors
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.loop import FlightLoop, Interrupt
from lidaus_flight.flight.pilot import AHEAD_S
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.flight.vitals import LAG_S, nearest_m
from lidaus_flight.runs.results import Point

WAIT_S = 4.0
SAMPLES = 10
SPARE_S = 15.0
STILL_M = 0.15
ON_THE_FLOOR_M = 0.1
QUESTION = "The link is back. Is the drone untouched, with everyone clear? Take off from where it landed?"


def may_relaunch(loop: FlightLoop, station: GroundStation, last_seen_m: Point, unattended: bool) -> bool:
    """Tells the operator why not, if the drone must stay down."""
    reason = _not_worth_asking(loop, last_seen_m) or _not_confirmed(station, unattended) or _count_down(loop, station)
    if reason:
        loop.record(station.say(f"the drone stays down: {reason}"))
    return reason is None


def _not_worth_asking(loop: FlightLoop, last_seen_m: Point) -> str | None:
    landed_m, budget = loop.navigator.position_m, loop.budget
    coasted_m = (AHEAD_S + 2 * LAG_S) * budget.speed_m_s + 2 * STILL_M
    if math.dist(landed_m[:2], last_seen_m[:2]) > coasted_m:
        return "its position estimate is not where it should have landed"
    if loop.journal.sortie_so_far[0] + budget.home_s(landed_m) + SPARE_S >= budget.usable_s:
        return "its battery would cover little more than the way home"
    return None


def _not_confirmed(station: GroundStation, unattended: bool) -> str | None:
    return None if unattended or station.confirm(QUESTION) else "the take-off was not confirmed"


def _count_down(loop: FlightLoop, station: GroundStation) -> str | None:
    odometry_m, until_s = loop.odometry_m, station.clock.now_s() + WAIT_S
    loop.record(station.say(f"the link is back. Stand clear: the drone takes off again in {WAIT_S:.0f} s"))
    samples: deque[Sensors] = deque(maxlen=SAMPLES)
    while station.clock.now_s() < until_s:
        with suppress(Interrupt):
            loop.tick()
        samples.append(loop.drone.sensors)
        if reason := _disturbed(loop, odometry_m):
            return reason
    drone, vitals = loop.drone, loop.vitals
    if drone.telemetry_age_s >= FRESH_S or vitals.scanner_silent:
        return "the link or the scanner has gone quiet again"
    if vitals.app_is_landing or drone.pose.under_power or drone.pose.z_m >= ON_THE_FLOOR_M:
        return "it is not at rest on the floor"
    standing = loop.navigator.judge_landed(samples)
    if standing is None or standing.verdict == "confirmed":
        return None
    return f"the rangers do not confirm its place and heading ({standing.detail})"


def _disturbed(loop: FlightLoop, odometry_m: Point) -> str | None:
    drone = loop.drone
    if len(loop.verdicts) > 1:  # the first is the lost link
        return ADVICE[loop.verdicts[-1].trigger]
    if drone.health.on_cable:
        return ADVICE["usb-cable"]
    if loop.vitals.paused:
        return ADVICE["paused"]
    if nearest_m([drone.sensors]) <= loop.mission.safety.takeoff_clear_m:
        return "something is close to it"
    if math.dist(loop.odometry_m[:2], odometry_m[:2]) > STILL_M:
        return "its position has changed, so either it was touched or its estimate wanders on this floor"
    return None
