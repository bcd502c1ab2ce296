"""Every figure in docs/benchmarks.md but the safety campaign's, as JSON. Missions are flown on both cores.

python scripts/benchmark.py                   # all of it
python scripts/benchmark.py batteries --first 1  # seeds 1 to 10
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for the scenes that the tests use too

import bench_battery
import bench_missions
import bench_page
import bench_paper
import bench_real
import bench_smoother
import bench_speed
import bench_survey
import bench_uslam

ALONE = {
    "real": bench_real.measure,
    "traces": bench_battery.measure,
    **bench_speed.PARTS,
    "speed-page": bench_page.measure,
    "survey": bench_survey.measure,
    "uslam": bench_uslam.measure,
    "smoother": bench_smoother.measure,
}
PARTS = [*bench_missions.GROUPS, *bench_paper.PARTS, *ALONE]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=100, help="the first seed; those below 100 were used in tuning")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    seeds = range(args.first, args.first + args.seeds)
    for part in args.parts or PARTS:
        if part in ALONE:
            figures = ALONE[part]()
        elif part in bench_paper.PARTS:
            figures = bench_paper.PARTS[part](seeds)
        else:
            with ProcessPoolExecutor(args.jobs) as pool:
                figures = bench_missions.measure(bench_missions.GROUPS[part], seeds, pool)
        print(json.dumps({part: figures}, indent=2), flush=True)


if __name__ == "__main__":
    main()
