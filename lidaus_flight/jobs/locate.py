"""Locating devices from readings at known positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import ValidationError

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import InputError
from lidaus_flight.files.text import warn
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Device, Results
from lidaus_flight.runs.roster import Roster
from lidaus_flight.runs.summary import Note, found_ids, list_devices
from lidaus_flight.runs.survey import Survey, read_survey
from lidaus_flight.settings.calibration import load_calibration
from lidaus_flight.settings.load import load_mission
from lidaus_flight.settings.model import MAX_SIDE_M, Curve, Curves, Mission, Section, Space
from lidaus_flight.slam.methods import DEFAULT_METHOD, check_method, estimate
from lidaus_flight.slam.problem import Problem, Readings
from lidaus_flight.space.building import building_of

BEYOND_M = 3.0  # where no wall is known, how far past the readings a device may be
ROOM_HEIGHT_M = 3.0
HEADROOM_M = 0.5  # above the highest reading, where no ceiling is known
SLACK_M = 0.5  # positions may stray this far out of a given room, since tape measures and odometry err
MISFIT_SHARE = 0.01  # with more of the readings farther out than that, the room does not fit them
WRONG_SHARE, WRONG_M = 0.5, 1.0  # with this many this far out, it is the wrong room or the wrong unit

Name = str | PathLike[str]
Checked = TypeVar("Checked", bound=Section)


@dataclass(frozen=True)
class Options:
    """What the user knows beside the survey, as `locate` describes it."""

    alpha: float | None = None
    beta: float | None = None
    size_m: Sequence[float] | None = None
    method: str | None = None
    origin_m: Sequence[float] | None = None
    calibration: Name | None = None
    mission: Name | Mission | None = None
    height_m: float | None = None


@dataclass(frozen=True)
class Located:
    overview: Overview
    notes: list[str]  # what was dropped or assumed, in sentences for the user


def locate(
    survey: Name,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    size_m: Sequence[float] | None = None,
    method: str | None = None,
    origin_m: Sequence[float] | None = None,
    calibration: Name | None = None,
    mission: Name | Mission | None = None,
    height_m: float | None = None,
) -> list[Device]:
    """The devices of a survey file. Whatever was dropped or assumed is logged as a warning.

    The room is the floor of `mission`, or a box of `size_m` whose corner is at `origin_m`. With neither, devices are
    sought up to 3 m beyond the readings. The curve is the mission's, or that of a `calibration` file, and `alpha` and
    `beta` override both. `height_m` is the receiver's height, for a file that gives none.
    """
    options = Options(alpha, beta, size_m, method, origin_m, calibration, mission, height_m)
    located = locate_file(Path(survey), options)
    for note in located.notes:
        warn(f"{survey}: {note}")
    return located.overview.results.devices


def locate_file(path: Path, options: Options) -> Located:
    check_method(options.method)
    method = options.method or DEFAULT_METHOD
    given = options.mission if isinstance(options.mission, Mission | None) else load_mission(options.mission)
    room, curves = _given_room(options, given), _curves(options, given.path_loss if given else Curves())
    if options.height_m is not None and not 0 <= options.height_m <= MAX_SIDE_M:
        raise InputError(f"height {options.height_m}: give the receiver's height above the floor, in metres")
    survey = read_survey(path, options.height_m, (given and given.devices) or ())
    notes = [f"{survey.dropped} impossible readings dropped."] * bool(survey.dropped) + survey.notes
    low_m, high_m = _bounds_m(path, survey, room, options.origin_m, notes)
    fits = room is not None and (*low_m, *high_m) == (*room.low_m, *room.high_m)
    space = room if room and fits else _box(np.append(high_m[:2] - low_m[:2], max(high_m[2], HEADROOM_M)), low_m[:2])

    mission = (given or Mission(space=space)).model_copy(update={"path_loss": curves})
    roster = Roster(mission)
    for identity in survey.identities:
        roster.add(identity)
    wanted = _wanted(survey, roster if given else None, notes)
    models = {beacon: roster.curve(beacon).model for beacon in wanted}
    ids = tuple(beacon for beacon in survey.beacon_ids if beacon in models)
    building = building_of(space) if given and fits and space.solid else None
    readings = _readings_of(survey, ids)
    problem = Problem(high_m - low_m, ids, tuple(models[b] for b in ids), readings, origin_m=low_m, building=building)

    solution = estimate(problem, method)
    are_found = found_ids(problem, solution, method, mission.search, -math.inf)
    remarks = {b: Note(roster.reason(b, b in ids), tuple(survey.warnings.get(b, ()))) for b in wanted}
    results = Results(
        outcome="complete",
        reason=" ".join(["a survey." if notes else "a survey", *notes]),
        method=method,
        seed=0,
        devices=list_devices(problem, solution, models, are_found, survey.names, remarks),
        anchors=[],
        sorties=[],
    )
    return Located(Overview(path.name, space, results, problem, solution.drift_m), notes)


def _checked(model: type[Checked], **values: object) -> Checked:
    """Typed-in values, held to the limits of a mission file."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0]).removesuffix("_m")
        hint = ". Was its minus sign dropped?" if key == "beta" and str(first["input"])[0].isdigit() else ""
        raise InputError(f"{key} {first['input']}: {first['msg'].lower()}{hint}") from None


