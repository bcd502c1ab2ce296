"""Dropping anchors on the way."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.planning.anchors import wants_anchor


def anchors_m(aloft: Aloft) -> Floats:
    """(k, 2) those on the floor, and those just released."""
    down = aloft.solution.live_map.anchors_m()[:, :2]
    drift_m = np.subtract(aloft.loop.navigator.position_m, aloft.loop.odometry_m)[:2]
    return np.reshape([*down, *(drop.floor_m[:2] + drift_m for drop in aloft.loop.magazine.pending)], (-1, 2))


def drop_if_due(aloft: Aloft, rest_m: Floats) -> None:
    """Drop an anchor here if none is near, and if the battery then still lasts for the path `rest_m`."""
    here_m, budget = rest_m[0], aloft.course.budget
    due = aloft.loop.magazine.left and wants_anchor(aloft.mission, here_m, anchors_m(aloft))
    if due and budget.fits(*aloft.journal.sortie_so_far, rest_m, budget.drop_s(here_m[2])):
        aloft.course.drop_anchor()
