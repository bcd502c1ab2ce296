"""Write a commented mission file to start from."""

import argparse
import shlex
from pathlib import Path

from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus init my-room"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="DIR", help="where mission.yaml goes (default: here)"
    )


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.settings.load import packaged

    if args.folder.exists() and not args.folder.is_dir():
        raise InputError(f"{args.folder} is a file; name the folder that mission.yaml should go in")
    template, path = packaged("drone.yaml").read_bytes(), args.folder / "mission.yaml"
    args.folder.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as stream:
            stream.write(template)
    except FileExistsError:
        raise InputError(f"{path} exists already and is left as it is; name another folder") from None
    name = printable(shlex.quote(str(path)))
    print(f"Wrote {name}. Put your room into it, then:")
    for command, purpose in (("plan", "see the route"), ("dry-run", "rehearse"), ("check", "test the real drone")):
        print(f"  lidaus {command:<7} {name}  # {purpose}")
    return 0
