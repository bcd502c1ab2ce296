"""The safety campaign: dry runs in random, awkward buildings, with faults at random times.

Each building is flown once without a fault, which tells when its take-offs, drops and landings are. Then it is flown
with a fault, timed at one of those moments or anywhere in the flight. Every eighth building gets two faults at once.

    python scripts/campaign.py --buildings 250 --first 1000
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from lidaus_flight import dry_run
from lidaus_flight.events import Airborne, Notice, Release, Surprise
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.sim.faults import FAULT_NAMES
from scripts import buildings

FALLS = ("tumble", "reboot")  # these are falls in themselves
BUILDING_DEADLINE_S = 900


@dataclass(frozen=True)
class Trial:
    seed: int
    kind: str
    faults: tuple[str, ...]
    outcome: str
    ending: str  # what stopped an aborted run
    triggers: tuple[str, ...]
    problems: tuple[str, ...]


def fly(seed, kind, mission, faults) -> tuple[Trial, dict[str, list[float]]]:
    """One run, and the moments of each phase in it, in seconds from its first take-off."""
    with tempfile.TemporaryDirectory() as out:
        dry_run(mission, out, seed=seed, faults=faults)
        folder = RunFolder(Path(out))
        results, truth, events = folder.results(), folder.truth(), folder.journal().events
        reported = folder.report_path.exists() and Path(out, "devices.csv").exists()
    triggers = tuple(dict.fromkeys(e.trigger for e in events if isinstance(e, Notice) and e.trigger))
    overran = any(sortie.flight_s > mission.drone.endurance_s for sortie in results.sorties)
    detoured = any(isinstance(e, Surprise) for e in events)  # a way home that is found shut costs more than was planned
    checks = {
        "fell": truth.falls > sum(fault.startswith(FALLS) for fault in faults),
        "collided": truth.collisions > 0,
        "not landed": not truth.landed,
        "no report": not reported,
        "our own exception": "exception" in results.reason or "failed (" in results.reason,
        "over its endurance": not (faults or detoured) and overran,
    }
    problems = tuple(problem for problem, found in checks.items() if found)
    starts_s = [e.time_s for e in events if isinstance(e, Airborne) and e.flying]
    ends_s = [e.time_s for e in events if isinstance(e, Airborne) and not e.flying]
    moments_s = {
        "take-off": starts_s,
        "drop": [e.time_s - 1 for e in events if isinstance(e, Release)],
        "landing": [end_s - 5.5 for end_s in ends_s],
        "anywhere": [t for start_s, end_s in zip(starts_s, ends_s, strict=False) for t in np.arange(start_s, end_s)],
    }
    ending = results.reason.partition(":")[0] if results.outcome == "aborted" else ""
    trial = Trial(seed, kind, faults, results.outcome, ending, triggers, problems)
    return trial, {name: [t - starts_s[0] for t in times_s] for name, times_s in moments_s.items() if times_s}


def fly_building(seed: int) -> list[Trial]:
    rng = np.random.default_rng([seed, 1])
    with tempfile.TemporaryDirectory() as folder:
        kind, mission = buildings.draw(seed, Path(folder))
        sound, moments_s = fly(seed, kind, mission, ())
        names = [FAULT_NAMES[seed % len(FAULT_NAMES)], *rng.choice(FAULT_NAMES, int(seed % 8 == 0))]
        phase = "anywhere" if rng.random() < 0.4 else rng.choice(list(moments_s) or ["anywhere"])
        at_s = rng.choice(moments_s.get(phase, [0.0]))
        faults = tuple(f"{name}@{max(at_s + rng.uniform(0, 2.5), 0):.2f}" for name in names)
        return [sound, fly(seed, kind, mission, faults)[0]]


def summarise(title: str, trials: list[Trial]) -> None:
    print(f"{len(trials)} runs {title}, {sum(bool(trial.problems) for trial in trials)} with a problem")
    print("  outcomes:", dict(Counter(trial.outcome for trial in trials)))
    print("  aborted by:", dict(Counter(trial.ending for trial in trials if trial.ending)))
    print("  aborted in:", dict(Counter(trial.kind for trial in trials if trial.ending)))
    print("  triggers:", dict(Counter(trigger for trial in trials for trigger in trial.triggers)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--buildings", type=int, default=250, help="two runs each")
    parser.add_argument("--first", type=int, default=1000, help="the seed of the first building")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    trials = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for flown in [pool.submit(fly_building, seed) for seed in range(args.first, args.first + args.buildings)]:
            for trial in flown.result(BUILDING_DEADLINE_S):  # a hang ends the campaign with an error
                trials.append(trial)
                print(trial, file=sys.stderr, flush=True)
    summarise("without a fault", [trial for trial in trials if not trial.faults])
    summarise("with faults", [trial for trial in trials if trial.faults])
    failed = [trial for trial in trials if trial.problems]
    for trial in failed:
        print(trial)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
