"""A recording of a real battery in flight, for `simulation.battery_trace`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import SECONDS, Column
from lidaus_flight.files.table import read_table
from lidaus_flight.files.text import error_at

COLUMNS = (
    Column("time_s", ("time|t|timestamp",), SECONDS),
    Column("volts", ("volts|voltage|vbat|pmvbat|battery",), {"v": 1.0, "mv": 0.001}),
)
LOWEST_V, HIGHEST_V = 2.0, 4.5  # of one lithium cell, with room to spare
REPEATED_S = 10.0


@dataclass(frozen=True)
class BatteryTrace:
    time_s: Floats  # (n,) rising from 0, when the motors start
    volts: Floats  # (n,) the first is the cell at rest

    @property
    def resting_v(self) -> float:
        return float(self.volts[0])

    def volts_at(self, flown_s: float) -> float:
        """After the recording's end, its last ten seconds repeat."""
        end_s = float(self.time_s[-1])
        if flown_s > end_s:
            repeated_s = min(REPEATED_S, end_s)
            flown_s = end_s - repeated_s + (flown_s - end_s) % repeated_s
        return float(np.interp(flown_s, self.time_s, self.volts))


def read_battery_trace(path: Path) -> BatteryTrace:
    table = read_table(path, COLUMNS)
    time_s, volts = table.numbers["time_s"], table.numbers["volts"]
    if len(time_s) < 2:
        raise InputError(f"{path}: a battery trace needs a row for the cell at rest, and at least one in flight")
    for row in np.flatnonzero((volts < LOWEST_V) | (volts > HIGHEST_V))[:1]:
        cause = f"{volts[row]:g} V is not the voltage of one cell. If these are millivolts, name the column volts_mv"
        raise error_at(path, int(table.line[row]), cause)
    for row in np.flatnonzero(np.diff(time_s) <= 0)[:1] + 1:
        cause = f"the time goes from {time_s[row - 1]:g} s to {time_s[row]:g} s, but it must rise from row to row"
        raise error_at(path, int(table.line[row]), cause)
    return BatteryTrace(time_s - time_s[0], volts)
