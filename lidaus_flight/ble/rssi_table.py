"""Tables of RSSI readings, long or wide, with fillers and impossible values dropped and counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Ints
from lidaus_flight.ble.fillers import find_fillers
from lidaus_flight.ble.path_loss import POSSIBLE_DBM
from lidaus_flight.ble.table_senders import DEVICE, SENDER_COLUMNS, identify
from lidaus_flight.ble.wide_table import lengthen
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import DBM, METRES, Column
from lidaus_flight.files.header import NoHeader, find_header
from lidaus_flight.files.table import Table, read_rows, read_table_text
from lidaus_flight.files.text import quoted

_READING_NAMES = ("rssi", "rss", "rssivalue", "signalstrength", "signal", "rxpower", "rawrssi", "rssiraw", "dbm")
_AVERAGE_NAMES = tuple(
    name
    for average in ("mean", "average", "avg", "median")
    for name in (f"{average}rssi", f"rssi{average}", f"{average}rss", f"{average}ofrssi", f"{average}signal", average)
)
RSSI = Column("rssi_dbm", _READING_NAMES + _AVERAGE_NAMES, DBM)
_UNSIGNED_DBM = (10, 99)  # readings that lost their sign lie between these; fillers such as 0, 1, 100 and 127 do not
_UNSIGNED_RUN = 10  # a receiver's faults come singly; this many in a row were typed or exported without the sign
_FILLER_ROWS = 3  # an impossible value that occurs this often is reported as a filler
_PLACE_M = 0.25  # readings this close together count as taken at one place


@dataclass(frozen=True)
class RssiTable:
    table: Table  # at least one row, each with a real reading
    fillers: int  # how many of the table's dropped rows stood for "not heard"
    named: list[str]  # the senders that the file names, heard or not, if it has fillers or a column for each
    notes: list[str]  # what the user should know about how it was read
    says_averages: bool  # the header calls the readings averages


def read_rssi_table(path: Path, columns: Sequence[Column], example: str, *, with_others: bool = False) -> RssiTable:
    """`columns` say where and when. The RSSI and the senders are looked for beside them. `example` is a good header."""
    text = read_table_text(path)
    named, notes, says_averages = [], [], False
    try:
        header = find_header(text, [*columns, RSSI, *SENDER_COLUMNS], example)
        table = read_rows(text, header, with_others=with_others)
        says_averages = header.matches[RSSI.key][0].rank >= len(_READING_NAMES)
    except NoHeader as error:
        try:
            wide = lengthen(read_rows(text, find_header(text, columns), with_others=True), RSSI)
        except NoHeader:
            wide = None
        if wide is None:
            raise error from None
        table, ignored = wide
        named = list(table.texts[DEVICE.key].values)
        if ignored:
            notes.append(f"These columns were not taken for devices: {', '.join(map(quoted, ignored[:12]))}.")
    _refuse_unsigned(table)

    rssi_dbm = table.numbers[RSSI.key]
    real = (rssi_dbm > POSSIBLE_DBM[0]) & (rssi_dbm < POSSIBLE_DBM[1])
    values, counts = np.unique(rssi_dbm[~real], return_counts=True)
    fillers = values[counts >= _FILLER_ROWS].tolist()
    senders = identify(table, table.line.astype(np.float64))
    sender = senders.of_row.codes if senders else np.zeros(len(real), dtype=np.int64)
    if real.any():
        fillers += find_fillers(rssi_dbm[real], sender[real], _places(table, columns)[real])
    filled = np.isin(rssi_dbm, fillers)
    if not (real & ~filled).any():
        raise InputError(f"{path}: no row is complete and has a possible RSSI (between -127 and 0 dBm)")
    if fillers:
        shown = " or ".join(f"{value:g}" for value in fillers[:5])
        notes.append(f'{filled.sum()} fillers dropped: an RSSI of {shown} was taken to mean "not heard".')
        if not named and senders and not senders.pairs:
            named = senders.of_row.used()
    return RssiTable(table.keeping(real & ~filled), int(filled.sum()), named, notes, says_averages)


def _places(table: Table, columns: Sequence[Column]) -> Ints:
    """A number that changes whenever the receiver has moved."""
    lengths_m = np.array([table.numbers[c.key] for c in columns if c.units is METRES and c.key in table.numbers])
    return np.cumsum(np.r_[True, np.diff(np.round(lengths_m / _PLACE_M)).any(axis=0)])


def _refuse_unsigned(table: Table) -> None:
    rssi_dbm = table.numbers[RSSI.key]
    unsigned = (rssi_dbm > _UNSIGNED_DBM[0]) & (rssi_dbm < _UNSIGNED_DBM[1])
    run = unsigned.tobytes().find(b"\1" * _UNSIGNED_RUN)
    if run >= 0 or unsigned.sum() > ((rssi_dbm > POSSIBLE_DBM[0]) & (rssi_dbm < 0)).sum():
        row = run if run >= 0 else int(unsigned.argmax())
        raise table.error(
            row,
            f"rssi_dbm is {rssi_dbm[row]:g}, and {unsigned.sum()} of {len(unsigned)} readings are positive. "
            "RSSI in dBm is negative: were the minus signs dropped? Put them back, or delete those rows",
        )
