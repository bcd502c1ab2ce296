"""Estimate again from a run's logs. The run is left as it is."""

import argparse
from pathlib import Path

from lidaus_flight.cli._runs import add_method

EXAMPLE = "lidaus replay runs/office --method paper"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    add_method(parser, "the run's own; fastslam1 and fastslam2 are the paper's comparisons", "fastslam1", "fastslam2")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.replay import replay
    from lidaus_flight.runs.folder import RunFolder
    from lidaus_flight.views.terminal.device_table import print_devices

    results = replay(args.folder, method=args.method)
    if args.json:
        print(results.model_dump_json(ensure_ascii=True))
    else:
        print_devices(results.devices, RunFolder(args.folder).truth())
    return 0
