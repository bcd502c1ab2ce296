"""From an estimate to the devices and anchors of the results."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.runs.journal import Journal
from lidaus_flight.runs.results import Anchor, Device, Outcome, Point, Results, Status
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.found import found
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.refined.verdict import CHI2_95_3D


@dataclass(frozen=True)
class Note:
    """What a caller knows about a device and the estimator does not, in sentences for the user."""

    reason: str = ""  # shown if the device is unlocated, in place of the estimator's reason
    warnings: tuple[str, ...] = ()  # shown whatever its status


def radius_95_m(beacon: BeaconEstimate) -> float:
    return float(np.sqrt(CHI2_95_3D * max(np.linalg.eigvalsh(beacon.covariance_m2)[-1], 0.0)))


def point(values: Floats, digits: int = 3) -> Point:
    x, y, z = (round(float(value), digits) for value in values)
    return x, y, z


def found_ids(problem: Problem, estimate: Estimate, method: str, search: Search, since_s: float) -> set[str]:
    """The paper's found rule. With `refined`, a small radius is enough, and a large one or a warning rules it out."""
    close = found(problem, search.found_distance_m, search.found_readings, since_s)
    if method != "refined":
        return close
    limits_m = dict.fromkeys(close, max(2 * search.found_distance_m, search.good_radius_m))
    return {
        b
        for b, beacon in estimate.beacons.items()
        if not beacon.warnings and radius_95_m(beacon) <= limits_m.get(b, search.good_radius_m)
    }


def why_unlocated(beacon: BeaconEstimate | None, readings: int) -> str:
    if readings == 0:
        return "It was never heard. Check its id, and that it is switched on and advertising."
    if beacon is None:
        return (
            f"Its readings ({readings}) are too few or too weak to place it. "
            "Pass closer to it, or make it advertise more often."
        )
    return beacon.reason or "Its readings do not agree on one place. Take more of them, closer to it and on all sides."


def describe(
    beacon_id: str,
    beacon: BeaconEstimate | None,
    model: PathLoss,
    is_found: bool,
    readings: int,
    name: str = "",
    note: Note | None = None,
) -> Device:
    note = note or Note()
    position_m, covariance_m2, radius_m, alternative_m = None, None, None, None
    reason, warnings = "", list(note.warnings)
    status: Status = "unlocated"
    if beacon is not None and beacon.located:
        status, model = "found" if is_found else "estimated", beacon.model
        row_x, row_y, row_z = (point(row, 10) for row in beacon.covariance_m2)
        position_m, covariance_m2 = point(beacon.position_m), (row_x, row_y, row_z)
        radius_m = round(radius_95_m(beacon), 3)
        warnings += beacon.warnings
        alternative_m = None if beacon.alternative_m is None else point(beacon.alternative_m)
    else:
        reason = note.reason or why_unlocated(beacon, readings)
    return Device(
        id=beacon_id,
        name=name,
        status=status,
        position_m=position_m,
        covariance_m2=covariance_m2,
        radius_95_m=radius_m,
        alpha=round(model.alpha, 3),
        beta=round(model.beta, 2),
        readings=readings,
        reason=reason,
        warnings=warnings,
        alternative_m=alternative_m,
    )


def list_devices(
    problem: Problem,
    estimate: Estimate,
    wanted: Mapping[str, PathLoss],
    are_found: set[str],
    names: Mapping[str, str],
    notes: Mapping[str, Note] | None = None,
) -> list[Device]:
    notes = notes or {}
    counts = np.bincount(problem.readings.beacon, minlength=len(problem.beacon_ids))
    heard = dict(zip(problem.beacon_ids, counts.tolist(), strict=True))
    return [
        describe(b, estimate.beacons.get(b), wanted[b], b in are_found, heard.get(b, 0), names.get(b, ""), notes.get(b))
        for b in sorted(wanted)
    ]


def summarise(
    journal: Journal,
    problem: Problem,
    estimate: Estimate,
    method: str,
    seed: int,
    outcome: Outcome,
    reason: str,
    notes: Mapping[str, Note] | None = None,
) -> Results:
    mission, roster = journal.mission, journal.roster
    wanted = {b: roster.curve(b).model for b in roster.devices(problem.beacon_ids)}
    given = {b: (notes or {}).get(b, Note()) for b in wanted}
    notes = {
        b: Note(roster.reason(b, b in journal.heard) or note.reason, (*roster.warnings(b), *note.warnings))
        for b, note in given.items()
    }
    are_found = found_ids(problem, estimate, method, mission.search, journal.searching_since_s)
    return Results(
        outcome=outcome,
        reason=reason,
        method=method,
        seed=seed,
        devices=list_devices(problem, estimate, wanted, are_found, journal.names, notes),
        anchors=[
            Anchor(id=b, position_m=point(anchor_position_m(problem, estimate, b, released_s)))
            for b, released_s in journal.anchors_s.items()
        ],
        sorties=journal.sorties,
    )


def anchor_position_m(problem: Problem, estimate: Estimate, beacon: str, released_s: float) -> Floats:
    """Its estimate, or failing that the floor below the track at its release."""
    if beacon in estimate.beacons:
        return estimate.beacons[beacon].position_m
    assert problem.track is not None
    return np.array([*(np.interp(released_s, problem.track.time_s, problem.track.position_m[:, k]) for k in (0, 1)), 0])
