"""The report's two views of the room: from above, and from the side."""

import base64
from pathlib import Path

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views.report.plot import Axis, Plot, span_of, thinned
from lidaus_flight.views.words import position_texts

MAX_IMAGE_BYTES = 20_000_000
PATH_POINTS = 5000
WIDTH_PX, HEIGHT_PX, LEAST_PX = 880, 640, 150

SYMBOLS = {
    "device": "m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0",
    "anchor": "m0-5l5 9h-10z",
    "home": "m-6-6h12v12h-12z",
    "truth": "m-8-8l16 16m0-16l-16 16",  # large enough to show from under a device
}
_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif", b"RIFF": "webp", b"BM": "bmp"}


def floor_plan_uri(path: Path) -> str:
    """The image as a data URI. A ValueError says why there is none."""
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        if path.stat().st_size > MAX_IMAGE_BYTES:
            raise ValueError(f"it is larger than {MAX_IMAGE_BYTES // 10**6} MB")
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(error.strerror) from error
    kinds = [kind for start, kind in _IMAGE_TYPES.items() if content.startswith(start)]
    if not kinds and b"<svg" not in content[:2000]:
        raise ValueError("it is not a PNG, JPEG, GIF, WebP, BMP or SVG image")
    return f"data:image/{kinds[0] if kinds else 'svg+xml'};base64,{base64.b64encode(content).decode()}"


def room_view(overview: Overview, up: int, image: str | None = None) -> Plot:
    """x runs across, and axis `up` (1 for y, 2 for z) runs up the page."""
    space, paths_m = overview.space, _paths_m(overview)
    plot = _axes(overview, up, np.vstack([np.zeros(3), *paths_m]))
    room = (0, space.extent_m[0]), (0, space.extent_m[up])
    if image:
        plot.box("floor-plan", *room, image)
    for box in space.obstacles:
        rise = (box.corners_m[0][1], box.corners_m[2][1]) if up == 1 else (0, box.height_m)
        plot.box("furniture", (box.corners_m[0][0], box.corners_m[2][0]), rise)
        plot.legend["furniture"] = "furniture"
    plot.box("walls", *room)
    for path_m in paths_m:
        if overview.problem.track is None:
            plot.dots("survey", path_m[:, 0], path_m[:, up])
            plot.legend["dots survey"] = "where readings were taken"
        else:
            plot.line("path", path_m[:, 0], path_m[:, up])
            plot.legend["line path"] = "estimated path"
    if overview.problem.track is not None:
        plot.symbol("home", SYMBOLS["home"], space.home_m[0], (*space.home_m, 0.0)[up], "home")
        plot.legend["home"] = "home"
    for anchor in overview.results.anchors:
        plot.symbol("anchor", SYMBOLS["anchor"], anchor.position_m[0], anchor.position_m[up], anchor.id)
        plot.legend["anchor"] = "anchor"
    _add_devices(plot, overview, [0, up])
    return plot


def _add_devices(plot: Plot, overview: Overview, axes: list[int]) -> None:
    true_m = (
        {device.id: np.array(device.position_m)[axes] for device in overview.truth.devices} if overview.truth else {}
    )
    placed = [
        (number, device, np.array(device.position_m)[axes])
        for number, device in enumerate(overview.results.devices, start=1)
        if device.position_m is not None
    ]
    for _, device, centre_m in placed:  # underneath, so that no ellipse hides another device's number
        if device.covariance_m2 is not None:
            covariance_m2 = np.array(device.covariance_m2)[np.ix_(axes, axes)]
            plot.ellipse(f"region {device.status}", centre_m, covariance_m2, f"95 % region of {device.id}")
            plot.legend["line region found"] = "95 % region"
        if device.id in true_m:
            x, y = np.column_stack([centre_m, true_m[device.id]])
            plot.line("error", x, y)
    for beacon, (x, y) in true_m.items():
        plot.symbol("truth", SYMBOLS["truth"], x, y, f"true position of {beacon}")
        plot.legend["truth"] = "true position"
    for number, device, (x, y) in placed:
        tip = f"{device.id} {device.name}".strip() + f" at ({', '.join(position_texts(device.position_m))}) m"
        plot.symbol(f"device {device.status}", SYMBOLS["device"], x, y, tip)
        plot.label("number", str(number), x, y, tip)
        plot.legend[f"device {device.status}"] = device.status


def _paths_m(overview: Overview) -> list[Floats]:
    """The drift-corrected path of each sortie, or a survey's positions."""
    track = overview.problem.track
    if track is None:
        return [thinned(overview.problem.readings.position_m, PATH_POINTS)]
    path_m = track.position_m.copy()
    if len(overview.drift_m):
        path_m[:, :2] += overview.drift_m
    sorties = np.split(path_m, np.flatnonzero(np.diff(track.sortie)) + 1)
    return [thinned(part, 2 + PATH_POINTS * len(part) // len(path_m)) for part in sorties if len(part)]


def _axes(overview: Overview, up: int, points_m: Floats) -> Plot:
    """The room and whatever lies outside it, to one scale where that leaves both directions readable."""
    placed_m = [device.position_m for device in overview.results.devices if device.position_m is not None]
    points_m = np.vstack([points_m, *placed_m])
    spans_m = np.array([span_of(points_m[:, k], (0, overview.space.extent_m[k])) for k in range(3)])
    extent_m = np.ptp(spans_m, axis=1)
    pixels = np.maximum(extent_m * min(WIDTH_PX / extent_m[0], HEIGHT_PX / extent_m[1]), LEAST_PX).clip(max=WIDTH_PX)
    pad_m = 14 * extent_m / pixels
    x, y = (
        Axis(f"{'xyz'[k]} (m)", (spans_m[k, 0] - pad_m[k], spans_m[k, 1] + pad_m[k]), round(pixels[k]) + 28)
        for k in (0, up)
    )
    return Plot("The room from above" if up == 1 else "The room from the side", x, y)
