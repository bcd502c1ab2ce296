"""The four real recordings, located as a user would, for tests and the benchmark."""

import csv
from typing import NamedTuple

import numpy as np

from lidaus_flight import locate
from tests.slam.refined.scenes import CHI2_95

SIZES_M = {"flat": (9.1, 7.1, 3), "office-walks": (20.7, 17.7, 3), "office-grid": (20.7, 17.7, 3), "lab": None}


class Miss(NamedTuple):
    """One device against its true place, on the floor plan."""

    error_m: float
    inside: bool
    status: str
    radius_m: float


def misses(folder, size_m=None, method=None):
    """Of the devices that are located, and how many are not."""
    with (folder / "truth.csv").open() as stream:
        true_m = {row["device"]: (float(row["x_m"]), float(row["y_m"])) for row in csv.DictReader(stream)}
    placed = []
    for device in locate(folder / "survey.csv", size_m=size_m, method=method):
        if device.position_m:
            miss_m = np.subtract(device.position_m[:2], true_m[device.id])
            inside = miss_m @ np.linalg.solve(np.array(device.covariance_m2)[:2, :2], miss_m) < CHI2_95[2]
            placed.append(Miss(float(np.hypot(*miss_m)), bool(inside), device.status, device.radius_95_m))
    return placed, len(true_m) - len(placed)
