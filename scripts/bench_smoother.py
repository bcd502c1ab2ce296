"""The refined estimator's scaling, and its smoother beside GTSAM (`pip install gtsam`). CPU seconds on one thread."""

import time
import tracemalloc
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight.slam.refined import estimate_refined
from lidaus_flight.slam.refined.channel import Channel
from lidaus_flight.slam.refined.fit import Fit
from lidaus_flight.slam.refined.heard import DB_PER_NEPER
from lidaus_flight.slam.refined.odometry import HOME_SIGMA_M, RANDOM_WALK
from lidaus_flight.slam.refined.smoother import BOUNCE_M
from tests.slam.refined.scenes import paper_scene

SEEDS = range(5)
STEPS = (1, 2, 4, 8)  # both smoothers are scored after this many Gauss-Newton steps


def timed(function, *arguments):
    start_s = time.process_time()
    return function(*arguments), time.process_time() - start_s


def cost(problem):
    _, cpu_s = timed(estimate_refined, problem)
    tracemalloc.start()
    estimate_refined(problem)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {"readings": len(problem.readings.time_s), "cpu_s": cpu_s, "peak_mb": peak_mb}


def scaling():
    """A cold solve of the paper's scene at 5 dB, and of the same with ten times as much of one thing."""
    base = cost(paper_scene(0, 5).problem)
    larger = {
        "readings_x10": {"advert_hz": 10},
        "devices_x10": {"devices": 100},
        "exploring_x10": {"layers_m": np.linspace(0.3, 2.7, 40)},
    }
    figures = {"base": base}
    for name, change in larger.items():
        grown = cost(paper_scene(0, 5, **change).problem)
        ratios = {"time_ratio": grown["cpu_s"] / base["cpu_s"], "memory_ratio": grown["peak_mb"] / base["peak_mb"]}
        figures[name] = grown | ratios
    return figures


def smooth_with_ours(fit, steps):
    fit.smooth([RANDOM_WALK], steps)
    return np.array([fit.beacons[i][:3] for i in fit.devices])


def smooth_with_gtsam(problem, start_m, sigma_db):
    """Yield every beacon's position and the CPU time spent inside GTSAM, after each step.

    Only native factors are used, with a Point3 for each moment at which something was heard. GTSAM has no factor in
    dB, so before each step a reading becomes the range factor with the same linearisation. Building the graph in
    Python is not timed, and neither are covariances, which our smoother does give.
    """
    import gtsam

    readings, track, model = problem.readings, problem.track, problem.models[0]
    homes = np.flatnonzero(np.diff(track.sortie, prepend=-1))
    drops = {i: np.searchsorted(track.time_s, at_s) for i, at_s in problem.anchor_drops_s.items()}
    heard_at = np.searchsorted(track.time_s, readings.time_s)
    samples = np.unique(np.concatenate([homes, list(drops.values()), heard_at]))
    pose, pose_m, first = np.searchsorted(samples, heard_at), track.position_m[samples], len(samples)

    def sigmas(*sigma_m):
        return gtsam.noiseModel.Diagonal.Sigmas(np.array(sigma_m))

    motion = gtsam.NonlinearFactorGraph()
    for k, sample in enumerate(samples):
        if sample in homes:
            motion.add(gtsam.PriorFactorPoint3(k, pose_m[k], sigmas(HOME_SIGMA_M, HOME_SIGMA_M, 1e-3)))
        else:
            step_m = pose_m[k] - pose_m[k - 1]
            walk_m = RANDOM_WALK.walk_m * np.sqrt(max(np.linalg.norm(step_m), 1e-3))
            motion.add(gtsam.BetweenFactorPoint3(k - 1, k, step_m, sigmas(walk_m, walk_m, 1e-4)))
    for i in range(len(problem.beacon_ids)):
        if i in drops:
            k = int(np.searchsorted(samples, drops[i]))
            start_m[i] = pose_m[k] * (1, 1, 0)
            fall_m = start_m[i] - pose_m[k]
            motion.add(gtsam.BetweenFactorPoint3(k, first + i, fall_m, sigmas(BOUNCE_M, BOUNCE_M, 0.02)))
        else:
            motion.add(gtsam.PriorFactorPoint3(first + i, problem.size_m / 2, sigmas(*problem.size_m * (1, 1, 0.3))))

    point_m = np.vstack([pose_m, [start_m[i] for i in range(len(problem.beacon_ids))]])
    values, ordering, cpu_s = gtsam.Values(), None, 0.0
    for key, each_m in enumerate(point_m):
        values.insert(key, each_m)
    while True:
        range_m = np.linalg.norm(point_m[pose] - point_m[first + readings.beacon], axis=1).clip(0.05)
        m_per_db = range_m / (DB_PER_NEPER * model.alpha)
        measured_m = range_m - m_per_db * (readings.rssi_dbm - model.rssi_dbm(range_m))
        graph = gtsam.NonlinearFactorGraph(motion)
        for k, i, each_m, sigma_m in zip(pose, readings.beacon, measured_m, m_per_db * sigma_db, strict=True):
            graph.add(gtsam.RangeFactor3(k, first + i, each_m, gtsam.noiseModel.Isotropic.Sigma(1, sigma_m)))
        start_s = time.process_time()
        ordering = ordering or gtsam.Ordering.ColamdNonlinearFactorGraph(graph)
        values = values.retract(graph.linearize(values).optimize(ordering))
        cpu_s += time.process_time() - start_s
        point_m = np.array([values.atPoint3(key) for key in range(len(point_m))])
        yield point_m[first:], cpu_s


