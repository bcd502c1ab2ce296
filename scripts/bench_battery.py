"""The battery rule in whole dry runs of the warehouse, where the way home is long, with each recorded cell."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from lidaus_flight import dry_run
from lidaus_flight.runs.folder import RunFolder
from scripts.bench_missions import RUN_DEADLINE_S, Case


def fly(path: Path) -> dict:
    time_s, volts = np.loadtxt(path, delimiter=",", skiprows=1).T
    case = Case("warehouse", changes={"simulation": {"battery_trace": str(path)}, "drone": {"batteries": 1}})
    with tempfile.TemporaryDirectory() as out:
        results = dry_run(case.mission(), out)
        truth = RunFolder(Path(out)).truth()
    return {
        "lowest_5_s_median_v": round(median_filter(volts, 51)[25:-25].min(), 2),
        "recorded_s": time_s[-1],
        "flown_s": round(sum(sortie.flight_s for sortie in results.sorties), 1),
        "unharmed": truth.landed and not truth.falls and not truth.collisions,
    }


def measure() -> dict:
    if "LIDAUS_DATASETS" not in os.environ:
        return {"not_measured": "set LIDAUS_DATASETS to the folder of real recordings, which has places/ beside it"}
    paths = sorted(Path(os.environ["LIDAUS_DATASETS"]).resolve().glob("battery/*.csv"))
    with ProcessPoolExecutor(2) as pool:
        return dict(zip((path.stem for path in paths), pool.map(fly, paths, timeout=RUN_DEADLINE_S), strict=True))
