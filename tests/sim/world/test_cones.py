"""The rangers' cones, against thousands of rays and against school geometry."""

import math

import numpy as np
import pytest

from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.sim.rig import connected, mission

SLANT = 1 / math.sin(math.radians(13.5))
HALL = {"size_m": [40, 40, 8], "origin_m": [-20, -20], "home_m": [-19, -19]}
FRONT, BACK, LEFT, RIGHT, UP = range(5)
NAMES = [f"range.{beam}" for beam in ("front", "back", "left", "right", "up")]


def box(x0, y0, x1, y1, height_m, **more):
    return {"min_m": [x0, y0], "max_m": [x1, y1], "height_m": height_m, **more}


def cones(obstacles, glancing_echo, space=HALL, reach_m=3):
    simulation = {"glancing_echo": glancing_echo, "ranger_reach_m": reach_m, "devices": []}
    return VirtualCrazyflie(mission(space=space | {"obstacles": obstacles}, simulation=simulation), 0).multiranger.cones


def by_rays(boxes, room, at, yaw):
    """The nearest hit of a dense bundle of rays in each cone. `boxes` and `room` are (low, high) pairs."""
    off, around = np.meshgrid(np.radians(np.linspace(0.01, 13.5, 25)), np.linspace(0.001, math.tau, 160))
    along, side, up = (
        np.cos(off).ravel(),
        (np.sin(off) * np.cos(around)).ravel(),
        (np.sin(off) * np.sin(around)).ravel(),
    )
    turns = [(math.cos(yaw + turn), math.sin(yaw + turn)) for turn in np.radians([0, 180, 90, -90])]
    bundles = [np.column_stack([c * along - s * side, s * along + c * side, up]) for c, s in turns]
    ranges = []
    for rays in [*bundles, np.column_stack([side, up, along])]:
        nearest = ((room - at)[:, None] / rays).max(axis=0).min()
        for corners in boxes:
            crossings = (corners - at)[:, None] / rays
            enters, leaves = crossings.min(axis=0).max(axis=1), crossings.max(axis=0).min(axis=1)
            nearest = enters[(enters > 0) & (enters <= leaves)].min(initial=nearest)
        ranges.append(nearest)
    return np.array(ranges)


@pytest.mark.parametrize("seed", range(3))
def test_a_cone_measures_to_the_nearest_point_that_any_of_its_rays_meets(seed):
    rng = np.random.default_rng(seed)
    lows = np.column_stack([rng.uniform(-4, 3, (7, 2)), np.zeros(7)])
    boxes = np.stack([lows, lows + rng.uniform([0.3, 0.3, 0.4], [1.5, 1.5, 2.3], (7, 3))], axis=1)
    room = {"size_m": [9, 9, 2.6], "origin_m": [-4, -4], "home_m": [0, 0]}
    ours = cones([box(*low[:2], *high) for low, high in boxes.tolist()], True, room)
    errors = []
    for at in rng.uniform([-3.8, -3.8, 0.2], [4.8, 4.8, 2.3], (40, 3)):
        if not ((boxes[:, 0] - 0.1 < at) & (at < boxes[:, 1] + 0.1)).all(axis=1).any():
            yaw = rng.uniform(-7, 7)
            expected = by_rays(boxes, np.array([[-4, -4, 0], [5, 5, 2.6]]), at, yaw)
            errors.extend(np.minimum(ours.ranges_m(*at.tolist(), yaw), 3) - np.minimum(expected, 3))
    assert len(errors) > 100
    assert np.percentile(np.abs(errors), 97) < 0.02
    assert max(errors) < 0.02  # the rays may miss the tip of a corner, but the cone misses nothing that they meet


