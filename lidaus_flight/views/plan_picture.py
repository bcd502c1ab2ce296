"""The picture of a plan: one panel for each layer, one colour for each sortie."""

import io
import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from lidaus_flight.arrays import Floats
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.printable import printable
from lidaus_flight.planning.plan import Layer, Plan
from lidaus_flight.settings.model import Space
from lidaus_flight.views.words import clock_text, counted

PANEL_INCHES = 5.5
SORTIES_NAMED = 10
_FURNITURE, _CLEARANCE = "#8d96a3", "#e8ebef"


def write_plan_picture(plan: Plan, space: Space, title: str, path: Path) -> None:
    """In the format that the path's suffix names."""
    columns = min(len(plan.layers), 2 if len(plan.layers) <= 4 else 4)
    rows = math.ceil(len(plan.layers) / columns)
    shape = min(max(space.extent_m[1] / space.extent_m[0], 0.3), 1.4)
    inches = (max(columns * PANEL_INCHES, 8), rows * (PANEL_INCHES * shape + 0.4) + 1.3)
    figure = Figure(figsize=inches, layout="constrained")
    for number, layer in enumerate(plan.layers, start=1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_room(axes, plan, space)
        _draw_routes(axes, plan, layer, lane_m=max(space.extent_m[:2]) / 200)
    figure.suptitle(
        f"{printable(title)}: {counted(len(plan.exploring), 'exploring sortie')}, then about "
        f"{plan.searching.sorties} searching; about {math.ceil(plan.flight_s / 60)} min in the air",
        parse_math=False,
    )
    figure.legend(handles=_legend(plan), loc="outside lower center", ncols=3 if columns == 1 else 5, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=120)
    write_atomically(path, picture.getvalue())


def _draw_room(axes: Axes, plan: Plan, space: Space) -> None:
    width_m, depth_m, _ = space.extent_m
    walls = Rectangle((0, 0), width_m, depth_m, fill=False, linewidth=1.5, zorder=2)
    axes.add_patch(walls)
    axes.add_collection(PolyCollection([item.corners_m for item in space.obstacles], facecolors=_FURNITURE))
    axes.plot(*space.home_m, "s", color="white", markeredgecolor="black", markeredgewidth=2, markersize=9, zorder=5)
    pad_m = max(width_m, depth_m) / 40
    axes.set(xlim=(-pad_m, width_m + pad_m), ylim=(-pad_m, depth_m + pad_m), xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal")
    axes.spines[:].set_visible(False)


def _draw_routes(axes: Axes, plan: Plan, layer: Layer, lane_m: float) -> None:
    axes.set_title(f"Layer at {layer.height_m:g} m: {layer.length_m:.0f} m of tour", fontsize="medium")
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
        Line2D([], [], color=_colour(number), label=f"sortie {number + 1}, {clock_text(sortie.flight_s)} min")
        for number, sortie in enumerate(plan.exploring[:SORTIES_NAMED])
    ]
    if len(plan.exploring) > SORTIES_NAMED:
        handles.append(Patch(color="none", label=f"and {len(plan.exploring) - SORTIES_NAMED} more"))
    if len(plan.exploring) > 1:
        handles.append(Line2D([], [], color="black", linestyle=":", label="from and to home"))
    handles.append(Line2D([], [], color="black", marker="s", fillstyle="none", linestyle="", label="home"))
    if plan.floor.building.solids:
        handles += [Patch(color=_FURNITURE, label="furniture"), Patch(color=_CLEARANCE, label="clearance")]
    return handles
