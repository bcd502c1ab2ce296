"""Distances that an app computed from the RSSI, told from distances that someone measured."""

import numpy as np

from lidaus_flight.arrays import Floats

_ENOUGH_VALUES = 6  # with fewer, any sweep can happen to fall evenly
_DENSE_DB = 2.0  # noisy readings take nearly every value in their range
_OUT_OF_ORDER_SHARE = 0.02
_OWN_DISTANCE_SHARE = 0.7  # of the RSSI values; an app's rounding gives some near ones the same distance
_TAPE_MARK_M, _ON_MARKS_SHARE = 0.05, 0.75  # people measure at round distances
_TURNING_SHARE = 0.25  # nobody carries a beacon to and fro this often
_ENOUGH_ROWS = 30
_SMOOTH_CORRELATION, _PULLED_CORRELATION = 0.6, 0.5


def is_computed(distance_m: Floats, rssi_dbm: Floats) -> bool:
    """Whether each weaker reading has a longer distance, which real readings are too noisy for."""
    distance_m, rssi_dbm = distance_m[distance_m > 0], rssi_dbm[distance_m > 0]
    distances_m, levels_dbm = np.unique(distance_m), np.unique(rssi_dbm)
    if len(levels_dbm) < _ENOUGH_VALUES or len(distances_m) < max(
        _ENOUGH_VALUES, _OWN_DISTANCE_SHARE * len(levels_dbm)
    ):
        return False
    ranked_m = distance_m[np.lexsort((-distance_m, -rssi_dbm))]
    if np.mean(np.diff(ranked_m) < 0) > _OUT_OF_ORDER_SHARE or np.median(np.diff(levels_dbm)) > _DENSE_DB:
        return False
    # A table of averages falls evenly too, but in the order of its distances, and those are round.
    marks = distances_m / _TAPE_MARK_M
    measured = np.isclose(marks, marks.round()).mean() >= _ON_MARKS_SHARE
    raw = len(levels_dbm) < len(rssi_dbm) and not (levels_dbm % 1).any()
    return _jumps_about(distance_m) or (raw and not measured)


def seems_smoothed(distance_m: Floats, rssi_dbm: Floats) -> bool:
    """Whether the distance wanders slowly, pulled by each reading, as one computed from a running average does."""
    level, rssi_dbm = np.log10(distance_m[distance_m > 0]), rssi_dbm[distance_m > 0]
    if len(level) < _ENOUGH_ROWS or np.mean(np.diff(level) != 0) < 0.5 or not _jumps_about(level):
        return False
    now = np.column_stack([level[1:], rssi_dbm[1:]])
    before = np.column_stack([level[:-1], np.ones(len(now))])
    news = now - before @ np.linalg.lstsq(before, now)[0]  # what the row before does not explain
    with np.errstate(invalid="ignore", divide="ignore"):
        smooth, pulled = np.corrcoef(level[1:], level[:-1])[0, 1], -np.corrcoef(news.T)[0, 1]
    return bool(smooth > _SMOOTH_CORRELATION and pulled > _PULLED_CORRELATION)


def _jumps_about(values: Floats) -> bool:
    moves = np.sign(np.diff(values))
    turns = np.count_nonzero(np.diff(moves[moves != 0]))
    return bool(turns > max(3, _TURNING_SHARE * len(moves)))
