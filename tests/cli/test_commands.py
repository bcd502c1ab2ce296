"""The commands' contracts: their JSON, their exit codes and their errors."""

import csv
import json
import math
import shlex
import statistics
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import lidaus_flight
from lidaus_flight.cli import COMMANDS, build_parser, main
from lidaus_flight.settings.load import dump_mission
from tests.mission.rig import DEVICES, room

REAL = ["--alpha", "1.45", "--beta", "-62", "--size", "20.7", "17.7", "3", "--json"]


def lidaus(capsys, *args):
    code = main([str(arg) for arg in args])
    return code, *capsys.readouterr()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    (folder / "room.yaml").write_text(dump_mission(room()))
    assert main(["dry-run", str(folder / "room.yaml"), "--out", str(folder / "run")]) == 0
    return folder / "run"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_in_each_help_is_a_valid_command(command):
    module = import_module(f"lidaus_flight.cli.{command.replace('-', '_')}")
    for line in module.EXAMPLE.splitlines():
        assert build_parser().parse_args(shlex.split(line, comments=True)[1:]).run is module.run


def test_help_loads_nothing_heavy():
    code = "import sys, lidaus_flight.cli as cli; cli.build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60).stdout.split()
    assert "lidaus_flight.cli.fly" in loaded
    assert not {"numpy", "scipy", "cflib", "bleak", "matplotlib", "pydantic", "rich"} & set(loaded)


def test_a_run_folder_holds_what_the_manual_says(run):
    names = {path.name for path in run.iterdir()}
    logs = {f"sortie-{n + 1:02d}.mcap" for n in range(len(json.loads((run / "results.json").read_text())["sorties"]))}
    assert names == {"mission.yaml", "results.json", "truth.json", "devices.csv", "survey.csv", "report.html"} | logs


def test_replay_prints_the_devices_of_the_flight(run, capsys):
    code, out, _ = lidaus(capsys, "replay", run, "--json")
    assert (code, json.loads(out)["devices"]) == (0, json.loads((run / "results.json").read_text())["devices"])
    assert json.loads(lidaus(capsys, "replay", run, "--method", "paper", "--json")[1])["method"] == "paper"


def test_report_writes_the_same_page_again(run, capsys):
    page = (run / "report.html").read_text()
    (run / "report.html").unlink()
    assert lidaus(capsys, "report", run)[0] == 0
    assert (run / "report.html").read_text() == page


@pytest.mark.parametrize(
    "line", ["report .", "replay .", "fly mission.yaml --out . --resume", "dry-run --out . --resume"]
)
def test_a_users_own_folder_is_no_run(capsys, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mission.yaml").write_text(dump_mission(room(drone={"uri": "nowhere://"})))
    (tmp_path / "survey.csv").write_text("mine")
    code, _, err = lidaus(capsys, *line.split())
    assert (code, "not a run folder" in err, (tmp_path / "survey.csv").read_text()) == (2, True, "mine")


def test_locate_reads_the_survey_of_a_run_and_writes_a_report(run, capsys, tmp_path):
    page = tmp_path / "survey.html"
    code, out, _ = lidaus(capsys, "locate", run / "survey.csv", "--size", 4, 3, 2.5, "--json", "--report", page)
    devices = json.loads(out)["devices"]
    assert (code, [device["id"] for device in devices]) == (0, list(DEVICES))
    assert all(math.dist(device["position_m"], DEVICES[device["id"]]) < 1 for device in devices)
    assert devices[0]["id"] in page.read_text()


def test_a_survey_needs_no_size_and_may_lie_anywhere(tmp_path):
    grid_m = np.mgrid[-30:-24:0.5, 100:106:0.5, 0.5:2].reshape(3, -1).T
    rssi_dbm = -60 - 20 * np.log10(np.linalg.norm(grid_m - (-27.2, 102.3, 1.1), axis=1))
    rows = [
        f"{i},lamp,{rssi:.0f},{x},{y},{z}" for i, (rssi, (x, y, z)) in enumerate(zip(rssi_dbm, grid_m, strict=True))
    ]
    (tmp_path / "far.csv").write_text("\n".join(["time_s,device,rssi_dbm,x_m,y_m,z_m", *rows]))
    (device,) = lidaus_flight.locate(tmp_path / "far.csv", alpha=2, beta=-60)
    assert math.dist(device.position_m, (-27.2, 102.3, 1.1)) < 0.2
    with pytest.raises(lidaus_flight.InputError, match="outside the given size"):
        lidaus_flight.locate(tmp_path / "far.csv", size_m=(9, 7, 3))


@pytest.mark.parametrize(
    ("name", "method", "bound_m"),
    [("office-walks", "paper", 3.2), ("office-walks", "refined", 1.9), ("office-grid", "refined", 1.4)],
)
def test_locate_on_real_recordings(datasets, capsys, name, method, bound_m):
    with (datasets / name / "truth.csv").open() as stream:
        true_m = {row["device"]: (float(row["x_m"]), float(row["y_m"])) for row in csv.DictReader(stream)}
    _, out, _ = lidaus(capsys, "locate", datasets / name / "survey.csv", "--method", method, *REAL)
    errors_m = [math.dist(device["position_m"][:2], true_m[device["id"]]) for device in json.loads(out)["devices"]]
    assert len(errors_m) == 12
    assert statistics.mean(errors_m) <= bound_m


def test_a_mission_that_ends_early_exits_1_and_resumes_without_its_file(run, capsys, tmp_path):
    code, out, _ = lidaus(capsys, "dry-run", run / "mission.yaml", "--out", tmp_path, "--fault", "flow-loss@9")
    assert (code, "flow-lost" in out, "--resume" in out) == (1, True, True)
    assert "1 fall" in lidaus(capsys, "dry-run", "--out", tmp_path, "--resume", "--fault", "tumble@4")[1]
    assert lidaus(capsys, "dry-run", "--out", tmp_path, "--resume")[0] == 0


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("dry-run --fault gremlins@3", "gremlins"),
        ("dry-run --seed -1", "seed"),
        ("dry-run --resume", "--resume needs --out"),
        ("dry-run {run}/mission.yaml --out {run}", "never overwritten"),
        ("dry-run low.yaml", "low.yaml: "),
        ("check low.yaml", "low.yaml: "),
        ("fly {run}/mission.yaml --out {run} --resume", "this is a dry run"),
        ("fly nowhere.yaml", "nowhere.yaml"),
        ("replay .", "not a run folder"),
        ("report nowhere", "not a run folder"),
        ("locate {run}/survey.csv --beta 58", "beta 58"),
        ("locate {run}/survey.csv --alpha nan", "alpha nan"),
        ("locate {run}/survey.csv --size 4 0 2", "size 0"),
        ("locate {run}/survey.csv --report {run}/survey.csv", ".html"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_leaves_nothing_behind(run, capsys, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "low.yaml").write_text("space: {size_m: [5, 5, 2]}\nexplore: {layers_m: [2.5]}")
    code, out, err = lidaus(capsys, *args.format(run=run).split())
    assert (code, out) == (2, "")
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["low.yaml"]
