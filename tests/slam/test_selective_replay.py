from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.slam.found import found
from lidaus_flight.slam.playback import estimate_by_filter
from lidaus_flight.slam.selective_replay import estimate_paper
from lidaus_flight.slam.uslam import USlam
from tests.slam.scenes import MODEL, Flight, real_office, shifted, survey


def estimate_uslam(problem, rng):
    return estimate_by_filter(problem, USlam, rng)


both = pytest.mark.parametrize("estimator", [estimate_paper, estimate_uslam])


def run(estimator, problem):
    return estimator(problem, np.random.default_rng(0))


@pytest.fixture(scope="module")
def searched():
    flights = [Flight(seed) for seed in (20, 21, 22)]
    for flight in flights:
        flight.explore()
    return [(flight, flight.search(estimate_paper)) for flight in flights]


def test_the_papers_scene_is_within_the_papers_error(searched):
    assert np.mean([flight.errors_m(estimate) for flight, estimate in searched]) < 0.88


def test_the_replay_beats_plain_uslam(searched):
    flight, estimate = searched[0]
    assert flight.errors_m(estimate).mean() < flight.errors_m(run(estimate_uslam, flight.problem())).mean() < 3


def test_devices_and_anchors_mostly_lie_inside_their_95_percent_regions(searched):
    inside = {True: [], False: []}
    for flight, estimate in searched:
        for index, true_m in enumerate(flight.beacons_m):
            beacon = estimate.beacons[str(index)]
            error_m = beacon.position_m - true_m
            inside[index in flight.drops_s].append(error_m @ np.linalg.solve(beacon.covariance_m2, error_m) < 7.81)
    assert np.mean(inside[True]) > 0.8
    assert np.mean(inside[False]) > 0.8


def test_the_same_seed_gives_the_same_estimate(searched):
    flight, estimate = searched[0]
    again = run(estimate_paper, flight.problem())
    assert np.array_equal(again.drift_m, estimate.drift_m)
    assert np.array_equal(flight.errors_m(again), flight.errors_m(estimate))


@pytest.mark.parametrize(("name", "limit_m"), [("office-walks", 3.2), ("office-grid", 2.42)])
def test_real_devices_are_placed_at_least_as_well_as_by_a_plain_range_ekf(datasets, name, limit_m):
    problem, truth_m = real_office(datasets / name)
    beacons = run(estimate_paper, problem).beacons
    assert sum(beacon.located for beacon in beacons.values()) == 12
    assert np.mean([np.linalg.norm((beacons[i].position_m - truth_m[i])[:2]) for i in truth_m]) <= limit_m


@both
def test_a_survey_along_one_line_locates_nothing(estimator):
    position_m = np.linspace([0, 5, 1], [10, 5, 1], 100)
    rssi_dbm = MODEL.rssi_dbm(np.linalg.norm(position_m - [4, 7, 1], axis=1))
    beacon = run(estimator, survey(position_m, [0] * 100, rssi_dbm)).beacons["a"]
    assert not beacon.located
    assert "one line" in beacon.reason


def along_a_corridor(seed, size_m):
    """There and back down its middle at two heights, past devices on its two walls, 1.5 m apart."""
    devices_m = np.random.default_rng(seed).uniform([2, 0, 0], [13, 0, 2], (6, 3))
    devices_m[:, 1] = [-0.75, 0.75] * 3
    flight, middle_m = Flight(seed, size_m, devices_m, noise_db=2, drift=0.02), size_m[1] / 2
    for z_m in (0.5, 1.5, 0.5, 1.5):
        flight.go(flight.odometry_m[-1][0], 0, z_m)
        flight.go(15 * (z_m < 1), 0, z_m)
    return flight, replace(flight.problem(fix_sigma_m=0.1), origin_m=np.array([0, -middle_m, 0]))


@both
def test_devices_in_a_narrow_corridor_are_placed_with_a_region_that_holds_them(estimator):
    errors_m, inside = [], []
    for seed in range(4):
        flight, problem = along_a_corridor(seed, (15, 1.5, 2.6))
        estimate = run(estimator, problem)
        errors_m += list(flight.errors_m(estimate))
        for index, true_m in enumerate(flight.beacons_m):
            beacon = estimate.beacons[str(index)]
            assert beacon.located
            error_m = beacon.position_m - true_m
            inside.append(error_m @ np.linalg.solve(beacon.covariance_m2, error_m) < 7.81)
    assert np.mean(errors_m) < 1.2
    assert np.mean(inside) > 0.85


