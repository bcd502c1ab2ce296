"""The `lidaus` command. Each subcommand is a module with `EXAMPLE`, `configure(parser)` and `run(args) -> int`.

A subcommand imports the rest of the package inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from lidaus_flight.errors import LidausError
from lidaus_flight.files.printable import printable

COMMANDS = ("ui", "init", "plan", "dry-run", "sim", "check", "fly", "replay", "locate", "report", "scan", "calibrate")


def _version() -> str:
    try:
        return metadata.version("lidaus-flight")
    except metadata.PackageNotFoundError:
        return "(not installed, so its version is unknown)"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lidaus",
        description="Fly a Crazyflie indoors and locate Bluetooth devices from signal strength.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lidaus {_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    examples = []
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name.replace('-', '_')}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.configure(command)
        command.set_defaults(run=module.run)
        examples.append(module.EXAMPLE)
    parser.epilog = "\n  ".join(["examples:", *examples])
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        return int(args.run(args))
    except LidausError as error:
        print("lidaus: " + "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        return error.exit_code
    except BrokenPipeError:  # as under `head`; the flush at exit must not complain either
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(printable(f"lidaus: {place}{error.strerror or error}"), file=sys.stderr)
        return 2 if error.filename else 1
    except KeyboardInterrupt:
        print("lidaus: interrupted", file=sys.stderr)
        return 1
