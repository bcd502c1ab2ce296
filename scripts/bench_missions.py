"""Whole dry runs through cflib, scored against the truth: the targets, and the paper's experiments."""

import math
import tempfile
import time
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lidaus_flight import dry_run, load_mission
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.summary import CHI2_95_3D
from lidaus_flight.settings.load import packaged
from lidaus_flight.settings.model import Mission

RUN_DEADLINE_S = 1800


@dataclass(frozen=True)
class Case:
    scene: str
    method: str
    changes: dict = field(default_factory=dict)  # to the scene's file, by section

    def mission(self):
        sections = load_mission(packaged(f"{self.scene}.yaml")).model_dump()
        sections["simulation"]["devices"] = None  # so that the seed places them
        for section, keys in self.changes.items():
            sections[section] |= keys
        return Mission.model_validate(sections)


def paper(method, noise_db=0.1, **search):
    return Case("paper", method, {"simulation": {"noise_db": noise_db}, "search": search})


GROUPS = {
    "targets": {
        "paper's scene, 0.1 dB, refined": paper("refined"),
        "paper's scene, 5 dB, refined": paper("refined", 5),
        "office, refined": Case("office", "refined"),
        "office, paper": Case("office", "paper"),
    },
    "methods": {method: paper(method) for method in ("paper", "naive", "random")},
    "anchors": {
        f"{noise_db} dB, {f'every {spacing_m} m' if spacing_m else 'none'}": paper(
            "paper", noise_db, anchor_spacing_m=spacing_m
        )
        for noise_db in (3, 5, 8)
        for spacing_m in (1, 4, None)
    }
    | {"5 dB, none, refined": paper("refined", 5, anchor_spacing_m=None)},
    "replay": {f"{noise_db} dB, off": paper("paper", noise_db, selective_replay=False) for noise_db in (0.1, 5)},
}


def fly(case, seed):
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as out:
        results = dry_run(case.mission(), out, seed=seed, method=case.method)
        truth = RunFolder(Path(out)).truth()
    placed = {device.id: device for device in results.devices if device.position_m}
    misses = [
        (np.subtract(placed[true.id].position_m, true.position_m), placed[true.id].covariance_m2)
        for true in truth.devices
        if true.id in placed
    ]
    return {
        "errors_m": [math.hypot(*miss_m) for miss_m, _ in misses],
        "inside": sum(bool(miss_m @ np.linalg.solve(covariance, miss_m) < CHI2_95_3D) for miss_m, covariance in misses),
        "unlocated": len(truth.devices) - len(placed),
        "aborted": results.outcome == "aborted",
        "mishaps": truth.falls + truth.collisions,
        "flown_m": sum(sortie.distance_m for sortie in results.sorties),
        "flight_s": sum(sortie.flight_s for sortie in results.sorties),
        "sorties": len(results.sorties),
        "anchors": len(results.anchors),
        "cpu_s": time.process_time() - began_s,
    }


def score(runs):
    errors_m = np.concatenate([run["errors_m"] for run in runs])
    return {
        "mean_m": errors_m.mean(),
        "p90_m": np.quantile(errors_m, 0.9),
        "inside_percent": 100 * sum(run["inside"] for run in runs) / len(errors_m),
        **{key: sum(run[key] for run in runs) for key in ("unlocated", "aborted", "mishaps")},
        **{key: np.mean([run[key] for run in runs]) for key in ("flown_m", "flight_s", "sorties", "anchors", "cpu_s")},
    }


def measure(cases: dict[str, Case], seeds: range, pool: Executor) -> dict:
    futures = {name: [pool.submit(fly, case, seed) for seed in seeds] for name, case in cases.items()}
    return {name: score([run.result(RUN_DEADLINE_S) for run in runs]) for name, runs in futures.items()}
