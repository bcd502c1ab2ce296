"""The readings of one beacon, and the path-loss curve in the form that this package fits."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.problem import Problem

NEAR_FIELD_M = 0.05  # keeps the curve finite at the beacon itself
# A curve is (level, alpha), the level being the RSSI at this distance. Unlike beta, it hardly depends on alpha.
PIVOT_M = 3.0
DB_PER_NEPER = 10 / np.log(10)


def curve_of(model: PathLoss) -> Floats:
    return np.array([float(model.rssi_dbm(PIVOT_M)), model.alpha])


def model_of(curve: Floats) -> PathLoss:
    return PathLoss(alpha=float(curve[1]), beta=float(curve[0] + 10 * curve[1] * np.log10(PIVOT_M)))


def squared_range_m2(offset_m: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", offset_m, offset_m) + NEAR_FIELD_M**2)


def gain_db(range_m2: NDArray[np.floating]) -> Floats:
    """What alpha multiplies: RSSI = level + alpha * gain."""
    return np.asarray(np.log(range_m2 / PIVOT_M**2) * float(-DB_PER_NEPER / 2))


def predict_dbm(beacon: Floats, position_m: Floats) -> Floats:
    """The RSSI at each position from a beacon (x, y, z, level, alpha)."""
    return np.asarray(beacon[3] + beacon[4] * gain_db(squared_range_m2(position_m - beacon[:3])))


@dataclass(frozen=True)
class Heard:
    time_s: Floats  # (N,)
    rssi_dbm: Floats  # (N,)
    position_m: Floats  # (N, 3)

    def moved(self, drift_m: Floats) -> Self:
        position_m = self.position_m.copy()
        position_m[:, :2] += drift_m
        return replace(self, position_m=position_m)

    def residual_db(self, beacon: Floats) -> Floats:
        return self.rssi_dbm - predict_dbm(beacon, self.position_m)


def split_by_beacon(problem: Problem, only: int | None = None) -> dict[int, Heard]:
    """Each beacon's readings in time order, without the impossible ones."""
    readings = problem.readings
    rows = np.argsort(readings.beacon, kind="stable") if only is None else np.flatnonzero(readings.beacon == only)
    rssi_dbm = readings.rssi_dbm[rows]
    rows = rows[(rssi_dbm > -127) & (rssi_dbm < 0) & np.isfinite(readings.position_m[rows].sum(axis=1))]
    beacons, starts = np.unique(readings.beacon[rows], return_index=True)
    return {
        int(beacon): Heard(readings.time_s[own], readings.rssi_dbm[own], readings.position_m[own])
        for beacon, own in zip(beacons, np.split(rows, starts[1:]), strict=False)
    }
