"""One sortie: take off, do the work, come home, land. Also what happens instead when the safety table says so."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lidaus_flight.mission.landing import disarm, land
from lidaus_flight.mission.loop import Interrupt
from lidaus_flight.mission.relaunch import may_relaunch
from lidaus_flight.mission.safety import RULE, Action, Rule, Then
from lidaus_flight.mission.stage import Flight
from lidaus_flight.planning.geometry import at_height

RELAUNCHES = 2  # in one sortie


def fly_sortie(flight: Flight, work: Callable[[Flight], None], unattended: bool) -> Rule | None:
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
            last_seen_m = loop.navigator.position_m
            seen_down = land(flight.pilot) if flight.pilot.airborne else True
        if seen_down:
            disarm(flight.pilot)
        triggers = {rule.trigger for rule in loop.verdicts}
        if not (triggers == {"link-lost"} and work_left and seen_down and launch < RELAUNCHES):
            break
        if not may_relaunch(loop, last_seen_m, unattended):
            break
        loop.forgive()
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
    loop, pilot, floor = flight.loop, flight.pilot, flight.floor
    loop.vitals.homeward = True
    for _ in range(3):  # again if a rule calls the drone home on the way, and again if the map proves wrong
        way_m = loop.navigator.way_back_m() if loop.retracing else floor.route(flight.here_m, floor.home_m)
        try:
            pilot.fly(at_height(way_m, flight.here_m[2]))
            # The firmware's landing is blind to drift, so the descent is flown against the walls like any other leg.
            pilot.fly_to((*loop.setpoint_m[:2], min(floor.lowest_m, loop.setpoint_m[2])))
            pilot.settle()
            return
        except Interrupt:
            if loop.action >= Action.LAND:
                return


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f" ({error!r}{place})"
