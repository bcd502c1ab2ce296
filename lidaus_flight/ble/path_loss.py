"""The paper's equation 1: RSSI = beta - 10 alpha log10(d / 1 m)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats

POSSIBLE_DBM = (-127, 0)  # receivers report these two, and values beyond them, in place of a reading


@dataclass(frozen=True)
class PathLoss:
    alpha: float
    beta: float  # dBm at 1 m

    def rssi_dbm(self, distance_m: ArrayLike) -> Floats:
        return np.asarray(self.beta - 10.0 * self.alpha * np.log10(distance_m), dtype=np.float64)

    def distance_m(self, rssi_dbm: ArrayLike) -> Floats:
        return np.asarray(10.0 ** ((self.beta - np.asarray(rssi_dbm)) / (10.0 * self.alpha)), dtype=np.float64)


def is_possible(rssi_dbm: float) -> bool:
    return POSSIBLE_DBM[0] < rssi_dbm < POSSIBLE_DBM[1]
