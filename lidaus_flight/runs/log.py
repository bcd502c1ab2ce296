"""The flight log: one MCAP file for each sortie, one JSON channel with a schema for each type of event."""

import io
import os
import re
import struct
from collections.abc import Iterable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any, get_args

from mcap.exceptions import EndOfFile, McapError
from mcap.records import Channel, Message, Metadata
from mcap.stream_reader import MAGIC_SIZE, StreamReader
from mcap.writer import MCAP0_MAGIC, Writer
from pydantic import TypeAdapter
from pydantic_core import to_json

from lidaus_flight.errors import InputError
from lidaus_flight.events import Event, Health, Placed, Pose, Reading, Sensors
from lidaus_flight.files.atomic import drafted

FORMAT = 2
STREAMS = frozenset((Pose, Sensors, Health, Reading, Placed))  # any other event is flushed at once
FLUSH_S = 0.25
TOPICS = {kind: "/" + re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower() for kind in get_args(Event)}


@cache
def _adapters() -> dict[str, TypeAdapter[Any]]:
    return {topic: TypeAdapter(kind) for kind, topic in TOPICS.items()}


def _schema(topic: str) -> bytes:
    """Each field has one plain type, since Lichtblick drops a channel that has `anyOf`, `oneOf` or a list of types.

    A field that can be None is therefore not required, and is left out of a message that has no value for it.
    """
    schema = _adapters()[topic].json_schema()
    for name, field in schema["properties"].items():
        if "anyOf" in field:
            (plain,) = (option for option in field["anyOf"] if option["type"] != "null")
            schema["properties"][name] = {"title": field["title"], **plain}
    return to_json(schema)


class LogWriter:
    """Writes without chunks and flushes often, so that a killed process loses only the last fraction of a second.

    A write never raises, because the flight loop has a drone to land. The first failure stays in `error`.
    """

    def __init__(self, path: Path) -> None:
        self.error: OSError | None = None
        self._flushed_s = -FLUSH_S
        self._stream = path.open("xb")
        self._writer = Writer(self._stream, use_chunking=False)
        self._writer.start(library="lidaus-flight")
        self._writer.add_metadata("lidaus", {"format": str(FORMAT)})
        self._channels = {}
        for kind, topic in TOPICS.items():
            schema = self._writer.register_schema(f"lidaus.{kind.__name__}", "jsonschema", _schema(topic))
            self._channels[kind] = self._writer.register_channel(topic, "json", schema)
        self._serializers = {kind: _adapters()[topic].serializer.to_json for kind, topic in TOPICS.items()}

    def write(self, events: Iterable[Event]) -> None:
        if self.error is not None:
            return
        try:
            due = False
            for event in events:
                kind, time_ns = type(event), max(round(event.time_s * 1e9), 0)
                data = self._serializers[kind](event, exclude_none=True)
                self._writer.add_message(self._channels[kind], time_ns, data, time_ns)
                if kind not in STREAMS or event.time_s >= self._flushed_s + FLUSH_S:
                    due, self._flushed_s = True, event.time_s
            if due:
                self._stream.flush()
        except OSError as error:
            self.error = error

    def close(self) -> None:
        try:
            with self._stream:
                if self.error is None:
                    self._writer.finish()  # type: ignore[no-untyped-call]
                    self._stream.flush()
                    os.fsync(self._stream.fileno())
        except OSError as error:  # without its summary, the file still reads as one that was cut off
            self.error = self.error or error


def is_cut(path: Path) -> bool:
    """Whether the log lacks its end, as when its process was killed."""
    with path.open("rb") as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(size - MAGIC_SIZE, 0))
        return size <= MAGIC_SIZE or stream.read() != MCAP0_MAGIC


def write_repaired(path: Path, copy: Path) -> None:
    """Write every whole event of a log to `copy`, as a finished log that viewers open."""
    events = read_log(path)
    with drafted(copy) as draft:
        with closing(LogWriter(draft)) as writer:
            writer.write(events)
        if writer.error:
            raise writer.error


def read_log(path: Path) -> list[Event]:
    """Every whole event in the file, which may be cut off at any byte."""
    events: list[Event] = []
    topics: dict[int, str] = {}
    content = path.read_bytes()
    if not content.endswith(MCAP0_MAGIC):
        content = content.rstrip(b"\0")  # a power cut can leave zeros where the last writes should be
    with io.BytesIO(content) as stream:
        if not MCAP0_MAGIC.startswith(stream.read(MAGIC_SIZE)):
            raise InputError(f"{path}: not an MCAP flight log")
        try:
            for record in StreamReader(stream, skip_magic=True, record_size_limit=1 << 24).records:
                if isinstance(record, Message):
                    events.append(_adapters()[topics[record.channel_id]].validate_json(record.data))
                elif isinstance(record, Channel):
                    topics[record.id] = record.topic
                elif isinstance(record, Metadata) and int(record.metadata.get("format") or FORMAT) > FORMAT:
                    raise InputError(f"{path}: log format {record.metadata['format']} needs a newer LIDAUS Flight")
        except (EndOfFile, McapError, struct.error, ValueError, KeyError) as error:
            if stream.tell() < len(content):  # at the very end it is only the cut
                raise InputError(
                    f"{path}: damaged before byte {stream.tell()}, after {len(events)} events "
                    f"({type(error).__name__}). A copy cut off at that byte opens"
                ) from None
    return events
