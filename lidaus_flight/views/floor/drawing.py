"""Shapes as SVG, for the page and for the report alike. styles/floor.css gives them their looks."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats
from lidaus_flight.space.building import rings_m
from lidaus_flight.views.floor.shapes import MEANINGS, Shape
from lidaus_flight.views.svg import Element, dots_data, line_data, text, tooltip

LETTER_M = 0.2  # the tallest that a name is written on furniture
LETTER_WIDTH = 0.6  # of its height, on average

# Path data in pixels, round the point. No two kinds differ by colour alone.
SYMBOLS = {
    "device found": "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
    "device estimated": "M0-12l12 12l-12 12l-12-12z",
    "device alternative": "M-10-8h20v16h-20z",
    "anchor": "M0-6l6 10h-12z",
    "home": "M-7 7v-8l7-7l7 7v8z",
    "truth": "M-10-10l20 20m0-20l-20 20",  # large enough to show from under a device
}
_KEYS = {
    "path": "M-11 0h22",
    "route": "M-11 0h22",
    "route likely": "M-11 0h22",
    "survey": "M-6 0h0M0 0h0M6 0h0",
    "region found": "M-11 0a11 7 0 1 0 22 0a11 7 0 1 0-22 0",
}
_AREA_KEY = "M-10-7h20v14h-20z"


def _hatching(name: str, strokes: str) -> Element:
    tile = {"id": name, "width": 8, "height": 8, "patternUnits": "userSpaceOnUse"}
    return Element("pattern", tile, [Element("path", {"class": name, "d": strokes})])


_RISING, _FALLING = "M-2 2l4-4M0 8l8-8M6 10l4-4", "M-2 6l4 4M0 0l8 8M6-2l4 4"
HATCHINGS = Element(  # once in each document
    "svg",
    {"class": "hatchings", "aria-hidden": "true"},
    [_hatching("hatch-unreachable", _RISING), _hatching("hatch-surprise", _RISING + _FALLING)],
)


@dataclass(frozen=True)
class Sheet:
    """From the floor's coordinates to a drawing's, whose y runs down. Its figures stay small at any origin."""

    origin_m: tuple[float, float]  # the point that is drawn at (0, 0)
    per_m: tuple[float, float]

    def at(self, points_m: ArrayLike) -> Floats:
        return np.asarray(np.subtract(points_m, self.origin_m) * self.per_m * [1, -1])


def draw(shapes: Iterable[Shape], sheet: Sheet) -> list[Element]:
    elements = []
    for shape in shapes:
        if shape.kind == "floor-plan":
            elements.append(_image(shape, sheet))
        elif isinstance(shape.geometry, shapely.Point):
            elements.append(_symbol(shape, sheet))
        else:
            elements.append(Element("path", {**_identity(shape), "d": _data(shape, sheet)}, tooltip(shape.tip)))
            elements += [_name(shape, sheet)] if shape.label else []
    return elements


def legend(kinds: Iterable[str]) -> dict[str, Element]:
    """For each of these kinds that needs explaining, its meaning and a small picture of it."""
    present = set(kinds)
    return {
        meaning: key(kind, SYMBOLS.get(kind) or _KEYS.get(kind, _AREA_KEY))
        for kind, meaning in MEANINGS.items()
        if meaning and kind in present
    }


def key(style: str, outline: str) -> Element:
    picture = [Element("path", {"class": style, "d": outline})]
    return Element("svg", {"class": "key", "viewBox": "-13 -13 26 26", "aria-hidden": "true"}, picture)


def _identity(shape: Shape) -> dict[str, object]:
    return {"class": shape.kind, **({"data-device": shape.link} if shape.link else {})}


def _data(shape: Shape, sheet: Sheet) -> str:
    if isinstance(shape.geometry, shapely.LineString | shapely.MultiLineString):
        return "".join(line_data(sheet.at(line.coords)) for line in shapely.get_parts(shape.geometry))
    if isinstance(shape.geometry, shapely.MultiPoint):
        return dots_data(np.unique(sheet.at(shapely.get_coordinates(shape.geometry)).round(), axis=0))
    return "".join(f"{line_data(sheet.at(ring_m[:-1]))}z" for ring_m in rings_m(shape.geometry))


def _image(shape: Shape, sheet: Sheet) -> Element:
    (left, bottom), (right, top) = sheet.at(np.reshape(shape.geometry.bounds, (2, 2))).round(1).tolist()
    place = {"x": left, "y": top, "width": round(right - left, 1), "height": round(bottom - top, 1)}
    return Element("image", {"class": shape.kind, **place, "href": shape.link, "preserveAspectRatio": "none"})


def _moved_to(point: shapely.Point, sheet: Sheet) -> str:
    return "translate({:.1f} {:.1f})".format(*sheet.at([point.x, point.y]))


def _symbol(shape: Shape, sheet: Sheet) -> Element:
    """The inner group is what keeps its size when the page zooms."""
    parts = [Element("path", {"d": SYMBOLS[shape.kind]}), *([text(shape.label)] if shape.label else [])]
    place = {**_identity(shape), "transform": _moved_to(shape.geometry.centroid, sheet)}
    return Element("g", place, [Element("g", {"class": "pin"}, parts), *tooltip(shape.tip)])


def _name(shape: Shape, sheet: Sheet) -> Element:
    """Written along the longer side, as large as fits."""
    x0, y0, x1, y1 = shape.geometry.bounds
    short_m, long_m = sorted((x1 - x0, y1 - y0))
    height_m = min(LETTER_M, 0.7 * short_m, 0.9 * long_m / (LETTER_WIDTH * len(shape.label)))
    turn = " rotate(-90)" if y1 - y0 > 1.2 * (x1 - x0) else ""
    place = _moved_to(shape.geometry.point_on_surface(), sheet) + turn
    return text(shape.label, class_="name", transform=place, font_size=round(height_m * min(sheet.per_m), 1))
