"""Serving the page: on its own, or beside a flight that a command has started."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from lidaus_flight.errors import InputError, LidausError
from lidaus_flight.flight.console import Console
from lidaus_flight.jobs.rehearsal import PacedConsole, began, rehearse
from lidaus_flight.jobs.replay import solve_again
from lidaus_flight.jobs.store import overview_of
from lidaus_flight.mission.resume import Run
from lidaus_flight.runs.folder import RunFolder, is_a_run
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Results
from lidaus_flight.views.browser.flight_link import Ended, PageConsole
from lidaus_flight.views.browser.folders import Folders
from lidaus_flight.views.browser.guard import Listener
from lidaus_flight.views.browser.mission_file import open_mission
from lidaus_flight.views.browser.server import Site, serve
from lidaus_flight.views.browser.worker import end_process, start_process

START_WITHIN_S, STOP_WITHIN_S = 60.0, 5.0


def recall(path: Path) -> Overview:
    """A run with the answer that it stored. Its path comes from solving its logs again."""
    folder = RunFolder(path)
    solution, results = solve_again(folder, None)
    stored = folder.results()
    finished = stored is not None and len(stored.sorties) == len(results.sorties) and stored.reason != "under way"
    return overview_of(folder, solution, stored if stored and finished else results)


def site_of(path: Path) -> Site:
    """For a mission file, which need not exist yet, or a folder. A run's own mission is a record, and is not edited."""
    path = path / "mission.yaml" if path.is_dir() else path
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if is_a_run(path.parent):
        return Site(Folders(Path(), path.parent), recall)
    open_mission(path)  # a fault in the file is told here, as by every other command
    return Site(Folders(path.parent), recall, path, partial(rehearse, path))


@contextmanager
def server_beside(listener: Listener, mission_folder: Path, run: Run) -> Iterator[Connection]:
    """In a process of its own, since a thread would share the interpreter's lock with the flight loop."""
    process, connection = start_process(_serve_flight, listener, Site(Folders(mission_folder, run.folder.path), recall))
    try:
        try:
            ready = connection.poll(START_WITHIN_S) and connection.recv()
        except EOFError:
            ready = False
        if not ready:
            raise LidausError("the page's server did not start. Try again, or go without --ui")
        yield connection
    finally:
        connection.close()
        end_process(process, STOP_WITHIN_S)


def _serve_flight(connection: Connection, listener: Listener, site: Site) -> None:
    serve(listener, site, partial(connection.send, True), connection)


def fly_watched(
    run: Run, fly: Callable[[Console], Results], terminal: Console, server: Connection, speed: float | None
) -> Results:
    """`speed` is that of a dry run. A live flight has none."""
    console = PageConsole(terminal, server) if speed is None else PacedConsole(terminal, server, speed)
    with console.running():
        console.send(began(run, speed))
        results = fly(console)
        console.send(Ended(results, run.folder.truth()))
    return results
