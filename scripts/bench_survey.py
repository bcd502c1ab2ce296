"""The time and the memory that `lidaus locate` takes for the largest survey it accepts, beside the release.

python scripts/benchmark.py survey
"""

import tempfile
from pathlib import Path

import numpy as np

from scripts.bench_speed import RELEASE, both_trees, timed

DEVICES, SCANS = 100, 10_000  # a million rows
SIZE_M = (30.0, 20.0, 3.0)
LANES = 20
ALPHA, BETA_DBM, NOISE_DB = 2.0, -59.0, 4.0
SCAN_S = 0.5


def write_survey(path: Path) -> None:
    """A walk up and down a hall at the height of a hand, which hears every device in every scan."""
    rng = np.random.default_rng(0)
    devices_m = rng.uniform(0.2, np.subtract(SIZE_M, 0.2), (DEVICES, 3))
    ids = [f"C0:00:00:00:00:{n:02X}" for n in range(DEVICES)]
    along_m = np.linspace(0.5, SIZE_M[0] - 0.5, SCANS // LANES)
    lanes_m = np.linspace(0.5, SIZE_M[1] - 0.5, LANES)
    walk_m = [(x_m, y_m, 1.2) for lane, y_m in enumerate(lanes_m) for x_m in along_m[:: -1 if lane % 2 else 1]]
    with path.open("w") as stream:
        stream.write("time_s,device,rssi_dbm,x_m,y_m,z_m\n")
        for scan, at_m in enumerate(walk_m):
            distance_m = np.linalg.norm(devices_m - at_m, axis=1).clip(min=0.1)
            rssi_dbm = rng.normal(BETA_DBM - 10 * ALPHA * np.log10(distance_m), NOISE_DB)
            place = "{:.3f},{:.3f},{:.3f}".format(*at_m)
            stream.writelines(f"{scan * SCAN_S},{b},{r:.0f},{place}\n" for b, r in zip(ids, rssi_dbm, strict=True))


def measure() -> dict:
    """One run of each, one after the other, from start to exit."""
    with tempfile.TemporaryDirectory() as folder, both_trees() as trees:
        write_survey(path := Path(folder, "survey.csv"))
        ours, theirs = (timed(["locate", path, "--size", *map(str, SIZE_M), "--json"], tree) for tree in trees)
    figures = {"this_tree": ours, RELEASE: theirs, "ratio": {key: ours[key] / theirs[key] for key in ours}}
    return {name: {key: round(value, 2) for key, value in each.items()} for name, each in figures.items()}
