"""The one reader of tables: it finds the header and the separator, and gives the wanted columns in SI units."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import CellError, Column, is_missing_text, to_numbers
from lidaus_flight.files.numbers import plain
from lidaus_flight.files.text import Text, error_at, quoted, read_text

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
HEADER_WITHIN_LINES = 100
_MAX_HEADER_CHARS = 20_000
_DELIMITERS = ",;\t| "


@dataclass(frozen=True)
class Table:
    path: Path
    line: Ints  # (N,) where each row stands in the file
    numbers: Mapping[str, Floats]  # by column key, all finite
    texts: Mapping[str, Sequence[str]]  # by column key, none empty
    dropped: int  # rows that were left out
    preamble: str  # the lines above the header

    def keeping(self, rows: Bools) -> "Table":
        kept = np.flatnonzero(rows).tolist()
        return Table(
            self.path,
            self.line[rows],
            {key: values[rows] for key, values in self.numbers.items()},
            {key: [values[row] for row in kept] for key, values in self.texts.items()},
            self.dropped + len(rows) - len(kept),
            self.preamble,
        )


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    matches: dict[str, list[tuple[int, int, str]]]  # column key -> (rank, position, unit), best first


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """A row with an empty or missing value is dropped and counted. Anything else unreadable is an InputError."""
    text = read_text(path, MAX_BYTES)
    if text.content.count("\n") > MAX_ROWS + HEADER_WITHIN_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_ROWS:,} rows")
    header = _find_header(text, columns)
    positions = [header.matches[column.key][0][1] for column in columns]
    units = [header.matches[column.key][0][2] for column in columns]
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in columns]
    for line, row in _rows(text, header):
        picked = [row[at].strip() if at < len(row) else "" for at in positions]
        if not lines and (stated := _units_row(columns, picked)):
            if any(a and b and c.units[a] != c.units[b] for c, a, b in zip(columns, stated, units, strict=True)):
                raise error_at(path, line, "these units differ from those in the header")
            units = [new or old for new, old in zip(stated, units, strict=True)]
            continue
        lines.append(line)
        for values, cell in zip(cells, picked, strict=True):
            values.append(cell)
    if not lines:
        raise error_at(path, header.line, "there are no rows below the header")

    numbers, texts = {}, {}
    complete = np.ones(len(lines), dtype=bool)
    for column, unit, values in zip(columns, units, cells, strict=True):
        if column.units:
            try:
                numbers[column.key] = to_numbers(column, unit, values, header.delimiter)
            except CellError as error:
                raise error_at(path, lines[error.row], f"{column.key}: {error}") from None
            present = np.isfinite(numbers[column.key])
        else:
            texts[column.key] = values
            missing = set(filter(is_missing_text, set(values)))
            present = np.array([value not in missing for value in values])
            any(map(text.warn_if_guessed, values, lines))
        if not present.any():
            raise error_at(path, header.line, f"the column {column.key} has no values")
        complete &= present
    preamble = "".join(islice(io.StringIO(text.content), header.line - 1))
    return Table(path, np.array(lines, dtype=np.int64), numbers, texts, 0, preamble).keeping(complete)


def _find_header(text: Text, columns: Sequence[Column]) -> _Header:
    """The first line that names every column, under any separator."""
    best = _Header(0, "", [], {})
    for number, line in enumerate(islice(io.StringIO(text.content), HEADER_WITHIN_LINES), start=1):
        for delimiter in _DELIMITERS:
            cells = next(
                csv.reader([line[:_MAX_HEADER_CHARS].rstrip()], delimiter=delimiter, skipinitialspace=True), []
            )
            matches = {
                column.key: found
                for column in columns
                if (found := sorted((m[0], at, m[1]) for at, cell in enumerate(cells) if (m := column.match(cell))))
            }
            if delimiter == " " and len(matches) < len(cells):
                continue  # a title that happens to name the columns, or names with spaces in them
            header = _Header(number, delimiter, cells, matches)
            if len(matches) == len(columns):
                _refuse_twins(text.path, header)
                return header
            if len(matches) > len(best.matches):
                best = header
    wanted = ",".join(column.key for column in columns)
    if not best.matches:
        raise InputError(f"{text.path}: no header in the first {HEADER_WITHIN_LINES} lines; it should be {wanted}")
    missing = " or ".join(column.key for column in columns if column.key not in best.matches)
    found_cells = ", ".join(quoted(cell) for cell in best.cells[:12])
    raise error_at(text.path, best.line, f"no column {missing} among {found_cells}; the header should be {wanted}")


def _refuse_twins(path: Path, header: _Header) -> None:
    for key, found in header.matches.items():
        if len(found) > 1 and found[0][0] == found[1][0]:
            first, second = (f"{at + 1} ({quoted(header.cells[at])})" for _, at, _ in found[:2])
            raise error_at(path, header.line, f"columns {first} and {second} could both be {key}; rename one")


def _rows(text: Text, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each row below the header with its line, less empty rows, comments and repeats of the header."""
    lines = islice(io.StringIO(text.content), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    width = len(header.cells)
    end = header.line
    try:
        for row in reader:
            line, end = end + 1, header.line + reader.line_num
            if end > line and any(cell.count(header.delimiter) >= width - 1 for cell in row if "\n" in cell):
                raise error_at(text.path, line, "a quotation mark opens here and swallows the rows below")
            if not "".join(row).strip() or row[:width] == header.cells or row[0].startswith("# "):
                continue
            if len(row) > width and "".join(row[width:]).strip():
                hint = "; decimal commas need semicolons between the values" if header.delimiter == "," else ""
                raise error_at(text.path, line, f"{len(row)} values, but the header has {width}{hint}")
            yield line, row
    except csv.Error as error:
        raise error_at(text.path, end + 1, f"not a row of a table ({error})") from error


def _units_row(columns: Sequence[Column], cells: Sequence[str]) -> list[str] | None:
    """The units, if this row holds nothing else in the columns of numbers."""
    units = [plain(cell).strip("()[] -") if column.units else "" for column, cell in zip(columns, cells, strict=True)]
    if any(units) and all(not unit or unit in column.units for column, unit in zip(columns, units, strict=True)):
        return units
    return None
