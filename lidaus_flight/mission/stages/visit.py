"""Choosing the paper's next target and the way to it. It is pure, so that it can run beside the flight loop."""

from collections.abc import Mapping
from typing import NamedTuple

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.steiner import shortest_branch, square
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.problem import BeaconEstimate


class Visit(NamedTuple):
    target: str
    branch_m: Floats  # (n, 3) from the drone to the target
    look_m: Floats  # (k, 3) from there on: the paper's climb and square


def plan_visit(
    floor: Floor, search: Search, here_m: Floats, targets: Mapping[str, BeaconEstimate], anchors_m: Floats
) -> Visit:
    where_m = {name: beacon.position_m[:2] for name, beacon in targets.items()}
    branch = shortest_branch(floor, search.grid_m, here_m, where_m, anchors_m)
    solid = floor.building.space.solid
    # The paper flies on the ground plane. In empty space, a mere step to a neighbour is not worth the way down.
    height_m = floor.lowest_m if solid or len(branch.points_m) > 2 else here_m[2]
    branch_m = joined(here_m, at_height(branch.points_m, height_m))
    square_m = square(floor, targets[branch.target].position_m, search.square_m)
    way_m = floor.route(branch_m[-1], square_m[0])
    if solid and square_m[0, 2] > floor.low_m:  # the drone flies high only over floor that it has flown low
        way_m = at_height(joined(way_m, square_m[:, :2]), height_m)
    else:
        way_m = at_height(way_m, square_m[0, 2])
    return Visit(branch.target, branch_m, joined(branch_m[-1], way_m, square_m))
