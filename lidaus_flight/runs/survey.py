"""A survey: readings at known positions, whoever recorded them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.ble.held import held_repeats
from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.rssi_table import RSSI, read_rssi_table
from lidaus_flight.ble.table_senders import NAME, Senders, identify, refuse_rival_columns
from lidaus_flight.errors import InputError
from lidaus_flight.events import Identity
from lidaus_flight.files.columns import METRES, SECONDS, Column
from lidaus_flight.files.table import Labels, Table
from lidaus_flight.files.text import error_at, quoted
from lidaus_flight.runs.roster import shared_id_warning
from lidaus_flight.settings.model import MAX_DEVICES

HEADER = "time_s,device,rssi_dbm,x_m,y_m,z_m"
HAND_HEIGHT_M = 1.2  # where a person holds a phone
MAX_COORDINATE_M = 10_000.0
TALLEST_ROOM_M = 30.0
STRAY_GAP_M = 5.0  # a stray position is at least this far from the rest, and farther than the rest are wide
WILD_GAP_M = 100.0  # one that is this far off stops the command
_STRAY_SHARE, _STRAY_PLACES = 0.02, 3  # more than both of these are another part of the survey


def _axis(name: str, *more: str, optional: bool = False) -> Column:
    forms = ("{}", "pos{}", "{}pos", "position{}", "{}position", "{}coord", "coord{}", "{}coordinate", "loc{}")
    return Column(f"{name}_m", (*(form.format(name) for form in forms), *more), METRES, optional)


_TIME = Column(
    "time_s", ("time", "timestamp", "datetime", "elapsedtime", "elapsed", "unixtime", "t"), SECONDS, optional=True
)
_AXES = (_axis("x"), _axis("y"), _axis("z", "height", optional=True))
_ROUNDED_ADDRESS = re.compile(r"\d[.,]\d+E\+\d+")


@dataclass(frozen=True)
class Survey:
    time_s: Floats  # (N,) never decreasing
    beacon: Ints  # (N,) index into beacon_ids
    beacon_ids: tuple[str, ...]  # canonical, sorted
    rssi_dbm: Floats  # (N,)
    position_m: Floats  # (N, 3)
    line: Ints  # (N,) where each reading stands in the file
    dropped: int  # rows with an impossible reading or a missing value; `notes` tell of the others that were left out
    unheard: tuple[str, ...]  # devices that the file names, with no reading
    identities: list[Identity]  # where the file gives both an address and another id
    names: Mapping[str, str]
    notes: list[str]  # what the user should know about how the file was read
    warnings: Mapping[str, list[str]]  # the same, for single devices


def read_survey(path: Path, height_m: float | None = None, listed: Collection[str] = ()) -> Survey:
    """`height_m` is the receiver's, for a file that gives none. `listed` are the ids that devices should go by."""
    read = read_rssi_table(path, [_TIME, *_AXES], HEADER)
    table, notes, dropped = read.table, list(read.notes), read.table.dropped - read.fillers
    _refuse_rounded_addresses(table)
    refuse_rival_columns(table)
    table = table.keeping(~_strays(table, notes))
    if _TIME.key in table.numbers:
        table = table.at(np.argsort(table.numbers[_TIME.key], kind="stable"))
    time_s = table.numbers.get(_TIME.key, (table.line - table.line[0]).astype(np.float64))
    position_m = _positions_m(table, height_m, notes)

    senders = identify(table, time_s, listed) or _one_device(table)
    ids = sorted(filter(None, senders.of_row.used()))
    unheard = sorted(set(filter(None, map(canonical_id, read.named))) - set(ids))
    if len(ids) + len(unheard) > MAX_DEVICES:
        raise InputError(f"{path}: {len(ids) + len(unheard):,} devices, but the limit is {MAX_DEVICES:,}")
    if not ids:
        raise InputError(f"{path}: no row has both a device and a reading")
    index = {beacon: i for i, beacon in enumerate(ids)}
    beacon = np.array([index.get(name, -1) for name in senders.of_row.values])[senders.of_row.codes]
    keep = beacon >= 0
    dropped += int((~keep).sum())
    rssi_dbm = table.numbers[RSSI.key]
    held = held_repeats(rssi_dbm[keep], beacon[keep], position_m[keep])
    warnings = _warnings(senders, [ids[i] for i in np.unique(beacon[keep][held])])
    if held.any():
        notes.append(
            f"{held.sum()} of {len(held)} readings only repeat the last value while the receiver moves, so each held "
            "value counts once. Log a row only when an advert arrives."
        )
    keep[keep] = ~held
    return Survey(
        time_s=time_s[keep],
        beacon=beacon[keep],
        beacon_ids=tuple(ids),
        rssi_dbm=rssi_dbm[keep],
        position_m=position_m[keep],
        line=table.line[keep],
        dropped=dropped,
        unheard=tuple(unheard),
        identities=[Identity(0, name, a, False, b) for name, pairs in senders.pairs.items() for a, b in pairs if name],
        names=_names(table, senders.of_row),
        notes=notes,
        warnings=warnings,
    )


