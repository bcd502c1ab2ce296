"""What one more battery would buy, and whether the mission spends it."""

import math
from dataclasses import dataclass
from statistics import fmean

from lidaus_flight.arrays import Floats
from lidaus_flight.mission.solution import Solution
from lidaus_flight.planning import worth
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.plan import Plan
from lidaus_flight.planning.search import along, next_stretch
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.planning.stretch import from_home


@dataclass(frozen=True)
class Outlook:
    possible: bool  # there is something left to fly for
    pays: bool
    promise: str  # in words


def look_ahead(plan: Plan, floor: Floor, solution: Solution, exploring_m: Floats | None) -> Outlook:
    """`exploring_m` is the next sortie's route, if the tour is not over yet."""
    mission, budget = plan.mission, Budget(plan.mission, floor)
    names, known = solution.known()
    if exploring_m is not None:
        stretch = along(exploring_m, budget, known)
    else:
        battery_s = worth.USUAL_BATTERY_S if worth.flies_long(budget) else math.inf
        stretch = next_stretch(mission, floor, known, from_home(budget), battery_s)
    aims = ["go on exploring"] if exploring_m is not None else []
    if stretch is None:
        return Outlook(bool(aims), bool(aims), _promise(aims))

    radii_m = {device.id: device.radius_95_m for device in solution.results.devices if device.radius_95_m is not None}
    shares = dict(zip(names, stretch.after_m / stretch.before_m, strict=False))
    if shares.keys() & radii_m.keys():
        then_m = fmean(radius_m * shares.get(name, 1) for name, radius_m in radii_m.items())
        aims.append(f"probably shrink the mean radius from {fmean(radii_m.values()):.2f} m to {then_m:.2f} m")
    if len(stretch.before_m) > len(shares.keys() & radii_m.keys()):
        aims.append("look for devices that are not located yet")
    strictness = worth.strictness(solution.journal.flown_s, plan.flight_s, budget)
    pays = exploring_m is not None or worth.is_worth_it(
        mission.search, stretch.before_m, stretch.after_m, 1, strictness
    )
    return Outlook(True, pays, _promise(aims))


def _promise(aims: list[str]) -> str:
    return f"one more battery would {' and '.join(aims)}" if aims else "nothing is left to search for"
