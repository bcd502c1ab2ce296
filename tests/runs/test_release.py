"""What release 0.1.0 stored opens whole, replays, reports and resumes.

That release wrote every file in release-0.1.0/ but mission.yaml, from which it flew both runs. They are never written
again. The stopped run was ended by `--fault flow-loss@12`.
"""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader

import lidaus_flight
from lidaus_flight import events as ev
from lidaus_flight.ble.sweep import read_sweep
from lidaus_flight.cli import main
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.calibration import load_calibration

RELEASE = Path(__file__).parent / "release-0.1.0"
TRUE_M = (2.7, 1.9, 0.6)
LAYER_M = [(0.5, 0.5), (0.5, 2.5), (1.7, 2.5), (2.9, 2.5), (2.9, 0.5), (1.7, 0.5)]  # from that release's `plan --json`


def holds(loaded, stored):
    """Whether every stored key has come through with its value."""
    if isinstance(stored, dict):
        return all(holds(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(loaded) == len(stored) and all(map(holds, loaded, stored))
    return loaded == stored


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release")


def test_its_calibration_and_the_readings_behind_it_open_whole():
    stored = yaml.safe_load((RELEASE / "calibration.yaml").read_text())
    assert holds(load_calibration(RELEASE / "calibration.yaml").model_dump(mode="json"), stored)
    assert len(read_sweep(RELEASE / "calibration-readings.csv").rssi_dbm) == stored["readings"]
    assert lidaus_flight.load_mission(RELEASE / "mission.yaml").path_loss.beta == stored["beta"]


@pytest.mark.parametrize("name", ["finished", "stopped"])
def test_its_runs_open_whole(name):
    folder = RunFolder(RELEASE / name)
    journal, messages = folder.journal(), []
    for path in sorted(folder.path.glob("*.mcap")):
        with path.open("rb") as stream:
            messages += [json.loads(m.data) for *_, m in make_reader(stream).iter_messages(log_time_order=False)]
    for event, message in zip(journal.events, messages, strict=True):
        assert {key: getattr(event, key) for key in message} == message
    for file, loaded in (
        ("mission.yaml", journal.mission),
        ("results.json", folder.results()),
        ("truth.json", folder.truth()),
    ):
        assert holds(loaded.model_dump(mode="json"), yaml.safe_load((folder.path / file).read_text()))
    assert journal.sorties == folder.results().sorties


def test_its_finished_run_replays_and_reports_and_has_no_sortie_left(copy):
    run, stored = copy / "finished", RunFolder(copy / "finished").results()
    (device,) = lidaus_flight.replay(run).devices
    assert (device.readings, math.dist(device.position_m, TRUE_M) < 0.8) == (stored.devices[0].readings, True)
    assert main(["report", str(run)]) == 0
    assert device.id in (run / "report.html").read_text()
    assert main(["dry-run", "--out", str(run), "--resume"]) == 0
    assert RunFolder(run).results().sorties == stored.sorties


def test_its_stopped_run_resumes_on_the_same_grid_from_a_mission_that_never_stated_one(copy):
    run = copy / "stopped"
    assert (lidaus_flight.replay(run).outcome, main(["report", str(run)])) == ("aborted", 0)
    assert main(["dry-run", str(copy / "mission.yaml"), "--out", str(run), "--resume"]) == 0
    folder = RunFolder(run)
    journal, (device,) = folder.journal(), folder.results().devices
    flown_m = np.array([(e.x_m, e.y_m, e.z_m) for e in journal.events if isinstance(e, ev.Pose)])
    for corner_m in [(*xy_m, z_m) for xy_m in LAYER_M for z_m in (0.4, 1.4)]:
        assert np.linalg.norm(flown_m - corner_m, axis=1).min() < 0.35
    assert math.dist(device.position_m, TRUE_M) < 1
    assert all(
        (run / name).read_bytes() == (RELEASE / "stopped" / name).read_bytes()
        for name in ("mission.yaml", "sortie-01.mcap")
    )
    assert not list(run.glob("mission-from-*"))
