"""The options and the closing lines that the commands on runs share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lidaus_flight.errors import PlanError
from lidaus_flight.files.printable import printable

if TYPE_CHECKING:
    from lidaus_flight.runs.folder import RunFolder
    from lidaus_flight.runs.results import Results


def add_method(parser: argparse.ArgumentParser, default: str, *others: str) -> None:
    parser.add_argument("--method", choices=("refined", "paper", *others), help=f"the estimator (default: {default})")


def add_batteries(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--batteries",
        type=int,
        metavar="N",
        help="find the best answer within N sorties in all (default: drone.batteries, or else as many as pay)",
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add_batteries(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder for the run (default: one in runs/)")
    parser.add_argument("--resume", action="store_true", help="go on with the run in --out")


def add_uri(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--uri", help="any cflib URI (default: the mission's drone.uri)")


@contextmanager
def planning(path: Path) -> Iterator[None]:
    """The planner knows the key that is at fault, but not the file."""
    try:
        yield
    except PlanError as error:
        raise PlanError(f"{path}: {error}") from None


def conclude(results: "Results", folder: "RunFolder") -> int:
    """Print how the run ended and its devices, and return the exit code."""
    from lidaus_flight.views.terminal.device_table import print_devices

    aborted = results.outcome == "aborted"
    print("\n" + printable(f"Mission {results.outcome}: {results.reason}."))
    if aborted and results.sorties:
        print(printable(f"To go on, run the same command with: --out {folder.path} --resume"))
    print(printable(f"Report: {folder.report_path}") + "\n")
    print_devices(results.devices, folder.truth())
    return int(aborted)
