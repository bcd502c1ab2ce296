"""Too little to go on gives `located=False` or nothing, never a crash or a confident guess."""

from dataclasses import replace

import numpy as np
import pytest

from lidaus_flight.slam.problem import Estimate
from lidaus_flight.slam.refined import estimate_refined
from tests.slam.refined.scenes import fly, lawnmower, office_scene, select, survey, until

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
