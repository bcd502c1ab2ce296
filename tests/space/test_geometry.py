"""The floor's geometry, against shapely and against dense bundles of rays."""

import math

import numpy as np
import pytest
import shapely

from lidaus_flight.settings.model import Space
from lidaus_flight.space.building import Building
from lidaus_flight.space.distance import Lattice, lower_to_shapes, wall_distance_m
from lidaus_flight.space.sight import LOW, TALL, WALL, Sight
from lidaus_flight.space.surfaces import surfaces_of

OUTLINE_M = [(-3, -2), (4, -2), (4, 1), (1, 1), (1, 5), (-3, 4)]
BUILDING = Building(
    Space(
        outline_m=OUTLINE_M,
        ceiling_m=2.5,
        home_m=(-2, -1),
        obstacles=[
            {"name": "counter", "polygon_m": [(2, -2), (4, -2), (4, -0.5)], "height_m": 0.9},
            {"name": "cupboard", "min_m": (-1.5, 2), "max_m": (-0.5, 2.5), "height_m": 2},
            {"name": "partition", "min_m": (0, -2), "max_m": (0.1, -0.5), "height_m": 2.5},
        ],
    )
)
FREE = shapely.Polygon(OUTLINE_M).difference(shapely.union_all([solid.shape for solid in BUILDING.solids]))


def free_points_m(count):
    points_m = np.random.default_rng(1).uniform((-3, -2), (4, 5), (4 * count, 2))
    return points_m[shapely.contains_xy(FREE.buffer(-0.1), *points_m.T)][:count]


def test_the_distance_to_the_nearest_surface_is_right_to_three_centimetres():
    lattice, points_m = Lattice.over(BUILDING), free_points_m(400)
    distance_m = wall_distance_m(BUILDING, lattice, 3.0)
    lower_to_shapes(distance_m, lattice, [solid.shape for solid in BUILDING.solids], 3.0)
    exact_m = shapely.distance(shapely.points(points_m), FREE.boundary)
    assert lattice.read(distance_m, points_m) == pytest.approx(exact_m, abs=0.03)
    assert lattice.read(distance_m, np.array([[3.0, 3.0]]))[0] == pytest.approx(-2, abs=0.03)  # beyond the walls


def test_a_cone_ends_where_the_nearest_of_its_rays_does():
    surfaces, rng = surfaces_of(BUILDING), np.random.default_rng(2)
    for x_m, y_m in free_points_m(60):
        bearing_rad = rng.uniform(0, math.tau)
        rim_rad = bearing_rad + np.radians(np.linspace(-13.5, 13.5, 30))
        cone = shapely.Polygon([(x_m, y_m), *zip(x_m + 20 * np.cos(rim_rad), y_m + 20 * np.sin(rim_rad), strict=True)])
        met = surfaces.meet(np.array([x_m]), np.array([y_m]), np.array([bearing_rad]))
        exact_m = shapely.Point(x_m, y_m).distance(cone.intersection(FREE.boundary))
        assert met.range_m[met.depth_m >= 0].min() == pytest.approx(exact_m, abs=0.01)


def test_a_point_knows_what_it_stands_on():
    assert BUILDING.top_m([(3.8, -1.8), (-1, 2.2), (-2, -1)]).tolist() == [0.9, 2, 0]
    assert BUILDING.contains([(-2, -1), (3, 3)]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("start_m", "end_m", "sides"),
    [
        ((-2, -1, 1), (-2, 3, 1), {}),
        ((-1, -1.3, 1), (1, -1.3, 1), {WALL: 2}),
        ((-1, 1, 1), (-1, 3.5, 1), {TALL: 2}),
        ((1, -1.5, 0.4), (3.7, -1.5, 0.4), {LOW: 1}),
        ((1, -1.5, 1.5), (3.7, -1.5, 1.5), {}),
        ((3, 0, 1), (0, 3, 1), {WALL: 2}),
    ],
)
def test_a_line_of_sight_counts_the_sides_that_it_crosses(start_m, end_m, sides):
    crossed = Sight(BUILDING).crossings(np.array([start_m], float), np.array([end_m], float))[:, 0, 0]
    assert crossed == pytest.approx([sides.get(kind, 0) for kind in (WALL, TALL, LOW)], abs=0.01)
