"""Pool a beacon's readings into a bounded number of cells: small ones near it, large ones far away.

This is the paper's clustering insight in another form. Near readings say the most, so they keep their detail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.refined.channel import MULTIPATH_M, Channel
from lidaus_flight.slam.refined.heard import DB_PER_NEPER, Heard, predict_dbm, squared_range_m2

SPOT_M = 1.5 * MULTIPATH_M  # readings this close share their multipath
MAX_CELLS = 180
OUTLIER_SIGMAS = 3.5


@dataclass(frozen=True)
class Cells:
    position_m: Floats  # (M, 3)
    rssi_dbm: Floats  # (M,)
    spread_m2: Floats  # (M,) of the readings about the position
    covariance_db2: Floats  # (M, M) of the noise


def pool(heard: Heard, beacon: Floats, channel: Channel, blur_m: float = 0.0) -> Cells:
    """`beacon` is a guess at (x, y, z, level, alpha); `blur_m` is how far the readings' positions may be off."""
    range_m2 = squared_range_m2(heard.position_m - beacon[:3])
    residual_db = heard.residual_db(beacon)
    typical_db = float(np.median(residual_db))
    limit_db = OUTLIER_SIGMAS * np.sqrt(channel.total_db2 + _blur_db2(beacon, range_m2, 0.3))
    residual_db = (residual_db - typical_db).clip(-limit_db, limit_db)

    spot = _group(heard.position_m / SPOT_M)
    count = np.bincount(spot)
    spot_m = _mean(spot, heard.position_m, np.ones(len(spot)))
    spot_db = _average_db(spot, residual_db, np.ones(len(spot)), channel.skew_per_db, channel.white_db2)
    weight = 1 / (channel.white_db2 / count + channel.multipath_db2)

    cell = _cells_around(spot_m, beacon[:3])
    cell_m = _mean(cell, spot_m, weight)
    cell_db = _mean(cell, spot_db[:, None], weight)[:, 0]
    spread_m2 = _mean(cell, (spot_m - cell_m[cell]) ** 2, weight).sum(axis=1)

    apart_m2 = cdist(cell_m, cell_m, "sqeuclidean") + spread_m2 + spread_m2[:, None]
    own_db2 = 1 / np.bincount(cell, weight) + _blur_db2(beacon, squared_range_m2(cell_m - beacon[:3]), blur_m)
    # Pooling residuals, and adding the curve back after, keeps the curve's bend across a large cell out of the mean.
    rssi_dbm = predict_dbm(beacon, cell_m) + typical_db + cell_db
    return Cells(cell_m, rssi_dbm, spread_m2, channel.shadow_covariance_db2(apart_m2) + np.diag(own_db2))


def _blur_db2(beacon: Floats, range_m2: Floats, blur_m: float) -> Floats:
    return np.asarray((DB_PER_NEPER * beacon[4] * blur_m) ** 2 / (range_m2 + blur_m**2))


def _cells_around(spot_m: Floats, centre_m: Floats) -> Ints:
    offset_m = spot_m - centre_m
    range_m = np.sqrt(squared_range_m2(offset_m))
    size_per_m = 0.12
    while True:
        doublings = np.log2(np.maximum(size_per_m * range_m / SPOT_M, 1)).round()
        cell = _group(spot_m / (SPOT_M * 2**doublings)[:, None], doublings.astype(np.int64))
        if cell.max() < MAX_CELLS:
            return cell
        size_per_m *= max(1.15, (cell.max() / MAX_CELLS) ** 0.7)


def _group(scaled: Floats, kind: Ints | int = 0) -> Ints:
    """Number the occupied unit cubes of each kind from 0."""
    x, y, z = (np.floor(scaled + 0.41).astype(np.int64) & 0x3FFFF).T  # round coordinates stay clear of the borders
    return np.unique((kind << 54) | (x << 36) | (y << 18) | z, return_inverse=True)[1]


def _mean(group: Ints, values: Floats, weight: Floats) -> Floats:
    sums = np.column_stack([np.bincount(group, weight * column) for column in values.T])
    return np.asarray(sums / np.bincount(group, weight)[:, None])


def _average_db(group: Ints, value_db: Floats, weight: Floats, skew_per_db: float, variance_db2: float) -> Floats:
    if skew_per_db == 0:
        return _mean(group, value_db[:, None], weight)[:, 0]
    power = _mean(group, np.exp(skew_per_db * value_db)[:, None], weight)[:, 0]
    bias_db = skew_per_db * variance_db2 / 2 * (1 - 1 / np.bincount(group))  # a mean in power grows with the count
    return np.asarray(np.log(power) / skew_per_db - bias_db)
