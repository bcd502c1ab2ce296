"""Choosing a receiver and listing what it hears, for `scan` and `calibrate`."""

import argparse
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lidaus_flight.errors import InputError
from lidaus_flight.files.numbers import parse_number

if TYPE_CHECKING:
    from lidaus_flight.ble.receiver import Receiver


def within(low: float, high: float, unit: str = "") -> Callable[[str], float]:
    """An argument type: a number, with its unit or without."""

    def number(text: str) -> float:
        value, typed_unit = parse_number(text) or (math.nan, "")
        if not low <= value <= high or typed_unit not in ("", unit):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g} {unit}".rstrip())
        return value

    return number


def add_receiver_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--receiver",
        choices=("host", "drone"),
        help="what listens: this computer (the default), or the drone's scanner with the motors off",
    )
    parser.add_argument("--uri", help="the drone's address; implies --receiver drone")
    parser.add_argument("--virtual", action="store_true", help="rehearse on the virtual bench, without hardware")
    parser.add_argument("--seed", type=int, metavar="N", help="of the virtual bench (default: 0)")


def receiver_kind(args: argparse.Namespace) -> str:
    if args.uri and (args.receiver == "host" or args.virtual):
        raise InputError(f"--uri names a drone, so leave out {'--virtual' if args.virtual else '--receiver host'}")
    if args.seed is not None and (args.seed < 0 or not args.virtual):
        raise InputError("--seed needs --virtual, and a number from 0 up")
    return args.receiver or ("drone" if args.uri else "host")


@contextmanager
def open_receiver(args: argparse.Namespace, beacon: str | None = None, *, watched: bool) -> Iterator["Receiver"]:
    """`watched` slows the virtual bench to a pace that the eye can follow."""
    kind = receiver_kind(args)
    if args.virtual:
        from lidaus_flight.sim.bench import VirtualBench

        yield VirtualBench(args.seed or 0, speed=10.0 if watched else math.inf)
    elif kind == "drone":
        from lidaus_flight.clock import WallClock
        from lidaus_flight.drone.bench import DroneReceiver

        with DroneReceiver(args.uri, WallClock(), beacon) as receiver:
            yield receiver
    else:
        from lidaus_flight.ble.receiver import HostReceiver
        from lidaus_flight.ble.scanner import HostScanner

        with HostScanner() as scanner:
            yield HostReceiver(scanner)
