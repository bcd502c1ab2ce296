"""The paper's two baselines. Both steer by live U-SLAM alone, and drop no anchors."""

import math

import numpy as np

from lidaus_flight.events import Visited
from lidaus_flight.mission.mapper import Mapper
from lidaus_flight.mission.stage import Flight
from lidaus_flight.planning.baselines import random_step
from lidaus_flight.slam.found import found

MAX_STEPS = 10_000  # of 1 m
NAIVE_TRIES = 5
RANDOM_STEPS_PER_CHECK = 100


def unfound(mapper: Mapper) -> list[str]:
    """The devices that are still to be searched for; none once the steps are used up."""
    journal, search = mapper.journal, mapper.journal.mission.search
    if sum(sortie.distance_m for sortie in journal.sorties) >= MAX_STEPS:
        return []
    done = found(journal.problem(), search.found_distance_m, search.found_readings, journal.searching_since_s)
    heard = (beacon for beacon in mapper.live() if journal.is_device(beacon))
    return [beacon for beacon in heard if beacon not in done and journal.tries.get(beacon, 0) < NAIVE_TRIES]


def naive_search(flight: Flight) -> None:
    """Naive SLAM Search, after its figure of eight: fly to the nearest estimate that is not yet found."""
    floor = flight.floor
    while names := unfound(flight.mapper):
        live = flight.mapper.live()
        target = min(names, key=lambda name: math.dist(live[name].position_m, flight.here_m))
        goal_m = live[target].position_m
        path_m = flight.way_to(
            np.array([*floor.nearest_free(goal_m), np.clip(goal_m[2], floor.lowest_m, floor.highest_m)])
        )
        if flight.advanced and not flight.fits(path_m):
            return
        flight.loop.record(Visited(flight.loop.drone.time_s, target))
        flight.advanced = True
        flight.pilot.fly(path_m)
        flight.pilot.hover(1.0)  # for the reading at the destination


def random_fly(flight: Flight, rng: np.random.Generator) -> None:
    """Random SLAM Fly: steps of 1 m in random directions."""
    while not flight.advanced or unfound(flight.mapper):
        for _ in range(RANDOM_STEPS_PER_CHECK):
            step_m = np.array([flight.here_m, random_step(flight.floor, flight.here_m, rng)])
            if not flight.fits(step_m):
                return
            flight.pilot.fly_to(step_m[1])
            flight.pilot.hover(0.01)
            flight.advanced = True
