import numpy as np
import pytest

from lidaus_flight.slam.noise import NoiseMeter, noise_db
from lidaus_flight.slam.playback import play
from lidaus_flight.slam.problem import BeaconEstimate
from lidaus_flight.slam.uslam import USlam
from scripts.bench_uslam import compare
from tests.slam.scenes import MODEL, Flight

NOTHING = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, 3))


@pytest.fixture
def slam():
    slam = USlam(np.array([[0.0, 0, 0], [20, 20, 3]]), np.random.default_rng(0))
    slam.start_sortie(np.zeros(3))
    return slam


def hear(slam, index, beacon_m, path_m, times=1):
    for at_m in np.array(path_m, dtype=float):
        rssi_dbm = MODEL.rssi_dbm(np.linalg.norm(at_m - beacon_m)).round()
        slam.step(at_m, np.full(times, index), np.full(times, rssi_dbm), np.tile(at_m, (times, 1)))


def laps(seed, **channel):
    flight = Flight(seed, (10, 10, 3), devices=0, **channel)
    for lap in range(6):
        for corner_m in [(0, 0), (4, 0), (8, 0), (8, 4), (8, 8), (4, 8), (0, 8), (0, 4)]:
            flight.go(*corner_m, 0.3)
            if lap == 0:
                flight.drop()
    return flight


def path_error_m(flight, fix_sigma_m=None):
    """Of U-SLAM and of dead reckoning."""
    true_m = np.array(flight.drift_m)[:, :2]
    drift_m = play(flight.problem(fix_sigma_m), USlam, np.random.default_rng(0), devices=False).drift_m
    return np.linalg.norm(drift_m - true_m, axis=1).mean(), np.linalg.norm(true_m, axis=1).mean()


def test_the_arrays_agree_with_a_plain_loop_over_particles():
    assert compare(devices=4, anchors=3, warm_up_steps=60, steps=5)[2] < 1e-9


def test_without_anchors_the_pose_is_dead_reckoning_and_a_sortie_resets_its_doubt(slam):
    hear(slam, slam.add_beacon(MODEL), [5, 5, 0], [(x % 10, x // 10, 1) for x in range(50)])
    assert slam.drift_m == pytest.approx([0, 0], abs=1e-9)
    assert slam.drift_sigma_m == pytest.approx(0.05 * np.sqrt(45 + 4 * np.hypot(9, 1)), rel=0.15)
    slam.start_sortie(np.zeros(3))
    assert slam.drift_sigma_m == 0
    assert slam.estimates()[0].located


@pytest.mark.parametrize("times", [1, 3])
def test_a_device_is_held_back_along_a_line_and_placed_after_a_turn(slam, times):
    index, device_m = slam.add_beacon(MODEL), np.array([8.0, 13, 1])
    assert slam.estimates() == {}
    slam.start_sortie(np.array([0.0, 10, 1]))
    hear(slam, index, device_m, [(x, 10, 1) for x in range(12)], times)
    assert not slam.estimates()[index].located
    hear(slam, index, device_m, [(12, y, 1) for y in range(10, 17)] + [(x, 17, 1) for x in range(12, 0, -1)], times)
    assert slam.estimates()[index].located
    assert slam.estimates()[index].position_m[:2] == pytest.approx(device_m[:2], abs=0.4)


def test_anchors_hold_the_pose_when_readings_are_clean():
    slam_m, reckoned_m = np.mean([path_error_m(laps(seed)) for seed in range(6)], axis=0)
    assert slam_m < min(0.3, reckoned_m / 2)


def test_anchors_do_no_harm_at_real_noise():
    slam_m, reckoned_m = np.mean([path_error_m(laps(seed, noise_db=4.8, place_db=2.7)) for seed in range(10)], axis=0)
    assert slam_m <= reckoned_m


def test_wall_fixes_hold_a_drift_three_times_the_expected():
    slam_m, reckoned_m = path_error_m(laps(0, noise_db=5, drift=0.15), fix_sigma_m=0.05)
    assert slam_m < 0.25
    assert reckoned_m > 1


def test_one_wild_fix_is_ignored_and_a_lasting_one_is_believed(slam):
    slam.step(np.array([4.0, 0, 1]), *NOTHING)
    slam.fix(0, 5.5, 0.05)
    assert slam.drift_m[0] == pytest.approx(0, abs=1e-9)
    for _ in range(4):
        slam.fix(0, 5.8, 0.05, np.array([4.3, 0, 1]))
    assert slam.drift_m[0] == pytest.approx(1.5, abs=0.1)


def test_an_anchor_lies_where_it_was_released_as_later_fixes_correct_it(slam):
    mark = slam.mark_release(np.array([16.0, 2, 0.3]))
    slam.step(np.array([17.0, 2, 0.3]), *NOTHING)
    slam.fix(0, 17.25, 0.03)
    index = slam.add_anchor(MODEL, mark)
    assert slam.estimates()[index].position_m == pytest.approx([16.23, 2, 0], abs=0.1)


def test_a_better_solution_is_adopted(slam):
    device, resumed = slam.add_beacon(MODEL), slam.add_anchor(MODEL)
    anchor = slam.add_anchor(MODEL, slam.mark_release(np.array([3.0, 3, 0.3])))
    better_m = {device: [9, 8, 1], resumed: [1, 2, 0], anchor: [3.4, 2.8, 0]}
    slam.adopt(
        np.array([0.4, -0.2]),
        {i: BeaconEstimate(np.array(at_m, dtype=float), np.eye(3) / 100, MODEL) for i, at_m in better_m.items()},
    )
    assert slam.drift_m == pytest.approx([0.4, -0.2])
    for index, at_m in better_m.items():
        assert slam.estimates()[index].position_m == pytest.approx(at_m)


@pytest.mark.parametrize("sigma_db", [1, 3, 8])
def test_the_noise_is_measured_from_the_readings(sigma_db):
    flight = Flight(0, noise_db=sigma_db)
    flight.explore(layers_m=[1])
    readings, meter = flight.problem().readings, NoiseMeter()
    for _ in range(10):
        meter.add_beacon()
    for rssi_dbm in flight.heard:
        meter.update(np.arange(10), rssi_dbm)
    assert meter.sigma_db == pytest.approx(sigma_db, rel=0.2)
    assert noise_db(readings.beacon, readings.rssi_dbm) == pytest.approx(sigma_db, rel=0.2)
