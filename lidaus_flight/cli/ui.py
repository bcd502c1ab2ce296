"""Draw a floor, rehearse it and review past runs in the browser."""

import argparse
from functools import partial
from pathlib import Path

from lidaus_flight.cli._page import add_page_options, announce

EXAMPLE = "lidaus ui mission.yaml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        type=Path,
        nargs="?",
        default=Path("mission.yaml"),
        metavar="MISSION",
        help="a mission file, which need not exist yet, or a run's folder to review (default: mission.yaml)",
    )
    add_page_options(parser)


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.page import site_of
    from lidaus_flight.views.browser.guard import listen
    from lidaus_flight.views.browser.server import serve

    site, listener = site_of(args.mission), listen(args.port or 0)
    with listener.socket:
        serve(listener, site, partial(announce, listener.address, args, "Press Ctrl-C to stop."))
    return 0
