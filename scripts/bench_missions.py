"""Whole dry runs through cflib, scored against the truth: the paper's scene and methods, and furnished places."""

import math
import os
import tempfile
import time
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lidaus_flight import load_mission
from lidaus_flight.flight.console import Unwatched
from lidaus_flight.jobs.dry_run import fly_virtually, prepare
from lidaus_flight.runs.summary import CHI2_95_3D
from lidaus_flight.settings.load import packaged

RUN_DEADLINE_S = 1800
RAY_TRACED = ("office", "flat", "desks")
PLACES = (*RAY_TRACED, "aisle", "lab", "library", "warehouse", "map-house/mission", "map-warehouse/mission")
NEAR_M = 1.5


@dataclass(frozen=True)
class Case:
    scene: str  # "paper" for config/paper.yaml, or else a place in the folder beside LIDAUS_DATASETS
    method: str = "refined"
    changes: dict = field(default_factory=dict)  # to the scene's file, by section; None takes a section out
    ray_traced: bool = False  # with the place's radio map

    def mission(self):
        if self.scene == "paper":
            path = packaged("paper.yaml")
        else:
            path = Path(os.environ["LIDAUS_DATASETS"]).parent / "places" / f"{self.scene}.yaml"
        mission, changes = load_mission(path), dict(self.changes)
        if self.ray_traced:
            changes["simulation"] = changes.get("simulation", {}) | {"radio_map": str(path.with_suffix(".npz"))}
        for name, keys in changes.items():
            section = getattr(mission, name)  # a key that it leaves out must stay the planner's
            stated = {} if keys is None else section.model_dump(exclude_unset=True) | keys
            mission = mission.model_copy(update={name: type(section).model_validate(stated)})
        return mission


def paper(method, noise_db=0.1, **search):
    return Case("paper", method, {"simulation": {"noise_db": noise_db}, "search": search})


def left_to_choose(noise_db):
    return Case("paper", changes={"simulation": {"noise_db": noise_db}, "explore": None, "search": None})


# Each row of a table pools the runs of its cases.
GROUPS = {
    "targets": {
        "paper's scene, 0.1 dB": [paper("refined")],
        "paper's scene, 5 dB": [paper("refined", 5)],
        "paper's scene, 0.1 dB, left to choose": [left_to_choose(0.1)],
    },
    "batteries": {
        "two batteries": [Case(place, changes={"drone": {"batteries": 2}}, ray_traced=True) for place in RAY_TRACED],
        "default": [Case(place, ray_traced=True) for place in RAY_TRACED],
    },
    "workflow": {"the paper's workflow": [Case(place, "paper", ray_traced=True) for place in RAY_TRACED]},
    "places": {place: [Case(place, changes={"simulation": {"map_error_m": 0.1}})] for place in PLACES},
    "methods": {method: [paper(method)] for method in ("paper", "naive", "random")},
    "replay": {
        "0.1 dB, off": [paper("paper", selective_replay=False)],
        "5 dB, off": [paper("paper", 5, selective_replay=False)],
        "5 dB, on": [paper("paper", 5)],
    },
}


class Onlooker(Unwatched):
    """Keeps the stored answer each time that the operator is told to prepare another sortie."""

    def __init__(self, folder):
        self.folder, self.answers = folder, []

    def notify(self, notice):
        if notice.text.startswith("for sortie"):
            self.answers.append(self.folder.results().devices)


def misses(devices, truth):
    """The error and the covariance of each device that is located."""
    true_m = {device.id: device.position_m for device in truth.devices}
    placed = [device for device in devices if device.position_m and device.id in true_m]
    return [(np.subtract(device.position_m, true_m[device.id]), device.covariance_m2) for device in placed]


def fly(case, seed):
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as out:
        run = prepare(case.mission(), Path(out), case.method, seed, resume=False)
        onlooker = Onlooker(run.folder)
        results = fly_virtually(run, [], onlooker)
        truth = run.folder.truth()
    final, flown_s = misses(results.devices, truth), np.cumsum([sortie.flight_s for sortie in results.sorties])
    answers = [*onlooker.answers[: len(flown_s) - 1], results.devices]
    return {
        "scene": case.scene,
        "errors_m": [math.hypot(*miss_m) for miss_m, _ in final],
        "radii_m": [device.radius_95_m for device in results.devices if device.position_m],
        "inside": sum(bool(miss_m @ np.linalg.solve(covariance, miss_m) < CHI2_95_3D) for miss_m, covariance in final),
        "unlocated": len(truth.devices) - len(final),
        "aborted": results.outcome == "aborted",
        "reason": results.reason,
        "mishaps": truth.falls + truth.collisions,
        "flown_m": sum(sortie.distance_m for sortie in results.sorties),
        "flight_s": flown_s[-1],
        "planned_s": run.plan.flight_s,
        "planned_radius_m": run.plan.radius_m or math.nan,
        "sorties": len(results.sorties),
        "anchors": len(results.anchors),
        "cpu_s": time.process_time() - began_s,
        "after_each_sortie": [
            (until_s, [math.hypot(*miss_m) for miss_m, _ in misses(devices, truth)])
            for until_s, devices in zip(flown_s, answers, strict=True)
        ],
    }


def curve(runs):
    """Minutes flown and the mean error after each sortie. A run that has ended keeps its last answer."""
    points = []
    for sortie in range(max(run["sorties"] for run in runs)):
        stages = [run["after_each_sortie"][min(sortie, run["sorties"] - 1)] for run in runs]
        errors_m = [error_m for _, each_m in stages for error_m in each_m]
        minutes = np.mean([until_s for until_s, _ in stages]) / 60
        points.append([round(minutes, 2), round(np.mean(errors_m), 3) if errors_m else None])
    return points


def score(runs):
    errors_m = np.concatenate([run["errors_m"] for run in runs])
    unlocated, of_plan = sum(run["unlocated"] for run in runs), [run["flight_s"] / run["planned_s"] for run in runs]
    means = ("flown_m", "flight_s", "planned_s", "planned_radius_m", "sorties", "anchors", "cpu_s")
    return {
        "mean_m": errors_m.mean(),
        "p90_m": np.quantile(errors_m, 0.9),
        "radius_m": np.concatenate([run["radii_m"] for run in runs]).mean(),
        "inside_percent": 100 * sum(run["inside"] for run in runs) / len(errors_m),
        "near_percent": 100 * np.count_nonzero(errors_m <= NEAR_M) / (len(errors_m) + unlocated),
        **{key: sum(run[key] for run in runs) for key in ("unlocated", "aborted", "mishaps")},
        **{key: np.mean([run[key] for run in runs]) for key in means},
        "aborted_by": [run["reason"].partition(":")[0] for run in runs if run["aborted"]],
        "most_sorties": max(run["sorties"] for run in runs),
        "flown_of_planned": [min(of_plan), max(of_plan)],
        "curve": curve(runs),
    }


def measure(rows: dict[str, list[Case]], seeds: range, pool: Executor) -> dict:
    futures = {name: [pool.submit(fly, case, seed) for case in cases for seed in seeds] for name, cases in rows.items()}
    figures = {}
    for name, started in futures.items():
        runs = [run.result(RUN_DEADLINE_S) for run in started]
        figures[name] = score(runs)
        if len(rows[name]) > 1:
            scenes = [case.scene for case in rows[name]]
            figures[name]["places"] = {each: score([run for run in runs if run["scene"] == each]) for each in scenes}
    return figures
