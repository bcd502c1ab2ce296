"""Choosing the next target and the way to it. It is pure, so that it can run beside the flight loop."""

from collections.abc import Mapping
from typing import NamedTuple

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.looks import candidates, tour_of_best
from lidaus_flight.planning.steiner import shortest_branch, square
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.refined import next_look


class Visit(NamedTuple):
    target: str
    branch_m: Floats  # (n, 3) from the drone to the target
    look_m: Floats  # (k, 3) from there on


def plan_visit(
    floor: Floor,
    search: Search,
    here_m: Floats,
    targets: Mapping[str, BeaconEstimate],
    anchors_m: Floats,
    solved: tuple[Problem, Estimate] | None,
) -> Visit:
    """With a `refined` solution, look where the uncertainty shrinks most. Without, fly the paper's climb and square."""
    where_m = {name: beacon.position_m[:2] for name, beacon in targets.items()}
    branch = shortest_branch(floor, search.grid_m, here_m, where_m, anchors_m)
    # The paper flies on the ground plane. A mere step to a neighbour is not worth the way down and up again.
    height_m = floor.lowest_m if len(branch.points_m) > 2 else here_m[2]
    branch_m = joined(here_m, at_height(branch.points_m, height_m))
    beacon, start_m = targets[branch.target], branch_m[-1]
    if solved:
        places_m = candidates(floor, beacon.position_m, beacon.covariance_m2)
        look_m = tour_of_best(floor, start_m, places_m, next_look(*solved, branch.target, places_m))
    else:
        square_m = square(floor, beacon.position_m, search.square_m)
        look_m = joined(start_m, at_height(floor.route(start_m, square_m[0]), square_m[0, 2]), square_m)
    return Visit(branch.target, branch_m, look_m)
