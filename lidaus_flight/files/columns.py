"""What a table's column may be called, and how its cells become numbers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.files.numbers import may_be_thousands, parse_number, plain
from lidaus_flight.files.text import quoted


def _units(*rows: tuple[float, str]) -> dict[str, float]:
    return {name: scale for scale, names in rows for name in names.split()}


METRES = _units(
    (1.0, "m metre metres meter meters"),
    (0.01, "cm centimetres centimeters"),
    (0.001, "mm millimetres millimeters"),
    (0.3048, "ft foot feet"),
    (0.0254, "in inch inches"),
)
SECONDS = _units(
    (1.0, "s sec secs second seconds utc iso"),
    (1e-3, "ms msec millis milliseconds"),
    (1e-6, "us μs microseconds"),
    (1e-9, "ns nanoseconds"),
    (60.0, "min minutes"),
)
DBM = _units((1.0, "dbm db"))

_MISSING = re.compile(r"|-+|\?|n/?a|null|none|[-+]?(nan|inf|infinity|∞)|#[\w/]+[!?]?")
_MISSING_TEXT = re.compile(r"|-+|\?|#?n/a|nan|null|none|#[\w/]+[!?]")
_TOTAL = re.compile(r"(grand |sub-?)?(overall|totals?|all|sum|summary|average|avg|mean)\b\D*")  # labels a row of totals
_MARKED_UNITS = (
    (re.compile(r"[(\[] ?(\"|''|\u2032\u2032|\u201d) ?[)\]]"), " in"),
    (re.compile(r"[(\[] ?['\u2032\u2019] ?[)\]]"), " ft"),
)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ t]|\d{8}t")
_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DAY_S = 86_400.0
_UNIX_MS = 1e11  # as seconds this is the year 5138, as milliseconds 1973


@dataclass(frozen=True, eq=False)
class Column:
    key: str  # the header that we write ourselves
    names: tuple[str, ...]  # what it may be called, without spaces or unit, best first; `a|b` rank alike
    units: Mapping[str, float] = field(default_factory=dict)  # each unit's size in the key's; none for text
    optional: bool = False  # a table may lack it

    def match(self, header: str) -> tuple[int, str] | None:
        """The rank of the name that `header` uses, and its unit or ''."""
        joined = bare_name(header)
        for rank, equals in enumerate(self.names):
            for name in filter(joined.startswith, equals.split("|")):
                rest = joined.removeprefix(name)
                for unit in (rest, rest.removeprefix("in") or rest):
                    if not unit or unit in self.units:
                        return rank, unit
        return None


@lru_cache(maxsize=4096)
def bare_name(header: str) -> str:
    """A header's letters and digits alone, in lower case, with a foot or inch mark spelled out."""
    header = plain(header)
    for mark, unit in _MARKED_UNITS:
        header = mark.sub(unit, header)
    return "".join(re.findall(r"[^\W_]+", header))


def is_missing_text(cell: str) -> bool:
    return bool(_MISSING_TEXT.fullmatch(plain(cell)))


class CellError(Exception):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def to_numbers(column: Column, unit: str, cells: Sequence[str], delimiter: str) -> Floats:
    """The cells in the unit of the column's key. One that is empty, marked as missing, or a total is not finite."""
    scale = column.units.get(unit, 1.0)
    if column.units is SECONDS and any(":" in cell or _DATE.match(cell.lower()) for cell in cells[:100]):
        return _timestamps_s(cells)
    _refuse_thousands(cells, small_unit=scale < 0.1, points_are_decimal=delimiter != ";")
    try:
        values = np.array(cells, dtype=np.float64) * scale
    except ValueError:
        parsed: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in parsed:
                parsed[cell] = _number(column, unit, row, cell)
        values = np.array([parsed[cell] for cell in cells])
    if column.units is SECONDS and not unit and (finite := values[np.isfinite(values)]).size:
        while np.median(finite) > _UNIX_MS:
            values, finite = values / 1000, finite / 1000
    return values


def _number(column: Column, header_unit: str, row: int, cell: str) -> float:
    parsed = parse_number(cell)
    if parsed is None:
        if _MISSING.fullmatch(plain(cell)) or _TOTAL.fullmatch(plain(cell)):
            return math.nan
        raise CellError(row, f"{quoted(cell)} is not a number")
    value, unit = parsed
    if unit and unit not in column.units:
        raise CellError(row, f"{quoted(cell)} is not a number in a unit that this column can have")
    if unit and header_unit and column.units[unit] != column.units[header_unit]:
        raise CellError(row, f"{quoted(cell)} is in {unit}, but the header says {header_unit}")
    return value * column.units.get(unit or header_unit, 1.0)


def _refuse_thousands(cells: Sequence[str], *, small_unit: bool, points_are_decimal: bool) -> None:
    """Stop at `1,250` where nothing else in the column shows which it means, and both readings make sense."""
    joined = "".join(cells)
    for mark, other in (",.", ".,"):
        if mark not in joined or (mark == "." and points_are_decimal) or not (small_unit or other in joined):
            continue
        rows = [row for row, cell in enumerate(cells) if mark in cell]
        if all(may_be_thousands(cells[row]) for row in rows):
            cause = f"in {quoted(cells[rows[0]])} the '{mark}' may mark decimals or thousands"
            raise CellError(rows[0], f"{cause}; save the numbers without a thousands separator")


def _timestamps_s(cells: Sequence[str]) -> Floats:
    """ISO 8601 timestamps or times of day, as seconds from the earliest."""
    values = np.full(len(cells), math.nan)
    first: tuple[str, datetime] | None = None
    for row, cell in enumerate(cells):
        text = plain(cell)
        if _MISSING.fullmatch(text):
            continue
        try:
            if clock := _TIME_OF_DAY.fullmatch(text):
                kind = "no date"
                moment = datetime.fromisoformat(f"2000-01-01T{clock[1]:0>2}:{clock[2]}:{clock[3]}")
            elif _DATE.match(text):
                moment = datetime.fromisoformat(text.upper().replace("/", "-").replace(" UTC", "Z"))
                kind = "a time zone" if moment.tzinfo else "no time zone"
            else:
                raise ValueError(text)
        except ValueError:
            cause = f"{quoted(cell)} is not an ISO timestamp; write seconds, or the form 2025-01-31T14:05:09.250"
            raise CellError(row, cause) from None
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        first = first or (kind, moment)
        if kind != first[0]:
            raise CellError(row, f"{quoted(cell)} has {kind}, but the first timestamp has {first[0]}")
        values[row] = (moment - first[1]).total_seconds()
    known = np.isfinite(values)
    if first and first[0] == "no date":
        values[known] = np.unwrap(values[known], period=_DAY_S)  # past midnight
    values -= values[known].min(initial=0.0)
    return values
