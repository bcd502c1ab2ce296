"""The localiser and the check on the floor, fed by the simulator's own rangers and judged by the true place."""

import math

import numpy as np
import pytest

from lidaus_flight.events import Pose, Sensors
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.slam.beam_model import Scan
from lidaus_flight.slam.localiser import Localiser
from lidaus_flight.slam.standing import judge_standing
from lidaus_flight.space.building import Building

SPACE = {
    "size_m": [9, 5, 2.6],
    "origin_m": [-4, -2],
    "home_m": [-3.3, -1.1],
    "obstacles": [
        {"min_m": [-2, 0], "max_m": [0, 0.8], "height_m": 0.75, "open_below": True},
        {"min_m": [1, 0], "max_m": [3, 0.8], "height_m": 1.9},
        {"min_m": [-4, 2.5], "max_m": [1, 3], "height_m": 2},
    ],
}
LAP_M = np.array([(-3.3, -1.1), (4, -1.1), (4, 1.7), (-3.3, 1.7), (-3.3, -1.1)])
HEIGHT_M, STEP_M, STEP_S = 0.4, 0.15, 0.4


def world(seed, **simulation):
    mission = Mission.model_validate({"space": SPACE, "simulation": {"devices": [], **simulation}})
    return Building(mission.space), VirtualCrazyflie(mission, seed).multiranger.cones


def level_m(cones, x_m, y_m, z_m, yaw_rad):
    front_m, back_m, left_m, right_m, _ = cones.ranges_m(x_m, y_m, z_m + 0.03, yaw_rad, standing=not z_m)
    return tuple(None if each_m == math.inf else each_m for each_m in (front_m, left_m, back_m, right_m))


def two_laps(seed, person=False, **simulation):
    """Odometry is 6 % short, is turned by 4° and wanders. Returns the filter, its errors and odometry's last error."""
    (building, cones), rng = world(seed, **simulation), np.random.default_rng(seed)
    along_m = np.r_[0, np.cumsum(np.hypot(*np.diff(LAP_M, axis=0).T))]
    flown_m = np.arange(0, 2 * along_m[-1] + 7, STEP_M) % along_m[-1]
    true_m = np.interp(flown_m, along_m, LAP_M @ [1, 1j])
    steps_m = np.diff(true_m) * np.exp(-1j * math.radians(4)) / 1.06
    steps_m += rng.normal(0, 0.05 * math.sqrt(STEP_M), (len(steps_m), 2)) @ [1, 1j]
    odometry_m = true_m[0] + np.r_[0, np.cumsum(steps_m)]
    poses = [Pose(k * STEP_S, at.real, at.imag, HEIGHT_M, 0, 0, 0, 0, 0) for k, at in enumerate(odometry_m)]
    localiser, errors_m = Localiser(building, poses[0]), []
    for pose, at_m in zip(poses, true_m, strict=True):
        ranges_m = level_m(cones, at_m.real, at_m.imag, HEIGHT_M, math.radians(4))
        if person and 10 < pose.time_s % 25 < 18:  # walks beside the drone, on its right
            ranges_m = (*ranges_m[:3], rng.uniform(0.35, 0.55))
        localiser.move(pose)
        localiser.spread()
        scan = Scan(localiser.x_m, localiser.y_m, HEIGHT_M, localiser.heading_error_rad, ranges_m)
        localiser.update(scan, 0.85 * simulation.get("ranger_reach_m", 3))
        errors_m.append(abs(complex(localiser.x_m, localiser.y_m) - at_m))
    return localiser, np.array(errors_m), abs(odometry_m[-1] - true_m[-1])


@pytest.mark.parametrize("glancing_echo", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_it_learns_the_place_the_heading_and_the_scale_among_moved_furniture(seed, glancing_echo):
    localiser, errors_m, unaided_m = two_laps(seed, map_error_m=0.1, glancing_echo=glancing_echo)
    assert errors_m.mean() < 0.13 < 0.3 < unaided_m
    assert errors_m.max() < 0.4
    assert math.degrees(localiser.heading_error_rad) == pytest.approx(4, abs=2)
    assert localiser.scale_error == pytest.approx(0.06, abs=0.03)


@pytest.mark.parametrize("seed", range(2))
def test_a_person_beside_the_drone_does_not_drag_it_along(seed):
    assert two_laps(seed, person=True)[1].max() < 0.4


def test_it_knows_when_the_rangers_reach_too_little():
    seeing, dazzled = (two_laps(0, ranger_reach_m=reach_m)[0] for reach_m in (3, 0.3))
    assert math.sqrt(seeing.covariance_m2.trace()) < 0.15 < 0.4 < math.sqrt(dazzled.covariance_m2.trace())


def standing(turn_deg=0.0, off_m=(0, 0), blind=False):
    building, cones = world(0)
    seen_m = level_m(cones, *np.add(SPACE["home_m"], off_m), 0.0, math.radians(turn_deg))
    front_m, left_m, back_m, right_m = (None,) * 4 if blind else seen_m
    return judge_standing(building, SPACE["home_m"], 0.0, [Sensors(0, 0, 0, 4, 90, front_m, back_m, left_m, right_m)])


@pytest.mark.parametrize(("turn_deg", "off_m"), [(0, (0, 0)), (6, (0.05, -0.05))])
def test_a_drone_that_is_nearly_right_is_confirmed(turn_deg, off_m):
    assert standing(turn_deg, off_m).verdict == "confirmed"


@pytest.mark.parametrize(("turn_deg", "way"), [(90, "° clockwise"), (-90, "° anticlockwise")])
def test_a_turned_drone_is_told_which_way_to_turn_back(turn_deg, way):
    verdict = standing(turn_deg)
    assert (verdict.verdict, way in verdict.detail) == ("turned", True)


def test_a_drone_off_its_mark_or_a_blind_one_is_not_confirmed():
    assert standing(off_m=(0.7, 0.6)).verdict in ("elsewhere", "turned")
    assert standing(blind=True).verdict == "blind"
