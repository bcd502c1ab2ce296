"""Estimating again from a run's logs."""

from os import PathLike
from pathlib import Path

from lidaus_flight.jobs.store import write_views
from lidaus_flight.mission.solution import Solution
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.results import Results
from lidaus_flight.slam.methods import DEFAULT_METHOD, check_method


def replay(folder: str | PathLike[str], *, method: str | None = None) -> Results:
    """The results from the logs alone, by the run's own method unless another is named. Nothing is written."""
    check_method(method)
    return _solve(RunFolder(Path(folder)), method, whole=False)[1]


def write_report(folder: RunFolder) -> None:
    solution, results = _solve(folder, None, whole=True)  # it replaces files that were made from every log
    write_views(folder, solution, results)


def _solve(folder: RunFolder, method: str | None, whole: bool) -> tuple[Solution, Results]:
    journal, stored = folder.journal(whole), folder.results()
    method = method or (stored.method if stored else DEFAULT_METHOD)
    solution = Solution(journal, journal.mission.search, method, stored.seed if stored else 0)
    solution.solve_now(final=True)
    return solution, solution.summarise(stored.outcome, stored.reason) if stored else solution.results
