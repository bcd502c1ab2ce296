"""The exploring stage: the tour, as far as this sortie's battery goes."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Explored
from lidaus_flight.mission.stage import Flight


def explore(flight: Flight, tour_m: Floats) -> None:
    """Waypoints are taken through the floor as it is now, since furniture may be added before a run is resumed."""
    done = flight.journal.explored
    if done and not flight.advanced:  # back to the start of the next edge, or it would never be flown
        flight.pilot.fly(flight.way_to(_free(flight, tour_m[done - 1])))
    for index in range(done, len(tour_m)):
        path_m = flight.way_to(_free(flight, tour_m[index]))
        if flight.advanced and not flight.fits(path_m):  # the plan has made sure of a sortie's first edge
            return
        flight.pilot.fly(path_m)
        flight.advanced = True
        flight.loop.record(Explored(flight.loop.drone.time_s, index + 1))


def _free(flight: Flight, waypoint_m: Floats) -> Floats:
    at_home = np.allclose(waypoint_m[:2], flight.floor.home_m)
    return waypoint_m if at_home else np.array([*flight.floor.nearest_free(waypoint_m), waypoint_m[2]])
