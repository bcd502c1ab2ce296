"""Boxes and polylines. A box is a row (x min, y min, x max, y max), and its outline counts as outside."""

import numpy as np

from lidaus_flight.arrays import Bools, Floats

TOUCH_M = 1e-7  # closer than this is the same place
_BATCH = 8000  # segment and box pairs tested at once


def grown(boxes: Floats, by_m: float | Floats) -> Floats:
    return np.asarray(boxes + np.reshape(by_m, (-1, 1)) * np.array([-1.0, -1.0, 1.0, 1.0]))


def misses(starts: Floats, ends: Floats, boxes: Floats) -> Bools:
    """Which of the (n, 2) segments enter no box, by the separating axis test. One end may be a single point."""
    starts, ends = np.broadcast_arrays(np.atleast_2d(starts), np.atleast_2d(ends))
    clear = np.ones(len(starts), dtype=bool)
    if not len(starts) or not len(boxes):
        return clear
    near = (boxes[:, :2] < np.maximum(starts, ends).max(axis=0)) & (boxes[:, 2:] > np.minimum(starts, ends).min(axis=0))
    boxes = boxes[near.all(axis=1)]
    # Segments that fan out from one point mostly end at the boxes nearest to it, and then need no further test.
    boxes = boxes[np.argsort(np.hypot(*(starts[0].clip(boxes[:, :2], boxes[:, 2:]) - starts[0]).T))]
    middle, half = (starts + ends) / 2, (ends - starts) / 2
    while len(boxes) and len(left := np.flatnonzero(clear)):
        batch, boxes = np.split(boxes, [max(1, _BATCH // len(left))])
        width, depth = ((batch[:, 2:] - batch[:, :2]) / 2 - TOUCH_M).T
        x, y = (batch[:, :2] + batch[:, 2:]).T[:, None] / 2 - middle[left].T[..., None]
        dx, dy = half[left].T[..., None]
        hits = (abs(x) < width + abs(dx)) & (abs(y) < depth + abs(dy))
        hits &= abs(dx * y - dy * x) <= width * abs(dy) + depth * abs(dx)
        clear[left] = ~hits.any(axis=1)
    return clear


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
