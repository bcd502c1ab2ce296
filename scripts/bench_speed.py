"""The speed of a whole dry run, and the flight loop's period in real time. Both want an idle machine."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from lidaus_flight import load_mission
from lidaus_flight.flight.console import Request, Unwatched
from lidaus_flight.jobs import live
from lidaus_flight.mission.stages.aloft import Aloft
from lidaus_flight.settings.load import packaged

LIDAUS = [sys.executable, "-m", "lidaus_flight"]
STAGES = 10
BUSY_ROOM = """
space: {size_m: [6, 5, 2.5]}
explore: {cell_m: 3, layers_m: [0.8]}
drone: {speed_m_s: 0.6, endurance_s: 600, magazine: 10}
simulation: {random_devices: 40, advert_hz: 5}
"""


def dry_run_speed():
    """The command from start to exit, imports and report included."""
    with tempfile.TemporaryDirectory() as out:
        began_s = time.monotonic()
        line = [*LIDAUS, "dry-run", packaged("paper.yaml"), "--out", out]
        *_, usage = os.wait4(subprocess.Popen(line, stdout=subprocess.DEVNULL).pid, 0)
        wall_s = time.monotonic() - began_s
        flight_s = sum(sortie["flight_s"] for sortie in json.loads(Path(out, "results.json").read_text())["sorties"])
    return {"flight_s": flight_s, "wall_s": wall_s, "times_real": flight_s / wall_s, "peak_mb": usage.ru_maxrss / 1024}


class Stopwatch(Unwatched):
    """The loop asks for the operator's request once in each turn."""

    def __init__(self):
        self.turns_s, self.stages_s = [], []

    def request(self):
        self.turns_s.append(time.monotonic())
        return Request.LAND if len(self.stages_s) >= STAGES else None


def loop_period():
    """Against `lidaus sim`. A period counts if any of it lies between handing a stage over and taking its answer in."""
    watch, solve = Stopwatch(), Aloft.solve

    def timed_solve(flight):
        began_s = time.monotonic()
        solve(flight)
        watch.stages_s.append((began_s, time.monotonic()))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.yaml")
        path.write_text(BUSY_ROOM)
        with subprocess.Popen([*LIDAUS, "sim", path, "--port", "0"], stdout=subprocess.PIPE, text=True) as sim:
            try:
                uri = sim.stdout.readline().strip()
                with patch.object(Aloft, "solve", timed_solve):
                    live.fly(live.prepare(load_mission(path), Path(folder, "run"), None, False), uri, watch, True)
            finally:
                sim.terminate()
                sim.communicate(timeout=20)
    starts_s, ends_s = np.array(watch.turns_s[:-1]), np.array(watch.turns_s[1:])
    solving = np.any([(ends_s > began_s) & (starts_s < ended_s) for began_s, ended_s in watch.stages_s], axis=0)
    periods_ms = 1000 * (ends_s - starts_s)[solving]
    return {
        "stages": len(watch.stages_s),
        "mean_stage_s": float(np.mean(np.diff(watch.stages_s))),
        "turns": len(periods_ms),
        "p99_ms": float(np.quantile(periods_ms, 0.99)),
        "max_ms": float(periods_ms.max()),
    }


def measure() -> dict:
    return {"dry_run": [dry_run_speed() for _ in range(3)], "loop": loop_period()}
