"""The one reader of tables: it finds the header and the separator, and gives the wanted columns in SI units."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import CellError, Column, is_missing_text, to_numbers
from lidaus_flight.files.header import HEADER_WITHIN_LINES, Header, find_header
from lidaus_flight.files.numbers import plain
from lidaus_flight.files.text import Text, error_at, read_text

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
_CHUNK_ROWS = 200  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class Labels:
    """A column of text, with each distinct value stored once."""

    codes: Ints  # (N,) index into values
    values: Sequence[str]

    def __getitem__(self, rows: Bools | Ints) -> "Labels":
        return Labels(self.codes[rows], self.values)

    def used(self) -> list[str]:
        return [self.values[code] for code in np.flatnonzero(np.bincount(self.codes)).tolist()]

    def rewritten(self, values: Sequence[str]) -> "Labels":
        """With these values in place of the old ones. Those that become equal are merged."""
        index = {value: code for code, value in enumerate(dict.fromkeys(values))}
        return Labels(np.array([index[value] for value in values], dtype=np.int64)[self.codes], list(index))


@dataclass(frozen=True)
class Table:
    path: Path
    header: Header
    line: Ints  # (N,) where each row stands in the file
    numbers: Mapping[str, Floats]  # by column key, all finite
    texts: Mapping[str, Labels]  # by column key; a value is empty only in an optional column
    others: Mapping[int, Labels]  # the remaining columns by position, as they are written, if they were asked for
    dropped: int  # rows that were left out
    preamble: str  # the lines above the header

    def at(self, rows: Bools | Ints) -> "Table":
        return replace(
            self,
            line=self.line[rows],
            numbers={key: values[rows] for key, values in self.numbers.items()},
            texts={key: labels[rows] for key, labels in self.texts.items()},
            others={position: labels[rows] for position, labels in self.others.items()},
        )

    def keeping(self, rows: Bools) -> "Table":
        """These rows, with the rest counted as dropped."""
        return self if rows.all() else replace(self.at(rows), dropped=self.dropped + int((~rows).sum()))

    def error(self, row: int, cause: str) -> InputError:
        return error_at(self.path, int(self.line[row]), cause)

    def numbers_in(self, position: int, column: Column, unit: str = "") -> Floats:
        """One of `others`, read as `column`. A missing value is not finite."""
        labels = self.others[position]
        used, first_row, codes = np.unique(labels.codes, return_index=True, return_inverse=True)
        try:
            return to_numbers(column, unit, [labels.values[code] for code in used], self.header.delimiter)[codes]
        except CellError as error:
            raise self.error(first_row[error.row], f"{self.header.name(position)}: {error}") from None


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """A row with an empty or missing value is dropped and counted. Anything else unreadable is an InputError."""
    text = read_table_text(path)
    return read_rows(text, find_header(text, columns))


def read_table_text(path: Path) -> Text:
    text = read_text(path, MAX_BYTES)
    if text.content.count("\n") > MAX_ROWS + HEADER_WITHIN_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_ROWS:,} rows")
    return text


def read_rows(text: Text, header: Header, *, with_others: bool = False) -> Table:
    """The columns that the header matched. An optional one that is wholly empty is left out."""
    found = {column: header.matches[column.key][0] for column in header.columns if column.key in header.matches}
    numeric = {match.position for column, match in found.items() if column.units}
    wanted = {match.position for match in found.values()}
    spare = set(range(len(header.cells))) - wanted if with_others else set()
    lines, cells, labels = _read_cells(text, header, numeric, (wanted - numeric) | spare)
    if not len(lines):
        raise error_at(text.path, header.line, "there are no rows below the header")
    units = {column: match.unit for column, match in found.items() if column.units}
    stated = _units_row({column: cells[found[column].position][0] for column in units})
    if any(unit and units[c] and c.units[unit] != c.units[units[c]] for c, unit in stated.items()):
        raise error_at(text.path, lines[0], "these units differ from those in the header")
    if stated and len(lines) == 1:
        raise error_at(text.path, header.line, "there are no rows below the header")
    rows = np.arange(1 if stated else 0, len(lines))
    lines = lines[rows]

    numbers, texts = {}, {}
    complete = np.ones(len(lines), dtype=bool)
    for column, match in found.items():
        if column.units:
            unit, written = stated.get(column) or match.unit, cells.pop(match.position)[rows[0] :]
            if len(written) > 2 and not any(map(str.isdigit, written[-1])):
                written[-1] = ""  # a last row of totals, in any language
            try:
                values = to_numbers(column, unit, written, header.delimiter)
            except CellError as error:
                raise error_at(text.path, lines[error.row], f"{column.key}: {error}") from None
            present = np.isfinite(values)
            if present.any():
                numbers[column.key] = values
                complete &= present
        else:
            words = _words(text, labels[match.position][rows], lines)
            present = np.array(list(map(bool, words.values)))[words.codes]
            if present.any():
                texts[column.key] = words
                complete &= present | column.optional
        if not present.any() and not column.optional:
            raise error_at(text.path, header.line, f"the column {column.key} has no values")
    preamble = "".join(islice(text.lines(), header.line - 1))
    others = {position: labels[position][rows] for position in sorted(spare)}
    return Table(text.path, header, lines, numbers, texts, others, 0, preamble).keeping(complete)


def _words(text: Text, labels: Labels, lines: Ints) -> Labels:
    """With every mark for a missing value made empty."""
    if text.guessed:
        used, first_row = np.unique(labels.codes, return_index=True)
        any(text.warn_if_guessed(labels.values[code], lines[row]) for code, row in zip(used, first_row, strict=True))
    return labels.rewritten(["" if is_missing_text(value) else value for value in labels.values])


class _Codes(dict[str, int]):
    """Numbers each distinct text as it is first looked up."""

    def __missing__(self, text: str) -> int:
        return self.setdefault(text, len(self))


def _read_cells(
    text: Text, header: Header, plainly: set[int], as_labels: set[int]
) -> tuple[Ints, dict[int, list[str]], dict[int, Labels]]:
    """The line of each row, and the cells at these positions. It works in chunks, to keep a large table small."""
    lines: list[int] = []
    cells: dict[int, list[str]] = {position: [] for position in plainly}
    codes: dict[int, list[int]] = {position: [] for position in as_labels}
    seen = {position: _Codes() for position in as_labels}
    rows, width = _rows(text, header), len(header.cells)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines += [line for line, _ in chunk]
        columns = list(zip_longest(*(row for _, row in chunk), fillvalue=""))
        columns += [("",) * len(chunk)] * (width - len(columns))
        for position in plainly:
            cells[position] += map(str.strip, columns[position])
        for position in as_labels:
            codes[position] += map(seen[position].__getitem__, map(str.strip, columns[position]))
    labels = {at: Labels(np.array(codes.pop(at), dtype=np.int64), list(seen[at])) for at in as_labels}
    return np.array(lines, dtype=np.int64), cells, labels


def _rows(text: Text, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row below the header with its line, less empty rows, comments and repeats of the header."""
    lines = islice(text.lines(), header.line, None)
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


def _units_row(cells: Mapping[Column, str]) -> dict[Column, str]:
    """The units in the first row, if it holds nothing else in the columns of numbers."""
    units = {column: plain(cell).strip("()[] -") for column, cell in cells.items()}
    if any(units.values()) and all(not unit or unit in column.units for column, unit in units.items()):
        return units
    return {}
