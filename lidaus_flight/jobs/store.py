"""Writing what a run leaves for people: its results, its report and its readings as a survey."""

from lidaus_flight.errors import PlanError
from lidaus_flight.mission.solution import Solution
from lidaus_flight.planning.floor import Floor
from lidaus_flight.runs.exports import write_survey_csv
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Results
from lidaus_flight.views.report.page import write_report


def store(folder: RunFolder, solution: Solution, results: Results) -> Results:
    """If the disk refuses, the results that come back say so."""
    try:
        folder.write_results(results)
        write_views(folder, solution, results)
    except OSError as error:
        remedy = f"{folder.path} cannot be written ({error.strerror}): free some space, then use --resume"
        return results.model_copy(update={"outcome": "aborted", "reason": f"{results.reason}; {remedy}"})
    return results


def write_views(folder: RunFolder, solution: Solution, results: Results, with_survey: bool = True) -> None:
    overview = overview_of(folder, solution, results)
    write_report(overview, folder.report_path)
    if with_survey:
        write_survey_csv(overview, folder.survey_path)


def overview_of(folder: RunFolder, solution: Solution, results: Results) -> Overview:
    journal, drift_m = solution.journal, solution.estimate.drift_m
    try:
        unreachable = Floor(journal.mission, journal.surprises).unreachable
    except PlanError:  # what has been flown is reported, even on a floor that would now be refused
        unreachable = None
    title, space = folder.path.resolve().name, journal.mission.space
    return Overview(title, space, results, solution.problem, drift_m, journal.events, folder.truth(), unreachable)
