"""The floor as shapes, whichever way the mission gives it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.events import Surprise
from lidaus_flight.settings.model import Space
from lidaus_flight.settings.occupancy import FREE, OCCUPIED
from lidaus_flight.space.tracing import traced

BELOW_CEILING_M = 0.05  # an obstacle that ends this close to the ceiling is a wall or a pillar


@dataclass(frozen=True)
class Solid:
    """Something that stands on the floor. The drone never crosses it, however low it is."""

    name: str
    shape: Polygon
    top_m: float
    open_below: bool = False
    is_wall: bool = False
    is_surprise: bool = False  # the drone met it, and the mission's map lacks it


class Building:
    """All coordinates are the floor's own.

    `inside` is the floor within the outer walls. On a robot's map it is the free cells, and so it has a hole for each
    thing that the robot saw or could not see behind. `solids` are the mission's obstacles and then the surprises.
    """

    def __init__(self, space: Space, surprises: Sequence[Surprise] = ()) -> None:
        self.space, self.occupancy = space, space.occupancy
        self.low_m, self.high_m = np.array(space.low_m), np.array(space.high_m)
        self.ceiling_m = space.high_m[2]
        tall_m = self.ceiling_m - BELOW_CEILING_M
        self.solids = [
            Solid(item.name, Polygon(item.corners_m), item.height_m, item.open_below, item.height_m >= tall_m)
            for item in space.obstacles
        ]
        self.solids += [Solid(each.kind, disc(each), self.ceiling_m, is_surprise=True) for each in surprises]

    @cached_property
    def inside(self) -> BaseGeometry:
        inside = traced(self.occupancy, FREE) if self.occupancy else Polygon(self.space.corners_m)
        shapely.prepare(inside)
        return inside

    @cached_property
    def occupied(self) -> BaseGeometry:
        """What the robot saw, of unknown height. It is empty unless the floor is a robot's map."""
        return traced(self.occupancy, OCCUPIED) if self.occupancy else Polygon()

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree([solid.shape for solid in self.solids])

    def contains(self, points_m: ArrayLike) -> Bools:
        """Which of the (n, 2) or (n, 3) points are on `inside`, its outline included."""
        x_m, y_m = np.atleast_2d(np.asarray(points_m, dtype=np.float64)).T[:2]
        return np.asarray(shapely.intersects_xy(self.inside, x_m, y_m))

    def top_m(self, points_m: ArrayLike) -> Floats:
        """The height of the tallest solid at each point, or 0 on the bare floor."""
        xy_m = np.atleast_2d(np.asarray(points_m, dtype=np.float64))[:, :2]
        point, solid = self._index.query(shapely.points(xy_m), "intersects")
        tops_m = np.zeros(len(xy_m))
        np.maximum.at(tops_m, point, np.array([each.top_m for each in self.solids])[solid])
        return tops_m


@lru_cache(maxsize=4)
def building_of(space: Space) -> Building:
    """The building as the mission maps it, made once."""
    return Building(space)


def disc(surprise: Surprise) -> Polygon:
    return shapely.Point(surprise.x_m, surprise.y_m).buffer(surprise.radius_m, quad_segs=2)


def rings_m(shape: BaseGeometry) -> list[Floats]:
    """Each closed outline of a shape, (n, 2), with the shape on its left. The last point repeats the first."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return [shapely.get_coordinates(ring) for ring in rings if not ring.is_empty]


def sides_m(shapes: Iterable[BaseGeometry]) -> Floats:
    """(n, 2, 2): the start and the end of every side of these shapes, each with its shape on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(list(shapes))))
    points_m, ring = shapely.get_coordinates(rings, return_index=True)
    keep = (ring[1:] == ring[:-1]) & (points_m[1:] != points_m[:-1]).any(axis=1)
    return np.stack([points_m[:-1][keep], points_m[1:][keep]], axis=1)
