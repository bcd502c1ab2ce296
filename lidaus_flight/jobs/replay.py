"""Estimating again from a run's logs."""

from os import PathLike
from pathlib import Path

from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.text import warn
from lidaus_flight.jobs.store import write_views
from lidaus_flight.mission.solution import Solution
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.results import Results
from lidaus_flight.slam.methods import COMPARISONS, DEFAULT_METHOD, check_method


def replay(folder: str | PathLike[str], *, method: str | None = None) -> Results:
    """The results from the logs alone, by the run's own method unless another is named. Nothing is written."""
    check_method(method, *COMPARISONS)
    return solve_again(RunFolder(Path(folder)), method)[1]


def write_report(folder: RunFolder) -> list[Path]:
    """Write the report and the survey again, and a repaired copy of each cut log. Returns those copies.

    If the logs have lost readings since the run, its survey stays and its report is kept under another name.
    """
    repaired = folder.repair_logs()
    solution, results = solve_again(folder, None)
    flaws = [f"{name} is missing" for name in folder.missing_logs()]
    flaws += [f"{path.name} is cut off" for path in folder.cut_logs()]
    stored = folder.results()
    lost = bool(flaws) and stored is not None and _readings(results) < _readings(stored)
    earlier = folder.path / "earlier-report.html"
    if lost and folder.report_path.exists() and not earlier.exists():
        write_atomically(earlier, folder.report_path.read_bytes())
        warn(f"The report that was made from all the logs is now {earlier}")
    results = results.model_copy(update={"reason": "; ".join([results.reason, *flaws])})
    write_views(folder, solution, results, with_survey=not (lost and folder.survey_path.exists()))
    return repaired


def _readings(results: Results) -> int:
    return sum(device.readings for device in results.devices)


def solve_again(folder: RunFolder, method: str | None) -> tuple[Solution, Results]:
    journal, stored = folder.journal(), folder.results()
    method = method or (stored.method if stored else DEFAULT_METHOD)
    solution = Solution(journal, journal.mission.search, method, stored.seed if stored else 0)
    solution.solve_now(final=True)
    return solution, solution.summarise(stored.outcome, stored.reason) if stored else solution.results