def race(scene, noise_db):
    """Mean error and CPU time by contestant. The smoothers get the same start, the true noise and the true curves."""
    problem, truth_m = scene.problem, np.array(list(scene.devices_m.values()))
    sigma_db = np.hypot(noise_db, 12**-0.5)  # with the rounding to whole dB
    searched = Fit(problem)
    searched.search_everywhere()

    def scored(position_m, cpu_s):
        return np.linalg.norm(position_m[: len(truth_m)] - truth_m, axis=1).mean(), cpu_s

    rows = {}
    theirs = smooth_with_gtsam(problem, {i: beacon[:3] for i, beacon in searched.beacons.items()}, sigma_db)
    for steps, answer in zip(range(1, max(STEPS) + 1), theirs, strict=False):
        if steps in STEPS:
            fit = Fit(problem)
            fit.channel = Channel(sigma_db**2, 0, 0)
            fit.propagation = replace(fit.propagation, sigma=np.array([1e-3, 1e-4]))
            fit.beacons = {i: np.concatenate([beacon[:3], fit.curve(i)]) for i, beacon in searched.beacons.items()}
            fit.located = set(fit.devices)
            rows[f"ours_{steps}_steps"] = scored(*timed(smooth_with_ours, fit, steps))
            rows[f"gtsam_{steps}_steps"] = scored(*answer)
    estimate, cpu_s = timed(estimate_refined, problem)
    rows["whole_estimator"] = scene.errors(estimate)[0].mean(), cpu_s
    return rows


def beside_gtsam():
    if find_spec("gtsam") is None:
        return {"not_measured": "pip install gtsam"}
    figures = {"version": version("gtsam"), "seeds": len(SEEDS)}
    for noise_db in (0.1, 5):
        races = [race(paper_scene(seed, noise_db), noise_db) for seed in SEEDS]
        means = {name: np.mean([each[name] for each in races], axis=0).tolist() for name in races[0]}
        figures[f"{noise_db}_db"] = {name: {"mean_error_m": m, "cpu_s": s} for name, (m, s) in means.items()}
    return figures


def measure() -> dict:
    with threadpool_limits(1):
        return {"scaling": scaling(), "gtsam": beside_gtsam()}
