"""Write a run's report.html and survey.csv again from its logs, and a repaired copy of any log that is cut off."""

import argparse
import sys
from pathlib import Path

from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus report runs/office"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.replay import write_report
    from lidaus_flight.runs.folder import RunFolder

    folder = RunFolder(args.folder)
    for copy in write_report(folder):
        print(printable(f"A log was cut off. This copy of it opens in a viewer: {copy}"), file=sys.stderr)
    print(printable(str(folder.report_path)))
    return 0
