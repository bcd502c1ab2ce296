"""Preflight: whether the Multi-ranger sees, from the mark, what the map promises."""

import math
from collections.abc import Iterator, Sequence

from lidaus_flight.events import Sensors
from lidaus_flight.flight.vitals import nearest_m
from lidaus_flight.mission.checks import Check, judged
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.standing import judge_standing
from lidaus_flight.space.building import building_of

UNCONFIRMED = "place unseen"  # the item of the warning that only the operator's word can settle
REMEDIES = {
    "turned": "It must face +x. If it does, something that is not on the map stands near the mark",
    "elsewhere": "Put the drone on the mark, facing +x, and check space.home_m and the floor's outline",
    "blind": "Clean the Multi-ranger and check that it is seated. In bright light it sees only 0.7 m: "
    "shade the room, or move the mark that near to a corner",
    "unseen": "Only you can confirm it here. A mark near a corner is safer",
}


def check_place(mission: Mission, samples: Sequence[Sensors]) -> Iterator[Check]:
    """`samples` are the last two seconds of a drone that stands still, and whose Multi-ranger has not stalled."""
    free_m = nearest_m(samples)
    found = "nothing in sight" if free_m == math.inf else f"the nearest thing is {free_m:.2f} m away"
    remedy = "Stand back, and keep the mark away from walls"
    yield judged("clearance", free_m > mission.safety.takeoff_clear_m, found, remedy)
    if mission.drone.multiranger and mission.space.solid:
        standing = judge_standing(building_of(mission.space), mission.space.home_m, 0.0, samples)
        remedy = REMEDIES.get(standing.verdict, "")
        if standing.verdict == "unseen":
            yield judged(UNCONFIRMED, False, standing.detail, remedy, "warn")
        else:
            yield judged("place", standing.verdict == "confirmed", standing.detail, remedy)
