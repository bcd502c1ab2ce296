"""The paper's search: a Steiner branch to the nearest open target, anchors on the way, and a square round it."""

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Visited
from lidaus_flight.flight.safety import SPENT
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.mission.stages.anchors import anchors_m, drop_if_due
from lidaus_flight.mission.stages.visit import plan_visit
from lidaus_flight.planning.anchors import wants_anchor
from lidaus_flight.planning.geometry import joined


def search(aloft: Aloft) -> None:
    """Visit targets until none is open, or until the battery or the magazine calls the drone home."""
    loop, solution = aloft.loop, aloft.solution
    while targets := solution.targets:
        known = aloft.course.floor, aloft.mission.search, aloft.course.here_m, targets, anchors_m(aloft)
        target, branch_m, look_m = aloft.hover_for(aloft.executor.submit(plan_visit, *known))
        if aloft.advanced and (not aloft.fits(joined(branch_m, look_m)) or _should_reload(aloft, branch_m)):
            return
        if not aloft.advanced and not aloft.fits(joined(branch_m, look_m), aloft.course.budget.drop_s(0)):
            # The target is far out: go straight there, and see as much as there is time for.
            branch_m = aloft.course.way_to(branch_m[-1])
        try:
            _visit(aloft, branch_m, look_m)
        finally:
            if all(rule.trigger in SPENT for rule in loop.verdicts):  # a fault does not cost the target a try
                loop.record(Visited(loop.drone.time_s, target))
                aloft.advanced = True
        aloft.solve()


def _visit(aloft: Aloft, branch_m: Floats, look_m: Floats) -> None:
    """A surprise ends the visit, since the rest of it was planned for another floor."""
    for index, point_m in enumerate(branch_m):
        if not aloft.course.follow(point_m[None]):
            return
        drop_if_due(aloft, joined(branch_m[index:], look_m))
    for point_m in look_m:
        if not aloft.course.follow(point_m[None]):
            return


def _should_reload(aloft: Aloft, branch_m: Floats) -> bool:
    """The magazine was emptied in this sortie, there are more anchors at home, and this branch needs one."""
    mission, magazine, stock = aloft.mission, aloft.loop.magazine, aloft.mission.anchors.stock
    emptied = magazine.released > 0 and not magazine.left and not magazine.stuck
    more = stock is None or stock > len(aloft.journal.anchors_s) + len(magazine.pending)
    may_return = mission.drone.magazine is not None and aloft.journal.sortie != mission.drone.batteries
    return may_return and emptied and more and any(wants_anchor(mission, at_m, anchors_m(aloft)) for at_m in branch_m)
