"""From a YAML document to a checked model, with errors that name the line, the key and the cause."""

import difflib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lidaus_flight.errors import InputError
from lidaus_flight.files.numbers import may_be_thousands, parse_number, plain
from lidaus_flight.files.text import quoted
from lidaus_flight.files.yaml_document import BLANK, Document, Place

FORMAT = 1
_MAX_REPORTED = 10
_MAY_BE_EMPTY = ("obstacles", "unmapped", "devices")
_NUMBER_ERRORS = ("float_parsing", "int_parsing")
_GROUP_ERRORS = {"model_type": "keys and values", "dict_type": "keys and values", "tuple_type": "a list such as [1, 2]"}

Model = TypeVar("Model", bound=BaseModel)


def check_format(document: Document) -> None:
    """Comes before any other check, since a newer file may have keys that we do not know."""
    written = document.data.pop("format", str(FORMAT))
    number = parse_number(written) if isinstance(written, str) else None
    if number and number[0] > FORMAT:
        raise document.error(
            ("format",), f"format {written} is newer than this program, which reads {FORMAT}; update it"
        )
    if number != (FORMAT, ""):
        raise document.error(("format",), f"should be {FORMAT}")


def validate(model: type[Model], document: Document) -> Model:
    try:
        return model.model_validate(document.data)
    except ValidationError as failure:
        for error in failure.errors():
            _respell(document.data, error)
    try:
        return model.model_validate(document.data)
    except ValidationError as failure:
        errors = failure.errors()
        # A list whose items failed also counts as too short, and a misspelt key as missing: say each thing once.
        parents = {error["loc"][:n] for error in errors for n in range(len(error["loc"]))}
        misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
        errors = [
            error
            for error in errors
            if error["loc"] not in parents and not (error["type"] == "missing" and error["loc"][:-1] in misspelt)
        ]
        errors.sort(key=lambda error: document.line(error["loc"]))
        messages = [document.describe(*_explain(model, error)) for error in errors[:_MAX_REPORTED]]
        if len(errors) > _MAX_REPORTED:
            messages.append(f"and {len(errors) - _MAX_REPORTED} more")
        raise InputError("\n".join(dict.fromkeys(messages))) from None


def named_file(document: Document, name: str) -> Path:
    """A name is relative to the mission file, and may have been typed on Windows."""
    name = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    return Path(os.path.normpath(document.path.absolute().parent / name))


def _respell(data: Any, error: ErrorDetails) -> None:
    """Put right what has one meaning only, now that the key's type is known."""
    value, kind, place = error["input"], error["type"], error["loc"]
    is_section = kind in ("model_type", "dict_type") or (kind == "tuple_type" and place[-1] in _MAY_BE_EMPTY)
    if (value is BLANK or value is None) and is_section and isinstance(place[-1], str):
        del _holder(data, place)[place[-1]]  # a section with all of its lines commented out
    elif kind == "literal_error" and isinstance(value, str):
        _holder(data, place)[place[-1]] = plain(value)
    elif kind in _NUMBER_ERRORS and not _is_ambiguous(error) and (number := parse_number(value)) and not number[1]:
        _holder(data, place)[place[-1]] = number[0]


def _is_ambiguous(error: ErrorDetails) -> bool:
    """Only counts and seconds run into thousands, so elsewhere `2,017` has a decimal comma."""
    key = str(error["loc"][-1])
    can_be_large = error["type"] == "int_parsing" or (key.endswith("_s") and not key.endswith("_m_s"))
    return can_be_large and may_be_thousands(error["input"])


def _holder(data: Any, place: Place) -> Any:
    for part in place[:-1]:
        data = data[part]
    return data


def _explain(model: type[BaseModel], error: ErrorDetails) -> tuple[Place, str]:
    value, kind, place = error["input"], error["type"], error["loc"]
    if kind == "extra_forbidden":
        return place, f"unknown key; {_suggestion(model, place)}"
    if kind == "missing":
        if isinstance(place[-1], int):
            return place[:-1], f"has too few values ({len(value)})"
        return place, "this key is required"
    if value is BLANK:
        return place, "has no value; give one, or delete the line"
    if kind in _NUMBER_ERRORS and _is_ambiguous(error):
        return place, f"in {quoted(value)} the comma may mark decimals or thousands; write a point, or no comma"
    if kind == "value_error":
        return place, error["msg"].removeprefix("Value error, ")
    if kind == "too_long":
        return place, f"has {len(value):,} values, but the limit is {error['ctx']['max_length']:,}"
    if kind == "too_short":
        return place, "needs at least one value"
    if kind in _GROUP_ERRORS:
        cause = f"should be {_GROUP_ERRORS[kind]}"
    else:
        cause = error["msg"].removeprefix("Input ").split(", unable to")[0]
    if isinstance(value, str | float):
        cause += f", not {quoted(str(value))}"
    if place[-1] == "beta" and kind == "less_than_equal" and float(value) > 0:
        cause += "; beta is the RSSI at 1 m, which is negative: was the minus sign dropped?"
    return place, cause


def _suggestion(model: type[BaseModel], place: Place) -> str:
    key = plain(str(place[-1]))
    if ":" in key:
        return "put a space after the colon"
    section = model
    for part in place[:-1]:
        if part in section.model_fields:
            section = next(_models_in(section.model_fields[str(part)].annotation))
    known = [*section.model_fields, *(["calibration"] if "path_loss" in place[:-1] else [])]
    if homes := [".".join(other) for other in _keys(model) if other[-1] == key and key not in known]:
        return f"did you mean {homes[0]}? Check the indentation"
    close = difflib.get_close_matches(key, known, n=1) or [name for name in known if name.startswith(key)]
    return f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _keys(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        for inner in _models_in(field.annotation):
            yield from ((name, *rest) for rest in _keys(inner))
