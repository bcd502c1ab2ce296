"""Missions for the planner's tests, and measurements that share no code with it."""

from functools import cache
from itertools import pairwise

import numpy as np

from lidaus_flight.errors import InputError
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.settings.model import Mission


def room(size=(9, 7, 2.6), boxes=(), home=(0.5, 0.5), **sections):
    obstacles = [{"min_m": box[:2], "max_m": box[2:]} for box in boxes]
    return Mission.model_validate({"space": {"size_m": size, "home_m": home, "obstacles": obstacles}, **sections})


@cache
def random_room(seed):
    """The first mission from this seed that can be flown, with its plan. Sizes in whole decimetres make sides meet."""
    rng = np.random.default_rng(seed)
    while True:
        size = rng.uniform(4, 14, 2).round(1)
        corners = rng.uniform(-0.2, size - 0.3, (rng.integers(1, 9), 2)).round(1)
        mission = room(
            (*size, 2.6),
            np.hstack([corners, corners + rng.uniform(0.3, 2.5, corners.shape).round(1)]).tolist(),
            rng.uniform(0.1, size - 0.1).round(1).tolist(),
            explore={"cell_m": rng.choice([1, 2, 3.5]), "margin_m": rng.choice([0.3, 0.5])},
            safety={"clearance_m": rng.choice([0.3, 0.5])},
            drone={"endurance_s": rng.uniform(90, 300), "speed_m_s": rng.choice([0.4, 0.8])},
        )
        try:
            return mission, plan_mission(mission, "paper")
        except InputError:
            continue


def along(points, step_m=0.02):
    legs = [np.linspace(a, b, int(np.linalg.norm(b - a) / step_m) + 2) for a, b in pairwise(points)]
    return np.vstack([points[:1], *legs])


def length(points):
    return sum(np.linalg.norm(b - a) for a, b in pairwise(points))


def furniture_gap_m(mission, points):
    xy = along(points[:, :2])
    boxes = mission.space.obstacles
    return min(np.linalg.norm(xy - np.clip(xy, box.min_m, box.max_m), axis=1).min() for box in boxes)


def assert_safe(mission, points):
    """Clear of the furniture, and within the margin except on the way in from a home mark that is not."""
    assert furniture_gap_m(mission, points) >= mission.safety.clearance_m - 0.005
    xy = points[np.linalg.norm(points[:, :2] - mission.space.home_m, axis=1) > 1e-6, :2]
    assert (np.minimum(xy, mission.space.size_m[:2] - xy) >= mission.explore.margin_m - 0.005).all()


def free_points(mission, floor, seed, count):
    points = np.random.default_rng(seed).uniform(0, mission.space.size_m[:2], (40 * count, 2))
    return points[floor.is_free(points)][:count]


def unscouted_m(flown):
    """How far the drone ever was, while high, from all the floor that it had flown low before. `flown` is (n, 3)."""
    low = flown[:, 2] <= 0.6
    gaps_m = [np.hypot(*(flown[:i][low[:i], :2] - flown[i, :2]).T).min() for i in np.flatnonzero(~low)]
    return max(gaps_m, default=0.0)
