"""Where to fly round an estimate so that its uncertainty shrinks most."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined

LOOKS = 6
APART_M = 0.6  # multipath makes readings that are closer together say the same
LATTICE = 7  # points along each axis


def candidates(floor: Floor, centre_m: Floats, covariance_m2: Floats) -> Floats:
    """(k, 3) places where the drone may fly, across the likely region and a little beyond."""
    reach_m = np.clip(2 * np.sqrt(np.diag(covariance_m2)), 0.8, 3.0)
    steps = np.linspace(-1, 1, LATTICE)
    offsets_m = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * reach_m[:2]
    nearest_m = floor.nearest_free(centre_m)
    ground_m = centre_m[:2] + offsets_m
    free = floor.is_free(ground_m)
    rim_m = [floor.nearest_free(xy) for xy in ground_m[~free][::2]]
    ground_m = np.unique(np.vstack([nearest_m, ground_m[free], *rim_m]), axis=0)
    heights_m = np.unique(np.clip(centre_m[2] + steps[::2] * min(reach_m[2], 1.0), floor.lowest_m, floor.highest_m))
    return np.vstack([at_height(ground_m, height_m) for height_m in heights_m])


def tour_of_best(floor: Floor, start_m: Floats, places_m: Floats, gain: Floats) -> Floats:
    """(n, 3) from `start_m` through the places of highest gain that lie apart, nearest first."""
    chosen: list[Floats] = []
    for place_m in places_m[np.argsort(-gain, kind="stable")]:
        if len(chosen) < LOOKS and all(np.linalg.norm(place_m - other_m) >= APART_M for other_m in chosen):
            chosen.append(place_m)
    path = [start_m[None]]
    while chosen:
        here_m = path[-1][-1]
        goal_m = chosen.pop(int(np.argmin([np.linalg.norm(place_m - here_m) for place_m in chosen])))
        route_m = floor.route(here_m, goal_m)
        path.append(np.column_stack([route_m, np.linspace(here_m[2], goal_m[2], len(route_m))]))
    return joined(*path)