def test_in_an_aisle_of_a_wide_room_the_other_side_is_named():
    flight, problem = along_a_corridor(0, (15, 8, 2.6))
    beacons = run(estimate_paper, problem).beacons
    misses_m = []
    for index, true_m in enumerate(flight.beacons_m):
        beacon = beacons[str(index)]
        assert beacon.located or "either side" in beacon.reason
        if beacon.alternative_m is not None:
            assert "other side" in beacon.warnings[0]
            misses_m.append(min(np.linalg.norm((m - true_m)[:2]) for m in (beacon.position_m, beacon.alternative_m)))
    assert len(misses_m) >= 4
    assert np.mean(misses_m) < 0.5


@both
@given(st.lists(st.tuples(st.tuples(*[st.floats(-2, 12)] * 3), st.integers(0, 1), st.integers(-126, -1)), max_size=40))
def test_any_small_survey_gives_positions_in_the_room(estimator, rows):
    problem = survey(*([row[i] for row in rows] for i in range(3)), ids=("a", "b", "unheard"))
    estimate = run(estimator, problem)
    assert set(estimate.beacons) == {"ab"[row[1]] for row in rows}
    assert estimate.drift_m.shape == (0, 2)
    for beacon in estimate.beacons.values():
        assert np.all((beacon.position_m >= 0) & (beacon.position_m <= problem.size_m))
        assert np.linalg.eigvalsh(beacon.covariance_m2).min() > 0
        assert beacon.located != bool(beacon.reason)


@both
@pytest.mark.parametrize("devices", [0, 2])
@pytest.mark.parametrize("lines_m", [None, ([0.5], [0.5], [0.4]), ([0.5, 2.5], [0.5], [0.4])])
def test_a_flight_that_ends_on_the_mark(estimator, devices, lines_m):
    flight = Flight(0, devices=devices)
    flight.drop()
    flight.lines_m = lines_m and tuple(map(np.array, lines_m))
    estimate = run(estimator, flight.problem(fix_sigma_m=0.1))
    assert estimate.drift_m.tolist() == [[0, 0]]
    assert [name for name, beacon in estimate.beacons.items() if beacon.located] == [str(devices)]


@both
@pytest.mark.parametrize("flown", [True, False])
def test_a_shifted_floor_gives_the_shifted_answer(estimator, flown):
    flight = Flight(3, (9.3, 7.1, 3), devices=4, noise_db=2)
    for corner_m in np.random.default_rng(0).uniform(0.3, [9, 7, 2], (20, 3)):
        flight.go(*corner_m)
        if flown and len(flight.drops_s) < 3:
            flight.drop()
    flight.lines_m = np.array([1.0, 4, 8]), np.array([1.0, 6]), np.array([1.0])
    problem, shift_m = flight.problem(fix_sigma_m=0.3), np.array([-31.3, 117.9, 0])
    if not flown:
        problem = replace(problem, track=None, fixes=None, grid_lines_m=None)
    here, there = run(estimator, problem), run(estimator, shifted(problem, shift_m))
    assert there.drift_m == pytest.approx(here.drift_m, abs=1e-6)
    assert len(here.beacons) == len(there.beacons) == len(flight.beacons_m)
    for name, beacon in here.beacons.items():
        assert there.beacons[name].position_m == pytest.approx(beacon.position_m + shift_m, abs=1e-6)
        assert there.beacons[name].covariance_m2 == pytest.approx(beacon.covariance_m2, abs=1e-6)


def test_found_takes_enough_readings_above_the_calibration_at_the_distance():
    problem = survey(np.zeros((9, 3)), [0, 1, 2] * 3, [-50, -50, -40] * 2 + [-51, -52, -40], ids=("a", "b", "anchor"))
    problem = replace(problem, anchor_drops_s={2: 0.0})
    assert found(problem, 1.7, 3) == {"a"}
    assert found(problem, 1.7, 2) == {"a", "b"}
    assert found(problem, 1.0, 1) == set()
    assert found(problem, 1.7, 3, since_s=0.01) == set()
    assert found(survey([], [], [], ids=()), 1.7, 3) == set()
