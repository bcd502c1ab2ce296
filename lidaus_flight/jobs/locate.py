"""Locating devices from readings at known positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import InputError
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Device, Results
from lidaus_flight.runs.summary import found_ids, list_devices
from lidaus_flight.runs.survey import Survey, read_survey
from lidaus_flight.settings.model import Curve, Search, Space
from lidaus_flight.slam.methods import DEFAULT_METHOD, check_method, estimate
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem, Readings

BEYOND_M = 3.0  # without a size, how far past the readings a device may be
ROOM_HEIGHT_M = 3.0
OUTSIDE_M = 1.0  # readings may stray this far out of a given size


@dataclass(frozen=True)
class Located:
    overview: Overview
    dropped: int  # impossible readings


def locate(
    survey: str | PathLike[str],
    *,
    alpha: float | None = None,
    beta: float | None = None,
    size_m: Sequence[float] | None = None,
    method: str | None = None,
) -> list[Device]:
    """The devices of a survey file. Without `size_m` they are sought up to 3 m beyond the readings."""
    return locate_file(Path(survey), alpha, beta, size_m, method).overview.results.devices


def locate_file(
    path: Path, alpha: float | None, beta: float | None, size_m: Sequence[float] | None, method: str | None
) -> Located:
    check_method(method)
    method = method or DEFAULT_METHOD
    survey = read_survey(path)
    corner_m, size = _box(path, survey, size_m)
    try:
        model = Curve.model_validate({k: v for k, v in (("alpha", alpha), ("beta", beta)) if v is not None}).model
        space = Space(size_m=tuple(size.tolist()), home_m=(0, 0))
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0]).removesuffix("_m")
        hint = ". Was its minus sign dropped?" if key == "beta" and first["input"] > 0 else ""
        raise InputError(f"{key} {first['input']}: {first['msg'].lower()}{hint}") from None

    def problem(origin_m: Floats) -> Problem:
        readings = Readings(survey.time_s, survey.beacon, survey.rssi_dbm, survey.position_m - origin_m)
        return Problem(size, survey.beacon_ids, (model,) * len(survey.beacon_ids), readings)

    boxed = estimate(problem(corner_m), method)
    beacons = {
        name: BeaconEstimate(b.position_m + corner_m, b.covariance_m2, b.model, b.located)
        for name, b in boxed.beacons.items()
    }
    solution, whole = Estimate(beacons, boxed.drift_m), problem(np.zeros(3))
    are_found = found_ids(whole, solution, method, Search(), -math.inf)
    devices = list_devices(whole, solution, dict.fromkeys(survey.beacon_ids, model), are_found, {})
    results = Results(
        outcome="complete", reason="a survey", method=method, seed=0, devices=devices, anchors=[], sorties=[]
    )
    return Located(Overview(path.name, space, results, whole, solution.drift_m), survey.dropped)


def _box(path: Path, survey: Survey, size_m: Sequence[float] | None) -> tuple[Floats, Floats]:
    """The lowest corner and the size of the box that the devices lie in."""
    low_m, high_m = survey.position_m.min(axis=0), survey.position_m.max(axis=0)
    if size_m is None:
        corner_m = np.array([low_m[0] - BEYOND_M, low_m[1] - BEYOND_M, min(low_m[2], 0.0)])
        top_m = np.array(
            [high_m[0] + BEYOND_M, high_m[1] + BEYOND_M, max(high_m[2] + 0.5, corner_m[2] + ROOM_HEIGHT_M)]
        )
        return corner_m, top_m - corner_m
    size = np.array(size_m, dtype=np.float64)
    if size.shape != (3,):
        raise InputError("size: give three lengths in metres, x, y and z")
    outside = ((survey.position_m < -OUTSIDE_M) | (survey.position_m > size + OUTSIDE_M)).any(axis=1)
    if size.min() > 0 and outside.mean() > 0.5:
        span = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in zip("xyz", low_m, high_m, strict=True))
        raise InputError(f"{path}: most readings lie outside the given size ({span}). Check it and the file's units")
    return np.zeros(3), size
