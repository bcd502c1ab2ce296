"""The exploring stage: the tour, as far as this sortie's battery goes."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Explored
from lidaus_flight.mission.stages.aloft import Aloft


def explore(aloft: Aloft, tour_m: Floats) -> None:
    """Waypoints are taken through the floor as it is now, since furniture may be added before a run is resumed."""
    done = aloft.journal.explored
    if done and not aloft.advanced:  # back to the start of the next edge, or it would never be flown
        aloft.course.follow(aloft.course.way_to(_free(aloft, tour_m[done - 1])))
    for index in range(done, len(tour_m)):
        path_m = aloft.course.way_to(_free(aloft, tour_m[index]))
        if aloft.advanced and not aloft.fits(path_m):  # the plan has made sure of a sortie's first edge
            return
        aloft.course.follow(path_m)
        aloft.advanced = True
        aloft.loop.record(Explored(aloft.loop.drone.time_s, index + 1))


def _free(aloft: Aloft, waypoint_m: Floats) -> Floats:
    at_home = np.allclose(waypoint_m[:2], aloft.course.floor.home_m)
    return waypoint_m if at_home else np.array([*aloft.course.floor.nearest_free(waypoint_m), waypoint_m[2]])
