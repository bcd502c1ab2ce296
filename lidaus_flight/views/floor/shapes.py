"""What a map shows, as shapes in the floor's own coordinates. A list of them is painted from first to last."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Surprise
from lidaus_flight.runs.results import Device, Point, Truth
from lidaus_flight.settings.model import Space
from lidaus_flight.space.building import Solid, building_of, disc
from lidaus_flight.views.words import position_texts

CHI2_95_2D = 5.991
FROM_ABOVE, FROM_THE_SIDE = (0, 1), (0, 2)  # the axes that run across and up a map

# Every kind of shape, and what a legend calls it. A kind is also a list of classes in styles/floor.css.
MEANINGS = {
    "floor": "",
    "floor-plan": "",
    "unreachable": "out of reach",
    "occupied": "seen by the robot",
    "furniture": "furniture",
    "desk": "furniture, open below",
    "wall": "wall",
    "walls": "",
    "surprise": "not on the map",
    "home": "home",
    "path": "path flown",
    "route": "first pass",
    "route likely": "search, for example",
    "survey": "where readings were taken",
    "anchor": "anchor",
    "region found": "95 % region",
    "region estimated": "",
    "error": "",
    "truth": "true position",
    "device found": "found",
    "device estimated": "estimated",
    "device alternative": "may be here instead",
}
_SURPRISES = {"obstacle": "A beam met something here", "step": "The floor rose here"}


@dataclass(frozen=True)
class Shape:
    kind: str  # a key of MEANINGS
    geometry: BaseGeometry  # an area, a line, dots, or one point for a symbol
    label: str = ""  # written on it
    tip: str = ""  # shown under the pointer
    link: str = ""  # the address of a floor plan's image, or the id of a device


def floor_shapes(
    space: Space,
    surprises: Sequence[Surprise] = (),
    unreachable: BaseGeometry | None = None,
    image: str | None = None,
) -> list[Shape]:
    """The floor and all that stands on it. `image` is where the viewer finds the floor plan, if it is to be shown."""
    building = building_of(space)
    low_m, high_m = space.floor_plan_m or (space.low_m[:2], space.high_m[:2])
    shapes = [
        Shape("floor", building.inside),
        *([Shape("floor-plan", shapely.box(*low_m, *high_m), link=image)] if image else []),
        *unreachable_shapes(unreachable),
        Shape("occupied", building.occupied),
        *(_solid(solid, solid.shape) for solid in sorted(building.solids, key=lambda solid: solid.top_m)),
        Shape("walls", building.inside),
        *surprise_shapes(surprises),
        Shape("home", shapely.Point(space.home_m), tip="Home, at ({:g}, {:g}) m".format(*space.home_m)),
    ]
    return [shape for shape in shapes if not shape.geometry.is_empty]


def side_shapes(space: Space) -> list[Shape]:
    """The building as seen along y. Its inner walls would hide everything, so they are left out."""
    room = shapely.box(space.low_m[0], 0, space.high_m[0], space.high_m[2])
    furniture = [
        _solid(solid, shapely.box(solid.shape.bounds[0], 0, solid.shape.bounds[2], solid.top_m), labelled=False)
        for solid in building_of(space).solids
        if not solid.is_wall
    ]
    return [Shape("floor", room), *furniture, Shape("walls", room), Shape("home", shapely.Point(space.home_m[0], 0))]


def _solid(solid: Solid, geometry: BaseGeometry, labelled: bool = True) -> Shape:
    kind = "wall" if solid.is_wall else "desk" if solid.open_below else "furniture"
    label = solid.name if labelled and not solid.is_wall else ""
    return Shape(kind, geometry, label, f"{solid.name or MEANINGS[kind]}, {solid.top_m:g} m high")


def unreachable_shapes(unreachable: BaseGeometry | None) -> list[Shape]:
    return [Shape("unreachable", unreachable, tip="The drone cannot get here")] if unreachable else []


def surprise_shapes(surprises: Iterable[Surprise]) -> list[Shape]:
    """Spots of one kind that overlap are joined, since they are one thing."""
    spots: dict[str, list[BaseGeometry]] = {}
    for surprise in surprises:
        spots.setdefault(surprise.kind, []).append(disc(surprise))
    return [
        Shape("surprise", shapely.union_all(discs), tip=f"{_SURPRISES.get(kind, kind)}, and the map does not have it")
        for kind, discs in spots.items()
    ]


def line_shapes(kind: str, lines_m: Iterable[Floats], axes: tuple[int, int] = FROM_ABOVE) -> list[Shape]:
    finite_m = (line_m[np.isfinite(line_m).all(axis=1)] for line_m in lines_m)
    return [Shape(kind, shapely.LineString(line_m[:, axes])) for line_m in finite_m if len(line_m) > 1]


def route_shapes(certain_m: Iterable[Floats], likely_m: Iterable[Floats] = ()) -> list[Shape]:
    """A leg that is flown twice is drawn once, or its dashes would fill each other's gaps."""
    certain, likely = (
        shapely.union_all([shape.geometry for shape in line_shapes("route", lines_m)], grid_size=0.001)
        for lines_m in (certain_m, likely_m)
    )
    routes = {"route likely": likely.difference(certain.buffer(0.01, quad_segs=1)), "route": certain}
    return [Shape(kind, lines) for kind, route in routes.items() if (lines := shapely.line_merge(route))]


