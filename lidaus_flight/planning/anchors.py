"""Where anchors are dropped."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.settings.model import Mission

CHOSEN_SPACING_M = 4.0
DROP_POINTS_M = 1.0  # along a stretch, a drop is considered this often
KEEP_HOME_CLEAR_M = 1.0  # the drone lands there, and an anchor so near would sound as if it were on board


def with_anchors_chosen(mission: Mission) -> Mission:
    """Anchors pay only where the rangers cannot correct the drift, since the mapped surfaces do that far better."""
    if mission.search.gives("anchor_spacing_m"):
        return mission
    spacing_m = None if mission.drone.multiranger and mission.space.solid else CHOSEN_SPACING_M
    return mission.model_copy(update={"search": mission.search.model_copy(update={"anchor_spacing_m": spacing_m})})


def most_anchors(mission: Mission, sorties: int) -> float:
    """How many can be dropped in so many sorties."""
    magazine, stock = mission.drone.magazine, mission.anchors.stock
    carried = math.inf if magazine is None else magazine * sorties
    return 0 if mission.search.anchor_spacing_m is None else min(carried, math.inf if stock is None else stock)


def wants_anchor(mission: Mission, point_m: Floats, anchors_m: Floats) -> bool:
    """Whether to drop one here, given the (k, 2) that lie on the floor."""
    spacing_m = mission.search.anchor_spacing_m
    if spacing_m is None or math.dist(point_m[:2], mission.space.home_m) < KEEP_HOME_CLEAR_M:
        return False
    return bool(np.all(np.hypot(*(anchors_m - point_m[:2]).T) > 0.9 * spacing_m))


def searches_on_after_exploring(mission: Mission, sortie: int) -> bool:
    """Exploring carries no anchors. To fetch them the drone lands first, unless this sortie is its last."""
    return not most_anchors(mission, 1) or sortie == mission.drone.batteries
