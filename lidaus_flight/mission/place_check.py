"""Preflight: whether the Multi-ranger sees, from the mark, what the map promises."""

import math
from collections.abc import Iterator, Sequence

from lidaus_flight.events import Sensors
from lidaus_flight.flight.vitals import nearest_m
from lidaus_flight.mission.checks import Check, judged
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.wall_fix import walls_amiss


def check_place(mission: Mission, samples: Sequence[Sensors]) -> Iterator[Check]:
    """`samples` are the last two seconds of a drone that stands still, and whose Multi-ranger has not stalled."""
    free_m = nearest_m(samples)
    found = "nothing in sight" if free_m == math.inf else f"the nearest thing is {free_m:.2f} m away"
    remedy = "Stand back, and keep the mark away from walls"
    yield judged("clearance", free_m > mission.safety.takeoff_clear_m, found, remedy)
    if free_m < math.inf:
        wrong = list(walls_amiss(mission.space, samples))
        remedy = "If nothing stands there, check space.size_m, space.home_m, and that the drone faces +x"
        yield judged("walls", not wrong, "; ".join(wrong) or "where the map has them", remedy, "warn")
