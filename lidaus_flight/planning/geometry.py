"""Paths as arrays of points."""

import numpy as np

from lidaus_flight.arrays import Floats

TOUCH_M = 1e-7  # closer than this is the same place


def legs_m(points: Floats) -> Floats:
    return np.asarray(np.linalg.norm(np.diff(points, axis=0), axis=1))


def length_m(points: Floats) -> float:
    return float(legs_m(points).sum())


def joined(*paths: Floats) -> Floats:
    """One path after another, with no point twice in a row."""
    points = np.vstack(paths)
    return np.asarray(points[np.r_[True, legs_m(points) > TOUCH_M]])


def subdivided(points: Floats, longest_m: float) -> Floats:
    pieces = np.ceil(legs_m(points) / longest_m).astype(int)
    legs = (np.linspace(a, b, n + 1) for a, b, n in zip(points[:-1], points[1:], pieces, strict=True))
    return joined(points[:1], *legs)


def at_height(points: Floats, height_m: float) -> Floats:
    return np.column_stack([points[:, :2], np.full(len(points), height_m)])
