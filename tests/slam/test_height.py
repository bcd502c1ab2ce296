import csv
import math

import numpy as np
import pytest

from lidaus_flight.slam.height import HeightFilter

MARKER_M = 0.03
GAPS_S = range(12, 83, 2)


def read_flight(datasets, number):
    with (datasets / "height" / f"flight-{number}.csv").open() as file:
        return [
            (float(t), sensor, float(value), float(z or "nan")) for t, sensor, value, z in list(csv.reader(file))[1:]
        ]


@pytest.fixture(scope="module", params=[1, 2])
def recording(request, datasets):
    return read_flight(datasets, request.param)


def follow(recording, gap_s=None):
    """The RMS error (inside the gap, if there is one) and the largest step reported."""
    height, errors_m, step_m = HeightFilter(), [], 0.0
    for time_s, sensor, value_m, true_m in recording:
        in_gap = gap_s is not None and gap_s <= time_s < gap_s + 5
        if sensor == "baro":
            height.update_baro(time_s, value_m)
        elif not in_gap:
            height.update_tof(time_s, value_m)
        step_m = max(step_m, height.tof_step_m)
        if in_gap or gap_s is None:
            errors_m.append(height.z_m + MARKER_M - true_m)
    return math.sqrt(np.nanmean(np.square(errors_m))), step_m


def fly(true_m, tof_m):
    """Heights, sigmas and steps at 10 Hz."""
    rng, height, rows = np.random.default_rng(0), HeightFilter(), []
    for i, (z_m, range_m) in enumerate(zip(true_m, tof_m, strict=True)):
        height.update_baro(i / 10, 120 + rng.normal(z_m, 0.15))
        height.update_tof(i / 10, range_m)
        rows.append((height.z_m, height.sigma_m, height.tof_step_m))
    return np.array(rows).T


def profile(times_s, heights_m):
    true_m = np.interp(np.arange(times_s[-1] * 10) / 10, times_s, heights_m)
    return true_m, np.abs(np.random.default_rng(1).normal(true_m, 0.007))


def test_real_flights_are_followed_within_2_cm_with_no_step(recording):
    error_m, step_m = follow(recording)
    assert error_m < 0.02
    assert step_m == 0


def test_the_barometer_bridges_5_s_anywhere_in_a_real_flight(recording):
    errors_m, steps_m = np.array([follow(recording, gap_s) for gap_s in GAPS_S]).T
    assert errors_m.max() < 0.3
    assert not steps_m.any()


def test_abrupt_climbs_and_descents_at_1_m_s_are_no_step():
    true_m, tof_m = profile([0, 2, 4.5, 6.5, 8, 10, 12, 14], [0, 0, 2.5, 0.5, 2, 2, 0, 0])
    z_m, _, step_m = fly(true_m, tof_m)
    assert not step_m.any()
    assert np.sqrt(np.mean((z_m - true_m) ** 2)) < 0.03


@pytest.mark.parametrize("table_m", [0.25, 0.45, 0.75, 1.2])
@pytest.mark.parametrize("climbs", [False, True])
def test_furniture_is_a_step_until_it_is_left_and_the_height_stays_above_the_floor(table_m, climbs):
    true_m, tof_m = profile(
        [0, 2, 5, 10, 11.5, 15, 16.5, 20], [0, 0, 1.4, 1.4, *[1.4 + climbs * table_m] * 2, 1.4, 1.4]
    )
    tof_m[100:150] -= table_m
    z_m, _, step_m = fly(true_m, tof_m)
    assert not step_m[:100].any()
    assert step_m[104:150] == pytest.approx(table_m, abs=0.04)
    assert not step_m[154:].any()
    assert z_m[110:150] == pytest.approx(true_m[110:150], abs=0.06)


@pytest.mark.parametrize("garbage_m", [math.nan, math.inf, -1.0, 0.0, 3.1, 8.19, 65.535])
def test_garbage_is_ignored(garbage_m):
    true_m, tof_m = profile([0, 2, 5, 20], [0, 0, 1, 1])
    tof_m[60::7] = tof_m[61::14] = garbage_m
    z_m, _, step_m = fly(true_m, tof_m)
    assert z_m[60:] == pytest.approx(1, abs=0.05)
    assert not step_m.any()


def test_a_stalled_tof_gives_way_to_the_barometer_and_is_taken_back():
    true_m, tof_m = profile([0, 2, 4, 10, 13, 20], [0, 0, 0.5, 0.5, 2, 2])
    tof_m[80:160] = tof_m[80]
    z_m, sigma_m, step_m = fly(true_m, tof_m)
    assert z_m[159] == pytest.approx(2, abs=0.3)
    assert sigma_m[159] > 10 * sigma_m[79]
    assert z_m[166:] == pytest.approx(2, abs=0.03)
    assert not step_m.any()


def test_a_jump_that_the_barometer_shares_is_no_furniture():
    true_m, tof_m = profile([0, 2, 5, 9.9, 10, 15], [0, 0, 2, 2, 0.7, 0.7])
    z_m, _, step_m = fly(true_m, tof_m)
    assert not step_m.any()
    assert z_m[110:] == pytest.approx(0.7, abs=0.03)
