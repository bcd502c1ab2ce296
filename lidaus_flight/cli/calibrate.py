"""Fit alpha and beta, live or from a file."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lidaus_flight.cli._receiver import add_receiver_options, open_receiver, receiver_kind, within
from lidaus_flight.errors import InputError, LidausError
from lidaus_flight.files.printable import printable

if TYPE_CHECKING:
    from lidaus_flight.ble.fit import Fit
    from lidaus_flight.ble.sweep import Sweep

EXAMPLE = "lidaus calibrate --virtual"

_DISTANCES_M = (0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
_distance_m = within(0.05, 100, "m")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--from", dest="sweep", type=Path, metavar="SWEEP.csv", help="fit this table of distance_m and rssi_dbm")
    add(
        "--out",
        type=Path,
        metavar="FILE.yaml",
        help="the calibration file, with its picture and readings beside it "
        "(default: calibration.yaml; rehearsal.yaml with --virtual; none with --from)",
    )
    add("--beacon", help="its address, payload id or name; with --from, `all` pools every sender (default: ask)")
    add("--robust", action="store_true", help="let stray readings count for less (Huber's loss)")
    add("--force", action="store_true", help="replace files that exist")
    add("--json", action="store_true", help="print the fit as JSON")
    add_receiver_options(parser)
    add = parser.add_argument_group("measuring").add_argument
    add("--distances", type=_distance_m, nargs="+", metavar="M", help="in metres (default: ten from 0.3 to 8)")
    add("--readings", type=within(1, 10_000), metavar="N", help="at each distance (default: 20)")
    add("--timeout", type=within(0.1, 3600, "s"), default=60.0, metavar="S", help="for each distance (default: 60)")
    add("--resume", action="store_true", help="go on with the readings saved beside --out")
    add("--yes", action="store_true", help="with --virtual: ask nothing")


def run(args: argparse.Namespace) -> int:
    from lidaus_flight.ble.fit import count_spots, fit_path_loss
    from lidaus_flight.views.terminal.fit_report import describe, summarise

    if not args.sweep:
        args.out = args.out or Path("rehearsal.yaml" if args.virtual else "calibration.yaml")
    if args.out:
        _check_free(args.out, args)
    source = args.sweep or _readings_path(args.out)
    sweep = _read(args) if args.sweep else _measure(args, source)
    if count_spots(sweep.distance_m) < 2:
        raise InputError(f"{source}: too few distances; a fit needs readings at two or more, and five are advisable")
    fit = fit_path_loss(sweep.distance_m, sweep.rssi_dbm, robust=args.robust)
    summary = summarise(sweep, fit)
    if args.virtual:
        from lidaus_flight.sim.bench import VirtualBench

        summary["truth"] = VirtualBench(args.seed or 0).truth(summary["beacon"])
    print(json.dumps(summary, indent=2) if args.json else describe(summary), flush=True)
    for warning in summary["warnings"]:
        _tell(f"Warning: {warning}")
    _store(args.out, sweep, fit, summary)
    return 0


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _readings_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}-readings.csv")


def _check_free(out: Path, args: argparse.Namespace) -> None:
    """This runs before any measuring, so that nobody walks a sweep that cannot be saved."""
    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"--out {out}: a calibration is a file whose name ends in .yaml")
    if not out.parent.is_dir():
        raise InputError(f"--out {out}: there is no folder {out.parent}")
    if args.force:
        return
    if out.exists():
        raise InputError(f"{out} exists. Choose another name with --out, or replace it with --force")
    if not args.sweep and not args.resume and _readings_path(out).exists():
        raise InputError(f"{_readings_path(out)} holds earlier readings. Go on with --resume, or use another --out")
    if out.with_suffix(".png").exists() and not args.resume:
        raise InputError(f"{out.with_suffix('.png')} exists. Choose another --out, or replace it with --force")


def _read(args: argparse.Namespace) -> "Sweep":
    from lidaus_flight.ble.sweep import read_sweep

    for option in ("virtual", "uri", "seed", "distances", "readings", "resume"):
        if getattr(args, option):
            raise InputError(f"--{option} is for measuring, and does not go with --from")
    sweep = read_sweep(args.sweep, args.beacon)
    recorded = sweep.notes.get("receiver", args.receiver)
    if recorded not in ("host", "drone", None) or args.receiver not in (None, recorded):
        raise InputError(f"{args.sweep} was recorded with receiver {recorded}, not {args.receiver or 'host or drone'}")
    return replace(sweep, notes={**sweep.notes, "receiver": recorded}) if recorded else sweep


def _take_up(args: argparse.Namespace, path: Path) -> "Sweep":
    """Read the saved readings, and take from them the options that were left out. Conflicting ones are refused."""
    from lidaus_flight.ble.sweep import read_sweep

    if not path.exists():
        raise InputError(f"nothing to resume: there is no {path}")
    earlier = read_sweep(path)
    notes = earlier.notes
    try:
        receiver, seed = notes["receiver"], int(notes["virtual_seed"]) if "virtual_seed" in notes else None
        args.distances = args.distances or [_distance_m(text) for text in notes["distances_m"].split()]
        args.readings = args.readings or int(notes["readings"])
        args.beacon = args.beacon or notes["beacon"]
    except (KeyError, ValueError, argparse.ArgumentTypeError) as error:
        raise InputError(f"{path}: the notes above its header are damaged; fit it with --from") from error
    if (args.receiver or args.uri) and receiver_kind(args) != receiver:
        raise InputError(
            f"{path} was recorded with receiver {receiver}. Go on with that one, since another gives another beta"
        )
    if args.virtual != (seed is not None) or args.seed not in (None, seed):
        bench = "a real bench" if seed is None else f"--virtual --seed {seed}"
        raise InputError(f"{path} was recorded with {bench}; go on with the same")
    args.receiver, args.seed, args.uri = receiver, seed, args.uri or notes.get("uri")
    return earlier


def _measure(args: argparse.Namespace, path: Path) -> "Sweep":
    from rich.console import Console

    from lidaus_flight.ble.sweep import read_sweep
    from lidaus_flight.ble.sweep_recorder import SweepRecorder
    from lidaus_flight.views.terminal.calibration_guide import Guide, Stopped

    if args.yes and not args.virtual:
        raise InputError("--yes needs --virtual: on a real bench someone has to move the beacon")
    earlier = _take_up(args, path) if args.resume else None
    distances_m = list(dict.fromkeys(args.distances or _DISTANCES_M))
    args.readings = int(args.readings or 20)
    if len(distances_m) < 2 and not earlier:
        raise InputError("--distances needs two or more, with spaces between them, as in --distances 0.5 1 2 4 8")
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    recorder = None
    try:
        with open_receiver(args, args.beacon, watched=console.is_terminal and not args.yes) as receiver:
            guide = Guide(receiver, console, args)
            known = earlier.notes.get("beacon") if earlier else None
            beacon = known if known and args.beacon == known else guide.choose_beacon(args.beacon)
            if earlier and beacon != known:
                raise InputError(f"{path} holds readings of {known}, not of {beacon}")
            notes = {
                "beacon": beacon,
                "receiver": receiver_kind(args),
                "distances_m": " ".join(map(repr, distances_m)),
                "readings": str(args.readings),
                **({"uri": printable(args.uri)} if args.uri else {}),
                **({"virtual_seed": str(args.seed or 0)} if args.virtual else {}),
            }
            recorder = SweepRecorder(path, notes, earlier)
            guide.sweep(beacon, distances_m, recorder, _distance_m)
            dropped = receiver.dropped
    except (Stopped, KeyboardInterrupt, LidausError) as error:
        cause = str(error) or "stopped"
        if not (recorder and recorder.distances_m()):
            raise error if isinstance(error, LidausError) else LidausError(cause) from None
        raise LidausError(f"{cause}. The readings are in {path}; add --resume to go on") from None
    if not recorder.distances_m():
        raise LidausError("nothing was measured")
    sweep = read_sweep(path)
    return replace(sweep, dropped=sweep.dropped + dropped)


def _store(out: Path | None, sweep: "Sweep", fit: "Fit", summary: dict[str, Any]) -> None:
    """The picture is drawn even of a fit that is refused, since it shows which distance is at fault."""
    from pydantic import ValidationError

    from lidaus_flight.files.atomic import write_atomically
    from lidaus_flight.settings.calibration import Calibration, dump_calibration

    if out:
        from lidaus_flight.views.fit_picture import draw_fit

        write_atomically(out.with_suffix(".png"), draw_fit(sweep, fit))
        _tell(f"Drew the fit and its residuals in {out.with_suffix('.png')}.")
    try:
        calibration = Calibration(**{key: summary[key] for key in Calibration.model_fields if key in summary})
    except ValidationError:
        raise InputError(
            f"alpha {fit.model.alpha:.2f} with beta {fit.model.beta:.1f} dBm is not physical, so it is not saved as a "
            "calibration. Check the distances and their unit, and redo those that stand out"
        ) from None
    if not out:
        _tell("Add --out FILE.yaml to save this calibration and its picture.")
        return
    write_atomically(out, dump_calibration(calibration))
    _tell(f"Wrote {out}. To use it, add this to a mission: path_loss: {{calibration: {json.dumps(out.as_posix())}}}")
    if calibration.virtual:
        _tell("It comes from a rehearsal, so use it only for dry runs.")
    elif not calibration.receiver:
        _tell("Add --receiver to record what heard the readings, so that `lidaus check` can tell if another one flies.")
