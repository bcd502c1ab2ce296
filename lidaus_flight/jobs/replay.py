"""Estimating again from a run's logs."""

from os import PathLike
from pathlib import Path

from lidaus_flight.mission.mapper import Mapper
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.results import Results
from lidaus_flight.slam.methods import DEFAULT_METHOD, check_method


def replay(folder: str | PathLike[str], *, method: str | None = None) -> Results:
    """The results from the logs alone, by the run's own method unless another is named. Nothing is written."""
    check_method(method)
    return _solve(RunFolder(Path(folder)), method, whole=False)[1]


def write_report(folder: RunFolder) -> None:
    mapper, results = _solve(folder, None, whole=True)  # it replaces files that were made from every log
    folder.write_views(mapper.journal, mapper.problem, mapper.estimate, results)


def _solve(folder: RunFolder, method: str | None, whole: bool) -> tuple[Mapper, Results]:
    journal, stored = folder.journal(whole), folder.results()
    method = method or (stored.method if stored else DEFAULT_METHOD)
    mapper = Mapper(journal, journal.mission.search, method, stored.seed if stored else 0)
    mapper.solve_now(final=True)
    return mapper, mapper.summarise(stored.outcome, stored.reason) if stored else mapper.results
