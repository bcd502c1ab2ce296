import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import lidaus_flight
from lidaus_flight.cli import main
from lidaus_flight.errors import InputError
from lidaus_flight.slam.fastslam2 import propose
from lidaus_flight.slam.methods import COMPARISONS, estimate
from tests.slam.scenes import MODEL, Flight, shifted, survey

STORED_RUN = Path(__file__).parents[1] / "runs/format-1"

both = pytest.mark.parametrize("method", COMPARISONS)


def laps(seed, count=6, anchors=False, **channel):
    flight = Flight(seed, (8, 8, 3), devices=8, **channel)
    for lap in range(count):
        for corner_m in [(0, 0), (8, 0), (8, 8), (0, 8)]:
            flight.go(*corner_m, 0.5 + lap % 3)
            if anchors and lap == 0:
                flight.drop()
    return flight


@pytest.mark.parametrize("motion_m2", [0, 0.3])
@pytest.mark.parametrize("beacons", [1, 5])
def test_the_proposal_is_the_kalman_posterior_and_the_weight_is_the_marginal_likelihood(motion_m2, beacons):
    rng = np.random.default_rng(0)
    jacobian, innovation = rng.normal(size=(beacons, 2, 4)), rng.normal(size=(beacons, 4))
    variance = rng.uniform(0.1, 1, (beacons, 4))
    shift_m, root_m, log_likelihood = propose(motion_m2, jacobian, innovation, variance)
    for particle in range(4):
        h, y = jacobian[..., particle], innovation[:, particle]
        s = motion_m2 * h @ h.T + np.diag(variance[:, particle])
        gain = motion_m2 * h.T @ np.linalg.inv(s)
        assert shift_m[:, particle] == pytest.approx(gain @ y)
        assert root_m[particle] @ root_m[particle].T == pytest.approx(motion_m2 * (np.eye(2) - gain @ h))
        constant = beacons / 2 * np.log(2 * np.pi)
        assert log_likelihood[particle] == pytest.approx(multivariate_normal(cov=s).logpdf(y) + constant)


@both
def test_clean_readings_of_the_devices_hold_a_path_that_dead_reckoning_loses(method):
    flights = [laps(seed, count=10) for seed in range(4)]
    estimates = [estimate(flight.problem(), method) for flight in flights]
    true_m = np.array([flight.drift_m for flight in flights])[..., :2]
    error_m = np.linalg.norm([each.drift_m for each in estimates] - true_m, axis=-1).mean()
    assert error_m < 0.7 * np.linalg.norm(true_m, axis=-1).mean()
    assert np.mean([flight.errors_m(each) for flight, each in zip(flights, estimates, strict=True)]) < 0.8


@both
def test_anchors_are_left_out_and_a_shifted_floor_gives_the_shifted_answer(method):
    problem, shift_m = laps(0, count=2, anchors=True, noise_db=2).problem(fix_sigma_m=0.3), np.array([-40.0, 7, 0])
    readings = problem.readings
    garbled = replace(readings, rssi_dbm=np.where(readings.beacon >= 8, -30, readings.rssi_dbm))
    here, there = estimate(problem, method), estimate(shifted(replace(problem, readings=garbled), shift_m), method)
    assert set(here.beacons) == set("01234567")
    for name, beacon in here.beacons.items():
        assert there.beacons[name].position_m == pytest.approx(beacon.position_m + shift_m, abs=1e-6)


def test_with_exact_positions_the_two_are_one_ekf():
    position_m = np.random.default_rng(0).uniform(0, [10, 10, 3], (200, 3))
    problem = survey(position_m, [0] * 200, MODEL.rssi_dbm(np.linalg.norm(position_m - [4, 7, 1], axis=1)))
    first, second = (estimate(problem, method).beacons["a"] for method in COMPARISONS)
    assert first.position_m == pytest.approx([4, 7, 1], abs=0.3)
    assert second.position_m == pytest.approx(first.position_m)


@both
@pytest.mark.parametrize("devices", [0, 2])
def test_a_flight_that_ends_on_the_mark_locates_nothing(method, devices):
    assert not any(b.located for b in estimate(Flight(0, devices=devices).problem(), method).beacons.values())


@both
def test_a_stored_run_is_replayed_but_none_is_flown(method, capsys, tmp_path):
    assert main(["replay", str(STORED_RUN), "--method", method, "--json"]) == 0
    results = lidaus_flight.replay(STORED_RUN, method=method)
    assert json.loads(capsys.readouterr().out) == results.model_dump(mode="json")
    assert results.method == method
    truth = json.loads((STORED_RUN / "truth.json").read_text())
    truth_m = {device["id"]: device["position_m"] for device in truth["devices"]}
    for device in results.devices:
        assert device.position_m == pytest.approx(truth_m[device.id], abs=1.5)
        assert "too small" in device.warnings[-1]
    with pytest.raises(InputError, match="no method"):
        lidaus_flight.dry_run(lidaus_flight.load_mission(STORED_RUN / "mission.yaml"), tmp_path, method=method)
