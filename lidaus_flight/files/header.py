"""Finding a table's header, and with it the separator."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import Column
from lidaus_flight.files.text import Text, error_at, quoted

HEADER_WITHIN_LINES = 100
_MAX_HEADER_CHARS = 130_000  # enough for a column for each of 2,000 iBeacon ids
_DELIMITERS = ",;\t| "


class Match(NamedTuple):
    rank: int  # of the name that the header uses; 0 is the best
    position: int
    unit: str


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    columns: Sequence[Column]  # those that were looked for
    matches: dict[str, list[Match]]  # by column key, best first

    def name(self, position: int) -> str:
        return quoted(self.cells[position].strip())

    def name_of(self, column: Column) -> str:
        return self.name(self.matches[column.key][0].position)


class NoHeader(InputError):
    """No line names all the columns that are needed."""


def find_header(text: Text, columns: Sequence[Column], example: str = "") -> Header:
    """The first line that names every column that is not optional, under any separator.

    `example` is the header that a message proposes. By default it is the columns' keys.
    """
    needed = [column.key for column in columns if not column.optional]
    best = Header(0, "", [], columns, {})
    head = list(islice(text.lines(), HEADER_WITHIN_LINES))
    for number, line in enumerate(head, start=1):
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter)
            matches = _matches(columns, cells)
            header = Header(number, delimiter, cells, columns, matches)
            if not matches or (_may_be_a_title(header) and not _fits(header, head[number:])):
                continue
            if all(key in matches for key in needed):
                _refuse_twins(text.path, header)
                return header
            if len(matches) > len(best.matches):
                best = header
    example = example or ",".join(column.key for column in columns)
    if not best.matches:
        raise NoHeader(f"{text.path}: no header in the first {HEADER_WITHIN_LINES} lines; it should be {example}")
    missing = " or ".join(key for key in needed if key not in best.matches)
    found = ", ".join(quoted(cell) for cell in best.cells[:12])
    raise NoHeader(error_at(text.path, best.line, f"no column {missing} among {found}; the header should be {example}"))


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:_MAX_HEADER_CHARS].rstrip()], delimiter=delimiter, skipinitialspace=True), [])


def _matches(columns: Sequence[Column], cells: Sequence[str]) -> dict[str, list[Match]]:
    named = [(at, cell) for at, cell in enumerate(cells) if any(map(str.isalpha, cell))]
    return {
        column.key: found
        for column in columns
        if (found := sorted(Match(m[0], at, m[1]) for at, cell in named if (m := column.match(cell))))
    }


def _may_be_a_title(header: Header) -> bool:
    """A title can name the columns among other words."""
    return header.delimiter == " " and len(header.matches) < len(header.cells)


def _fits(header: Header, below: Sequence[str]) -> bool:
    """Whether the next line is a row of as many values, mostly numbers."""
    row = _split(next(filter(str.strip, below), ""), header.delimiter)
    return len(row) == len(header.cells) and 2 * sum(cell[-1:].isdigit() for cell in row) > len(row)


def _refuse_twins(path: Path, header: Header) -> None:
    for key, found in header.matches.items():
        if len(found) > 1 and found[0].rank == found[1].rank:
            first, second = (f"{match.position + 1} ({header.name(match.position)})" for match in found[:2])
            raise error_at(path, header.line, f"columns {first} and {second} could both be {key}; rename one")
