"""One sortie: take off, do the work, come home, land. Also what happens instead when the safety table says so."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lidaus_flight.events import Supervisor
from lidaus_flight.mission.landing import land
from lidaus_flight.mission.loop import Interrupt
from lidaus_flight.mission.safety import RETRACE, RULE, Action, Rule, Then
from lidaus_flight.mission.stage import Flight
from lidaus_flight.planning.geometry import at_height

RELAUNCHES = 2  # in one sortie
RELAUNCH_WAIT_S = 4.0
RELAUNCH_SPARE_S = 15.0
STILL_M = 0.05


def fly_sortie(flight: Flight, work: Callable[[Flight], None]) -> Rule | None:
    """Returns with the drone on the ground, and the rule that ends the mission if there is one."""
    loop = flight.loop
    for launch in range(1 + RELAUNCHES):
        work_left = False
        try:
            work_left = _fly(flight, work)
        except BaseException as error:
            loop.vitals.error = error
            with suppress(Exception):
                loop.invoke(RULE["exception"], _describe(error))
        finally:
            seen_down = land(flight.pilot) if flight.pilot.airborne else True
        triggers = {rule.trigger for rule in loop.verdicts}
        if triggers == {"link-lost"} and work_left and seen_down and launch < RELAUNCHES and _fit_to_go_on(flight):
            loop.forgive()
            continue
        if seen_down and loop.drone.pose.supervisor & (Supervisor.ARMED | Supervisor.AUTO_ARM) == Supervisor.ARMED:
            loop.drone.arm(False)  # only now: before the supervisor has seen the landing, this would lock the drone
        break
    if ending := next((rule for rule in loop.verdicts if rule.then is Then.STOP), None):
        return ending
    if loop.vitals.error is not None:
        return RULE["exception"]
    return RULE["link-lost"] if not seen_down else None


def _fly(flight: Flight, work: Callable[[Flight], None]) -> bool:
    """Up to the landing. True if the work was interrupted."""
    loop, pilot, interrupted = flight.loop, flight.pilot, True
    with suppress(Interrupt):
        pilot.take_off(flight.floor.lowest_m)
        work(flight)
        interrupted = False
    with suppress(Interrupt):
        if (
            loop.action < Action.LAND
            and loop.drone.pose.planner_active
            and loop.setpoint_m[2] >= flight.floor.lowest_m / 2
        ):
            _go_home(flight)
    return interrupted


def _go_home(flight: Flight) -> None:
    loop, pilot = flight.loop, flight.pilot
    loop.vitals.homeward = True
    for _ in range(2):  # a second time if a rule calls the drone home while it is on the way
        retrace = any(rule.trigger in RETRACE for rule in loop.verdicts)
        way_m = loop.navigator.way_back_m() if retrace else flight.floor.route(flight.here_m, flight.floor.home_m)
        try:
            pilot.fly(at_height(way_m, flight.here_m[2]))
            pilot.settle()
            return
        except Interrupt:
            if loop.action >= Action.LAND:
                return


def _fit_to_go_on(flight: Flight) -> bool:
    """After the link came back: the same boot, upright, left alone, and with battery for more than the way home."""
    loop, drone, clock = flight.loop, flight.loop.drone, flight.loop.station.clock
    loop.record(
        loop.station.say(f"the link is back. Stand clear: the drone takes off again in {RELAUNCH_WAIT_S:.0f} s")
    )
    landed_m, until_s = loop.navigator.position_m, clock.now_s() + RELAUNCH_WAIT_S
    while clock.now_s() < until_s:
        with suppress(Interrupt):
            loop.tick()
        if (
            len(loop.verdicts) > 1
            or max(abs(a - b) for a, b in zip(loop.navigator.position_m, landed_m, strict=True)) > 3 * STILL_M
        ):
            return False
    elapsed_s, _ = loop.journal.sortie_so_far
    in_time = elapsed_s + loop.budget.home_s(landed_m) + RELAUNCH_SPARE_S < loop.budget.usable_s
    alive = drone.telemetry_age_s < 0.5 and not loop.vitals.app_is_landing and not loop.vitals.scanner_silent
    return in_time and alive and not drone.pose.under_power and drone.pose.z_m < 2 * STILL_M


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f" ({error!r}{place})"
