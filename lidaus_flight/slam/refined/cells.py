"""Pool a beacon's readings into a bounded number of cells: small ones near it, large ones far away.

This is the paper's clustering insight in another form. Near readings say the most, so they keep their detail.
"""

from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.refined.channel import MULTIPATH_M, Channel
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, Heard, gain_db, squared_range_m2

SPOT_M = 1.5 * MULTIPATH_M  # readings this close share their multipath
NEIGHBOURHOODS = 30  # a reading is judged against the others in its cell, of this many
OUTLIER_SIGMAS = 3.0
MAX_PEAK_SIGMAS = 2.0  # where readings are averaged in power, a higher peak would outweigh the rest
TALLER = 2.0  # cells are this much flatter than wide, since furniture parts the low readings from the high ones


@dataclass(frozen=True)
class Cells:
    position_m: Floats  # (M, 3)
    rssi_dbm: Floats  # (M,)
    spread_m2: Floats  # (M,) of the readings about the position
    noise_db2: Floats  # (M,) what is left of the white noise and the multipath, which no two cells share


class Spots:
    """A beacon's readings, averaged wherever they share their multipath, as residuals about a guess."""

    def __init__(self, heard: Heard, beacon: Floats, doubt_m: float, channel: Channel, blur_m: float) -> None:
        """`beacon` is (x, y, z, level, alpha), good to `doubt_m`. The readings' positions may be `blur_m` off."""
        self._beacon, self._doubt_m, self._blur_m = beacon, doubt_m, blur_m
        spot = _group((heard.position_m - beacon[:3]) / SPOT_M)
        count, each = np.bincount(spot), np.ones(len(spot))
        self._position_m = _mean(spot, heard.position_m, each)
        self._weight = 1 / (channel.white_db2 / count + channel.multipath_db2)

        residual_db = heard.rssi_dbm - self._curve_dbm(heard.position_m)
        sigma_db = np.sqrt(channel.white_db2 + channel.multipath_db2 + self._blur_db2(heard.position_m, SPOT_M))
        residual_db = _tamed_db(residual_db, self._cells(NEIGHBOURHOODS)[spot], sigma_db, channel.skew_per_db)
        self._residual_db = np.bincount(spot, residual_db) / count

    def pool(self, most: int) -> Cells:
        cell = self._cells(most)
        cell_m = _mean(cell, self._position_m, self._weight)
        spread_m2 = _mean(cell, (self._position_m - cell_m[cell]) ** 2, self._weight).sum(axis=1)
        # Pooling residuals, and adding the curve back after, keeps its bend across a large cell out of the mean.
        rssi_dbm = self._curve_dbm(cell_m) + _mean(cell, self._residual_db[:, None], self._weight)[:, 0]
        noise_db2 = 1 / np.bincount(cell, self._weight) + self._blur_db2(cell_m, self._blur_m)
        return Cells(cell_m, rssi_dbm, spread_m2, noise_db2)

    def _range_m2(self, position_m: Floats) -> Floats:
        return squared_range_m2(position_m - self._beacon[:3]) + self._doubt_m**2

    def _curve_dbm(self, position_m: Floats) -> Floats:
        return np.asarray(self._beacon[3] + self._beacon[4] * gain_db(self._range_m2(position_m)))

    def _blur_db2(self, position_m: Floats, blur_m: float) -> Floats:
        return np.asarray((DB_PER_NEPER * self._beacon[4] * blur_m) ** 2 / (self._range_m2(position_m) + blur_m**2))

    def _cells(self, most: int) -> Ints:
        """Each spot's cell. Cells are cubes in the direction from the guess and the logarithm of the range."""
        range_m = np.sqrt(self._range_m2(self._position_m) + SPOT_M**2)
        direction = (self._position_m - self._beacon[:3]) / range_m[:, None]
        place = np.column_stack([direction * (1, 1, TALLER), np.log(range_m)])
        if len(place) <= most:
            return np.arange(len(place))
        side = 3 / np.sqrt(most)
        side *= np.sqrt((_group(place / side).max() + 1) / most)
        while (cell := _group(place / side)).max() >= most:
            side *= max(1.05, (cell.max() / most) ** 0.4)
        return cell


def _tamed_db(residual_db: Floats, near: Ints, sigma_db: Floats, skew_per_db: float) -> Floats:
    """Limit how far a reading departs from those near it. Fades are deep and say little, so they shrink the most."""
    order = np.lexsort((residual_db, near))
    count = np.bincount(near)
    first = np.cumsum(count) - count
    median_db = ((residual_db[order[first + count // 2]] + residual_db[order[first + (count - 1) // 2]]) / 2)[near]
    off_db = (residual_db - median_db).clip(-OUTLIER_SIGMAS * sigma_db, OUTLIER_SIGMAS * sigma_db)
    if skew_per_db:
        power = np.exp(skew_per_db * np.minimum(off_db, MAX_PEAK_SIGMAS * sigma_db))
        off_db = (power - 1) / (skew_per_db * power.mean())
    return np.asarray(median_db + off_db)


def _group(scaled: Floats) -> Ints:
    """Number the occupied unit cubes from 0."""
    index = np.floor(scaled + 0.41).astype(np.int64)  # round coordinates stay clear of the borders
    bits = 60 // scaled.shape[1]
    key = (index & (1 << bits) - 1) @ (1 << bits * np.arange(scaled.shape[1]))
    return np.unique(key, return_inverse=True)[1]


def _mean(group: Ints, values: Floats, weight: Floats) -> Floats:
    sums = np.column_stack([np.bincount(group, weight * column) for column in values.T])
    return np.asarray(sums / np.bincount(group, weight)[:, None])
