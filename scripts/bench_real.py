"""Errors on the recordings in LIDAUS_DATASETS: each survey whole and in random two thirds, and the height filter."""

import os
from pathlib import Path

import numpy as np

from lidaus_flight.slam.methods import METHODS, estimate
from tests.slam.refined.scenes import CHI2_95, recording, some_of
from tests.slam.test_height import GAPS_S, follow, read_flight

SUBSETS = 8


def score(scenes, method):
    """An unlocated device counts too, with the error of the best guess that the user is not shown."""
    estimates = [estimate(scene.problem, method) for scene in scenes]
    error_m, mahalanobis = np.hstack([scene.errors(each, 2) for scene, each in zip(scenes, estimates, strict=True)])
    return {
        "devices": len(error_m),
        "unlocated": sum(not beacon.located for each in estimates for beacon in each.beacons.values()),
        "mean_m": float(error_m.mean()),
        "p90_m": float(np.quantile(error_m, 0.9)),
        "inside_95": int(np.sum(mahalanobis < CHI2_95[2])),
    }


def measure() -> dict:
    if "LIDAUS_DATASETS" not in os.environ:
        return {"not_measured": "set LIDAUS_DATASETS to the folder of real recordings"}
    figures = {}
    for name in ("office-walks", "office-grid"):
        scene = recording(Path(os.environ["LIDAUS_DATASETS"]) / name)
        parts = [some_of(scene, 2 / 3, seed) for seed in range(SUBSETS)]
        for method in METHODS:
            figures[f"{name}, {method}"] = score([scene], method)
            figures[f"{name}, {method}, two thirds"] = score(parts, method)
    for number in (1, 2):
        flight = read_flight(Path(os.environ["LIDAUS_DATASETS"]), number)
        worst_gap_m = max(follow(flight, gap_s)[0] for gap_s in GAPS_S)
        figures[f"height, flight {number}"] = {"rms_m": follow(flight)[0], "worst_gap_rms_m": worst_gap_m}
    return figures