def _refuse_rounded_addresses(table: Table) -> None:
    for key, labels in table.texts.items():
        if key != NAME.key and (rounded := next(filter(_ROUNDED_ADDRESS.fullmatch, labels.used()), None)):
            row = int((labels.codes == labels.values.index(rounded)).argmax())
            raise table.error(
                row, f"{key}: a spreadsheet has rounded an address to {quoted(rounded)}; export that column as text"
            )


def _strays(table: Table, notes: list[str]) -> Bools:
    """The rows whose position is a slip of the pen or of the tracker. One that is absurdly far off is an error."""
    axes = {axis.key: table.numbers[axis.key] for axis in _AXES if axis.key in table.numbers}
    moved = np.r_[True, np.diff(list(axes.values())).any(axis=0)]
    strays = np.zeros(len(moved), dtype=bool)
    bulks_m = {key: np.quantile(values[moved], (0.15, 0.85), method="nearest") for key, values in axes.items()}
    floor_m = max(float(np.ptp(bulk_m)) for bulk_m in bulks_m.values())
    for key, values in axes.items():
        gap_m = max(STRAY_GAP_M, float(np.ptp(bulks_m[key])) if key == "z_m" else floor_m)
        low_m, high_m = _reach_m(np.unique(values), bulks_m[key], gap_m)
        off_m = np.maximum(low_m - values, values - high_m)
        are_few = np.sum(off_m[moved] > 0) <= max(_STRAY_PLACES, _STRAY_SHARE * moved.sum())
        rows = np.flatnonzero(off_m > 0) if are_few else np.zeros(0, dtype=np.int64)
        rest = f"the other positions, which run from {low_m:g} to {high_m:g} m"
        for row in rows[off_m[rows] > WILD_GAP_M][:1]:
            raise table.error(row, f"{key}: {values[row]:g} m is far from {rest}. Correct or delete this row")
        for row in np.flatnonzero(np.abs(values) > MAX_COORDINATE_M)[:1]:
            cause = f"{key}: {values[row]:g} m is beyond the limit of {MAX_COORDINATE_M:,.0f} m"
            raise table.error(row, f"{cause}; measure from a corner of the room")
        if len(rows):
            lines = ", ".join(f"line {line}" for line in np.unique(table.line[rows])[:5])
            notes.append(f"{len(rows)} readings dropped ({lines}): {key} {values[rows[0]]:g} is far from {rest}.")
        strays[rows] = True
    return strays


def _reach_m(sorted_m: Floats, bulk_m: Floats, gap_m: float) -> tuple[float, float]:
    """How far the values reach on each side of their bulk before a gap wider than `gap_m`."""
    group = np.cumsum(np.r_[False, np.diff(sorted_m) > gap_m])
    first, last = group[np.searchsorted(sorted_m, bulk_m)]
    joined_m = sorted_m[(group >= first) & (group <= last)]
    return float(joined_m[0]), float(joined_m[-1])


def _positions_m(table: Table, height_m: float | None, notes: list[str]) -> Floats:
    x_m, y_m, z_m = (table.numbers.get(axis.key) for axis in _AXES)
    assert x_m is not None and y_m is not None
    if z_m is None:
        z_m = np.full(len(x_m), HAND_HEIGHT_M if height_m is None else height_m)
        if height_m is None:
            notes.append(
                f"The file gives no height, so the receiver is assumed to be {HAND_HEIGHT_M:g} m above the floor, and "
                "the devices' heights are rough. Give another height with --height."
            )
    elif height_m is not None:
        raise InputError(f"{table.path}: the file has heights of its own, so leave out --height")
    elif (span_m := np.ptp(z_m)) > TALLEST_ROOM_M:
        notes.append(f"The readings span {span_m:.0f} m in height. If these are not metres, say so, as in z_cm.")
    return np.column_stack([x_m, y_m, z_m])


def _one_device(table: Table) -> Senders:
    """A table with nothing but times, positions and readings is of one device, which takes the file's name."""
    known = {found[0].position for key, found in table.header.matches.items() if key in table.numbers}
    if rest := [quoted(cell) for at, cell in enumerate(table.header.cells) if at not in known and cell.strip()]:
        cause = f"no column names the device among {', '.join(rest[:12])}; the header should be {HEADER}"
        raise error_at(table.path, table.header.line, cause)
    return Senders(Labels(np.zeros(len(table.line), dtype=np.int64), [table.path.stem]))


def _names(table: Table, devices: Labels) -> dict[str, str]:
    """What the devices call themselves, if the table has a column for that beside their ids."""
    if (names := table.texts.get(NAME.key)) is None:
        return {}
    named = np.array(list(map(bool, names.values)))[names.codes]
    device, row = np.unique(devices.codes[named], return_index=True)
    pairs = ((devices.values[d], names.values[n]) for d, n in zip(device, names.codes[named][row], strict=True))
    return {beacon: name for beacon, name in pairs if canonical_id(name) != beacon}


def _warnings(senders: Senders, held: list[str]) -> dict[str, list[str]]:
    warnings = {beacon: ["The logger repeated its last value, and those repeats were left out."] for beacon in held}
    for shared, addresses in senders.twins.items():
        for address in addresses:
            warnings.setdefault(address, []).append(shared_id_warning(shared, addresses))
    return warnings
