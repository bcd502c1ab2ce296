"""Errors on the recordings in LIDAUS_DATASETS: the four surveys, with each left out of tuning too, and the height."""

import logging
import os
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from lidaus_flight.slam.methods import METHODS
from tests.slam.refined.recordings import SIZES_M, misses
from tests.slam.test_height import GAPS_S, follow, read_flight

# The constants of `refined` that these recordings decided, each with the values to choose from.
TUNED = {
    "likelihood.TRUST": (0.5, 0.7, 1.0),
    "propagation.RAY_RAD": (0.25, 0.5, 1.0),
    "site.ON_SIDE_PER_M": (0.0, 1.5),
}


def score(folder: Path, size_m, method=None) -> dict:
    placed, unlocated = misses(folder, size_m, method)
    found = [each.error_m / each.radius_m for each in placed if each.status == "found"]
    return {
        "mean_m": round(float(np.mean([each.error_m for each in placed])), 2),
        "worst_m": round(max(each.error_m for each in placed), 2),
        "radius_m": round(float(np.mean([each.radius_m for each in placed])), 2),
        "inside": sum(each.inside for each in placed),
        "located": len(placed),
        "unlocated": unlocated,
        "found": len(found),
        "worst_found_in_radii": round(max(found, default=0), 2),
    }


def each_left_out(datasets: Path) -> dict:
    """Each recording with the constants that are best on the other three: fewest unlocated, then least error."""
    scores = {}
    for values in product(*TUNED.values()):
        with ExitStack() as patches:
            for name, value in zip(TUNED, values, strict=True):
                patches.enter_context(patch(f"lidaus_flight.slam.refined.{name}", value))
            scores[values] = {name: score(datasets / name, size_m) for name, size_m in SIZES_M.items()}

    def cost(values, left_out):
        others = [each for name, each in scores[values].items() if name != left_out]
        return sum(each["unlocated"] for each in others), sum(each["mean_m"] for each in others)

    figures = {}
    for name in SIZES_M:
        _, chosen = min((cost(values, name), values) for values in scores)
        means_m = [each[name]["mean_m"] for each in scores.values()]
        tried = {"chosen": dict(zip(TUNED, chosen, strict=True)), "range_m": [min(means_m), max(means_m)]}
        figures[f"{name}, left out"] = scores[chosen][name] | tried
    return figures


def measure() -> dict:
    if "LIDAUS_DATASETS" not in os.environ:
        return {"not_measured": "set LIDAUS_DATASETS to the folder of real recordings"}
    logging.disable(logging.WARNING)  # `locate` would say each time which readings it dropped
    datasets, figures = Path(os.environ["LIDAUS_DATASETS"]), {}
    for (name, size_m), method in product(SIZES_M.items(), METHODS):
        figures[f"{name}, {method}"] = score(datasets / name, None, method)
        if size_m:
            figures[f"{name}, {method}, with its size"] = score(datasets / name, size_m, method)
    for number in (1, 2):
        flight = read_flight(datasets, number)
        worst_gap_m = max(follow(flight, gap_s)[0] for gap_s in GAPS_S)
        figures[f"height, flight {number}"] = {"rms_m": follow(flight)[0], "worst_gap_rms_m": worst_gap_m}
    return figures | each_left_out(datasets)
