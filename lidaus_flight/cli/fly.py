"""Fly the mission with a real drone, or with `lidaus sim`. Ctrl-C lands."""

import argparse
from pathlib import Path

from lidaus_flight.cli._page import add_ui, audience
from lidaus_flight.cli._runs import add_method, add_run_options, add_uri, conclude, planning

EXAMPLE = "lidaus fly mission.yaml --uri udp://127.0.0.1:19850"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    add_uri(parser)
    add_run_options(parser)
    parser.add_argument(
        "--yes", action="store_true", help="arm without asking: each sortie starts as soon as its checks pass"
    )
    add_method(parser, "refined")
    add_ui(parser, is_live=True)


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.live import fly, prepare
    from lidaus_flight.runs.folder import RunFolder
    from lidaus_flight.settings.load import load_mission

    load = RunFolder(args.out).mission_to_resume if args.resume and args.out else load_mission
    mission = load(args.mission)
    with audience(args, args.mission.parent) as in_view:
        with planning(args.mission):
            prepared = prepare(mission.with_batteries(args.batteries), args.out, args.method, args.resume)
        uri = args.uri or mission.drone.uri
        return conclude(in_view(prepared, lambda console: fly(prepared, uri, console, args.yes)), prepared.folder)
