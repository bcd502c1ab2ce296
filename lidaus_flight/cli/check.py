"""Run the preflight checks, with the motors off."""

import argparse
from pathlib import Path

from lidaus_flight.cli._runs import add_uri, planning
from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus check mission.yaml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    add_uri(parser)


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.live import check
    from lidaus_flight.settings.load import load_mission

    mission, failed = load_mission(args.mission), 0
    with planning(args.mission):
        for item in check(mission, args.uri or mission.drone.uri):
            print(printable(str(item)), flush=True)
            failed += item.verdict == "FAIL"
    print(f"Not ready: {failed} to put right." if failed else "Ready to fly.")
    return int(failed > 0)
