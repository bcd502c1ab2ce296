"""The exploring stage: the tour, as far as this sortie's battery goes."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Explored
from lidaus_flight.mission.stages.aloft import Aloft

MOVED_M = 1.0  # a waypoint that is farther than this from the free floor is in a part that has been shut off


def explore(aloft: Aloft, tour_m: Floats) -> bool:
    """True once the tour is over. Its waypoints are taken through the floor as it is now, which may have shrunk."""
    done = aloft.journal.explored
    # Back to the start of the next edge, or it would never be flown.
    if done and not aloft.advanced and (start_m := _free(aloft, tour_m[done - 1])) is not None:
        aloft.course.follow(aloft.low_way_to(start_m))
    for index in range(done, len(tour_m)):
        if (goal_m := _free(aloft, tour_m[index])) is not None:
            path_m = aloft.course.way_to(goal_m)
            if aloft.advanced and not aloft.fits(path_m):  # the plan has made sure of a sortie's first edge
                return False
            aloft.course.follow(path_m)
        aloft.advanced = True
        aloft.loop.record(Explored(aloft.loop.drone.time_s, index + 1))
    return True


def _free(aloft: Aloft, waypoint_m: Floats) -> Floats | None:
    floor = aloft.course.floor
    if np.allclose(waypoint_m[:2], floor.home_m) or floor.is_free(waypoint_m)[0]:
        return waypoint_m
    free_m = floor.nearest_free(waypoint_m)
    return np.array([*free_m, waypoint_m[2]]) if math.dist(free_m, waypoint_m[:2]) <= MOVED_M else None
