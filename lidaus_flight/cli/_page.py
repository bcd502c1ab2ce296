"""The options for the page, and a flight that is shown in the terminal and, with --ui, in the page as well."""

import argparse
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lidaus_flight.errors import InputError

if TYPE_CHECKING:
    from lidaus_flight.flight.console import Console
    from lidaus_flight.mission.resume import Run
    from lidaus_flight.runs.results import Results

    Fly = Callable[[Console], Results]

DEFAULT_SPEED = 10.0


def add_page_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="the page's port on 127.0.0.1 (default: a free one)")
    parser.add_argument("--no-browser", action="store_true", help="print the page's address, but open no browser")


def add_ui(parser: argparse.ArgumentParser, is_live: bool) -> None:
    parser.add_argument("--ui", action="store_true", help="watch the flight in the browser")
    add_page_options(parser)
    parser.set_defaults(is_live=is_live, speed=None)
    if not is_live:
        meaning = f"with --ui, fly this many times faster than real time (default: {DEFAULT_SPEED:g})"
        parser.add_argument("--speed", type=float, metavar="N", help=meaning)


def announce(address: str, args: argparse.Namespace, *more: str) -> None:
    print(f"The page is at {address}", *more, sep="\n", flush=True)
    if not args.no_browser:  # away from this terminal, whose keys may be flying a drone
        quiet = subprocess.DEVNULL
        line = [sys.executable, "-m", "webbrowser", "-t", address]
        subprocess.Popen(line, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)


@contextmanager
def audience(args: argparse.Namespace, folder: Path) -> "Iterator[Callable[[Run, Fly], Results]]":
    """Gives the function that flies a run in view. `folder` is the mission's.

    Enter it before the run is prepared, so that a port in use leaves no run behind.
    """
    from lidaus_flight.views.terminal.live_view import open_console

    def in_the_terminal(run: "Run", fly: "Fly") -> "Results":
        with open_console(run.mission, keys_when_piped=args.is_live) as terminal:
            return fly(terminal)

    if args.ui:
        with _page(args, folder, in_the_terminal) as in_both:
            yield in_both
    elif args.port is not None or args.no_browser or args.speed is not None:
        raise InputError("--port, --no-browser and --speed are options of the page; add --ui")
    else:
        yield in_the_terminal


@contextmanager
def _page(
    args: argparse.Namespace, folder: Path, in_the_terminal: "Callable[[Run, Fly], Results]"
) -> "Iterator[Callable[[Run, Fly], Results]]":
    from lidaus_flight.events import Notice
    from lidaus_flight.jobs.page import fly_watched, server_beside
    from lidaus_flight.views.browser.flight_link import MAX_SPEED, MIN_SPEED
    from lidaus_flight.views.browser.guard import listen
    from lidaus_flight.views.terminal.streams import is_terminal

    speed = None if args.is_live else DEFAULT_SPEED if args.speed is None else args.speed
    if speed is not None and not MIN_SPEED <= speed <= MAX_SPEED:
        raise InputError(f"--speed {speed:g}: give a number from {MIN_SPEED:g} to {MAX_SPEED:g}")
    listener, attended = listen(args.port or 0), is_terminal(sys.stdin) and is_terminal(sys.stdout)

    def in_both(run: "Run", fly: "Fly") -> "Results":
        server = stack.enter_context(server_beside(listener, folder, run))
        announce(listener.address, args)

        def with_the_page(terminal: "Console") -> "Results":
            if attended:  # the dashboard covers what was printed
                terminal.notify(Notice(run.start_s, "", "", listener.address))
            return fly_watched(run, fly, terminal, server, speed)

        return in_the_terminal(run, with_the_page)

    with listener.socket, ExitStack() as stack:
        yield in_both
        if attended:
            with suppress(KeyboardInterrupt, EOFError):
                input("\nThe page stays open for review. Press Enter to close it.")
