"""A sweep: one sender's readings against measured distances."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.app_distance import is_computed, seems_smoothed
from lidaus_flight.ble.identity import canonical_id
from lidaus_flight.ble.rssi_table import RSSI, read_rssi_table
from lidaus_flight.ble.table_senders import VAGUE_COLUMNS, identify
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import METRES, Column, bare_name
from lidaus_flight.files.table import Table
from lidaus_flight.files.text import error_at, quoted

FORMAT = 1
TITLE = "# LIDAUS Flight sweep"
HEADER = "distance_m,rssi_dbm"
MIN_DISTANCE_M = 0.01
MAX_DISTANCE_M = 1000.0
ALL_SENDERS = "all"

_MEASURED = ("true", "actual", "real", "groundtruth", "known", "reference", "tape")
_DISTANCE = Column(
    "distance_m",
    (
        *(name for word in _MEASURED for name in (f"{word}distance", f"distance{word}", f"{word}dist", f"{word}range")),
        *("distance", "dist", "range", "d", "measureddistance", "groundtruth", "separation"),
    ),
    METRES,
)
_NOTE = re.compile(r'^"?# (\w+): (.*?)["\s,;]*$', re.MULTILINE)  # a spreadsheet pads and quotes these lines
_COUNT = re.compile(r"count|n|samples|readings|std|stdev|stddev|sd|(std|stdev|count)(of)?rssi|rssi(std|count)")
_MAX_AVERAGES = 50  # more rows, each at its own distance, are a walk
_MAX_GROUPS = 20  # a column with more values than this holds a measurement
_GROUPS_APART_DB, _GROUPS_APART_SIGMAS = 4.0, 6.0  # a difference that matters, and that is not chance


@dataclass(frozen=True)
class Sweep:
    distance_m: Floats  # (N,)
    rssi_dbm: Floats  # (N,)
    dropped: int  # rows with a filler, an impossible reading or distance, or a missing value
    notes: Mapping[str, str]  # how it was recorded, and of which beacon, as far as the file says
    averages: bool = False  # each row is the average of many readings
    warnings: Sequence[str] = ()


def read_sweep(path: Path, beacon: str | None = None) -> Sweep:
    """`beacon` chooses among the senders of a file that has several, and ALL_SENDERS pools them."""
    read = read_rssi_table(path, [_DISTANCE], HEADER, with_others=True)
    table, warnings = read.table, list(read.notes)
    notes = dict(_NOTE.findall(table.preamble)) if TITLE in table.preamble else {}
    if (written := notes.pop("format", str(FORMAT))) != str(FORMAT):
        raise InputError(f"{path}: format {written} is newer than this program, which reads {FORMAT}; update it")
    if beacon != ALL_SENDERS and canonical_id(beacon or "") != notes.get("beacon"):
        table, sender = _of_one_sender(table, beacon)
        notes |= {"beacon": sender} if beacon else {}
    if not notes.get("distances_m"):  # else we recorded it ourselves
        table = _with_measured_distances(table, warnings)
    distance_m = table.numbers[_DISTANCE.key]
    if (far := np.flatnonzero(distance_m > MAX_DISTANCE_M)).size:
        cause = f"distance_m: {distance_m[far[0]]:g} m is beyond the limit of {MAX_DISTANCE_M:g} m"
        raise table.error(far[0], f"{cause}; if these are not metres, say so, as in distance_mm")
    table = table.keeping(distance_m >= MIN_DISTANCE_M)
    if beacon != ALL_SENDERS:
        warnings += _unlike_groups(table)
    averages = read.says_averages or _are_averages(table)
    return Sweep(table.numbers[_DISTANCE.key], table.numbers[RSSI.key], table.dropped, notes, averages, warnings)


def _of_one_sender(table: Table, beacon: str | None) -> tuple[Table, str]:
    """The rows of the chosen sender or of the only one, and its id."""
    distance = np.unique(table.numbers[_DISTANCE.key], return_inverse=True)[1]
    of_places = [c.key for c in VAGUE_COLUMNS if c.key in table.texts and _decides(table.texts[c.key].codes, distance)]
    naming = replace(table, texts={key: labels for key, labels in table.texts.items() if key not in of_places})
    senders = identify(naming, table.line.astype(np.float64))
    names = sorted(filter(None, senders.of_row.used())) if senders else []
    if beacon is None and len(names) < 2:
        return table, ""
    if senders is None:
        raise InputError(f"{table.path}: no column names the senders, so leave out --beacon")
    counts = dict(zip(senders.of_row.values, np.bincount(senders.of_row.codes).tolist(), strict=False))
    listing = ", ".join(f"{quoted(name)} ({counts[name]} rows)" for name in names[:20])
    if beacon is None:
        raise InputError(
            f"{table.path}: the rows come from {len(names)} senders, and each has a curve of its own: {listing}. "
            f"Choose one, as in --beacon {quoted(names[0])}, or fit one curve to them all with --beacon {ALL_SENDERS}"
        )
    asked = canonical_id(beacon).casefold()
    rows = np.zeros(len(table.line), dtype=bool)
    for labels in (senders.of_row, *naming.texts.values()):
        rows |= np.array([canonical_id(value).casefold() == asked for value in labels.values])[labels.codes]
    chosen = senders.of_row[rows].used()
    if len(chosen) != 1:
        found = f"{len(chosen)} senders answer" if chosen else "no sender answers"
        raise InputError(f"{table.path}: {found} to {quoted(beacon)}. Choose one of {listing}")
    return table.at(senders.of_row.codes == senders.of_row.values.index(chosen[0])), chosen[0]


def _decides(first: Ints, second: Ints) -> bool:
    """Whether rows that agree in the first column always agree in the second."""
    return len(np.unique(first * (second.max() + 1) + second)) == len(np.unique(first))


def _with_measured_distances(table: Table, warnings: list[str]) -> Table:
    """If the distances were computed from the RSSI, another column of distances takes their place."""
    distance_m, rssi_dbm = table.numbers[_DISTANCE.key], table.numbers[RSSI.key]
    name = table.header.name_of(_DISTANCE)
    spare = [match for match in table.header.matches[_DISTANCE.key] if match.position in table.others]
    certain = is_computed(distance_m, rssi_dbm)
    if not (certain or seems_smoothed(distance_m, rssi_dbm)):
        if spare:
            warnings.append(f"The distances are those of {name}, not of {table.header.name(spare[0].position)}.")
        return table
    cause = f"{name} follows the RSSI from row to row, so an app {'' if certain else 'probably '}computed it from that"
    for match in spare:
        distance_m = table.numbers_in(match.position, _DISTANCE, match.unit)
        known = np.isfinite(distance_m)
        if known.any() and not is_computed(distance_m[known], rssi_dbm[known]):
            warnings.append(f"{cause}. The distances are those of {table.header.name(match.position)}.")
            return replace(table, numbers={**table.numbers, _DISTANCE.key: distance_m}).keeping(known)
    remedy = "A fit to it only gives back the app's constants. Add a column true_distance_m, measured with a tape"
    if certain:
        raise error_at(table.path, table.header.line, f"{cause}. {remedy}")
    warnings.append(f"{cause}. {remedy}.")
    return table


def _are_averages(table: Table) -> bool:
    """One row for each distance, beside a count or with fractions of a decibel, which receivers do not report."""
    distance_m, rssi_dbm = table.numbers[_DISTANCE.key], table.numbers[RSSI.key]
    if not 2 < len(np.unique(distance_m)) == len(distance_m) <= _MAX_AVERAGES:
        return False
    return bool((rssi_dbm % 1).any()) or any(_COUNT.fullmatch(bare_name(cell)) for cell in table.header.cells)


def _unlike_groups(table: Table) -> Iterator[str]:
    """A warning for each further column that divides the readings into groups of unlike strength."""
    distance, rssi_dbm = np.log10(table.numbers[_DISTANCE.key]), table.numbers[RSSI.key]
    if len(np.unique(distance)) < 2:
        return
    residual_db = rssi_dbm - np.polyval(np.polyfit(distance, rssi_dbm, 1), distance)
    spot, level = (np.unique(values, return_inverse=True)[1] for values in (distance, rssi_dbm))
    named = {
        table.header.matches[key][0].position: labels
        for key, labels in table.texts.items()
        if key in table.header.matches
    }
    for position, labels in {**named, **table.others}.items():
        _, group, counts = np.unique(labels.codes, return_inverse=True, return_counts=True)
        if not 2 <= len(counts) <= _MAX_GROUPS or _decides(spot, group) or _decides(group, level):
            continue
        mean_db = np.bincount(group, residual_db) / counts
        chance_db = np.std(residual_db - mean_db[group]) / np.sqrt(counts.min())
        if counts.min() >= 3 and (apart_db := np.ptp(mean_db)) > max(
            _GROUPS_APART_DB, _GROUPS_APART_SIGMAS * chance_db
        ):
            yield (
                f"The column {table.header.name(position)} divides the readings into groups that are {apart_db:.0f} dB "
                f"apart ({', '.join(map(quoted, labels.used()[:5]))}), and one curve is fitted to them all. "
                "If they are different senders, name the column `beacon` and choose one with --beacon."
            )
