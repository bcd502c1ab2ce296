"""A real `fly` process against `lidaus sim` in a second one, in real time on loopback."""

import json
import math
import os
import signal
import subprocess
import sys
import time

import pytest

from lidaus_flight import events as ev
from lidaus_flight.runs.log import read_log

LIDAUS = [sys.executable, "-m", "lidaus_flight"]
MISSION = """
space: {size_m: [3.4, 2, 2.4]}
explore: {cell_m: 3, layers_m: [0.5]}
search: {tries: 1, anchor_spacing_m: 1.5, good_radius_m: 0.01}
drone: {speed_m_s: 0.6, magazine: 2, endurance_s: 50, batteries: 2}
simulation:
  advert_hz: 5
  devices: [{id: "C0:00:00:00:00:01", position_m: [2.7, 1.2, 0.2]}]
"""


class Bench:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        (folder / "mission.yaml").write_text(MISSION)
        self.uri = self.start("sim", "--port", "0", "--truth", "truth.json").stdout.readline().strip()

    def start(self, command, *args):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        line = [*LIDAUS, command, "mission.yaml", *args]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, text=True, start_new_session=True, **pipes))
        return self.processes[-1]

    def fly(self, *args):
        return self.start("fly", "--uri", self.uri, "--out", "run", *args)

    def read(self, name):
        return json.loads((self.folder / name).read_text())

    def logged(self, kind, sortie=1):
        path = self.folder / f"run/sortie-{sortie:02d}.mcap"
        return [event for event in read_log(path) if isinstance(event, kind)] if path.exists() else []

    def until(self, condition, timeout_s=90):
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline_s
            time.sleep(0.2)

    def under_way(self):
        self.until(lambda: len(self.logged(ev.Explored)) >= 2)

    @property
    def unharmed(self):
        truth = self.read("truth.json")
        return (truth["landed"], truth["falls"], truth["collisions"]) == (True, 0, 0)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    for process in bench.processes:
        process.kill()
        process.communicate(timeout=20)


def test_a_mission_with_an_operator_who_confirms_each_sortie(bench):
    process = bench.fly()
    output, _ = process.communicate("y\n" * 3, timeout=240)
    results = bench.read("run/results.json")
    assert (process.returncode, results["outcome"], bench.unharmed) == (0, "complete", True), output
    assert len(results["anchors"]) == len(bench.read("truth.json")["anchors"]) > 0
    assert math.dist(results["devices"][0]["position_m"], (2.7, 1.2, 0.2)) < 1.0
    assert output.count("Arm and fly") == len(results["sorties"]) == 2


def test_check_passes_and_without_an_answer_fly_does_not_arm(bench):
    check = bench.start("check", "--uri", bench.uri)
    assert "Ready to fly" in check.communicate(timeout=60)[0]
    process = bench.fly()
    output, _ = process.communicate("", timeout=60)
    assert (check.returncode, process.returncode) == (0, 1)
    assert "not confirmed" in output
    assert bench.read("run/results.json")["sorties"] == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_land_however_often_they_come(bench, number):
    process = bench.fly("--yes")
    bench.under_way()
    for _ in range(3):
        os.killpg(process.pid, number)
        time.sleep(0.3)
    output, _ = process.communicate(timeout=60)
    assert (process.returncode, bench.unharmed) == (1, True), output
    assert "Traceback" not in output
    assert bench.read("run/results.json")["reason"].startswith("operator-land")
    assert (bench.folder / "run/report.html").exists()


def test_after_kill_9_the_drone_lands_and_the_run_goes_on(bench):
    process = bench.fly("--yes")
    bench.under_way()
    flown_s = bench.logged(ev.Pose)[-1].time_s + 0.5
    time.sleep(0.5)
    process.kill()
    process.communicate(timeout=20)  # returns only once the solver's process has gone too
    assert flown_s - bench.logged(ev.Reading)[-1].time_s < 1
    assert bench.read("run/results.json")["outcome"] == "incomplete"
    explored = bench.logged(ev.Explored)[-1].waypoints

    process = bench.fly("--yes", "--resume")  # at once, while the app is still landing the drone
    output, _ = process.communicate(timeout=240)
    assert (process.returncode, bench.unharmed) == (0, True), output
    assert bench.logged(ev.Explored, 2)[0].waypoints == explored + 1
    assert bench.read("run/results.json")["outcome"] == "complete"
