import numpy as np
import pytest
from scipy import stats

from lidaus_flight.ble.fit import fit_path_loss
from lidaus_flight.ble.fit_advice import advice
from lidaus_flight.runs.survey import read_survey
from lidaus_flight.sim.bench import VirtualBench

DISTANCES_M = (0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)
BEACON = "C0:00:00:00:00:01"


def readings(distances_m=DISTANCES_M, alpha=2.0, beta=-58.0, count=20, noise_db=1.0):
    distance_m = np.repeat(np.array(distances_m, dtype=float), count)
    noise = np.random.default_rng(0).normal(0, noise_db, len(distance_m))
    return distance_m, beta - 10 * alpha * np.log10(distance_m) + noise


def test_the_fit_is_least_squares_over_every_reading():
    distance_m, rssi_dbm = (values[13:] for values in readings(noise_db=4))
    fit, reference = fit_path_loss(distance_m, rssi_dbm), stats.linregress(-10 * np.log10(distance_m), rssi_dbm)
    assert (fit.model.alpha, fit.model.beta) == pytest.approx((reference.slope, reference.intercept))
    assert fit.sigma_db == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("count", [1, 5])
def test_readings_without_noise_give_the_exact_curve(robust, count):
    fit = fit_path_loss(*readings(count=count, noise_db=0), robust=robust)
    assert (*fit.intervals.alpha, *fit.intervals.beta, fit.sigma_db) == pytest.approx((2, 2, -58, -58, 0), abs=1e-4)


def test_the_robust_fit_shrugs_off_deep_fades():
    distance_m, rssi_dbm = readings()
    rssi_dbm[100::6] -= 25
    plain, robust = (fit_path_loss(distance_m, rssi_dbm, robust=flag).model for flag in (False, True))
    assert abs(plain.alpha - 2) > 0.3
    assert abs(robust.alpha - 2) < 0.06


def test_more_readings_at_the_same_spots_do_not_narrow_the_intervals():
    offsets_db = np.random.default_rng(1).normal(0, 4, len(DISTANCES_M))
    widths = []
    for count in (20, 2000):
        distance_m, rssi_dbm = readings(count=count)
        widths.append(np.ptp(fit_path_loss(distance_m, rssi_dbm + np.repeat(offsets_db, count)).intervals.alpha))
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


def test_the_intervals_hold_the_virtual_benchs_truth_as_often_as_they_claim():
    held, held_if_independent = [], []
    for seed in range(200):
        bench, rows = VirtualBench(seed), []
        for at_m in DISTANCES_M:
            bench.placed(at_m)
            rows += [(at_m, advert.rssi_dbm) for advert in bench.listen(4) if advert.address == BEACON]
        (distance_m, rssi_dbm), truth = np.array(rows).T, bench.truth(BEACON)
        fits = [fit_path_loss(distance_m, rssi_dbm, robust=flag) for flag in (False, True)]
        ends = [(getattr(fit.intervals, key), true) for fit in fits for key, true in truth.items()]
        held.append([low <= true <= high for (low, high), true in ends])
        line = stats.linregress(-10 * np.log10(distance_m), rssi_dbm)
        held_if_independent.append(abs(line.slope - truth["alpha"]) < 1.96 * line.stderr)
    shares = np.mean(held, axis=0).reshape(2, 3)
    assert shares.min() >= 0.9
    assert shares[:, :2].max() < 0.99  # alpha and beta; the noise's interval errs on the wide side
    assert np.mean(held_if_independent) < 0.5  # so this bench can tell the difference


def test_ten_real_spots_give_intervals_that_hold_the_fit_of_all_81(datasets):
    survey, rng, held = read_survey(datasets / "office-grid" / "survey.csv"), np.random.default_rng(0), []
    for device, *position_m in np.loadtxt(datasets / "office-grid" / "truth.csv", str, delimiter=",", skiprows=1):
        own = survey.beacon == survey.beacon_ids.index(device)
        distance_m = np.linalg.norm(survey.position_m[own] - np.array(position_m, dtype=float), axis=1)
        whole = fit_path_loss(distance_m, survey.rssi_dbm[own]).model
        for _ in range(15):
            some = np.isin(distance_m, rng.choice(np.unique(distance_m), 10, replace=False))
            low, high = fit_path_loss(distance_m[some], survey.rssi_dbm[own][some]).intervals.alpha
            held.append(low <= whole.alpha <= high)
    assert np.mean(held) > 0.9


@pytest.mark.parametrize(
    ("sweep", "warning"),
    [
        (readings((1, 8)), "two give no intervals"),
        (readings((0.5, 1, 3, 8)), "Too few distances (4)"),
        (readings((1, 1.2, 1.4, 1.6, 1.8)), "span is too short"),
        (readings(alpha=0.6), "Alpha is 0.6"),
        (readings(beta=-20), "Beta is -20"),
        (readings((50, 100, 200, 400, 800)), "distance_cm"),
        (readings(count=1, noise_db=12), "poorly fixed"),
        ((readings()[0], readings()[1] - 20 * (readings()[0] == 2)), "readings at 2 m"),
    ],
)
def test_a_doubtful_fit_is_warned_of(sweep, warning):
    assert warning in " ".join(advice(fit_path_loss(*sweep)))


def test_a_sound_fit_is_not():
    assert not list(advice(fit_path_loss(*readings())))
