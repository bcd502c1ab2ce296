"""Whether a drone that landed for a lost link may take off again from where it stands."""

import math
from contextlib import suppress

from lidaus_flight.flight.loop import FlightLoop, Interrupt
from lidaus_flight.flight.pilot import AHEAD_S
from lidaus_flight.flight.vitals import LAG_S, nearest_m
from lidaus_flight.runs.results import Point

WAIT_S = 4.0
SPARE_S = 15.0
STILL_M = 0.15
ON_THE_FLOOR_M = 0.1
TURNED_DEG = 20.0


def may_relaunch(loop: FlightLoop, last_seen_m: Point, unattended: bool) -> bool:
    """The same boot, where it should have come down, left alone, and with battery for more than the way home."""
    station, landed_m, odometry_m = loop.station, loop.navigator.position_m, loop.odometry_m
    coasted_m = (AHEAD_S + 2 * LAG_S) * loop.budget.speed_m_s + 2 * STILL_M
    needed_s = loop.journal.sortie_so_far[0] + loop.budget.home_s(landed_m) + SPARE_S
    if math.dist(landed_m[:2], last_seen_m[:2]) > coasted_m or needed_s >= loop.budget.usable_s:
        return False
    question = "The link is back. Is the drone untouched, with everyone clear? Take off from where it landed?"
    if not unattended and not station.confirm(question):
        return False
    loop.record(station.say(f"the link is back. Stand clear: the drone takes off again in {WAIT_S:.0f} s"))
    until_s = station.clock.now_s() + WAIT_S
    while station.clock.now_s() < until_s:
        with suppress(Interrupt):
            loop.tick()
        if _disturbed(loop, odometry_m):
            loop.record(station.say("the drone stays down: it was moved, something is close, or it was told to"))
            return False
    drone, vitals = loop.drone, loop.vitals
    alive = drone.telemetry_age_s < 0.5 and not vitals.app_is_landing and not vitals.scanner_silent
    return alive and not drone.pose.under_power and drone.pose.z_m < ON_THE_FLOOR_M


def _disturbed(loop: FlightLoop, odometry_m: Point) -> bool:
    moved = math.dist(loop.odometry_m[:2], odometry_m[:2]) > STILL_M or abs(loop.drone.pose.yaw_deg) > TURNED_DEG
    crowded = nearest_m([loop.drone.sensors]) <= loop.mission.safety.takeoff_clear_m
    return moved or crowded or loop.station.paused or len(loop.verdicts) > 1
