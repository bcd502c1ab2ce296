"""Too little to go on gives `located=False` or nothing, never a crash or a confident guess."""

from dataclasses import replace

import numpy as np
import pytest

from lidaus_flight.settings.model import Space
from lidaus_flight.slam.problem import Estimate
from lidaus_flight.slam.refined import estimate_refined
from lidaus_flight.space.building import building_of
from tests.slam.refined.scenes import CHI2_95, fly, lawnmower, office_scene, select, survey, until

ROOM = fly(lawnmower(np.arange(1, 12, 2), np.arange(1, 10, 2), 1.0), 2)


def assert_sane(problem, estimate):
    assert estimate.drift_m.shape == (len(problem.track.time_s) if problem.track else 0, 2)
    assert np.isfinite(estimate.drift_m).all()
    for beacon in estimate.beacons.values():
        assert np.isfinite(beacon.position_m).all()
        assert np.linalg.eigvalsh(beacon.covariance_m2).min() > 0


@pytest.mark.parametrize(
    "position_m",
    [fly([(1, 5, 1), (11, 5, 1)], 1), fly([(1, 1, 1), (9, 9, 1)], 1), [(4, 4, 1)] * 200, [(4, 4, 1), (8, 4, 1)] * 50],
    ids=["line", "diagonal", "one spot", "two spots"],
)
def test_readings_that_cannot_place_a_device_leave_it_unlocated(position_m):
    problem = survey(0, position_m, [(6, 7, 1), (3, 4, 0)]).problem
    estimate = estimate_refined(problem)
    assert_sane(problem, estimate)
    assert [beacon.located for beacon in estimate.beacons.values()] == [False, False]


@pytest.mark.parametrize("count", [0, 1, 4])
def test_a_device_with_a_handful_of_readings_is_left_out(count):
    problem = survey(0, ROOM, [(6, 7, 1)]).problem
    problem = replace(problem, readings=select(problem.readings, slice(count)))
    estimate = estimate_refined(problem)
    assert estimate.beacons == {}


def test_a_flight_may_end_at_any_moment():
    whole = office_scene(0).problem
    previous = Estimate({}, np.empty((0, 2)))
    second_sortie_s = whole.track.time_s[whole.track.sortie == 1][0]
    for end_s in (-1, 0, 0.1, 3, 15, second_sortie_s, min(whole.anchor_drops_s.values())):
        problem = until(whole, end_s)
        previous = estimate_refined(problem, previous)
        assert_sane(problem, previous)
        assert end_s > 15 or not any(beacon.located for beacon in previous.beacons.values())


def test_a_flight_that_hears_nothing_still_places_its_anchors():
    scene = office_scene(0)
    problem = replace(scene.problem, readings=select(scene.problem.readings, slice(0)))
    estimate = estimate_refined(problem)
    assert len(estimate.beacons) == 3
    for index, dropped_s in problem.anchor_drops_s.items():
        sample = np.searchsorted(problem.track.time_s, dropped_s)
        below_m = [*(problem.track.position_m[sample, :2] + scene.drift_m[sample]), 0]
        assert estimate.beacons[problem.beacon_ids[index]].position_m == pytest.approx(below_m, abs=0.1)


def test_a_constant_signal_places_nothing():
    problem = survey(0, ROOM, [(6, 7, 1)]).problem
    readings = replace(problem.readings, rssi_dbm=np.full(len(ROOM), -70.0))
    assert not estimate_refined(replace(problem, readings=readings)).beacons["beacon 0"].located


def test_a_device_beyond_the_walls_is_said_to_be():
    outside = [(-6, 5, 1), (19, 3, 1), (6, 18, 2), (-7, -7, 0)]
    problem = survey(0, ROOM, [(6, 7, 1), (3, 4, 0), (10, 2, 1), *outside]).problem
    beacons = list(estimate_refined(problem).beacons.values())
    assert all(beacon.located and not beacon.warnings for beacon in beacons[:3])
    assert all(not beacon.located or "beyond the walls" in " ".join(beacon.warnings) for beacon in beacons[3:])


