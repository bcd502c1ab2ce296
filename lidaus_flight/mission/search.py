"""The searching stages: a Steiner branch to the nearest open target, anchors on the way, and a close look."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Visited
from lidaus_flight.mission.safety import SPENT
from lidaus_flight.mission.stage import Flight
from lidaus_flight.mission.visit import plan_visit
from lidaus_flight.planning.geometry import joined

KEEP_HOME_CLEAR_M = 1.0  # the drone lands there, and an anchor so near would sound as if it were on board


def search(flight: Flight) -> None:
    """Fly stages until no target is open, or the battery or the magazine calls the drone home."""
    loop, mapper = flight.loop, flight.mapper
    while targets := mapper.targets:
        solved = (mapper.problem, mapper.estimate) if mapper.method == "refined" else None
        known = flight.floor, flight.mission.search, flight.here_m, targets, _anchors_m(flight), solved
        target, branch_m, look_m = flight.hover_for(flight.executor.submit(plan_visit, *known))
        if flight.advanced and (not flight.fits(joined(branch_m, look_m)) or _should_reload(flight, branch_m)):
            return
        if not flight.advanced and not flight.fits(joined(branch_m, look_m), loop.budget.drop_s(0)):
            branch_m = flight.way_to(branch_m[-1])  # far out: go straight there, and see as much as there is time for
        try:
            for index, point_m in enumerate(branch_m):
                flight.pilot.fly_to(point_m)
                if loop.magazine.left and _wants_anchor(flight, point_m):
                    rest_m = joined(branch_m[index:], look_m)
                    if loop.budget.fits(*flight.journal.sortie_so_far, rest_m, loop.budget.drop_s(point_m[2])):
                        flight.pilot.drop_anchor()
            flight.pilot.fly(look_m)
        finally:
            if all(rule.trigger in SPENT for rule in loop.verdicts):  # a fault does not cost the target a try
                loop.record(Visited(loop.drone.time_s, target))
                flight.advanced = True
        flight.solve()


def _anchors_m(flight: Flight) -> Floats:
    """(k, 2) those on the floor, and those just released."""
    live = flight.mapper.live()
    down = [live[name].position_m[:2] for name in flight.journal.anchors_s if name in live]
    drift_m = np.subtract(flight.loop.navigator.position_m, flight.loop.odometry_m)[:2]
    return np.reshape([*down, *(drop.floor_m[:2] + drift_m for drop in flight.loop.magazine.pending)], (-1, 2))


def _wants_anchor(flight: Flight, point_m: Floats) -> bool:
    spacing_m = flight.mission.search.anchor_spacing_m
    if spacing_m is None or math.dist(point_m[:2], flight.floor.home_m) < KEEP_HOME_CLEAR_M:
        return False
    return bool(np.all(np.hypot(*(_anchors_m(flight) - point_m[:2]).T) > 0.9 * spacing_m))


def _should_reload(flight: Flight, branch_m: Floats) -> bool:
    """The magazine was emptied in this sortie, there are more anchors at home, and this branch needs one."""
    magazine, stock = flight.loop.magazine, flight.mission.anchors.stock
    emptied = magazine.released > 0 and not magazine.left and not magazine.stuck
    more = stock is None or stock > len(flight.journal.anchors_s) + len(magazine.pending)
    finite = flight.mission.drone.magazine is not None
    return finite and emptied and more and any(_wants_anchor(flight, point_m) for point_m in branch_m)
