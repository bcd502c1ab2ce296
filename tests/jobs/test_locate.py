"""`locate` from end to end: the awkward cases, and the options that say what is known of the room."""

import csv
import json
import math

import pytest

import lidaus_flight
from lidaus_flight.cli import main
from lidaus_flight.jobs.locate import Options, locate_file
from tests.runs.walks import DEVICES, save, walk

ONE, TWO, THREE = DEVICES
SIZE = "--size 10 8 3"


@pytest.fixture
def case(datasets, capsys):
    """Locates a file of the cases, and gives each device with its horizontal error, and the messages."""
    folder = datasets.parent / "cases"
    with (folder / "truth.csv").open() as stream:
        true_m = {row["device"]: (float(row["x_m"]), float(row["y_m"])) for row in csv.DictReader(stream)}

    def run(name, options="", shift_m=(0, 0)):
        assert main(["locate", str(folder / f"{name}.csv"), "--json", *options.split()]) == 0
        out, messages = capsys.readouterr()
        printed = json.loads(out)
        assert [device["id"] for device in printed["devices"]] == list(true_m)
        assert all(note in messages for note in printed["notes"])
        for device in printed["devices"]:
            x_m, y_m, _ = device["position_m"]
            device["error_m"] = math.dist((x_m - shift_m[0], y_m - shift_m[1]), true_m[device["id"]])
        return printed["devices"], messages

    return run


@pytest.mark.parametrize(
    ("name", "options", "bound_m", "said"),
    [
        ("not-heard-100", SIZE, 0.8, "480 fillers dropped"),
        ("not-heard-minus-100", "", 0.8, "493 fillers dropped"),
        ("not-heard-minus-110", SIZE, 0.8, "487 fillers dropped"),
        ("wide", "", 0.8, "1.2 m above the floor"),
        ("no-time-no-z", SIZE, 0.8, "1.2 m above the floor"),
    ],
)
def test_an_awkward_file_gives_the_right_places_and_says_what_was_done(case, name, options, bound_m, said):
    devices, messages = case(name, options)
    assert max(device["error_m"] for device in devices) < bound_m
    assert said in messages


def test_the_clean_file_needs_no_remark(case):
    devices, messages = case("clean", SIZE)
    assert (max(device["error_m"] for device in devices) < 0.3, messages) == (True, "")


@pytest.mark.parametrize("origin", ["--origin -3 -2", ""])
def test_a_room_whose_corner_is_elsewhere_is_right_and_without_the_origin_asks_for_it(case, origin):
    devices, messages = case("origin", f"{SIZE} {origin}", shift_m=(-3, -2))
    assert max(device["error_m"] for device in devices) < 0.3
    assert ("--origin" in messages) == (not origin)


def test_held_values_count_once_and_the_radius_holds_the_truth(case):
    devices, messages = case("held", SIZE)
    assert all(device["error_m"] < device["radius_95_m"] and device["readings"] <= 15 for device in devices)
    assert "repeat the last value" in messages


@pytest.mark.parametrize("options", [SIZE, ""])
def test_a_typo_is_named_by_its_line(datasets, capsys, options):
    assert main(["locate", str(datasets.parent / "cases/typo.csv"), *options.split()]) == 2
    assert "typo.csv, line 402: x_m" in capsys.readouterr().err


@pytest.fixture
def survey(tmp_path):
    return save(tmp_path / "survey.csv", walk(beta=-70))


def curves(devices):
    return [(device.alpha, device.beta) for device in devices]


def test_a_calibration_gives_the_curve_and_a_typed_value_overrides_it(survey, tmp_path):
    (tmp_path / "tags.yaml").write_text("alpha: 2.1\nbeta: -70\n")
    options = {"calibration": tmp_path / "tags.yaml", "method": "paper"}
    assert curves(lidaus_flight.locate(survey, **options)) == [(2.1, -70)] * 3
    assert curves(lidaus_flight.locate(survey, alpha=2, **options)) == [(2, -70)] * 3


def test_a_mission_gives_the_floor_the_curves_and_the_devices(survey, tmp_path):
    absent = "C0:00:00:00:00:09"
    (tmp_path / "mission.yaml").write_text(
        "space: {outline_m: [[-1, 0], [10, 0], [10, 8], [-1, 8]], ceiling_m: 2.6}\n"
        f"devices: [{ONE}, {THREE}, {absent}]\n"
        f"path_loss: {{alpha: 2, beta: -70, devices: {{'{absent}': {{beta: -50}}}}}}\n"
    )
    located = locate_file(survey, Options(mission=tmp_path / "mission.yaml"))
    problem, (one, three, unheard) = located.overview.problem, located.overview.results.devices
    assert (problem.origin_m.tolist(), problem.size_m.tolist()) == ([-1, 0, 0], [11, 8, 2.6])
    assert problem.building.inside.area == 88
    assert all(math.dist(device.position_m[:2], DEVICES[device.id][:2]) < 0.5 for device in (one, three))
    assert (unheard.id, unheard.status, unheard.beta, "never heard" in unheard.reason) == (
        absent,
        "unlocated",
        -50,
        True,
    )
    assert "does not list" in located.notes[0]


def test_a_mission_that_lists_none_of_the_senders_hides_none(survey, tmp_path):
    (tmp_path / "mission.yaml").write_text("space: {size_m: [10, 8, 3]}\ndevices: [C0:00:00:00:00:09]")
    devices = lidaus_flight.locate(survey, mission=tmp_path / "mission.yaml", method="paper")
    assert [device.readings for device in devices] == [296, 296, 296, 0]


def test_a_single_position_outside_the_room_is_named_by_its_line(tmp_path):
    rows = walk()
    rows[400]["x_m"] = 13
    located = locate_file(save(tmp_path / "survey.csv", rows), Options(size_m=(10, 8, 3), method="paper"))
    assert "line 402" in located.notes[0]


def test_the_report_and_the_log_tell_what_was_dropped_and_why_a_device_is_unlocated(tmp_path, caplog):
    path = save(tmp_path / "survey.csv", [row | {"rssi_dbm": 100} if row["device"] == TWO else row for row in walk()])
    assert main(["locate", str(path), "--method", "paper", "--report", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text()
    assert ("296 fillers dropped" in page, "never heard" in page) == (True, True)
    lidaus_flight.locate(path, method="paper")
    assert "296 fillers dropped" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size_m": (10, 8, 3), "origin_m": (50, 0)}, "--origin"),
        ({"origin_m": (math.nan, 0)}, "origin nan"),
        ({"origin_m": (1, 2, 3)}, "origin: give"),
        ({"calibration": "absent.yaml"}, "absent.yaml"),
        ({"mission": "mission.yaml", "size_m": (10, 8, 3)}, "leave out --size"),
        ({"height_m": -1}, "height -1"),
    ],
)
def test_options_that_cannot_be_right_are_refused(survey, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mission.yaml").write_text("space: {size_m: [10, 8, 3]}")
    with pytest.raises(lidaus_flight.InputError, match=message):
        lidaus_flight.locate(survey, **options)


def test_positions_in_millimetres_are_refused_with_a_hint(tmp_path):
    rows = [row | {"x_m": row["x_m"] * 1000, "y_m": row["y_m"] * 1000} for row in walk()]
    with pytest.raises(lidaus_flight.InputError, match="as in x_mm"):
        lidaus_flight.locate(save(tmp_path / "survey.csv", rows))
