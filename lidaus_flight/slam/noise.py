"""How noisy the RSSI is, judged from the readings alone."""

import numpy as np

from lidaus_flight.arrays import Floats, Ints

ROUNDING_DB = 0.3  # receivers report whole dB
USUAL_DB = 5.0
MEMORY = 300  # readings
BEND_PER_SIGMA = float(np.sqrt(6 * 2 / np.pi))  # the mean size of white noise's second difference


class NoiseMeter:
    """Follows the second difference of each beacon's RSSI, in which the smooth change with distance cancels."""

    def __init__(self) -> None:
        self.sigma_db = USUAL_DB
        self._count = 3
        self._last_dbm = np.empty((0, 2))

    def add_beacon(self) -> None:
        self._last_dbm = np.vstack([self._last_dbm, [np.nan, np.nan]])

    def update(self, beacon: Ints, rssi_dbm: Floats) -> None:
        """Take one reading each of some beacons."""
        older, old = self._last_dbm[beacon].T
        self._last_dbm[beacon, 0], self._last_dbm[beacon, 1] = old, rssi_dbm
        bend_db = np.abs(rssi_dbm - 2 * old + older)
        bend_db = np.minimum(bend_db[np.isfinite(bend_db)], 8 * self.sigma_db)  # a close pass bends it too
        self._count = min(self._count, MEMORY) + len(bend_db)
        change_db = (float(bend_db.sum()) / BEND_PER_SIGMA - len(bend_db) * self.sigma_db) / self._count
        self.sigma_db = max(self.sigma_db + change_db, ROUNDING_DB)


def noise_db(beacon: Ints, rssi_dbm: Floats) -> float:
    """The same measure for a whole log, in order of time."""
    order = np.argsort(beacon, kind="stable")
    bend_db = np.abs(np.diff(rssi_dbm[order], 2))[beacon[order][2:] == beacon[order][:-2]]
    return max(float(bend_db.mean()) / BEND_PER_SIGMA, ROUNDING_DB) if len(bend_db) >= 10 else USUAL_DB
