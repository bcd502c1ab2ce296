"""Tables of RSSI readings, with the impossible ones dropped and counted."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lidaus_flight.ble.path_loss import is_possible
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import DBM, Column
from lidaus_flight.files.table import Table, read_table
from lidaus_flight.files.text import error_at

RSSI = Column("rssi_dbm", ("rssi", "rss", "rssivalue", "signalstrength", "signal", "rxpower"), DBM)
_UNSIGNED_RUN = 10  # a receiver's faults come singly; this many in a row were typed or exported without the sign


def read_rssi_table(path: Path, columns: Sequence[Column]) -> Table:
    """`columns` include RSSI. The table has at least one row."""
    table = read_table(path, columns)
    rssi_dbm = table.numbers[RSSI.key]
    possible = np.array([is_possible(value) for value in rssi_dbm.tolist()], dtype=bool)
    unsigned = np.array([is_possible(-value) for value in rssi_dbm.tolist()], dtype=bool)
    run = unsigned.tobytes().find(b"\1" * _UNSIGNED_RUN)
    if run >= 0 or unsigned.sum() > possible.sum():
        row = run if run >= 0 else int(unsigned.argmax())
        cause = (
            f"rssi_dbm is {rssi_dbm[row]:g}, and {unsigned.sum()} of {len(unsigned)} readings are positive. "
            "RSSI in dBm is negative: were the minus signs dropped? Put them back, or delete those rows"
        )
        raise error_at(path, int(table.line[row]), cause)
    if not possible.any():
        raise InputError(f"{path}: no row is complete and has a possible RSSI (between -127 and 0 dBm)")
    return table.keeping(possible)
