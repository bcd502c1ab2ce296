"""A survey: readings at known positions, whoever recorded them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.rssi_table import RSSI, read_rssi_table
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import METRES, SECONDS, Column
from lidaus_flight.files.text import error_at, quoted, warn
from lidaus_flight.settings.model import MAX_DEVICES

MAX_COORDINATE_M = 10_000.0
TALLEST_ROOM_M = 30.0

_TIME = Column("time_s", ("time", "timestamp", "datetime", "elapsedtime", "elapsed", "unixtime", "t"), SECONDS)
_DEVICE = Column(
    "device",
    ("device", "deviceid", "beacon", "beaconid", "address", "mac", "macaddress", "deviceaddress", "id|name"),
)
_AXES = [Column(f"{a}_m", (a, f"pos{a}", f"{a}pos", f"position{a}", f"{a}position"), METRES) for a in "xyz"]
_ROUNDED_ADDRESS = re.compile(r"\d[.,]\d+E\+\d+")


@dataclass(frozen=True)
class Survey:
    time_s: Floats  # (N,) never decreasing
    beacon: Ints  # (N,) index into beacon_ids
    beacon_ids: tuple[str, ...]  # canonical, sorted
    rssi_dbm: Floats  # (N,)
    position_m: Floats  # (N, 3)
    dropped: int  # rows with an impossible reading or a missing value


def read_survey(path: Path) -> Survey:
    table = read_rssi_table(path, [_TIME, _DEVICE, RSSI, *_AXES])
    written = table.texts[_DEVICE.key]
    spellings = dict.fromkeys(written)
    canonical = {text: canonical_id(text) for text in spellings}
    ids = sorted(set(canonical.values()))
    if len(ids) > MAX_DEVICES:
        raise InputError(f"{path}: {len(ids):,} devices, but the limit is {MAX_DEVICES:,}")
    if rounded := next(filter(_ROUNDED_ADDRESS.fullmatch, spellings), None):
        cause = f"device: a spreadsheet has rounded an address to {quoted(rounded)}; export that column as text"
        raise error_at(path, int(table.line[written.index(rounded)]), cause)
    position_m = np.column_stack([table.numbers[axis.key] for axis in _AXES])
    if (far := np.argwhere(np.abs(position_m) > MAX_COORDINATE_M)).size:
        row, axis = far[0]
        cause = f"{_AXES[axis].key}: {position_m[row, axis]:g} m is beyond the limit of {MAX_COORDINATE_M:,.0f} m"
        raise error_at(path, int(table.line[row]), f"{cause}; measure from a corner of the room")
    if (height_m := np.ptp(position_m[:, 2])) > TALLEST_ROOM_M:
        warn(f"{path}: the readings span {height_m:.0f} m in height. If these are not metres, say so, as in z_cm")
    index = {beacon: i for i, beacon in enumerate(ids)}
    beacon = np.array([index[canonical[text]] for text in written], dtype=np.int64)
    time_s = table.numbers[_TIME.key]
    order = np.argsort(time_s, kind="stable")
    rssi_dbm = table.numbers[RSSI.key]
    return Survey(time_s[order], beacon[order], tuple(ids), rssi_dbm[order], position_m[order], table.dropped)