def _box(size_m: Sequence[float] | Floats, origin_m: Sequence[float] | Floats) -> Space:
    if len(size_m) != 3:
        raise InputError("size: give three lengths in metres, x, y and z")
    if len(origin_m) != 2:
        raise InputError("origin: give the x and the y of the room's corner, in metres")
    corner_m = tuple(map(float, origin_m))
    return _checked(Space, size_m=tuple(map(float, size_m)), origin_m=corner_m, home_m=corner_m)


def _given_room(options: Options, mission: Mission | None) -> Space | None:
    if mission is not None:
        if options.size_m is not None or options.origin_m is not None:
            raise InputError("the mission gives the floor, so leave out --size and --origin")
        return mission.space
    origin_m = (0, 0) if options.origin_m is None else options.origin_m
    room = _box((1, 1, 1) if options.size_m is None else options.size_m, origin_m)  # it checks an origin alone too
    return None if options.size_m is None else room


def _curves(options: Options, curves: Curves) -> Curves:
    """A mission's curves for single devices stay as they are."""
    general = curves if options.calibration is None else load_calibration(Path(options.calibration))
    alpha = general.alpha if options.alpha is None else options.alpha
    curve = _checked(Curve, alpha=alpha, beta=general.beta if options.beta is None else options.beta)
    return curves.model_copy(update={"alpha": curve.alpha, "beta": curve.beta})


def _bounds_m(
    path: Path, survey: Survey, room: Space | None, origin_m: Sequence[float] | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of the box in which the devices are sought."""
    position_m = survey.position_m
    least_m, most_m = position_m.min(axis=0), position_m.max(axis=0)
    span = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in zip("xyz", least_m, most_m, strict=True))
    low_m = np.append(least_m[:2] - BEYOND_M, min(least_m[2], 0.0))
    high_m = np.append(most_m[:2] + BEYOND_M, max(most_m[2] + HEADROOM_M, low_m[2] + ROOM_HEIGHT_M))
    if (high_m - low_m).max() > MAX_SIDE_M:
        remedy = "If these are not metres, say so in the header, as in x_mm"
        raise InputError(f"{path}: the positions ({span}) span more than the limit of {MAX_SIDE_M:g} m. {remedy}")
    if room is None and origin_m is None:
        return low_m, high_m
    room_low_m = np.array(room.low_m) if room else np.append(np.asarray(origin_m), low_m[2])
    room_high_m = np.array(room.high_m) if room else high_m
    outside_m = np.maximum(room_low_m - position_m, position_m - room_high_m)
    remedy = "Check the size and the file's units, and give the room's corner with --origin X Y or space.origin_m"
    if np.mean(outside_m.max(axis=1) > WRONG_M) > WRONG_SHARE:
        raise InputError(f"{path}: most readings lie outside the given size ({span}). {remedy}")
    misfit = (outside_m > SLACK_M).mean(axis=0) > MISFIT_SHARE
    if misfit.any():
        count = np.sum(outside_m.max(axis=1) > SLACK_M)
        notes.append(
            f"{count} readings lie outside the room, so devices are sought beyond it too. The positions run over "
            f"{span}. {remedy}."
        )
    elif len(lines := np.unique(survey.line[outside_m.max(axis=1) > WRONG_M])):
        notes.append(f"Check the positions outside the room: {', '.join(f'line {line}' for line in lines[:5])}.")
    misfit[:2] = misfit[:2].any()  # a wrong corner is probably wrong in both x and y
    return (
        np.where(misfit, np.minimum(low_m, room_low_m), room_low_m),
        np.where(misfit, np.maximum(high_m, room_high_m), room_high_m),
    )


def _wanted(survey: Survey, roster: Roster | None, notes: list[str]) -> list[str]:
    """The rows of the results. As in a flight, a mission's anchors are no devices, and its list narrows them."""
    named = [*survey.beacon_ids, *survey.unheard]
    wanted = named if roster is None else roster.devices(named)
    others = set(survey.beacon_ids) - set(wanted)
    if len(others) == len(survey.beacon_ids):
        notes.append("The survey has none of the mission's devices, so all of its senders are located.")
        return [*wanted, *others]
    if others:
        notes.append(f"Senders left out as anchors, or because the mission does not list them: {len(others)}.")
    return wanted


def _readings_of(survey: Survey, ids: Sequence[str]) -> Readings:
    """Those of these devices, which are in the survey's order."""
    wanted = np.isin(survey.beacon_ids, ids)
    rows = slice(None) if wanted.all() else wanted[survey.beacon]
    beacon = (np.cumsum(wanted) - 1)[survey.beacon[rows]]
    return Readings(survey.time_s[rows], beacon, survey.rssi_dbm[rows], survey.position_m[rows])
