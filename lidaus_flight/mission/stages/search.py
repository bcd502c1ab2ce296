"""The searching stages: a Steiner branch to the nearest open target, anchors on the way, and a close look."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Visited
from lidaus_flight.flight.safety import SPENT
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.mission.stages.visit import plan_visit
from lidaus_flight.planning.geometry import joined

KEEP_HOME_CLEAR_M = 1.0  # the drone lands there, and an anchor so near would sound as if it were on board


def search(aloft: Aloft) -> None:
    """Fly stages until no target is open, or the battery or the magazine calls the drone home."""
    loop, solution = aloft.loop, aloft.solution
    while targets := solution.targets:
        solved = (solution.problem, solution.estimate) if solution.method == "refined" else None
        known = aloft.course.floor, aloft.mission.search, aloft.course.here_m, targets, _anchors_m(aloft), solved
        target, branch_m, look_m = aloft.hover_for(aloft.executor.submit(plan_visit, *known))
        if aloft.advanced and (not aloft.fits(joined(branch_m, look_m)) or _should_reload(aloft, branch_m)):
            return
        if not aloft.advanced and not aloft.fits(joined(branch_m, look_m), aloft.course.budget.drop_s(0)):
            branch_m = aloft.course.way_to(
                branch_m[-1]
            )  # far out: go straight there, and see as much as there is time for
        try:
            for index, point_m in enumerate(branch_m):
                aloft.pilot.fly_to(point_m)
                if loop.magazine.left and _wants_anchor(aloft, point_m):
                    rest_m = joined(branch_m[index:], look_m)
                    if aloft.course.budget.fits(
                        *aloft.journal.sortie_so_far, rest_m, aloft.course.budget.drop_s(point_m[2])
                    ):
                        aloft.pilot.drop_anchor()
            aloft.course.follow(look_m)
        finally:
            if all(rule.trigger in SPENT for rule in loop.verdicts):  # a fault does not cost the target a try
                loop.record(Visited(loop.drone.time_s, target))
                aloft.advanced = True
        aloft.solve()


def _anchors_m(aloft: Aloft) -> Floats:
    """(k, 2) those on the floor, and those just released."""
    live = aloft.solution.live_map.live()
    down = [live[name].position_m[:2] for name in aloft.journal.anchors_s if name in live]
    drift_m = np.subtract(aloft.loop.navigator.position_m, aloft.loop.odometry_m)[:2]
    return np.reshape([*down, *(drop.floor_m[:2] + drift_m for drop in aloft.loop.magazine.pending)], (-1, 2))


def _wants_anchor(aloft: Aloft, point_m: Floats) -> bool:
    spacing_m = aloft.mission.search.anchor_spacing_m
    if spacing_m is None or math.dist(point_m[:2], aloft.course.floor.home_m) < KEEP_HOME_CLEAR_M:
        return False
    return bool(np.all(np.hypot(*(_anchors_m(aloft) - point_m[:2]).T) > 0.9 * spacing_m))


def _should_reload(aloft: Aloft, branch_m: Floats) -> bool:
    """The magazine was emptied in this sortie, there are more anchors at home, and this branch needs one."""
    magazine, stock = aloft.loop.magazine, aloft.mission.anchors.stock
    emptied = magazine.released > 0 and not magazine.left and not magazine.stuck
    more = stock is None or stock > len(aloft.journal.anchors_s) + len(magazine.pending)
    finite = aloft.mission.drone.magazine is not None
    return finite and emptied and more and any(_wants_anchor(aloft, point_m) for point_m in branch_m)
