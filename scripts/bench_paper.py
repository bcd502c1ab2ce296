"""Two experiments of the LIDAUS paper: its anchor study, and its comparison with FastSLAM 1.0 and 2.0."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lidaus_flight import dry_run
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.model import Mission
from lidaus_flight.slam.methods import COMPARISONS, estimate
from lidaus_flight.slam.problem import Estimate, Problem, Readings
from lidaus_flight.slam.selective_replay import estimate_paper
from tests.slam.scenes import Flight

# The study is in a plane, on a grid of 1 m. The paper's text gives the third target. The other four and the path stand
# only in a figure that its source lacks, so these are ours: 117 m that pass each target and turn beside it.
AREA_M = (39, 39, 0.3)
TARGETS_M = ((6, 9, 0), (19, 5, 0), (28, 20, 0), (35, 33, 0), (12, 30, 0))
PAPERS_TARGET = 2
CORNERS_M = ((0, 8), (7, 8), (7, 4), (20, 4), (20, 19), (29, 19), (29, 26), (36, 26), (36, 34), (11, 34), (11, 20))
NOISES_DB = (3, 5, 8)
SPACINGS_M = (1, 4)

# The paper's real experiment as a dry run: eight beacons on an office floor, a grid of 2 m, and anchors 2 m apart.
OFFICE = {
    "space": {"size_m": [9, 7, 2.6], "home_m": [0.5, 0.5]},
    "explore": {"cell_m": 2, "layers_m": [0.4, 1.4], "margin_m": 0.5},
    "search": {"anchor_spacing_m": 2},
    "drone": {"speed_m_s": 0.4, "endurance_s": 240, "magazine": 3},
    "path_loss": {"alpha": 1.8, "beta": -60},
}
OFFICE_DEVICES = 8


def fly_past_targets(seed: int, noise_db: float) -> Flight:
    """With an anchor at every step of 1 m, so that each case of the study can be cut from the same readings."""
    flight = Flight(seed, AREA_M, noise_db=noise_db, devices=TARGETS_M)
    at_m = np.zeros(2)
    for corner_m in CORNERS_M:
        while (at_m != corner_m).any():
            flight.drop()
            at_m += np.sign(corner_m - at_m)
            flight.go(*at_m, AREA_M[2])
    return flight


def with_anchors(problem: Problem, spacing_m: int | None) -> Problem:
    drops = list(problem.anchor_drops_s.items())
    kept = dict(drops[::spacing_m]) if spacing_m else {}
    heard = ~np.isin(problem.readings.beacon, [anchor for anchor, _ in drops if anchor not in kept])
    readings = Readings(**{name: column[heard] for name, column in vars(problem.readings).items()})
    return replace(problem, readings=readings, anchor_drops_s=kept)


def on_true_path(problem: Problem, flight: Flight) -> Problem:
    """As a survey. No anchors could do better than to give the filter this."""
    drift_m = np.array(flight.drift_m)[problem.readings.time_s.astype(int)]
    readings = replace(problem.readings, position_m=problem.readings.position_m + drift_m)
    return replace(problem, readings=readings, track=None)


def uslam(problem: Problem) -> Estimate:
    return estimate(problem, "paper", selective_replay=False)


def study(flight: Flight) -> dict[str, Estimate]:
    problem = flight.problem()
    bare = with_anchors(problem, None)
    return {
        **{
            f"U-SLAM, an anchor every {spacing_m} m": uslam(with_anchors(problem, spacing_m))
            for spacing_m in SPACINGS_M
        },
        "U-SLAM, no anchors": uslam(bare),
        **{f"{method}, no anchors": estimate(bare, method) for method in COMPARISONS},
        "U-SLAM, given the true path": uslam(on_true_path(bare, flight)),
    }


def anchors(seeds: range) -> dict:
    """Errors of the five targets and of the path. An unlocated target counts with the error of its best guess."""
    figures = {}
    for noise_db in NOISES_DB:
        errors_m, path_m = defaultdict(list), defaultdict(list)
        for seed in seeds:
            flight = fly_past_targets(seed, noise_db)
            for case, answer in study(flight).items():
                errors_m[case].append(flight.errors_m(answer))
                miss_m = answer.drift_m - np.array(flight.drift_m)[:, :2] if len(answer.drift_m) else np.zeros((1, 2))
                path_m[case].append(np.linalg.norm(miss_m, axis=1).mean())
        for case, rows in errors_m.items():
            figures[f"{noise_db} dB, {case}"] = summarise(rows) | {
                "at_28_20_mean_m": round(float(np.mean(rows, axis=0)[PAPERS_TARGET]), 2),
                "path_mean_m": round(float(np.mean(path_m[case])), 2),
            }
    return figures


def fly_office(seed: int) -> tuple[Problem, dict]:
    """The log of one flight by the paper's workflow, and each device's true position."""
    on_floor_m = np.random.default_rng(seed).uniform(0, [*OFFICE["space"]["size_m"][:2], 0], (OFFICE_DEVICES, 3))
    truth_m = {f"C0:00:00:00:00:{number:02X}": at_m for number, at_m in enumerate(on_floor_m.tolist(), 1)}
    devices = [{"id": name, "position_m": at_m} for name, at_m in truth_m.items()]
    mission = Mission.model_validate(OFFICE | {"simulation": {"preset": "indoor", "advert_hz": 2, "devices": devices}})
    with tempfile.TemporaryDirectory() as out:
        results = dry_run(mission, out, seed=seed, method="paper")
        if results.outcome != "complete":
            raise RuntimeError(f"the office flight with seed {seed} ended {results.outcome}: {results.reason}")
        return RunFolder(Path(out)).journal().problem(), truth_m


def fly_papers_scene(seed: int) -> tuple[Problem, dict]:
    """The paper's simulation, with 0.1 dB of noise, on a drone that has no physics."""
    flight = Flight(seed)
    flight.explore()
    flight.search(estimate_paper)
    return flight.problem(), {str(index): flight.beacons_m[index] for index in range(flight.devices)}


def fastslam(seeds: range) -> dict:
    return {"office": compare(map(fly_office, seeds)), "paper's scene": compare(map(fly_papers_scene, seeds))}


def compare(flights: Iterable[tuple[Problem, dict]]) -> dict:
    """Every method on the same flights. An unlocated device counts with the error of its best guess."""
    errors_m = defaultdict(list)
    for problem, truth_m in flights:
        answers = {method: estimate(problem, method) for method in ("paper", *COMPARISONS)}
        for method, answer in (answers | {"U-SLAM without selective replay": uslam(problem)}).items():
            errors_m[method].append([np.linalg.norm(answer.beacons[b].position_m - truth_m[b]) for b in truth_m])
    second_is_worse = np.greater(errors_m["fastslam2"], errors_m["fastslam1"])
    return {method: summarise(rows) for method, rows in errors_m.items()} | {
        "percent_of_devices_where_fastslam2_is_worse_than_1": round(100 * float(second_is_worse.mean()))
    }


def summarise(errors_m: list) -> dict:
    """Of one row of errors for each seed."""
    by_seed_m = np.mean(errors_m, axis=1)
    figures = {
        "mean_m": by_seed_m.mean(),
        "standard_error_m": by_seed_m.std() / np.sqrt(max(len(by_seed_m) - 1, 1)),
        "median_m": np.median(errors_m),
        "p90_m": np.quantile(errors_m, 0.9),
    }
    return {name: round(float(value), 2) for name, value in figures.items()}


PARTS = {"paper-anchors": anchors, "paper-fastslam": fastslam}
