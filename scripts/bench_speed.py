"""How fast dry runs, planning and the live flight loop are. These figures are wall time, so use an idle machine."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from lidaus_flight import load_mission
from lidaus_flight.flight.console import Request, Unwatched
from lidaus_flight.jobs import live
from scripts import large_floor

TREE = Path(__file__).resolve().parents[1]
RELEASE = "4176cfc"
LIDAUS = [sys.executable, "-m", "lidaus_flight"]
ROUNDS = 3
LOOP_FLIGHT_S = 150.0
# Small enough to be explored within that time, so that solving goes on beside the loop.
BUSY_ROOM = """
space: {size_m: [6, 5, 2.5]}
explore: {cell_m: 3, layers_m: [0.8]}
drone: {speed_m_s: 0.6, endurance_s: 600, magazine: 10}
simulation: {random_devices: 40, advert_hz: 5}
"""


def timed(arguments: list, tree: Path = TREE) -> dict:
    """One command of the program in `tree`, from start to exit, imports included."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree)}
        began_s = time.monotonic()
        with subprocess.Popen([*LIDAUS, *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.monotonic() - began_s
    if code := os.waitstatus_to_exitcode(status):
        raise RuntimeError(f"`lidaus {' '.join(map(str, arguments))}` of {tree} ended with exit code {code}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)  # bytes on macOS, kB on Linux
    return {"wall_s": wall_s, "cpu_s": usage.ru_utime + usage.ru_stime, "peak_mb": peak_mb}


def timed_dry_run(*mission: Path, tree: Path = TREE) -> dict:
    with tempfile.TemporaryDirectory() as out:
        figures = timed(["dry-run", *mission, "--out", out], tree)
        flight_s = sum(sortie["flight_s"] for sortie in json.loads(Path(out, "results.json").read_text())["sorties"])
    return figures | {"flight_s": flight_s, "times_real": flight_s / figures["wall_s"]}


def medians(rounds: list[dict]) -> dict:
    return {key: round(median(each[key] for each in rounds), 2) for key in rounds[0]}


@contextmanager
def both_trees() -> Iterator[tuple[Path, Path]]:
    """This tree, and a fresh checkout of the release."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=TREE, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        trees = TREE, Path(folder)
        for tree in trees:
            compileall.compile_dir(tree / "lidaus_flight", quiet=1)  # as an install does
        yield trees


def against_release() -> dict:
    """The paper's scene on this tree and on the release, in turns, each with its own copy of the mission."""
    with both_trees() as trees:
        rounds = [[timed_dry_run(tree / "config/paper.yaml", tree=tree) for tree in trees] for _ in range(ROUNDS)]
    ours, theirs = (medians(list(each)) for each in zip(*rounds, strict=True))
    return {"this_tree": ours, RELEASE: theirs, "speed_up": round(ours["times_real"] / theirs["times_real"], 2)}


def readme() -> dict:
    """`lidaus dry-run`, with no mission named."""
    return medians([timed_dry_run() for _ in range(ROUNDS)])


def library() -> dict:
    if "LIDAUS_DATASETS" not in os.environ:
        return {"not_measured": "set LIDAUS_DATASETS to the folder of real recordings, which has places/ beside it"}
    return medians([timed_dry_run(Path(os.environ["LIDAUS_DATASETS"]).resolve().parent / "places/library.yaml")])


def plan() -> dict:
    """`lidaus plan` on the large floor, picture included."""
    with tempfile.TemporaryDirectory() as folder:
        mission = large_floor.write_mission(Path(folder))
        return medians([timed(["plan", mission]) for _ in range(ROUNDS)])


class Stopwatch(Unwatched):
    """Times the first sortie's turns. The loop asks for the operator's request once in each."""

    def __init__(self):
        self.turns_s, self.stages = [], {}

    def show(self, snapshot):
        self.stages[snapshot.stage] = None

    def request(self):
        if "landing" in self.stages or (self.turns_s and self.turns_s[-1] - self.turns_s[0] > LOOP_FLIGHT_S):
            return Request.LAND
        if self.stages:
            self.turns_s.append(time.monotonic())
        return None


def loop_period(path: Path) -> dict:
    """Fly the mission in real time against `lidaus sim`, over UDP on loopback."""
    watch = Stopwatch()
    line = [*LIDAUS, "sim", path, "--port", "0"]
    with tempfile.TemporaryDirectory() as out, subprocess.Popen(line, cwd=TREE, stdout=subprocess.PIPE) as sim:
        try:
            uri = sim.stdout.readline().decode().strip()
            if not uri:
                raise RuntimeError(f"`lidaus sim {path}` did not start")
            results = live.fly(live.prepare(load_mission(path), Path(out), None, False), uri, watch, True)
        finally:
            sim.terminate()
            sim.communicate(timeout=20)
    if len(watch.turns_s) < 2:
        raise RuntimeError(f"{path} was not flown: {results.reason}")
    periods_ms = 1000 * np.diff(watch.turns_s)
    return {
        "timed_s": round(watch.turns_s[-1] - watch.turns_s[0], 1),
        "stages": list(watch.stages),
        "ended": results.reason,
        "median_ms": round(float(np.median(periods_ms)), 1),
        "p99_ms": round(float(np.quantile(periods_ms, 0.99)), 1),
        "max_ms": round(float(periods_ms.max()), 1),
    }


def loop_on_large_floor() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        return loop_period(large_floor.write_mission(Path(folder)))


def loop_in_busy_room() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.yaml")
        path.write_text(BUSY_ROOM)
        return loop_period(path)


PARTS = {
    "speed-paper": against_release,
    "speed-readme": readme,
    "speed-library": library,
    "speed-plan": plan,
    "speed-loop": loop_on_large_floor,
    "speed-loop-busy": loop_in_busy_room,
}
