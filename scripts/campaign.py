"""The safety campaign: dry runs on the indoor preset, in random furnished rooms, with faults at random times.

Each room is flown once without faults, which tells when its take-offs, drops and landings are. Then it is flown with
each fault in turn, and once with two together, timed at one of those moments or anywhere in the flight.

    python scripts/campaign.py --rooms 30
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight import InputError, dry_run
from lidaus_flight.events import Airborne, Notice, Release
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.faults import FAULT_NAMES

PHASES = ("take-off", "drop", "landing", "anywhere")
FALLS = ("tumble", "reboot")  # these are falls in themselves
ROOM_DEADLINE_S = 900


@dataclass(frozen=True)
class Trial:
    room: int
    faults: tuple[str, ...]
    phase: str
    outcome: str
    triggers: tuple[str, ...]
    falls: int
    problems: tuple[str, ...]


def random_room(seed: int) -> Mission:
    rng = np.random.default_rng(seed)
    multiranger = bool(rng.random() > 0.15)
    while True:
        size_m = rng.uniform((4, 3.5, 2.3), (9, 7, 3.0)).round(1)
        obstacles = []
        for _ in range(rng.integers(1, 5)):
            sides_m = rng.uniform(0.4, 1.6, 2)
            low_m = rng.uniform(0, size_m[:2] - sides_m)
            box = {"min_m": low_m.round(2).tolist(), "max_m": (low_m + sides_m).round(2).tolist()}
            obstacles.append(box | {"height_m": rng.choice([0.45, 0.75, 1.1, 2.0])})
        room_m = 0.5 if multiranger else 1.3  # to walls and furniture; blind, the planner refuses less in most rooms
        layers_m = [0.4, round(rng.uniform(1.0, size_m[2] - 0.3), 1)]
        mission = Mission.model_validate(
            {
                "space": {"size_m": size_m.tolist(), "home_m": [room_m, room_m], "obstacles": obstacles},
                "explore": {"cell_m": rng.choice([2, 3]), "layers_m": layers_m, "margin_m": room_m},
                "safety": {"clearance_m": room_m},
                "search": {"tries": 1},
                "drone": {
                    "speed_m_s": rng.choice([0.3, 0.4, 0.5]),
                    "endurance_s": rng.choice([120, 180, 240]),
                    "magazine": int(rng.integers(1, 4)),
                    "multiranger": multiranger,
                },
                "simulation": {"random_devices": 3, "airframe": rng.choice(["brushed", "brushless"]).item()},
            }
        )
        try:
            plan_mission(mission)
        except InputError:
            continue
        return mission


def fly(room: int, faults: tuple[str, ...], phase: str) -> tuple[Trial, dict[str, list[float]]]:
    """One run, and the moments of each phase in it, in seconds from its first take-off."""
    mission = random_room(room)
    with tempfile.TemporaryDirectory() as out:
        dry_run(mission, out, seed=room, faults=faults)
        folder = RunFolder(Path(out))
        results, truth, events = folder.results(), folder.truth(), folder.journal().events
        reported = folder.report_path.exists() and Path(out, "devices.csv").exists()
    triggers = tuple(dict.fromkeys(e.trigger for e in events if isinstance(e, Notice) and e.trigger))
    checks = {
        "fell": truth.falls > sum(fault.startswith(FALLS) for fault in faults),
        "collided": truth.collisions > 0,
        "not landed": not truth.landed,
        "no report": not reported,
        "our own exception": "exception" in results.reason or "failed" in results.reason,
        "did not finish": not faults and results.outcome != "complete",
        "over its endurance": not faults and any(s.flight_s > mission.drone.endurance_s for s in results.sorties),
    }
    problems = tuple(problem for problem, found in checks.items() if found)
    starts_s = [e.time_s for e in events if isinstance(e, Airborne) and e.flying]
    ends_s = [e.time_s for e in events if isinstance(e, Airborne) and not e.flying]
    moments_s = {
        "take-off": starts_s,
        "drop": [e.time_s - 1 for e in events if isinstance(e, Release)],
        "landing": [end_s - 5.5 for end_s in ends_s],
        "anywhere": [t for start_s, end_s in zip(starts_s, ends_s, strict=True) for t in np.arange(start_s, end_s)],
    }
    first_s = starts_s[0] + 0.5 if starts_s else 0.0  # the drone leaves the floor half a second after the command
    trial = Trial(room, faults, phase, results.outcome, triggers, truth.falls, problems)
    return trial, {name: [t - first_s for t in times_s] for name, times_s in moments_s.items()}


def fly_room(room: int, names: tuple[str, ...] = FAULT_NAMES) -> list[Trial]:
    rng = np.random.default_rng([room, 1])
    sound, moments_s = fly(room, (), "none")
    trials = [sound]
    for chosen in [*((name,) for name in names), tuple(rng.choice(FAULT_NAMES, 2, replace=False))]:
        phase = str(rng.choice([phase for phase in PHASES if moments_s[phase]]))
        at_s = rng.choice(moments_s[phase])
        faults = tuple(f"{name}@{max(at_s + rng.uniform(0, 2.5), 0):.2f}" for name in chosen)
        trials.append(fly(room, faults, phase)[0])
    return trials


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rooms", type=int, default=30, help="11 runs each")
    parser.add_argument("--first", type=int, default=300, help="the seed of the first room")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    trials = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for room in [pool.submit(fly_room, seed) for seed in range(args.first, args.first + args.rooms)]:
            for trial in room.result(ROOM_DEADLINE_S):  # a hang ends the campaign with an error
                trials.append(trial)
                print(trial, file=sys.stderr, flush=True)
    failed = [trial for trial in trials if trial.problems]
    print(f"{len(trials)} runs, {len(failed)} with a problem, {sum(t.falls for t in trials)} falls")
    print("outcomes:", dict(Counter(trial.outcome for trial in trials)))
    print("phases:", dict(Counter(trial.phase for trial in trials)))
    print("triggers:", dict(Counter(trigger for trial in trials for trigger in trial.triggers)))
    for trial in failed:
        print(trial)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