def anchor_shapes(anchors_m: Iterable[Point], axes: tuple[int, int] = FROM_ABOVE) -> list[Shape]:
    return [Shape("anchor", _point(at_m, axes), tip=f"Anchor {_at(at_m)}") for at_m in anchors_m]


def device_shapes(
    devices: Sequence[Device], truth: Truth | None = None, axes: tuple[int, int] = FROM_ABOVE
) -> list[Shape]:
    """Each device bears its number in the list. The regions come first, so that none of them hides a number."""
    true = {each.id: _point(each.position_m, axes) for each in (truth.devices if truth else ())}
    regions, marks = [], []
    for number, device in enumerate(devices, start=1):
        if device.position_m is None or not np.isfinite(device.position_m).all():
            continue
        centre, name = _point(device.position_m, axes), f"{device.id} {device.name}".strip()
        if device.covariance_m2 is not None and np.isfinite(device.covariance_m2).all():
            region = shapely.Polygon(region_m(centre.coords[0], np.array(device.covariance_m2)[np.ix_(axes, axes)]))
            regions.append(Shape(f"region {device.status}", region, tip=f"95 % region of {name}", link=device.id))
        if device.id in true:
            regions.append(Shape("error", shapely.LineString([centre, true[device.id]])))
        if device.alternative_m is not None:
            tip = f"{name} may be {_at(device.alternative_m)} instead"
            regions.append(
                Shape("device alternative", _point(device.alternative_m, axes), f"{number}?", tip, device.id)
            )
        marks.append(
            Shape(f"device {device.status}", centre, str(number), f"{name} {_at(device.position_m)}", device.id)
        )
    return [*regions, *(Shape("truth", at, tip=f"True position of {beacon}") for beacon, at in true.items()), *marks]


def bounds_m(shapes: Iterable[Shape]) -> tuple[float, float, float, float]:
    """What a map must show: the least x and y, then the greatest. A vague device's region may run off it."""
    shown = [shape.geometry for shape in shapes if not shape.kind.startswith(("region", "floor-plan"))]
    x0, y0, x1, y1 = shapely.total_bounds(shown).tolist()
    return x0, y0, x1, y1


def _point(position_m: Point, axes: tuple[int, int]) -> shapely.Point:
    return shapely.Point(position_m[axes[0]], position_m[axes[1]])


def _at(position_m: Point) -> str:
    return f"at ({', '.join(position_texts(position_m))}) m"


def region_m(centre_m: ArrayLike, covariance_m2: ArrayLike) -> Floats:
    """(n, 2) the rim of the ellipse that holds 95 % of this two-dimensional Gaussian."""
    variances_m2, directions = np.linalg.eigh(np.nan_to_num(np.asarray(covariance_m2, dtype=np.float64)))
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.asarray(circle * np.sqrt(CHI2_95_2D * variances_m2.clip(min=0)) @ directions.T + np.asarray(centre_m))
