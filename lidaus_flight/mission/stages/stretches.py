"""The planner's search: fly the stretch that should sharpen the answer most, solve, and choose again."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Visited
from lidaus_flight.flight.safety import SPENT
from lidaus_flight.mission.stages.aloft import SPARE_S, Aloft
from lidaus_flight.mission.stages.anchors import drop_if_due
from lidaus_flight.planning import worth
from lidaus_flight.planning.anchors import DROP_POINTS_M
from lidaus_flight.planning.geometry import subdivided
from lidaus_flight.planning.search import next_stretch
from lidaus_flight.planning.stretch import Start

LEGS_AT_ONCE = 6  # between two looks at the battery


def fly_stretches(aloft: Aloft, planned_s: float) -> bool:
    """Until the battery calls the drone home. True if it stopped before that, since more would buy little.

    `planned_s` is the flying time that the plan gave for the whole mission.
    """
    course, journal = aloft.course, aloft.journal
    while True:
        names, known = aloft.solution.known()
        elapsed_s, flown_m = journal.sortie_so_far
        start = Start(course.here_m, elapsed_s + (SPARE_S if aloft.advanced else 0), flown_m)
        planning = aloft.executor.submit(next_stretch, aloft.mission, course.floor, known, start, worth.STRETCH_S)
        if (stretch := aloft.hover_for(planning)) is None:
            return False
        strictness = worth.strictness(journal.flown_s, planned_s, course.budget)
        if aloft.advanced and worth.stops_in_the_air(aloft.mission, course.budget, stretch, strictness):
            return True
        as_planned = True
        try:
            battery_lasted, as_planned = _fly(aloft, stretch.path_m)
        finally:
            # Neither a fault nor a surprise costs a device one of its tries.
            if as_planned and all(rule.trigger in SPENT for rule in aloft.loop.verdicts):
                visited = [names[i] for i in worth.visited(stretch.before_m, stretch.after_m) if i < len(names)]
                aloft.loop.record(*(Visited(aloft.loop.drone.time_s, name) for name in visited))
        if not battery_lasted or (as_planned and stretch.last):
            return False
        aloft.solve()


def _fly(aloft: Aloft, path_m: Floats) -> tuple[bool, bool]:
    """Whether the battery lasted, and whether the floor was as mapped. After a surprise the path is given up, since
    its high legs count on the low ones before them."""
    dropping = bool(aloft.loop.magazine.left) and aloft.mission.search.anchor_spacing_m is not None
    path_m = subdivided(path_m, DROP_POINTS_M) if dropping else path_m
    at, legs = 0, 1 if dropping else LEGS_AT_ONCE
    while at < len(path_m) - 1:
        part_m = path_m[at : at + legs + 1]
        if not aloft.fits(part_m):
            if legs == 1:
                return False, True
            legs = 1
            continue
        if not aloft.course.follow(part_m[1:]):
            aloft.advanced = True
            return True, False
        aloft.advanced, at = True, at + legs
        if dropping:
            drop_if_due(aloft, np.array([aloft.course.here_m]))
    return True, True
