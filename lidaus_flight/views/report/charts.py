"""The report's charts: each device's RSSI against distance, and the flight over time."""

from collections.abc import Sequence

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.events import Health, Notice, Sensors, SortieStart
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.exports import reading_positions_m
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views.report.plot import Axis, Plot, Span, span_of, thinned

DOTS_EACH, DOTS_IN_ALL = 600, 30_000
NEAREST_M = 0.1
WIDTH_PX = 908


def signal_plots(overview: Overview) -> dict[str, Plot]:
    """For each device that has a position and readings, all on the same axes."""
    readings, positions_m = overview.problem.readings, reading_positions_m(overview)
    index = {beacon: i for i, beacon in enumerate(overview.problem.beacon_ids)}
    listed = [index.get(device.id, -1) for device in overview.results.devices]  # not the anchors, which are loud
    across = Axis("distance (m)", (NEAREST_M, max(float(np.linalg.norm(overview.space.extent_m)), 3)), 236, log=True)
    low_dbm, high_dbm = span_of(readings.rssi_dbm[np.isin(readings.beacon, listed)], (-80, -50))
    up = Axis("RSSI (dBm)", (low_dbm - 2, high_dbm + 2), 150)
    plots = {}
    for device, beacon in zip(overview.results.devices, listed, strict=True):
        heard = readings.beacon == beacon
        if device.position_m is None or not heard.any():
            continue
        distance_m = np.linalg.norm(positions_m[heard] - device.position_m, axis=1).clip(min=NEAREST_M)
        dots = np.column_stack([distance_m, readings.rssi_dbm[heard]])[distance_m.argsort()]
        dots = thinned(dots, min(DOTS_EACH, DOTS_IN_ALL // len(overview.results.devices)))
        plot = plots[device.id] = Plot(f"RSSI of {printable(device.id)} against distance", across, up)
        plot.dots("reading", dots[:, 0], dots[:, 1])
        plot.line("fit", across.span, PathLoss(device.alpha, device.beta).rssi_dbm(across.span))
    return plots


def flight_plots(overview: Overview) -> list[Plot]:
    """Height, battery and link, as far as the run has them."""
    sensors = [(e.time_s, e.baro_m, e.tof_m, e.battery_v) for e in overview.events if isinstance(e, Sensors)]
    time_s, baro_m, tof_m, battery_v = np.reshape(sensors, (-1, 4)).T
    health = [(e.time_s, e.link_percent) for e in overview.events if isinstance(e, Health)]
    link_s, link_percent = np.reshape(health, (-1, 2)).T
    track = overview.problem.track
    track_s, height_m = (track.time_s, track.position_m[:, 2]) if track else (np.empty(0), np.empty(0))
    if not len(times_s := np.r_[time_s, link_s, track_s]):
        return []
    timeline = _Timeline(overview, (times_s.min(), max(times_s.max(), times_s.min() + 1)))
    baro_m = baro_m.copy()
    for part in timeline.sorties(time_s):  # only differences of pressure mean anything, and its offset moves
        baro_m[part] -= np.median(baro_m[part] - tof_m[part])
    top_m = span_of(height_m, (0, 0.5))[1] + 0.7
    heights = [("baro", "barometer, less its offset", time_s, baro_m), ("tof", "ToF", time_s, tof_m)]
    plots = [
        timeline.plot("height (m)", (-0.4, top_m), 200, [*heights, ("estimate", "estimate", track_s, height_m)]),
        timeline.plot("battery (V)", span_of(battery_v, (3.0, 4.25)), 120, [("estimate", "", time_s, battery_v)]),
        timeline.plot("link (%)", (-5, 105), 120, [("estimate", "", link_s, link_percent)]),
    ]
    return [plot for plot in plots if plot]


class _Timeline:
    """What the charts over time share: the axis, the starts of the sorties and the safety events."""

    def __init__(self, overview: Overview, span_s: Span) -> None:
        self._axis = Axis("mission time (min)", (span_s[0] / 60, span_s[1] / 60), WIDTH_PX)
        self._starts = [event for event in overview.events if isinstance(event, SortieStart)]
        self._warnings = [event for event in overview.events if isinstance(event, Notice) and event.action]

    def sorties(self, time_s: Floats) -> list[Ints]:
        """The indices of the samples in each sortie."""
        sortie = np.searchsorted([start.time_s for start in self._starts], time_s, side="right")
        return [np.flatnonzero(sortie == number) for number in np.unique(sortie)]

    def plot(
        self, label: str, span: Span, pixels: int, lines: Sequence[tuple[str, str, Floats, Floats]]
    ) -> Plot | None:
        """`lines` holds the style, meaning, times and values of each."""
        plot = Plot(f"{label} over time", self._axis, Axis(label, span, pixels))
        for style, meaning, time_s, values in lines:
            for part in self.sorties(time_s):
                plot.series(style, time_s[part] / 60, values[part])
                if meaning:
                    plot.explain(style, meaning)
        if not plot.marks:
            return None
        for start in self._starts:
            at = max(start.time_s / 60, self._axis.span[0])
            plot.line("start", [at, at], span)
            plot.label("sortie", f"{'sortie ' * (len(self._starts) <= 10)}{start.sortie}", at, span[0])
        for warning in self._warnings:
            plot.line("warning", [warning.time_s / 60] * 2, span, warning.text)
            if plot.legend:
                plot.explain("warning", "safety event")
        return plot
