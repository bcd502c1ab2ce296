"""Values that a logger writes for "not heard", told from real weak readings.

Real readings thin out gradually towards a receiver's sensitivity. A filler stands alone, or towers over its neighbours.
"""

import numpy as np

from lidaus_flight.arrays import Floats, Ints

CUSTOMARY_DBM = (-99, -100, -105, -110, -115, -120, -125, -126)
WEAK_DBM = -90.0  # a filler is this weak, or else the weakest value in the file and no stronger than the next limit
STRONGEST_FILLER_DBM = -80.0
UNHEARABLE_DBM = -110.0  # beyond the sensitivity of Bluetooth receivers
_NEIGHBOURS_DB = 3
_ALONE_DB = 8.0
_TOWERS = 3.0  # times as common as the commonest neighbour
_CHANCE_SIGMAS = 4.0  # and by this much more than counting noise explains


def find_fillers(rssi_dbm: Floats, sender: Ints, place: Ints) -> list[float]:
    """The fillers among possible readings, which are in the order of the file. `place` numbers where each was taken.

    A receiver that stands still may honestly report one value many times, so such a run counts once.
    """
    order = np.argsort(sender, kind="stable")
    rssi_dbm, sender, place = rssi_dbm[order], sender[order], place[order]
    values, value, rows = np.unique(rssi_dbm, return_inverse=True, return_counts=True)
    returns = np.r_[True, (np.diff(value) != 0) | (np.diff(sender) != 0)]
    stretches = np.bincount(value[returns])  # how often a sender comes back to the value
    runs = np.bincount(value[returns | np.r_[True, np.diff(place) != 0]])
    step_db = float(np.median(np.diff(values))) if len(values) > 2 else 1.0  # some receivers report coarsely

    fillers = []
    weak = values <= WEAK_DBM
    weak[0] = values[0] <= STRONGEST_FILLER_DBM
    for k in np.flatnonzero(weak & ((rows >= 3) | (values <= UNHEARABLE_DBM))):
        apart_db, others = np.delete(values - values[k], k), np.delete(runs, k)
        near = np.abs(apart_db) <= max(_NEIGHBOURS_DB, step_db)
        neighbour = np.bincount(
            (apart_db[near] - apart_db[near].min(initial=0)).astype(np.int64), others[near], 1
        ).max()
        towers = runs[k] > _TOWERS * neighbour + _CHANCE_SIGMAS * np.sqrt(neighbour)
        if values[k] in CUSTOMARY_DBM:
            alone = np.abs(apart_db).min(initial=np.inf) >= max(_ALONE_DB, _TOWERS * step_db) and len(values) > 2
            is_filler = alone or (towers and runs[k] >= 3)
        else:
            is_filler = towers and stretches[k] >= 5
        if is_filler:
            fillers.append(float(values[k]))
    return fillers
