"""The paper's two baselines. Both steer by live U-SLAM alone, and drop no anchors."""

import math

import numpy as np

from lidaus_flight.events import Visited
from lidaus_flight.mission.solution import Solution
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.planning.baselines import random_step
from lidaus_flight.slam.found import found

MAX_STEPS = 10_000  # of 1 m
NAIVE_TRIES = 5
RANDOM_STEPS_PER_CHECK = 100


def unfound(solution: Solution) -> list[str]:
    """The devices that are still to be searched for; none once the steps are used up."""
    journal, search = solution.journal, solution.journal.mission.search
    if sum(sortie.distance_m for sortie in journal.sorties) >= MAX_STEPS:
        return []
    done = found(journal.problem(), search.found_distance_m, search.found_readings, journal.searching_since_s)
    heard = (beacon for beacon in solution.live_map.live() if journal.is_device(beacon))
    return [beacon for beacon in heard if beacon not in done and journal.tries.get(beacon, 0) < NAIVE_TRIES]


def naive_search(aloft: Aloft) -> None:
    """Naive SLAM Search, after its figure of eight: fly to the nearest estimate that is not yet found."""
    while names := unfound(aloft.solution):
        floor, live = aloft.course.floor, aloft.solution.live_map.live()
        target = min(names, key=lambda name: math.dist(live[name].position_m, aloft.course.here_m))
        goal_m = live[target].position_m
        path_m = aloft.low_way_to(
            np.array([*floor.nearest_free(goal_m), np.clip(goal_m[2], floor.lowest_m, floor.highest_m)])
        )
        if aloft.advanced and not aloft.fits(path_m):
            return
        aloft.loop.record(Visited(aloft.loop.drone.time_s, target))
        aloft.advanced = True
        aloft.course.follow(path_m)
        aloft.pilot.hover(1.0)  # for the reading at the destination


def random_fly(aloft: Aloft, rng: np.random.Generator) -> None:
    """Random SLAM Fly: steps of 1 m in random directions."""
    while not aloft.advanced or unfound(aloft.solution):
        for _ in range(RANDOM_STEPS_PER_CHECK):
            step_m = np.array([aloft.course.here_m, random_step(aloft.course.floor, aloft.course.here_m, rng)])
            if not aloft.fits(step_m):
                return
            aloft.course.follow(step_m[1:])
            aloft.pilot.hover(0.01)
            aloft.advanced = True
