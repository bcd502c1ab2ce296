"""A past run as the page replays it."""

from typing import TypeVar

import numpy as np

from lidaus_flight import events as ev
from lidaus_flight.arrays import Floats
from lidaus_flight.runs.exports import reading_positions_m
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views.browser import wording
from lidaus_flight.views.browser.evidence import evidence
from lidaus_flight.views.browser.layer import Json, layer
from lidaus_flight.views.floor import shapes
from lidaus_flight.views.report.charts import signal_plots
from lidaus_flight.views.report.maps import corrected_track_m
from lidaus_flight.views.report.plot import thinned

FRAMES = 8000
READINGS_EACH, READINGS_IN_ALL = 2000, 60_000

Sample = TypeVar("Sample")


def review(overview: Overview, image: str | None) -> Json:
    """`image` is the address of the floor plan."""
    results, truth = overview.results, overview.truth
    return {
        **wording.outcome(results, truth),
        "floor": layer(shapes.floor_shapes(overview.space, unreachable=overview.unreachable, image=image)),
        "marks": layer(shapes.device_shapes(results.devices, truth)),
        "arrivals": _arrivals(overview),
        "frames": _frames(overview),
        "notices": [wording.notice_row(event) for event in overview.events if isinstance(event, ev.Notice)],
        "devices": wording.device_rows(results.devices, truth),
        "heard": _heard(overview),
    }


def _arrivals(overview: Overview) -> Json:
    """Surprises and anchors, one element each, and the time from which each is on the map."""
    released_s = {event.beacon: event.released_s for event in overview.events if isinstance(event, ev.AnchorDown)}
    anchors, surprises = overview.results.anchors, overview.surprises
    spots = [shape for surprise in surprises for shape in shapes.surprise_shapes([surprise])]
    return {
        "layer": layer([*spots, *shapes.anchor_shapes(anchor.position_m for anchor in anchors)]),
        "from_s": [*(each.time_s for each in surprises), *(released_s.get(anchor.id, 0.0) for anchor in anchors)],
    }


def _frames(overview: Overview) -> list[Json]:
    track = overview.problem.track
    if track is None:
        return []
    rows = thinned(np.column_stack([track.time_s, track.sortie, corrected_track_m(overview)]), FRAMES).round(2)
    times_s, events = rows[:, 0], overview.events
    headings = [(event.time_s, event.heading_deg) for event in events if isinstance(event, ev.Placed)]
    headings = headings or [(event.time_s, event.yaw_deg) for event in events if isinstance(event, ev.Pose)]
    sensors = [(event.time_s, event) for event in events if isinstance(event, ev.Sensors)]
    links = [(event.time_s, event.link_percent) for event in events if isinstance(event, ev.Health)]
    moments = zip(rows.tolist(), _at(times_s, headings), _at(times_s, sensors), _at(times_s, links), strict=True)
    return [
        {
            "time_s": time_s,
            "sortie": sortie,
            "position_m": position_m,
            "heading_deg": round(heading_deg or 0),
            "beams": list(zip(ev.BEAMS.values(), sensed.level_m, strict=True)) if sensed else [],
            "battery_v": sensed and round(sensed.battery_v, 2),
            "link_percent": link and round(link),
        }
        for (time_s, sortie, *position_m), heading_deg, sensed, link in moments
    ]


def _at(times_s: Floats, samples: list[tuple[float, Sample]]) -> list[Sample | None]:
    """The last sample at each time, or the first where there is none before."""
    samples = sorted(samples, key=lambda sample: sample[0])
    before = np.searchsorted([time_s for time_s, _ in samples], times_s, side="right") - 1
    return [samples[max(i, 0)][1] if samples else None for i in before.tolist()]


def _heard(overview: Overview) -> list[Json]:
    """For each device: its readings as (time, x, y, dBm), its curve, and what they say of its radius."""
    devices, readings = overview.results.devices, overview.problem.readings
    index = {beacon: i for i, beacon in enumerate(overview.problem.beacon_ids)}
    at_m, plots = reading_positions_m(overview), signal_plots(overview)
    rows = np.column_stack([readings.time_s, at_m[:, :2], readings.rssi_dbm]).round(2)
    heard = []
    for device in devices:
        its = readings.beacon == index.get(device.id, -1)
        heard.append(
            {
                "readings": thinned(rows[its], min(READINGS_EACH, READINGS_IN_ALL // len(devices))),
                "plot": plots[device.id].svg() if device.id in plots else None,
                "evidence": evidence(device, at_m[its], readings.rssi_dbm[its]),
            }
        )
    return heard
