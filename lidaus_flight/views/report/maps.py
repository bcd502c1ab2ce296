"""The report's two views of the floor: from above, and from the side."""

import numpy as np
import shapely

from lidaus_flight.arrays import Floats
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views.floor import shapes
from lidaus_flight.views.floor.drawing import Sheet, draw, legend
from lidaus_flight.views.floor.shapes import FROM_ABOVE, FROM_THE_SIDE, Shape
from lidaus_flight.views.report.plot import Axis, Plot, thinned

PATH_POINTS = 5000
WIDTH_PX, HEIGHT_PX, LEAST_PX, PAD_PX = 880, 640, 150, 16


def from_above(overview: Overview, image: str | None) -> Plot:
    floor = shapes.floor_shapes(overview.space, overview.surprises, overview.unreachable, image)
    return _plot("The floor from above", _with_the_run(floor, overview, FROM_ABOVE), "y")


def from_the_side(overview: Overview) -> Plot:
    room = shapes.side_shapes(overview.space)
    return _plot("The floor from the side", _with_the_run(room, overview, FROM_THE_SIDE), "z")


def corrected_track_m(overview: Overview) -> Floats:
    """(P, 3) the flight's track, corrected for drift."""
    path_m = overview.problem.track.position_m.copy() if overview.problem.track else np.empty((0, 3))
    if len(overview.drift_m):
        path_m[:, :2] += overview.drift_m
    return path_m


def _with_the_run(floor: list[Shape], overview: Overview, axes: tuple[int, int]) -> list[Shape]:
    results, track = overview.results, overview.problem.track
    if track is None:  # a survey, which has no home either
        heard_m = thinned(overview.problem.readings.position_m, PATH_POINTS)[:, axes]
        under = [*(shape for shape in floor if shape.kind != "home"), Shape("survey", shapely.MultiPoint(heard_m))]
    else:
        path_m = corrected_track_m(overview)
        sorties = np.split(path_m, np.flatnonzero(np.diff(track.sortie)) + 1)
        paths_m = [thinned(part, 2 + PATH_POINTS * len(part) // len(path_m)) for part in sorties if len(part)]
        under = [*floor, *shapes.line_shapes("path", paths_m, axes)]
    anchors = shapes.anchor_shapes([anchor.position_m for anchor in results.anchors], axes)
    return [*under, *anchors, *shapes.device_shapes(results.devices, overview.truth, axes)]


def _plot(title: str, shown: list[Shape], up: str) -> Plot:
    """To one scale, unless that would leave one direction too short to read."""
    low_m, high_m = np.reshape(shapes.bounds_m(shown), (2, 2))
    extent_m = high_m - low_m
    pixels = np.maximum(extent_m * min(np.divide((WIDTH_PX, HEIGHT_PX), extent_m)), LEAST_PX).round()
    per_m = pixels / extent_m
    (x0_m, y0_m), (x1_m, y1_m) = low_m - PAD_PX / per_m, high_m + PAD_PX / per_m
    width, height = (pixels + 2 * PAD_PX).tolist()
    marks = draw(shown, Sheet((x0_m, y1_m), (per_m[0], per_m[1])))
    axes = Axis("x (m)", (x0_m, x1_m), width), Axis(f"{up} (m)", (y0_m, y1_m), height)
    return Plot(title, *axes, marks, legend(shape.kind for shape in shown))
