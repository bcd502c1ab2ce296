"""The flight log, whole and cut off."""

import json
import shutil
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import pytest
from mcap.reader import make_reader

import lidaus_flight
from lidaus_flight import InputError
from lidaus_flight import events as ev
from lidaus_flight.runs import log
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.calibration import load_calibration

EVENTS = [
    ev.SortieStart(1.0, 1),
    ev.Pose(1.1, 0.5, 0.5, 0.3, 0.1, 0.0, 0.0, 1.5, 30),
    ev.Sensors(1.1, 42.0, 0.3, 3.9, 100, 1.2, None, None, 0.5, None),
    ev.Reading(1.15, "C0:00:00:00:00:01", -61),
    ev.BeaconName(1.15, "C0:00:00:00:00:01", '<script>"é\x1b\n'),
]
FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def written(tmp_path, monkeypatch):
    """A closed log, and its size after each event."""
    monkeypatch.setattr(log, "FLUSH_S", 0)
    path, sizes = tmp_path / "sortie-01.mcap", []
    writer = log.LogWriter(path)
    for event in EVENTS:
        writer.write([event])
        sizes.append(path.stat().st_size)
    writer.close()
    return path, sizes


def test_a_log_cut_at_any_byte_gives_every_event_before_the_cut(written):
    path, sizes = written
    whole = path.read_bytes()
    with path.open("r+b") as stream:
        for size in range(len(whole), -1, -1):
            if size > sizes[-1] + 100 and size % 13:  # the summary holds no events
                continue
            stream.truncate(size)
            assert log.read_log(path) == EVENTS[: sum(end <= size for end in sizes)], size


def test_an_open_log_lacks_a_third_of_a_second_at_most_and_no_progress(tmp_path):
    path = tmp_path / "open.mcap"
    with closing(log.LogWriter(path)) as writer:
        for tenths in range(20):
            writer.write([ev.Reading(tenths / 10, "C0:00:00:00:00:01", -61)])
            assert tenths / 10 - log.read_log(path)[-1].time_s < 0.3
        writer.write([ev.Explored(1.9, 4)])
        assert log.read_log(path)[-1] == ev.Explored(1.9, 4)


def test_zeros_after_a_power_cut_are_no_damage(written):
    path, sizes = written
    path.write_bytes(path.read_bytes()[: sizes[2] + 30] + bytes(4096))
    assert log.read_log(path) == EVENTS[:3]


def test_a_viewer_finds_a_schema_for_each_channel(written):
    with written[0].open("rb") as stream:
        messages = list(make_reader(stream).iter_messages())
    for (schema, channel, message), event in zip(messages, EVENTS, strict=True):
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        described, values = json.loads(schema.data), json.loads(message.data)
        assert list(described["properties"]) == [field.name for field in fields(event)]
        assert set(described["required"]) <= set(values)
        assert None not in values.values()
        assert message.log_time / 1e9 == json.loads(message.data)["time_s"] == event.time_s


def test_every_schema_keeps_to_the_types_that_lichtblick_parses(written):
    with written[0].open("rb") as stream:
        schemas = [json.loads(schema.data) for schema in make_reader(stream).get_summary().schemas.values()]
    assert len(schemas) == len(log.TOPICS)
    for schema, kind in zip(schemas, log.TOPICS, strict=True):
        assert schema["type"] == "object"
        for field in schema["properties"].values():
            assert not {"anyOf", "oneOf", "$ref"} & set(field)
            assert field.get("items", field)["type"] in ("number", "integer", "string", "boolean")
        assert not [field.name for field in fields(kind) if "None" in str(field.type) and field.default is not None]


def test_a_repaired_copy_opens_by_its_index_and_the_cut_log_stays_as_it_is(written, tmp_path):
    path, sizes = written
    cut = path.read_bytes()[: sizes[2] + 9]
    assert not log.is_cut(path)
    path.write_bytes(cut)
    log.write_repaired(path, tmp_path / "copy.mcap")
    with (tmp_path / "copy.mcap").open("rb") as stream:
        assert make_reader(stream).get_summary().statistics.message_count == 3
    assert (log.is_cut(path), path.read_bytes(), log.read_log(tmp_path / "copy.mcap")) == (True, cut, EVENTS[:3])


def test_damage_and_foreign_files_are_named(written):
    path, _ = written
    path.write_bytes(path.read_bytes().replace(b'"rssi_dbm":-61', b'"rssi_dbm":xxx'))
    with pytest.raises(InputError, match=r"sortie-01\.mcap: damaged before byte \d+, after 3 events"):
        log.read_log(path)
    path.write_text("time_s,device")
    with pytest.raises(InputError, match="not an MCAP"):
        log.read_log(path)


def test_a_newer_log_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(log, "FORMAT", 3)
        log.LogWriter(tmp_path / "new.mcap").close()
    with pytest.raises(InputError, match="format 3 needs a newer"):
        log.read_log(tmp_path / "new.mcap")


def test_files_of_format_1_open_whole():
    """The files in format-1/ are never written again: each later release must open them as they are."""
    folder = RunFolder(FORMAT_1)
    stored, journal = folder.results(), folder.journal()
    assert len(journal.events) == sum(1 for path in FORMAT_1.glob("*.mcap") for _ in messages_of(path))
    assert journal.sorties == stored.sorties
    assert [(d.id, d.readings) for d in lidaus_flight.replay(FORMAT_1).devices] == [
        (d.id, d.readings) for d in stored.devices
    ]
    assert len(folder.truth().anchors) == len(stored.anchors) > 0
    assert load_calibration(FORMAT_1 / "calibration.yaml").receiver == "drone"


def messages_of(path):
    with path.open("rb") as stream:
        yield from make_reader(stream).iter_messages()


def test_newer_results_are_refused(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "run")
    path = tmp_path / "run/results.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match=r"results\.json: format 2 needs a newer"):
        lidaus_flight.replay(tmp_path / "run")
