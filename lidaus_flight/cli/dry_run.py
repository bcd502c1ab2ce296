"""Fly the whole mission against the virtual drone."""

import argparse
from pathlib import Path

from lidaus_flight.cli._page import add_ui, audience
from lidaus_flight.cli._runs import add_method, add_run_options, conclude, planning
from lidaus_flight.cli.sim import add_faults, unfired_notes

EXAMPLE = "lidaus dry-run mission.yaml --seed 1 --fault link-loss@40"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, nargs="?", metavar="MISSION", help="default: the packaged flat")
    add_run_options(parser)
    parser.add_argument("--seed", type=int, metavar="N", help="the same seed gives the same run (default: 0)")
    add_method(parser, "refined; naive and random are the paper's baselines", "naive", "random")
    add_faults(parser)
    add_ui(parser, is_live=False)


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.dry_run import fly_virtually, prepare
    from lidaus_flight.runs.folder import RunFolder
    from lidaus_flight.settings.load import load_mission, packaged
    from lidaus_flight.sim.faults import parse_fault

    faults = [parse_fault(text) for text in args.fault]
    resumed = RunFolder(args.out) if args.resume and args.out else None
    path = args.mission or (resumed.latest_mission_path if resumed else packaged("flat.yaml"))
    mission = resumed.mission_to_resume(path) if resumed else load_mission(path)
    with audience(args, path.parent) as in_view:
        with planning(path):
            prepared = prepare(mission.with_batteries(args.batteries), args.out, args.method, args.seed, args.resume)
        code = conclude(in_view(prepared, lambda console: fly_virtually(prepared, faults, console)), prepared.folder)
        truth = prepared.folder.truth()
        for note in unfired_notes(truth.unfired_faults if truth else []):
            print(note)
    return code
