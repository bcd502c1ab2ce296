"""A run's tables for other programs: the devices, and the readings as a survey."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.overview import Overview
from lidaus_flight.runs.results import Device
from lidaus_flight.runs.survey import HEADER as SURVEY_HEADER

# Where a spreadsheet would start a formula. It starts a cell after a semicolon too, where commas are decimal.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def write_devices_csv(devices: Sequence[Device], path: Path) -> None:
    rows = (
        [
            _text(device.id),
            _text(device.name),
            device.status,
            *map(_number, (*(device.position_m or (None, None, None)), device.radius_95_m, device.alpha, device.beta)),
            device.readings,
        ]
        for device in devices
    )
    _write(path, "id,name,status,x_m,y_m,z_m,radius_95_m,alpha,beta,readings", rows)


def write_survey_csv(overview: Overview, path: Path) -> None:
    """The devices' readings, without the anchors', in the format that `lidaus locate` reads."""
    problem, readings = overview.problem, overview.problem.readings
    devices = {device.id for device in overview.results.devices}
    names = {i: _text(beacon) for i, beacon in enumerate(problem.beacon_ids) if beacon in devices}
    columns = (readings.time_s, readings.beacon, readings.rssi_dbm, *reading_positions_m(overview).T)
    rows = (
        (f"{time_s:.3f}", names[beacon], f"{rssi_dbm:g}", f"{x:z.3f}", f"{y:z.3f}", f"{z:z.3f}")
        for time_s, beacon, rssi_dbm, x, y, z in zip(*(column.tolist() for column in columns), strict=True)
        if beacon in names
    )
    _write(path, SURVEY_HEADER, rows)


def reading_positions_m(overview: Overview) -> Floats:
    """(N, 3) where each reading was heard, corrected for drift."""
    readings, track = overview.problem.readings, overview.problem.track
    if track is None or not len(overview.drift_m):
        return readings.position_m
    # The sample before, not an interpolation, since the drift jumps back to zero between sorties.
    sample = (np.searchsorted(track.time_s, readings.time_s, side="right") - 1).clip(min=0)
    return np.asarray(readings.position_m + np.pad(overview.drift_m[sample], ((0, 0), (0, 1))))


def _text(text: str) -> str:
    return _FORMULA.sub(r"\1'", printable(text))


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.3f}"


def _write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([header.split(","), *rows])
    write_atomically(path, table.getvalue())
