"""Locate devices from readings at known positions, whoever recorded them."""

import argparse
import json
import sys
from pathlib import Path

from lidaus_flight.cli._runs import add_method
from lidaus_flight.errors import InputError
from lidaus_flight.files.printable import printable

EXAMPLE = "lidaus locate survey.csv --alpha 1.45 --beta -62 --size 20.7 17.7 3"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("survey", type=Path, metavar="SURVEY.csv", help="time_s,device,rssi_dbm,x_m,y_m,z_m, or a column per device")
    add("--alpha", type=float, metavar="A", help="the path-loss exponent (default: 1.8)")
    add("--beta", type=float, metavar="B", help="the RSSI at 1 m, in dBm (default: -60)")
    add("--calibration", type=Path, metavar="FILE", help="take alpha and beta from a file of `lidaus calibrate`")
    add(
        "--size",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the room in metres (default: 3 m past the readings)",
    )
    add("--origin", type=float, nargs=2, metavar=("X", "Y"), help="the corner that --size starts from (default: 0 0)")
    add("--mission", type=Path, metavar="FILE", help="take the floor, the curves and the devices from a mission file")
    add("--height", type=float, metavar="M", help="the receiver's height, if the file gives none (default: 1.2)")
    add_method(parser, "refined")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report too")
    parser.add_argument("--json", action="store_true", help="print the devices as JSON")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.jobs.locate import Options, locate_file
    from lidaus_flight.views.report.page import write_report
    from lidaus_flight.views.terminal.device_table import print_devices

    if args.report and (args.report.suffix.lower() not in (".html", ".htm") or not args.report.parent.is_dir()):
        raise InputError(f"--report {args.report}: name an .html file in a folder that exists")
    options = Options(
        args.alpha, args.beta, args.size, args.method, args.origin, args.calibration, args.mission, args.height
    )
    located = locate_file(args.survey, options)
    results = located.overview.results
    for note in located.notes:
        print(printable(f"{args.survey}: {note}"), file=sys.stderr)
    if args.report:
        write_report(located.overview, args.report)
    if args.json:
        listed = results.model_dump(mode="json", include={"format", "method", "devices"})
        print(json.dumps(listed | {"notes": located.notes}))
    else:
        print_devices(results.devices)
    return 0
