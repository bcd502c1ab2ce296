"""Errors and their stated regions, on scenes that are generated apart from the virtual drone, and on real ones."""

from dataclasses import replace

import numpy as np
import pytest

from lidaus_flight.slam.refined import estimate_refined
from tests.slam.refined.places import place_scene
from tests.slam.refined.recordings import SIZES_M, misses
from tests.slam.refined.scenes import CHI2_95, fly, lawnmower, office_scene, paper_scene, survey, until

TWO_LAYERS = fly([point for z in (0.4, 1.6) for point in lawnmower(np.arange(1, 12, 2), np.arange(1, 10, 2), z)], 2)


@pytest.mark.parametrize(("noise_db", "bound_m", "drift_left"), [(0.1, 0.2, 0.5), (5, 0.7, 0.9)])
def test_the_papers_scene_and_its_path(noise_db, bound_m, drift_left):
    errors_m = []
    for scene in (paper_scene(seed, noise_db) for seed in range(3)):  # a flight's devices share much of their error
        estimate = estimate_refined(scene.problem)
        errors_m.append(scene.errors(estimate)[0])
        left_m, drifted_m = (np.hypot(*each.T).mean() for each in (estimate.drift_m - scene.drift_m, scene.drift_m))
        assert left_m < drift_left * drifted_m
    assert np.mean(errors_m) < bound_m


def test_offices_are_accurate_and_their_regions_are_honest():
    error_m, mahalanobis = np.hstack([s.errors(estimate_refined(s.problem)) for s in map(office_scene, range(6))])
    assert error_m.mean() < 0.6
    assert np.mean(mahalanobis < CHI2_95[3]) > 0.87
    assert 1.2 < np.median(mahalanobis) < 3.5  # 2.37 is exact, and a region far too large would give less


@pytest.mark.parametrize(
    ("name", "bound_m", "inside"),
    [("flat", 1.8, 5), ("office-walks", 1.64, 11), ("office-grid", 1.25, 11), ("lab", 0.91, 20)],
)
def test_real_recordings_are_located_and_never_confidently_wrong(datasets, name, bound_m, inside):
    for size_m in {None, SIZES_M[name]}:
        placed, unlocated = misses(datasets / name, size_m)
        assert (unlocated, np.mean([each.error_m for each in placed]) <= bound_m) == (0, True)
        assert sum(each.inside for each in placed) >= inside
        assert all(each.error_m < 2 * each.radius_m for each in placed if each.status == "found")
        assert np.median([each.radius_m for each in placed]) < 5 * bound_m  # a region as large as the room is no answer


def test_the_map_helps_where_rays_were_traced_through_it(datasets):
    scenes = [place_scene(datasets.parent / "places", name, seed=0, sorties=2) for name in ("office", "flat", "desks")]
    error_m, mahalanobis = np.hstack([scene.errors(estimate_refined(scene.problem)) for scene in scenes])
    mapless_m, _ = np.hstack([s.errors(estimate_refined(replace(s.problem, building=None))) for s in scenes])
    assert error_m.mean() < min(0.8, 0.75 * mapless_m.mean())
    assert np.mean(mahalanobis < CHI2_95[3]) > 0.85


def test_a_map_is_fully_trusted_only_where_the_readings_bear_it_out(datasets):
    traced = place_scene(datasets.parent / "places", "office", seed=1, sorties=1).problem
    untouched_by_furniture = replace(office_scene(0).problem, building=traced.building)
    proven = [estimate_refined(problem).propagation.rays_proven for problem in (traced, untouched_by_furniture)]
    assert proven == [True, False]


def test_mixed_transmitters_each_get_their_own_level():
    louder_db = np.array([-12, -6, 0, 0, 6, 12])
    devices_m = [(2, 3, 1), (6, 7, 0.5), (10, 2, 1.5), (4, 8, 1), (8, 5, 0.2), (5, 2, 2)]
    scene = survey(2, TWO_LAYERS, devices_m, louder_db=louder_db)
    estimate = estimate_refined(scene.problem)
    at_3_m_dbm = np.array([beacon.model.rssi_dbm(3.0) for beacon in estimate.beacons.values()])
    assert np.abs(at_3_m_dbm - (-60 - 18 * np.log10(3) + louder_db)).mean() < 3.5  # the scene adds 2.5 dB unseen
    assert scene.errors(estimate, axes=2)[0].mean() < 1.0


def test_a_warm_start_agrees_with_a_cold_one():
    scene = office_scene(1)
    earlier = estimate_refined(until(scene.problem, 0.9 * scene.problem.track.time_s[-1]))
    warm, cold = estimate_refined(scene.problem, earlier), estimate_refined(scene.problem)
    apart_m = [np.linalg.norm(warm.beacons[name].position_m - cold.beacons[name].position_m) for name in cold.beacons]
    doubt_m = [np.sqrt(np.trace(beacon.covariance_m2)) for beacon in cold.beacons.values()]
    assert np.mean(apart_m) < np.mean(doubt_m) / 2  # a warm solve keeps the noise that it learnt earlier
