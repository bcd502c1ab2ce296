"""Serve the virtual drone on loopback UDP, in real time, to any cflib client."""

import argparse
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.sim.faults import FAULT_NAMES, parse_fault

EXAMPLE = "lidaus sim mission.yaml --port 19850"
ONLY_IN_PART = {
    "loop-hang": "cannot stop another program, so it ignores the client's commands for that time",
    "laptop-sleep": "cannot stop another program or its clock, so it only cuts the link for that time",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file that describes the room")
    parser.add_argument("--port", type=int, default=19850, metavar="N", help="default 19850; 0 picks a free one")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the noise and random devices (default 0)")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="keep what really happened in this JSON file")
    add_faults(parser)


def add_faults(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="NAME@SECONDS",
        help=f"counted from the first take-off; add +DURATION to end it. Names: {', '.join(FAULT_NAMES)}",
    )


def unfired_notes(faults: Sequence[str]) -> list[str]:
    return [f"The fault {fault} never fired: the run ended before its time came." for fault in faults]


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.files.atomic import write_atomically
    from lidaus_flight.settings.load import load_mission
    from lidaus_flight.sim.crazyflie import VirtualCrazyflie
    from lidaus_flight.sim.server import Server

    if not 0 <= args.port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {args.port}")
    faults = [parse_fault(text) for text in args.fault]
    drone = VirtualCrazyflie(load_mission(args.mission), args.seed, faults)

    def save_truth() -> None:
        if args.truth:
            try:
                write_atomically(args.truth, drone.truth().model_dump_json(indent=2) + "\n")
            except OSError as error:
                raise InputError(f"--truth {args.truth}: {error.strerror}") from None

    def announce(event: str) -> None:
        save_truth()
        x, y, z = drone.position_m
        with suppress(BrokenPipeError):  # the drone flies on when nobody reads
            print(f"{drone.time_s:8.2f} s  {event} at ({x:.2f}, {y:.2f}, {z:.2f}) m", flush=True)

    stop = threading.Event()
    with Server(drone, args.port, announce) as server:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        save_truth()
        print(server.uri, flush=True)
        for name in sorted(ONLY_IN_PART.keys() & {fault.name for fault in faults}):
            print(f"{name}: `lidaus sim` {ONLY_IN_PART[name]}. `lidaus dry-run` rehearses it whole.", file=sys.stderr)
        server.serve(stop)
    save_truth()
    for note in unfired_notes(drone.truth().unfired_faults):
        print(note, file=sys.stderr)
    print(drone.truth().model_dump_json(), flush=True)
    return 0
