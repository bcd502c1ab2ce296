"""The paths of the paper's two baselines, Naive SLAM Search and Random SLAM Fly."""

import numpy as np
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height
from lidaus_flight.settings.model import Mission

STEP_M = 1.0
_EIGHT_LEGS = 48
_DIRECTIONS = 200  # drawn at once; the first that can be flown is taken


def figure_eight(mission: Mission, floor: Floor) -> Floats:
    """An 8 that spans the floor on each layer, (n, 3), from above the home mark and back to it."""
    angle = np.linspace(0, 2 * np.pi, _EIGHT_LEGS, endpoint=False)
    unit = np.column_stack([np.sin(angle), np.sin(2 * angle)])
    if mission.space.extent_m[1] > mission.space.extent_m[0]:
        unit = unit[:, ::-1]
    low, high = floor.bounds_m.reshape(2, 2)
    points = np.array([floor.nearest_free(xy) for xy in low + (unit + 1) / 2 * (high - low)])
    points = np.roll(points, -np.hypot(*(points - floor.home_m).T).argmin(), axis=0)
    path = floor.route_through(np.vstack([floor.home_m, points, points[0], floor.home_m]))
    return np.vstack([at_height(path, height_m) for height_m in floor.layers_m])


def random_step(floor: Floor, position_m: ArrayLike, rng: np.random.Generator) -> Floats:
    """Where a step of 1 m in a random direction ends. If none fits, the drone stays at the nearest free point."""
    position = np.asarray(position_m, dtype=np.float64)
    directions = rng.normal(size=(_DIRECTIONS, 3))
    ends = position + STEP_M * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    start = floor.nearest_free(position)
    allowed = (ends[:, 2] >= floor.lowest_m) & (ends[:, 2] <= floor.highest_m)
    allowed &= floor.is_free(ends[:, :2]) & floor.in_sight(start, ends[:, :2])
    if allowed.any():
        return np.asarray(ends[allowed.argmax()])
    return np.array([*start, min(max(position[2], floor.lowest_m), floor.highest_m)])
