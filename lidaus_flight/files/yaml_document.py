"""YAML read without its traps. Every value stays text until the key's own type says what it is.

So `12:34:56:12:34:56` and `001122334455` remain addresses, `no` is false only where a flag belongs, and `1e3` is a
number.
"""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from lidaus_flight.errors import InputError
from lidaus_flight.files.text import Text, error_at, quoted, read_text

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with every alias written out
MAX_DEPTH = 20

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value
BLANK = ...  # what a key holds when nothing follows its colon. It is not null, which can mean "no limit"

_PARSER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_DECIMAL_COMMA = (
    "a decimal comma cannot be told from a separator inside brackets; write 0.5, and a space after each comma"
)


@dataclass(frozen=True)
class Document:
    path: Path
    data: dict[str, Any]  # dicts, lists, text, None and BLANK
    lines: dict[Place, int]

    def line(self, place: Place) -> int:
        return next((self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines), 1)

    def describe(self, place: Place, cause: str) -> str:
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in place)
        return str(error_at(self.path, self.line(place), f"{key[1:]}: {cause}" if key else cause))

    def error(self, place: Place, cause: str) -> InputError:
        return InputError(self.describe(place, cause))


def read_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path, MAX_BYTES))


def parse_yaml(text: Text) -> Document:
    path, content = text.path, with_plain_spaces(text)
    try:
        builder = _Builder(text, yaml.parse(content, Loader=_PARSER))
        data = builder.document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        hint = "check the indentation, brackets and quotes, and that a space follows each colon"
        raise error_at(path, line, f"not valid YAML: {error.problem}{start}; {hint}") from error
    except yaml.reader.ReaderError as error:
        line = content.count("\n", 0, max(content.find(chr(error.character)), 0)) + 1
        raise error_at(path, line, f"the control character U+{error.character:04X} is not allowed") from error
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected lines of `key: value`, with a space after each colon")
    return Document(path, data, builder.lines)


def with_plain_spaces(text: Text) -> str:
    content = re.sub("[\u00a0\u2007\u202f\u3000]", " ", text.content).replace("\u200b", "")
    indents = list(re.finditer(r"^[ \t]+(?=[^\s#])", content, re.MULTILINE))
    tabbed = next((indent for indent in indents if "\t" in indent[0]), None)
    if tabbed and any(indent[0].startswith(" ") for indent in indents):
        line = content.count("\n", 0, tabbed.start()) + 1
        raise error_at(text.path, line, "a tab indents this line and spaces indent others; use spaces throughout")
    return re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), content, flags=re.MULTILINE).replace("\t", " ")


class _Builder:
    """Builds plain data from the parser's events, noting the line of each value and counting as it goes."""

    def __init__(self, text: Text, events: Iterator[yaml.Event]) -> None:
        self.lines: dict[Place, int] = {}
        self._text = text
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, ())) is not BLANK:
                documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second document starts here; remove the `---` above it")
        if not documents:
            raise InputError(f"{self._text.path}: the file holds only comments")
        return documents[0]

    def _error(self, event: yaml.Event, cause: str) -> InputError:
        return error_at(self._text.path, _line(event), cause)

    def _value(self, event: Any, place: Place) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} names no complete anchor above it")
            value, size = self._anchors[event.anchor]
            self._spend(event, size)
            return copy.deepcopy(value)
        self._spend(event, 1)
        if len(place) > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if event.tag and not re.fullmatch(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise self._error(event, f"the tag {quoted(event.tag)} is not allowed")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(place, in_brackets=bool(event.flow_style))
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _spend(self, event: yaml.Event, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values, with aliases written out")

    def _scalar(self, event: yaml.ScalarEvent) -> Any:
        self._text.warn_if_guessed(event.value, _line(event))
        if event.style:
            return event.value
        if event.value.lower() in ("null", "~"):
            return None
        return re.sub("^[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]$", r"\1", event.value) or BLANK

    def _list(self, place: Place, *, in_brackets: bool) -> list[Any]:
        items: list[Any] = []
        events: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.lines[*place, len(items)] = _line(event)
            items.append(self._value(event, (*place, len(items))))
            events.append(event)
        if in_brackets and all(isinstance(item, str) for item in items):
            pairs = [(a, b, b.start_mark.index - a.end_mark.index == 1) for a, b in pairwise(events)]
            if not all(tight for _, _, tight in pairs):  # [0,4, 1,4], but not [9,7,3]
                for a, b, tight in pairs:
                    if tight and re.fullmatch(r"\W?\d+,\d+", f"{getattr(a, 'value', '')},{getattr(b, 'value', '')}"):
                        raise self._error(a, f"'{a.value},{b.value}': {_DECIMAL_COMMA}")
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, (*place, "?"))
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name")
            if key in own:
                raise self._error(event, f"duplicate key {quoted(key)}: it is also on line {self.lines[*place, key]}")
            self.lines[*place, key] = _line(event)
            own[key] = self._value(next(self._events), (*place, key))
            if key.isdigit() and own[key] is BLANK:
                raise self._error(event, f"',{key}': {_DECIMAL_COMMA}")
        merged = own.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise error_at(self._text.path, self.lines[*place, "<<"], "`<<` can only merge keys and values")
            own = source | own
        return own


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
