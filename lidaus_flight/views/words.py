"""Figures in words, the same in the terminal, the report and the page."""

import math
import re
from collections.abc import Sequence

import numpy as np

from lidaus_flight.runs.results import Device, Point, Truth
from lidaus_flight.slam.refined.verdict import CHI2_95_3D

WEAK_LINK_PERCENT = 80
ACTIONS = {  # what the drone does about a safety event
    "note": "Flying on",
    "hold": "Holding still",
    "return": "Flying home",
    "land": "Landing here",
    "cut": "Motors cut",
}


def sentence(text: str) -> str:
    """With a capital and a full stop. A key or a file's name at its start keeps its spelling."""
    capital = re.match(r"[a-z]+[ ,:]", text) is not None
    return (text[:1].upper() if capital else text[:1]) + text[1:] + ("" if text[-1:] in ".?!" else ".")


def clock_text(time_s: float) -> str:
    """Minutes and seconds, as 12:05."""
    return "{}:{:02}".format(*divmod(max(round(time_s), 0), 60)) if math.isfinite(time_s) else "-"


def metres_text(value_m: float | None) -> str:
    return "-" if value_m is None else f"{value_m:z.2f}"


def position_texts(position_m: Point | None) -> list[str]:
    return [metres_text(value_m) for value_m in position_m or (None, None, None)]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(devices: Sequence[Device]) -> str:
    statuses = [device.status for device in devices]
    parts = [
        f"{statuses.count(status)} {status}" for status in ("found", "estimated", "unlocated") if status in statuses
    ]
    return f"{counted(len(devices), 'device')}: {', '.join(parts)}" if devices else "No devices heard"


def offsets_m(devices: Sequence[Device], truth: Truth | None) -> dict[str, list[float]]:
    """The estimate less the true position, for each device that has both."""
    true_m = {device.id: device.position_m for device in truth.devices} if truth else {}
    return {
        device.id: np.subtract(device.position_m, true_m[device.id]).tolist()
        for device in devices
        if device.position_m is not None and device.id in true_m
    }


def errors_m(devices: Sequence[Device], truth: Truth | None) -> dict[str, float]:
    return {beacon: math.hypot(*offset_m) for beacon, offset_m in offsets_m(devices, truth).items()}


def truth_summary(devices: Sequence[Device], truth: Truth) -> str:
    offsets, errors = offsets_m(devices, truth), list(errors_m(devices, truth).values())
    placed = f"{len(errors)} of {len(truth.devices)} placed"
    if not errors:
        return f"{placed}."
    inside = sum(
        offsets[device.id] @ np.linalg.pinv(np.array(device.covariance_m2)) @ offsets[device.id] <= CHI2_95_3D
        for device in devices
        if device.id in offsets and device.covariance_m2 is not None
    )
    return f"{placed}; mean error {np.mean(errors):.2f} m, worst {max(errors):.2f} m; {inside} in the 95 % region."
