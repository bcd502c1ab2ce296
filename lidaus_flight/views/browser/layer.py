"""Shapes as the page receives them."""

from collections.abc import Sequence
from typing import Any

from lidaus_flight.views.floor.drawing import Sheet, draw, legend
from lidaus_flight.views.floor.shapes import Shape, bounds_m

PER_M = 100.0  # the page scales a drawing in centimetres to its zoom

Json = dict[str, Any]


def layer(shapes: Sequence[Shape]) -> Json | None:
    if not shapes:
        return None
    box_m = bounds_m(shapes)
    return {
        "bounds_m": box_m,
        "origin_m": box_m[:2],
        "per_m": PER_M,
        "elements": draw(shapes, Sheet(box_m[:2], (PER_M, PER_M))),
        "legend": legend(shape.kind for shape in shapes),
    }