def test_the_floor_and_a_wall_alongside_answer_only_with_the_glancing_echo():
    wall = [box(-15, 0.4, 15, 0.5, 8)]
    assert cones([], True).ranges_m(0, 0, 0.3, 0)[:4] == pytest.approx([0.3 * SLANT] * 4)
    assert cones(wall, True).ranges_m(0, 0, 1.5, 0) == pytest.approx([0.4 * SLANT] * 2 + [0.4, math.inf, 0.4 * SLANT])
    assert cones(wall, False).ranges_m(0, 0, 0.3, 0) == pytest.approx([math.inf] * 2 + [0.4] + [math.inf] * 2)


def test_a_face_answers_up_to_seventy_degrees_of_incidence():
    ours = cones([box(-15, 0.4, 15, 0.5, 8)], False)
    assert ours.ranges_m(0, 0, 1.5, math.radians(8))[FRONT] == pytest.approx(0.4 / math.sin(math.radians(21.5)))
    assert ours.ranges_m(0, 0, 1.5, math.radians(5))[FRONT] == math.inf


def test_a_silent_wall_hides_the_next_room_but_its_corner_answers():
    cupboard = box(2.6, 0.35, 3.5, 1.5, 2)
    assert cones([cupboard], False).ranges_m(0, 0, 1, 0)[FRONT] == pytest.approx(math.hypot(2.6, 0.35))
    assert cones([cupboard, box(-15, 0.2, 15, 0.3, 8)], False).ranges_m(0, 0, 1, 0)[FRONT] == math.inf
    assert cones([box(-15, 0.2, 2, 0.3, 8)], False).ranges_m(0, 0, 1, 0)[FRONT] == pytest.approx(math.hypot(2, 0.2))


@pytest.mark.parametrize("glancing_echo", [True, False])
def test_a_cone_meets_the_top_edge_of_a_desk_that_is_far_enough(glancing_echo):
    ours = cones([box(2, -1, 2.2, 1, 0.75)], glancing_echo)
    assert ours.ranges_m(0, 0, 1.1, 0)[FRONT] == pytest.approx(math.hypot(2, 0.35))
    assert ours.ranges_m(1.2, 0, 1.1, 0)[FRONT] == math.inf


def test_beams_pass_under_an_open_desk_and_the_upward_one_meets_its_top():
    ours = cones([box(0.5, -1, 1.3, 1, 0.75, open_below=True), box(2.5, -3, 3, 3, 2)], False)
    assert ours.ranges_m(0, 0, 0.3, 0)[FRONT] == pytest.approx(2.5)
    assert ours.ranges_m(0, 0.98, 0.3, 0)[FRONT] == pytest.approx(0.5)  # a leg
    assert ours.ranges_m(0.9, 0, 0.3, 0)[UP] == pytest.approx(0.41)


def test_bright_light_cuts_the_reach():
    ours = cones([box(1, -3, 2, 3, 2)], False, reach_m=0.73)
    assert [ours.ranges_m(x, 0, 1, 0)[FRONT] for x in (0.2, 0.3)] == pytest.approx([math.inf, 0.7])


def test_the_seed_chooses_the_glancing_echo():
    scene = mission(simulation={"preset": "paper"})
    assert {VirtualCrazyflie(scene, seed).multiranger.cones.glancing_echo for seed in range(8)} == {True, False}


def test_on_the_floor_ranges_jitter_by_millimetres_and_in_the_air_they_follow_the_yaw():
    room = {"size_m": [9, 7, 2.6], "home_m": [2, 2.5], "obstacles": [box(3, 1, 4, 4, 0.5)]}
    with connected(space=room, simulation={"glancing_echo": True}) as rig:
        rows = rig.log(*NAMES)

        def latest_mm():
            return [np.median([row[name] for row in rows[-9:]]) for name in NAMES]

        rig.sleep(3)
        assert latest_mm() == pytest.approx([1000, 2000, 32767, 2500, 2570], abs=50)
        assert 1 < np.std([row[NAMES[BACK]] for row in rows if row[NAMES[BACK]] < 8000]) < 8
        rig.commander.takeoff(1.3, 4, yaw=math.pi / 2)
        rig.sleep(15)
        assert latest_mm() == pytest.approx([32767, 2500, 2000, 32767, 1270], abs=150)
