"""Readings that only repeat the last one, because the logger or the Bluetooth stack had nothing newer.

Radio noise changes the RSSI from place to place. So a value that stays the same while the receiver travels is stale,
whereas one that stays the same while the receiver stands still may be honest.
"""

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints

TRAVEL_M = 0.2  # a run of equal values that spans less was taken standing still
HELD_SHARE = 0.35  # of the way, travelled with no change; in real recordings it is about 0.1
ENOUGH_REPEATS = 8  # with fewer, that share may be chance
STALL_PLACES, STALL_M = 10, 1.0  # one run through this many places is a stall, even among honest readings
_NOISY_STEPS = 2  # readings that mostly change by a single step are so smooth that they repeat honestly


def held_repeats(rssi_dbm: Floats, sender: Ints, position_m: Floats) -> Bools:
    """Which readings repeat a stale value. They are in the order of time."""
    order = np.argsort(sender, kind="stable")
    rssi_dbm, sender, position_m = rssi_dbm[order], sender[order], position_m[order]
    same_sender, change_db = np.diff(sender) == 0, np.abs(np.diff(rssi_dbm))
    repeats = np.r_[False, same_sender & (change_db == 0)]
    changes = np.flatnonzero(same_sender & (change_db > 0))
    held = np.zeros(len(order), dtype=bool)
    if not len(changes):
        return held
    step_db = max(1.0, float(np.diff(np.unique(rssi_dbm)).min()))
    if np.median(change_db[changes]) < _NOISY_STEPS * step_db:
        return held

    starts, run = np.flatnonzero(~repeats), np.cumsum(~repeats) - 1
    span_m = np.linalg.norm(np.maximum.reduceat(position_m, starts) - np.minimum.reduceat(position_m, starts), axis=1)
    travels, length, senders = span_m > TRAVEL_M, np.bincount(run), sender.max() + 1
    moved_m = np.linalg.norm(position_m[changes + 1] - position_m[changes], axis=1)
    stride_m = max(TRAVEL_M, 2 * float(np.median(moved_m)))  # a leap to another room counts as one step
    unchanged_m = np.bincount(sender[starts], np.minimum(span_m, (length - 1) * stride_m) * travels, senders)
    whole_m = unchanged_m + np.bincount(sender[changes], np.minimum(moved_m, stride_m), senders)
    enough = np.bincount(sender[starts], (length - 1) * travels, senders) >= ENOUGH_REPEATS
    holds = enough & (unchanged_m > HELD_SHARE * whole_m)
    elsewhere = np.r_[False, np.diff(np.round(position_m / TRAVEL_M), axis=0).any(axis=1)]
    stalls = (np.bincount(run, repeats & elsewhere) >= STALL_PLACES) & (span_m > STALL_M)
    held[order] = repeats & (holds[sender] | stalls[run])
    return held
