"""A sweep: readings against distance. Reading one, and recording one so that an interruption loses nothing."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.rssi_table import RSSI, read_rssi_table
from lidaus_flight.errors import InputError
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.columns import METRES, Column
from lidaus_flight.files.table import read_table
from lidaus_flight.files.text import error_at, warn

FORMAT = 1
MIN_DISTANCE_M = 0.01
MAX_DISTANCE_M = 1000.0

_DISTANCE = Column("distance_m", ("distance", "dist", "range", "d"), METRES)
_BEACON = Column("beacon", ("beacon", "device", "address", "mac"))
_TITLE = "# LIDAUS Flight sweep"
_NOTE = re.compile(r'^"?# (\w+): (.*?)["\s,;]*$', re.MULTILINE)  # a spreadsheet pads and quotes these lines


@dataclass(frozen=True)
class Sweep:
    distance_m: Floats  # (N,)
    rssi_dbm: Floats  # (N,)
    dropped: int  # rows with an impossible reading or distance, or a missing value
    notes: Mapping[str, str]  # how it was recorded, if we recorded it


def read_sweep(path: Path) -> Sweep:
    table = read_rssi_table(path, [_DISTANCE, RSSI])
    _warn_if_mixed(path)
    notes = dict(_NOTE.findall(table.preamble)) if _TITLE in table.preamble else {}
    if (written := notes.pop("format", str(FORMAT))) != str(FORMAT):
        raise InputError(f"{path}: format {written} is newer than this program, which reads {FORMAT}; update it")
    distance_m = table.numbers[_DISTANCE.key]
    if (far := np.flatnonzero(distance_m > MAX_DISTANCE_M)).size:
        cause = f"distance_m: {distance_m[far[0]]:g} m is beyond the limit of {MAX_DISTANCE_M:g} m"
        raise error_at(path, int(table.line[far[0]]), f"{cause}; if these are not metres, say so, as in distance_mm")
    table = table.keeping(distance_m >= MIN_DISTANCE_M)
    return Sweep(table.numbers[_DISTANCE.key], table.numbers[RSSI.key], table.dropped, notes)


def _warn_if_mixed(path: Path) -> None:
    with suppress(InputError):  # most sweeps have no such column
        beacons = set(map(canonical_id, set(read_table(path, [_DISTANCE, _BEACON]).texts[_BEACON.key])))
        if len(beacons) > 1:
            warn(f"{path}: the rows name {len(beacons)} beacons, and one curve is fitted to them all")


class SweepRecorder:
    """Keeps a sweep's file up to date, reading by reading. The file exists whenever there is a reading."""

    def __init__(self, path: Path, notes: Mapping[str, str], earlier: Sweep | None = None) -> None:
        self.path = path
        self._notes = notes
        self._rows: list[tuple[float, float]] = []
        self._appendable = False  # an earlier file may have been saved again in another encoding
        if earlier:
            self._rows = list(zip(earlier.distance_m.tolist(), earlier.rssi_dbm.tolist(), strict=True))

    def distances_m(self) -> list[float]:
        """In the order in which they were first measured."""
        return list(dict.fromkeys(distance_m for distance_m, _ in self._rows))

    def at(self, distance_m: float) -> list[float]:
        return [rssi_dbm for at_m, rssi_dbm in self._rows if at_m == distance_m]

    def add(self, distance_m: float, rssi_dbm: Sequence[float], *, replace: bool = False) -> None:
        """With `replace`, the earlier readings at this distance go, but only once there is a new one."""
        if not rssi_dbm:
            return
        rows = [(distance_m, value) for value in rssi_dbm]
        if replace:
            self._rows = [row for row in self._rows if row[0] != distance_m]
        self._rows += rows
        if self._appendable and not replace:
            with self.path.open("ab") as stream:
                stream.write(_lines(rows).encode())
        else:
            notes = "".join(f"# {key}: {value}\n" for key, value in {"format": FORMAT, **self._notes}.items())
            write_atomically(self.path, f"{_TITLE}\n{notes}{_DISTANCE.key},{RSSI.key}\n{_lines(self._rows)}")
            self._appendable = True


def _lines(rows: Sequence[tuple[float, float]]) -> str:
    return "".join(f"{distance_m!r},{rssi_dbm:g}\n" for distance_m, rssi_dbm in rows)
