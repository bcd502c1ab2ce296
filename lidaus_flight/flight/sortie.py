"""One sortie: take off, do the work, come home, land. Also what happens instead when the safety table says so."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lidaus_flight.flight.course import Course
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.landing import disarm, land
from lidaus_flight.flight.loop import Interrupt
from lidaus_flight.flight.relaunch import may_relaunch
from lidaus_flight.flight.safety import RULE, Action, Rule, Then
from lidaus_flight.flight.takeoff import TakeOff

RELAUNCHES = 2  # in one sortie


def fly_sortie(course: Course, station: GroundStation, work: Callable[[], None], unattended: bool) -> Rule | None:
    """Returns with the drone on the ground, and the rule that ends the mission if there is one."""
    loop = course.loop
    for relaunches in range(1 + RELAUNCHES):
        launch, work_left = TakeOff(course.pilot), False
        try:
            work_left = _fly(course, launch, work)
        except BaseException as error:
            loop.note_error(error)
            with suppress(Exception):
                loop.invoke(RULE["exception"], _describe(error))
        finally:
            last_seen_m = loop.navigator.position_m
            seen_down = land(launch) if launch.airborne else True
        if seen_down:
            disarm(launch)
        triggers = {rule.trigger for rule in loop.verdicts}
        if not (triggers == {"link-lost"} and work_left and seen_down and relaunches < RELAUNCHES):
            break
        if not may_relaunch(loop, station, last_seen_m, unattended):
            break
        loop.forgive()
    if ending := next((rule for rule in loop.verdicts if rule.then is Then.STOP), None):
        return ending
    if loop.vitals.error is not None:
        return RULE["exception"]
    return RULE["link-lost"] if not seen_down else None


def _fly(course: Course, launch: TakeOff, work: Callable[[], None]) -> bool:
    """Up to the landing. True if the work was interrupted."""
    loop, interrupted = course.loop, True
    with suppress(Interrupt):
        launch.climb_to(course.floor.lowest_m)
        course.confirm_heading()
        work()
        interrupted = False
    with suppress(Interrupt):
        if (
            loop.action < Action.LAND
            and loop.drone.pose.planner_active
            and loop.setpoint_m[2] >= course.floor.lowest_m / 2
        ):
            course.go_home()
    return interrupted


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f" ({error!r}{place})"
