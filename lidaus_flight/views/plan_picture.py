"""The picture of a plan: a panel for each layer of the exploring tour, and one that shows where it hears badly."""

import io
import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from lidaus_flight.arrays import Floats
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.printable import printable
from lidaus_flight.planning.plan import Plan
from lidaus_flight.planning.tour import Layer
from lidaus_flight.views.floor.picture import paint_floor
from lidaus_flight.views.floor.shapes import floor_shapes
from lidaus_flight.views.words import clock_text, counted

PANEL_INCHES = 5.5
SORTIES_NAMED = 10
RADII_M = (1.0, 5.0)  # the ends of the colour scale


def write_plan_picture(plan: Plan, title: str, path: Path) -> None:
    """In the format that the path's suffix names."""
    space, panels = plan.mission.space, len(plan.layers) + 1
    columns = 2 if panels <= 4 else 3 if panels <= 6 else 4
    rows = math.ceil(panels / columns)
    shape = min(max(space.extent_m[1] / space.extent_m[0], 0.3), 1.4)
    figure = Figure(
        figsize=(columns * PANEL_INCHES + 1, rows * (PANEL_INCHES * shape + 0.4) + 1.3), layout="constrained"
    )
    shapes = floor_shapes(space, unreachable=plan.floor.unreachable, image=space.floor_plan)
    *layers, hearing = (figure.add_subplot(rows, columns, number + 1) for number in range(panels))
    for axes, layer in zip(layers, plan.layers, strict=True):
        paint_floor(axes, shapes)
        _draw_routes(axes, plan, layer, lane_m=max(space.extent_m[:2]) / 200)
    floor_handles = paint_floor(hearing, shapes)
    _draw_hearing(figure, hearing, plan)
    radius = f", for a radius of about {plan.radius_m:.1f} m" if plan.radius_m else ""
    figure.suptitle(
        f"{printable(title)}: about {counted(plan.sorties, 'sortie')} and {math.ceil(plan.flight_s / 60)} min "
        f"in the air, searching included{radius}",
        parse_math=False,
    )
    figure.legend(handles=[*_legend(plan), *floor_handles], loc="outside lower center", ncols=5, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=120)
    write_atomically(path, picture.getvalue())


def _draw_hearing(figure: Figure, axes: Axes, plan: Plan) -> None:
    middles_m, radii_m, cell_m = plan.hearing()
    low_m, high_m = middles_m.min(axis=0) - cell_m / 2, middles_m.max(axis=0) + cell_m / 2
    columns = round((high_m[0] - low_m[0]) / cell_m)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    image = axes.imshow(
        radii_m.reshape(columns, -1).T,
        cmap="YlOrRd",
        origin="lower",
        extent=(low_m[0], high_m[0], low_m[1], high_m[1]),
        interpolation="bilinear",
        clim=RADII_M,
        alpha=0.6,
        zorder=2,
    )
    image.set_clip_path(next(patch for patch in axes.patches if isinstance(patch, PathPatch)))  # the floor itself
    axes.set(**limits)
    axes.set_title("Where exploring hears badly (red)", fontsize="medium")
    figure.colorbar(image, ax=axes, shrink=0.7, label="a device's radius before the search (m)")


def _draw_routes(axes: Axes, plan: Plan, layer: Layer, lane_m: float) -> None:
    axes.set_title(f"Exploring at {layer.height_m:g} m: {layer.length_m:.0f} m of tour", fontsize="medium")
    for number, sortie in enumerate(plan.exploring):
        exploring = plan.tour_m[sortie.first : sortie.last + 1]
        there, back = plan.budget.way_out(exploring[0]), plan.budget.way_home(exploring[-1])
        for path_m, style, lane in ((exploring, "-", 1), (there, ":", 2), (back, ":", 2)):
            legs = _legs_on(path_m, layer.height_m)
            if not len(legs):
                continue
            along = legs[:, 1] - legs[:, 0]
            lengths_m = np.hypot(*along.T)
            along /= lengths_m[:, None]
            legs = legs + lane * lane_m * (along[:, None, ::-1] * [1, -1])  # keep right, so a leg flown twice shows
            axes.add_collection(LineCollection(list(legs), colors=_colour(number), linestyles=style, zorder=3))
            if style == "-" and (long := lengths_m > 14 * lane_m).any():
                arrows = (*legs[long].mean(axis=1).T, *along[long].T)
                axes.quiver(
                    *arrows,
                    color=_colour(number),
                    pivot="middle",
                    zorder=4,
                    units="dots",
                    scale=0.08,
                    width=2.5,
                    headwidth=4,
                )


def _legs_on(path_m: Floats, height_m: float) -> Floats:
    """(n, 2, 2) the level legs at this height."""
    legs = np.stack([path_m[:-1], path_m[1:]], axis=1)
    return np.asarray(legs[(legs[..., 2] == height_m).all(axis=1) & (legs[:, 0] != legs[:, 1]).any(axis=1), :, :2])


def _colour(sortie: int) -> tuple[float, float, float, float]:
    return colormaps["tab10"](sortie % 10)


def _legend(plan: Plan) -> list[Artist]:
    handles: list[Artist] = [
        Line2D(
            [], [], color=_colour(number), label=f"sortie {number + 1}, {clock_text(sortie.flight_s)} min of exploring"
        )
        for number, sortie in enumerate(plan.exploring[:SORTIES_NAMED])
    ]
    if len(plan.exploring) > SORTIES_NAMED:
        handles.append(Patch(color="none", label=f"and {len(plan.exploring) - SORTIES_NAMED} more"))
    handles.append(Line2D([], [], color="black", linestyle=":", label="from and to home"))
    return handles
