"""The command, from a file and guided on the virtual bench."""

import io
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from lidaus_flight.ble.sweep import read_sweep
from lidaus_flight.settings.calibration import load_calibration
from lidaus_flight.settings.load import load_mission
from lidaus_flight.sim.bench import VirtualBench

SHORT = "calibrate --virtual --beacon C0:00:00:00:00:01 --distances 0.5 2 8"
RAW = Path("rehearsal-readings.csv")
SWEEP = "distance_m,rssi_dbm\n1,-58\n10,-78\n"


@pytest.fixture
def no_picture(monkeypatch):
    monkeypatch.setattr("lidaus_flight.views.fit_picture.draw_fit", lambda *_: b"")


def counts():
    return Counter(read_sweep(RAW).distance_m.tolist())


def test_the_real_sweep(lidaus, datasets, tmp_path):
    code, out, _ = lidaus("calibrate --json --from", datasets / "bench" / "sweep.csv")
    fit = json.loads(out)
    assert (code, round(fit["alpha"], 3), round(fit["beta"], 2), round(fit["sigma_db"], 2)) == (0, 2.017, -57.18, 5.31)
    assert fit["readings"] == 1620
    assert not list(tmp_path.iterdir())


def test_a_guided_calibration_recovers_the_truth_and_serves_a_mission(lidaus):
    code, out, _ = lidaus("calibrate --virtual --seed 3 --receiver drone --json", typed="key TAG\n" + "\n" * 11)
    fit, truth = json.loads(out), VirtualBench(3).truth("C0:00:00:00:00:02")
    assert (code, fit["readings"], fit["distances"], fit["beacon"]) == (0, 200, 10, "C0:00:00:00:00:02")
    for key, interval in (("alpha", "alpha_interval"), ("beta", "beta_interval"), ("sigma_db", "sigma_interval_db")):
        assert fit[interval][0] < truth[key] < fit[interval][1]
    Path("mission.yaml").write_text("space: {size_m: [9, 7, 3]}\npath_loss: {calibration: rehearsal.yaml}\n")
    curve = load_mission(Path("mission.yaml")).path_loss
    assert (curve.alpha, curve.beta, curve.receiver) == (fit["alpha"], fit["beta"], None)  # nothing real heard it
    assert load_calibration(Path("rehearsal.yaml")).virtual
    assert imread("rehearsal.png").std() > 0.05
    again = json.loads(lidaus("calibrate --json --from", RAW)[1])
    assert (again["alpha"], again["receiver"]) == (fit["alpha"], "drone")
    assert "recorded with receiver drone" in lidaus("calibrate --receiver host --from", RAW)[2]


def test_redo_replaces_one_step_and_leaves_the_others(lidaus, no_picture):
    lidaus(SHORT, "--out", "once.yaml", typed="\n\nq\n")
    code, _, messages = lidaus(SHORT, typed="\n\nr\n\nwhat?\ns\n4,5\n\n")
    once, redone = read_sweep(Path("once-readings.csv")), read_sweep(RAW)
    assert (code, counts()) == (0, {0.5: 20, 2: 20, 4.5: 20})
    assert np.array_equal(once.rssi_dbm[:20], redone.rssi_dbm[:20])
    assert not np.array_equal(once.rssi_dbm[20:40], redone.rssi_dbm[20:40])
    assert messages.count("r redoes the last step") == 2


def test_an_interrupted_calibration_goes_on_where_it_stopped(lidaus, monkeypatch, no_picture):
    listen = VirtualBench.listen

    def until_27_are_on_disk(bench, duration_s):
        if RAW.exists() and counts().total() == 27:
            raise KeyboardInterrupt
        return listen(bench, duration_s)

    with monkeypatch.context() as patch:
        patch.setattr(VirtualBench, "listen", until_27_are_on_disk)
        code, _, messages = lidaus(SHORT, "--seed", 5)
    before = read_sweep(RAW).rssi_dbm
    assert (code, counts()) == (1, {0.5: 20, 2: 7})
    assert "--resume" in messages
    assert lidaus(SHORT)[0] == 2
    for other in ("", "--virtual --seed 6", "--virtual --receiver drone", "--virtual --beacon Thermometer"):
        assert lidaus(f"calibrate --resume --out rehearsal.yaml {other}")[0] == 2
    RAW.write_bytes(RAW.read_text().replace(",", ";").encode("utf-16"))  # a spreadsheet has had it meanwhile
    code, _, messages = lidaus("calibrate --virtual --resume")
    assert (code, counts()) == (0, {0.5: 20, 2: 20, 8: 20})
    assert np.array_equal(read_sweep(RAW).rssi_dbm[:27], before)
    assert "Step 1" not in messages


@pytest.mark.parametrize("existing", ["c.yaml", "c.png"])
def test_nothing_is_overwritten_unasked(lidaus, existing, no_picture):
    Path("sweep.csv").write_text(SWEEP)
    Path(existing).write_text("mine")
    code, _, messages = lidaus("calibrate --from sweep.csv --out c.yaml")
    assert (code, Path(existing).read_text()) == (2, "mine")
    assert "--force" in messages
    assert lidaus("calibrate --from sweep.csv --out c.yaml --force --receiver host")[0] == 0
    saved = load_calibration(Path("c.yaml"))
    assert (saved.alpha, saved.beta, saved.receiver) == (2, -58, "host")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,-78\n10,-58", "not physical"),
        ("1000,-58\n100,-18", "not physical"),
        ("1,58\n10,78", "minus"),
        ("1,-58", "few"),
    ],
)
def test_what_is_not_physical_is_never_saved(lidaus, rows, cause, no_picture):
    Path("sweep.csv").write_text(f"distance_m,rssi_dbm\n{rows}\n")
    code, _, messages = lidaus("calibrate --from sweep.csv --out c.yaml")
    assert (code, Path("c.yaml").exists()) == (2, False)
    assert cause in messages.splitlines()[-1]


@pytest.mark.parametrize(
    "options",
    [
        "--yes",
        "--seed 1",
        "--virtual --seed -1",
        "--virtual --distances 1",
        "--virtual --out absent/c.yaml",
        "--virtual --out c.png",
        "--virtual --resume",
        "--virtual --from sweep.csv",
    ],
)
def test_options_that_cannot_work_are_refused_before_measuring(lidaus, options, tmp_path):
    code, _, messages = lidaus(f"calibrate {options}")
    assert (code, messages.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])


def test_a_rehearsal_with_yes_reads_no_input(lidaus, no_picture):
    typed = io.StringIO("q\n")
    assert lidaus("calibrate --virtual --yes", typed=typed)[0] == 0
    assert typed.tell() == 0
