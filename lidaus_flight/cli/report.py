"""Write a run's report.html and survey.csv again from its logs."""

import argparse
from pathlib import Path

from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus report runs/office"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.replay import write_report
    from lidaus_flight.runs.folder import RunFolder

    folder = RunFolder(args.folder)
    write_report(folder)
    print(printable(str(folder.report_path)))
    return 0
