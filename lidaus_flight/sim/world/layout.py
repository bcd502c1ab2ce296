"""Where the walls and the furniture really stand, which is not quite where the mission's map has them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from lidaus_flight.settings.model import Mission, Obstacle
from lidaus_flight.settings.occupancy import FREE, OCCUPIED, Occupancy
from lidaus_flight.sim.world.noise import generator

WALL_ERROR_SHARE = 0.2  # of simulation.map_error_m
HOME_CLEAR_M = 0.3  # nothing is shifted nearer to the home mark than this
SHIFT_TRIES = 20
WALL_GAP_M = 0.05  # an obstacle that ends this close to the ceiling is a wall or a pillar
SLAB_M, LEG_M = 0.04, 0.04  # the thickness of a desk's top, and of its legs

# A robot's map has no heights, so these are assumed.
LONGEST_FURNITURE_M = 4.0  # a longer blob is a partition or a rack, and reaches the ceiling
WIDEST_LEG_M = 0.25
LEG_HEIGHTS_M, FURNITURE_HEIGHTS_M = (0.45, 0.75), (0.45, 2.0)
STAIRCASE_CELLS = 0.75  # steps up to this size are the cells' and not the wall's


@dataclass(frozen=True)
class Prism:
    shape: BaseGeometry
    bottom_m: float
    top_m: float


@dataclass(frozen=True)
class Layout:
    outline: shapely.Polygon | None  # None on a robot's map, whose walls are prisms
    prisms: list[Prism]
    ceiling_m: float


def true_layout(mission: Mission, seed: int) -> Layout:
    """Each piece's error depends on the seed and on that piece alone, so adding one to the map moves no other."""
    space, error_m = mission.space, mission.simulation.map_error_m
    ceiling_m, home = space.high_m[2], shapely.Point(space.home_m)
    pieces = [(_prism(item, ceiling_m), item.open_below) for item in space.obstacles if space.solid]
    if space.occupancy and space.solid:
        pieces += [(prism, False) for prism in _mapped_prisms(space.occupancy, ceiling_m, seed)]
    pieces = [(_shifted(prism, error_m, ceiling_m, home, seed), open_below) for prism, open_below in pieces]
    pieces += [(_prism(item, ceiling_m), item.open_below) for item in mission.simulation.unmapped]
    prisms = [part for prism, open_below in pieces for part in (_on_legs(prism) if open_below else [prism])]
    if space.occupancy or not space.solid:
        return Layout(None, prisms, ceiling_m)
    return Layout(_shifted_outline(shapely.Polygon(space.corners_m), error_m, home, seed), prisms, ceiling_m)


def _prism(item: Obstacle, ceiling_m: float) -> Prism:
    top_m = ceiling_m if item.height_m >= ceiling_m - WALL_GAP_M else item.height_m
    return Prism(shapely.Polygon(item.corners_m), 0.0, top_m)


def _on_legs(desk: Prism) -> list[Prism]:
    """A slab with a leg under each corner."""
    underside_m = max(desk.top_m - SLAB_M, 0.0)
    corners = map(shapely.Point, shapely.get_coordinates(desk.shape.simplify(WIDEST_LEG_M))[:-1])
    legs = [desk.shape & corner.buffer(LEG_M, cap_style="square") for corner in corners]
    return [replace(desk, bottom_m=underside_m), *(Prism(leg, 0.0, underside_m) for leg in legs if leg.area)]


def _shifted(prism: Prism, error_m: float, ceiling_m: float, home: shapely.Point, seed: int) -> Prism:
    if not error_m:
        return prism
    sigma_m = error_m * (WALL_ERROR_SHARE if prism.top_m == ceiling_m else 1.0)
    clear_m = min(HOME_CLEAR_M, prism.shape.distance(home))
    for x_m, y_m in generator(seed, f"shift {prism.shape.bounds}").normal(0, sigma_m, (SHIFT_TRIES, 2)):
        shape = translate(prism.shape, x_m, y_m)
        if shape.distance(home) >= clear_m:
            return replace(prism, shape=shape)
    return prism


def _shifted_outline(outline: shapely.Polygon, error_m: float, home: shapely.Point, seed: int) -> shapely.Polygon:
    """Each wall has its own error. Corners that share an x or a y move together, so square rooms stay square."""
    rng = generator(seed, "outline")
    corners_m = shapely.get_coordinates(outline)
    _, which = zip(*(np.unique(along_m, return_inverse=True) for along_m in corners_m.T), strict=True)
    clear_m = min(HOME_CLEAR_M, outline.exterior.distance(home))
    for _try in range(SHIFT_TRIES if error_m else 0):
        errors_m = rng.normal(0, WALL_ERROR_SHARE * error_m, corners_m.shape)
        moved = shapely.Polygon(corners_m + np.take_along_axis(errors_m, np.transpose(which), axis=0))
        if moved.is_valid and moved.contains(home) and moved.exterior.distance(home) >= clear_m:
            return moved
    return outline


def _mapped_prisms(occupancy: Occupancy, ceiling_m: float, seed: int) -> Iterator[Prism]:
    """A blob with free floor all round it is furniture. Whatever joins the map's rim is wall."""
    cells = occupancy.cells
    blobs, _ = ndimage.label(cells != FREE, np.ones((3, 3)))
    rng = generator(seed, "heights")
    for number, window in enumerate(ndimage.find_objects(blobs), 1):
        blob = blobs[window] == number
        solid = blob & (cells[window] == OCCUPIED)
        if not solid.any():
            continue
        across_m = max(blob.shape) * occupancy.cell_m
        at_rim = any(span.start == 0 or span.stop == size for span, size in zip(window, cells.shape, strict=True))
        top_m = ceiling_m
        if not at_rim and across_m <= LONGEST_FURNITURE_M:
            solid = blob & ndimage.binary_fill_holes(solid)  # the robot could not see into a sofa, but it has a top
            top_m = min(rng.uniform(*(LEG_HEIGHTS_M if across_m <= WIDEST_LEG_M else FURNITURE_HEIGHTS_M)), ceiling_m)
        shape = translate(_merged(solid), window[0].start - 0.5, window[1].start - 0.5)
        yield Prism(shapely.transform(shape, occupancy.to_floor_m), 0.0, top_m)


def _merged(cells: NDArray[np.bool_]) -> BaseGeometry:
    """The true cells as one shape, in units of a cell."""
    row, edge = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = shapely.box(row[::2], edge[::2], row[::2] + 1, edge[1::2])
    exact = shapely.union_all(runs).simplify(0)
    return exact if max(cells.shape) <= 2 else exact.simplify(STAIRCASE_CELLS)
