"""When more searching is worth its battery. The plan and the flight go by the same rules."""

import math

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.planning.stretch import Stretch
from lidaus_flight.settings.model import Mission, Search

STRETCH_S = 95.0  # the search is solved and planned anew this often
SOLVE_S = 1.0  # of hovering each time, in a live flight
LONG_BATTERIES = 4
USUAL_BATTERY_S = 270.0  # what "one more battery" means for a drone that flies far longer
# Another battery must promise to shrink the mean radius by this share of itself, and by this many metres.
WORTH_SHARE, WORTH_M = 0.08, 0.05
UNCHANGED_PRICE = 0.5  # of flying time for which nobody has to change a battery
# Unless its mission asks for thoroughness, a long flight gives no stretch to less than this share of the floor's side.
WORTH_OF_SIDE = 0.005
# The operator has charged batteries by the plan, so a close call goes the plan's way.
WITHIN_PLAN, BEYOND_PLAN, FAR_BEYOND_PLAN = 0.5, 2.0, 4.0
FAR_BEYOND_SHARE = 1.25  # of the planned time
VISIT_SHARE = 0.12  # a stretch that should shrink a device's radius by this much is a visit to it
UNLOCATED_TRIES = 2


def flies_long(budget: Budget) -> bool:
    """Whether the battery outlasts several usual ones. The search then has to stop by itself, in the air."""
    return budget.usable_s > LONG_BATTERIES * USUAL_BATTERY_S and budget.usable_m == math.inf


def is_open(search: Search, radius_m: float | None, visits: int) -> bool:
    """Whether `refined` still seeks a device. The radius is None for one that is heard but unlocated."""
    limited = search.gives("tries") or search.gives("good_radius_m")
    if radius_m is None:
        return visits < min(search.tries, UNLOCATED_TRIES if limited else search.tries)
    # Exploring alone leaves the whole map with the drift of one long flight, so ask more of the unvisited.
    sharp = search.gives("good_radius_m") and radius_m <= search.good_radius_m * (1 if visits else 0.5)
    return not sharp and not (limited and visits >= search.tries)


def visited(before_m: Floats, after_m: Floats) -> list[int]:
    """The devices that a stretch counts as a visit to. The one that gains most always counts."""
    shares = 1 - after_m / before_m
    return [device for device, share in enumerate(shares) if share >= min(VISIT_SHARE, shares.max())]


def is_worth_it(search: Search, before_m: Floats, after_m: Floats, batteries: float, strictness: float = 1.0) -> bool:
    """Whether shrinking these radii so is worth that many batteries. A stated `good_radius_m` is worth any."""
    gain_m = float((before_m - after_m).mean())
    asked_m = 0.0 if search.gives("good_radius_m") else max(WORTH_SHARE * float(before_m.mean()), WORTH_M)
    return gain_m > asked_m * batteries * strictness


def strictness(flown_s: float, planned_s: float, budget: Budget) -> float:
    """What the demand on another battery is multiplied by. It grows without limit, so that every mission ends."""
    battery_s = min(budget.usable_s, USUAL_BATTERY_S, planned_s)
    if flown_s + battery_s / 2 < planned_s:
        return WITHIN_PLAN
    is_far = flown_s + battery_s > FAR_BEYOND_SHARE * planned_s
    return (FAR_BEYOND_PLAN if is_far else BEYOND_PLAN) * max(flown_s / planned_s, 1) ** 2


def stops_in_the_air(mission: Mission, budget: Budget, stretch: Stretch, strictness: float = 1.0) -> bool:
    """A usual battery is flown to its end, since it has been changed anyway. A very long one is not."""
    if not flies_long(budget):
        return False
    search, explore, before_m, after_m = mission.search, mission.explore, stretch.before_m, stretch.after_m
    thorough = explore.gives("cell_m") or explore.gives("layers_m") or search.gives("good_radius_m")
    least_m = WORTH_OF_SIDE * stretch.floor_side_m * stretch.flight_s / STRETCH_S
    if not thorough and (before_m - after_m).mean() < least_m:
        return True
    return not is_worth_it(search, before_m, after_m, UNCHANGED_PRICE * stretch.flight_s / USUAL_BATTERY_S, strictness)
