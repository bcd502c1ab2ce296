"""Locate devices from readings at known positions, whoever recorded them."""

import argparse
import sys
from pathlib import Path

from lidaus_flight.cli._runs import add_method
from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus locate survey.csv --alpha 1.45 --beta -62 --size 20.7 17.7 3"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, metavar="SURVEY.csv", help="time_s,device,rssi_dbm,x_m,y_m,z_m")
    parser.add_argument("--alpha", type=float, metavar="A", help="the path-loss exponent (default: 1.8)")
    parser.add_argument("--beta", type=float, metavar="B", help="the RSSI at 1 m, in dBm (default: -60)")
    parser.add_argument(
        "--size",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the room in metres (default: 3 m past the readings)",
    )
    add_method(parser, "refined")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report too")
    parser.add_argument("--json", action="store_true", help="print the devices as JSON")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.locate import locate_file
    from lidaus_flight.views.report.page import write_report
    from lidaus_flight.views.terminal.device_table import print_devices

    if args.report and (args.report.suffix.lower() not in (".html", ".htm") or not args.report.parent.is_dir()):
        raise InputError(f"--report {args.report}: name an .html file in a folder that exists")
    located = locate_file(args.survey, args.alpha, args.beta, args.size, args.method)
    results = located.overview.results
    if located.dropped:
        print(printable(f"{args.survey}: {located.dropped} impossible readings dropped"), file=sys.stderr)
    if args.report:
        write_report(located.overview, args.report)
    if args.json:
        print(results.model_dump_json(include={"format", "method", "devices"}, ensure_ascii=True))
    else:
        print_devices(results.devices)
    return 0
