"""A run folder that is in use, has lost a log, or has outlived the map that it was flown on."""

import errno
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader
from PIL import Image

import lidaus_flight
from lidaus_flight.cli import main
from lidaus_flight.files import lock
from lidaus_flight.mission.resume import Run
from lidaus_flight.runs.folder import RunFolder

RELEASE = Path(__file__).parent / "release-0.1.0"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(RELEASE / "finished", tmp_path / "run")


def test_a_run_in_use_refuses_a_resume_before_that_stores_anything(run, tmp_path, capsys):
    amended = tmp_path / "faster.yaml"
    amended.write_text((run / "mission.yaml").read_text().replace("speed_m_s: 0.7", "speed_m_s: 0.8"))
    before = contents(run)
    with RunFolder(run).in_use():
        assert main(["dry-run", str(amended), "--out", str(run), "--resume"]) == 2
    assert ("another process is flying" in capsys.readouterr().err, contents(run)) == (True, before)


def test_a_resume_holds_the_lock_until_its_flight_ends_or_it_is_refused(run):
    mission, other = lidaus_flight.load_mission(run / "mission.yaml"), RunFolder(run)
    with pytest.raises(lidaus_flight.InputError, match="--seed"):
        Run.resume(mission, run, None, 99)
    resumed = Run.resume(mission, run, None, None)
    with pytest.raises(lidaus_flight.InputError, match="another process"):
        other.lock()
    with resumed.folder.in_use():
        pass
    with other.in_use():
        pass


def test_on_windows_the_lock_is_a_byte_past_the_end_so_that_others_can_read(run, monkeypatch):
    taken = []

    def locking(descriptor, mode, count):
        if taken:
            raise OSError(errno.EACCES, "Permission denied")
        taken.append(mode)

    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="no wait"))
    with lock.open_locked(run / "mission.yaml") as held:
        assert (taken, held.tell() > (run / "mission.yaml").stat().st_size) == (["no wait"], True)
        assert lock.open_locked(run / "mission.yaml") is None


def test_a_report_without_one_log_says_so_and_destroys_nothing_made_from_all(run, caplog):
    (run / "sortie-02.mcap").unlink()
    (run / "report.html").write_text("from all the logs")
    for _ in range(2):
        assert main(["report", str(run)]) == 0
    assert "sortie-02.mcap is missing" in (run / "report.html").read_text()
    assert (run / "earlier-report.html").read_text() == "from all the logs"
    assert (run / "survey.csv").read_bytes() == (RELEASE / "finished/survey.csv").read_bytes()
    assert "without sortie-02.mcap" in caplog.text


def test_replay_offers_a_repaired_copy_of_a_cut_log_and_report_writes_it(run, caplog):
    log = run / "sortie-03.mcap"
    log.write_bytes(log.read_bytes()[:100_001])
    before = contents(run)
    readings = lidaus_flight.replay(run).devices[0].readings
    assert (contents(run), "`lidaus report` writes a copy" in caplog.text) == (before, True)
    assert main(["report", str(run)]) == 0
    with (run / "repaired-sortie-03.mcap").open("rb") as stream:
        summary = make_reader(stream).get_summary()
    assert summary.statistics.message_count > 100
    assert not any(b"anyOf" in schema.data for schema in summary.schemas.values())
    assert (log.read_bytes(), lidaus_flight.replay(run).devices[0].readings) == (before[log.name], readings)


def test_a_run_on_a_robots_map_outlives_the_map_and_can_be_moved(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.pad(np.full((30, 36), 254, dtype=np.uint8), 2)).save("room.pgm")
    Path("room.yaml").write_text("image: room.pgm\nresolution: 0.1\norigin: [-2.2, -1.2, 0]\n")
    Path("mission.yaml").write_text(
        "space: {map: room.yaml, ceiling_m: 2.4, home_m: [-1.2, -0.2]}\n"
        "explore: {cell_m: 3, layers_m: [0.6]}\nsearch: {tries: 0}\ndrone: {magazine: 0}\n"
        "simulation: {devices: [{id: 'C0:00:00:00:00:01', position_m: [0.5, 0.9, 0.4]}]}\n"
    )
    resume = ["dry-run", "mission.yaml", "--out", "moved", "--resume"]
    assert main(["dry-run", "mission.yaml", "--out", "run", "--fault", "flow-loss@5"]) == 1
    Path("run").rename("moved")
    assert main([*resume, "--fault", "flow-loss@5"]) == 1
    Path("room.pgm").unlink()
    assert main(resume) == 0
    assert "the run's own copy of the map" in caplog.text
    Path("room.yaml").unlink()
    assert [main(line.split()) for line in ("report moved", "dry-run --out moved --resume")] == [0, 0]
    assert lidaus_flight.replay("moved").devices == RunFolder(Path("moved")).results().devices
    assert not list(Path("moved").glob("mission-from-*"))
    assert not any(str(tmp_path).encode() in content for content in contents(Path("moved")).values())