@pytest.mark.parametrize("seed", range(3))
def test_a_device_that_was_carried_across_the_room_is_doubted(seed):
    others = [(6, 7, 1), (3, 4, 0), (10, 2, 1), (9, 8, 1), (5, 2, 1)]
    problem, later = (survey(seed, ROOM, [at_m, *others]).problem for at_m in ((2, 2, 1), (10, 8, 1)))
    time_s = problem.readings.time_s
    rssi_dbm = np.where(time_s < time_s[-1] / 2, problem.readings.rssi_dbm, later.readings.rssi_dbm)
    estimate = estimate_refined(replace(problem, readings=replace(problem.readings, rssi_dbm=rssi_dbm)))
    moved, *still = estimate.beacons.values()
    assert not moved.located or "fit one fixed transmitter badly" in moved.warnings[0]
    assert all(beacon.located and "badly" not in " ".join(beacon.warnings) for beacon in still)


def test_beside_a_narrow_loop_the_mirror_image_is_named_or_lies_in_the_region():
    loop_m, rivals = fly([(1, 4.7, 1), (11, 4.7, 1), (11, 5.3, 1), (1, 5.3, 1)], 0.5), 0
    for seed in range(5):
        scene = survey(seed, loop_m, [(6, 8, 1), (3, 2, 1), (9, 7.5, 1)])
        estimate = estimate_refined(scene.problem)
        assert scene.errors(estimate, axes=2)[1].max() < 2 * CHI2_95[2]
        for beacon in estimate.beacons.values():
            if beacon.alternative_m is not None:
                rivals += 1
                assert (beacon.position_m[1] - 5) * (beacon.alternative_m[1] - 5) < 0
                assert "Another place fits nearly as well" in beacon.warnings[-1]
    assert rivals


def test_one_line_is_enough_in_a_mapped_aisle():
    racks = [{"min_m": (1.2, y_m), "max_m": (12, y_m + 4.5), "height_m": 3} for y_m in (0, 5.5)]
    building = building_of(Space.model_validate({"size_m": (12, 10, 3), "home_m": (0.6, 5), "obstacles": racks}))
    scene = survey(0, fly([(1, 5, 0.4), (11, 5, 0.4), (11, 5, 1.6), (1, 5, 1.6)], 0.4), [(4, 5.5, 1), (8, 4.5, 0.5)])
    estimate = estimate_refined(replace(scene.problem, building=building))
    assert all(beacon.located for beacon in estimate.beacons.values())
    assert scene.errors(estimate)[0].max() < 1.2


def test_wild_readings_hardly_move_a_device():
    problem = survey(1, ROOM, [(6, 7, 1), (3, 4, 0)]).problem
    rssi_dbm = problem.readings.rssi_dbm.copy()
    rssi_dbm[::41] = np.resize([-20, 42, -127, -120, np.nan], len(rssi_dbm[::41]))
    spiked = estimate_refined(replace(problem, readings=replace(problem.readings, rssi_dbm=rssi_dbm)))
    for name, clean in estimate_refined(problem).beacons.items():
        moved_m = spiked.beacons[name].position_m - clean.position_m
        assert moved_m @ np.linalg.solve(clean.covariance_m2, moved_m) < 1


@pytest.mark.parametrize("origin_m", [(-30, -2, 0), (500_000, 5_400_000, 0)])
def test_the_floor_may_start_anywhere(origin_m):
    problem, origin_m = survey(1, ROOM, [(6, 7, 1), (3, 4, 1)]).problem, np.array(origin_m, float)
    readings = replace(problem.readings, position_m=problem.readings.position_m + origin_m)
    moved = estimate_refined(replace(problem, readings=readings, origin_m=origin_m))
    for name, beacon in estimate_refined(problem).beacons.items():
        assert (moved.beacons[name].position_m - origin_m)[:2] == pytest.approx(beacon.position_m[:2], abs=0.3)
