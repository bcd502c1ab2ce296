"""A floor painted with Matplotlib, for pictures that are files of their own."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from PIL import Image, ImageOps

from lidaus_flight.files.printable import printable
from lidaus_flight.space.building import rings_m
from lidaus_flight.views.floor.shapes import MEANINGS, Shape, bounds_m

MAX_IMAGE_PIXELS = 2000  # on a side
_INK = "#1d2430"
_AREAS: dict[str, dict[str, Any]] = {  # the light looks of styles/floor.css
    "floor": {"facecolor": "white", "linewidth": 0},
    "unreachable": {"facecolor": "none", "edgecolor": "#c98a3c", "hatch": "////", "linewidth": 0},
    "occupied": {"facecolor": "#3d4654", "linewidth": 0},
    "furniture": {"facecolor": "#c9cfd8", "edgecolor": "#788290"},
    "desk": {"facecolor": "#e9ecf0", "edgecolor": "#788290", "linestyle": "--"},
    "wall": {"facecolor": "#3d4654", "linewidth": 0},
    "walls": {"facecolor": "none", "edgecolor": "#3d4654", "linewidth": 1.5},
    "surprise": {"facecolor": "none", "edgecolor": "#c0262d", "hatch": "xxxx"},
}


def paint_floor(axes: Axes, shapes: Sequence[Shape]) -> list[Artist]:
    """Paint `floor_shapes(...)`, whose image is a file's path, and frame the axes. Returns a legend's handles.

    The floor lies below zorder 2, and the home mark at 5.
    """
    handles: dict[str, Artist] = {}
    for order, shape in enumerate(shapes):
        zorder = 1 + order / len(shapes)
        if shape.kind == "floor-plan":
            _paint_image(axes, shape, zorder)
        elif shape.kind == "home":
            looks: dict[str, Any] = {"color": "white", "markeredgecolor": _INK, "markeredgewidth": 2, "markersize": 10}
            handles["home"] = axes.plot(*shape.geometry.coords[0], "p", zorder=5, **looks)[0]
        else:
            outline = Path.make_compound_path(*(Path(ring_m, closed=True) for ring_m in rings_m(shape.geometry)))
            handles[shape.kind] = axes.add_patch(PathPatch(outline, zorder=zorder, **_AREAS[shape.kind]))
        if shape.label:
            at = shape.geometry.point_on_surface()
            axes.text(
                at.x, at.y, printable(shape.label), ha="center", va="center", size=6, parse_math=False, clip_on=True
            )
    x0, y0, x1, y1 = bounds_m(shapes)
    pad_m = max(x1 - x0, y1 - y0) / 40
    axes.set(xlim=(x0 - pad_m, x1 + pad_m), ylim=(y0 - pad_m, y1 + pad_m), xlabel="x (m)", ylabel="y (m)")
    axes.set(aspect="equal", facecolor="#f1f3f6")
    axes.spines[:].set_visible(False)
    for kind, handle in handles.items():
        handle.set_label(MEANINGS[kind])
    return [handle for kind, handle in handles.items() if MEANINGS[kind]]


def _paint_image(axes: Axes, shape: Shape, zorder: float) -> None:
    """An image that has gone, or that only a browser can show, is left out."""
    with suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError), Image.open(shape.link) as image:
        image.thumbnail((MAX_IMAGE_PIXELS, MAX_IMAGE_PIXELS))
        x0, y0, x1, y1 = shape.geometry.bounds
        pixels = np.asarray(ImageOps.exif_transpose(image).convert("RGBA"))
        axes.imshow(pixels, extent=(x0, x1, y0, y1), alpha=0.5, zorder=zorder)
