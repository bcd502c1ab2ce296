import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

from lidaus_flight.errors import PlanError
from lidaus_flight.events import Surprise
from lidaus_flight.planning.floor import Floor
from lidaus_flight.settings.load import load_mission
from lidaus_flight.settings.model import Mission
from tests.planning.rooms import along, assert_safe, free_points, furniture_gap_m, length, random_room, room

TABLE = (4, 3, 5, 4)
ELL = [[-3, -2], [3, -2], [3, 0], [0, 0], [0, 5], [-3, 5]]


def two_rooms(door_m, **sections):
    return room(boxes=[(4, 0, 4.1, 3.03), (4, 3.03 + door_m, 4.1, 7)], **sections)


def ell(**space):
    return Mission.model_validate({"space": {"outline_m": ELL, "ceiling_m": 2.6, "home_m": (2, -1), **space}})


def test_a_route_keeps_half_a_metre_where_there_is_room():
    mission = room(boxes=[TABLE])
    route = Floor(mission).route((1, 3.6), (8, 3.6))
    assert route[[0, -1]].tolist() == [[1, 3.6], [8, 3.6]]
    assert furniture_gap_m(mission, route) >= 0.48
    assert length(route) < 7.4


@pytest.mark.parametrize("door_m", [0.75, 0.8, 0.89])
def test_a_door_is_flown_through_its_middle(door_m):
    mission = two_rooms(door_m)
    floor = Floor(mission)
    assert furniture_gap_m(mission, floor.route((1, 1), (6, 1))) >= door_m / 2 - 0.045
    assert not floor.notes


@pytest.mark.parametrize("mission", [two_rooms(0.6), two_rooms(0.9, safety={"clearance_m": 0.5})])
def test_a_room_behind_too_narrow_a_door_is_left_out_and_reported(mission):
    floor = Floor(mission)
    assert floor.is_free([(1, 1), (8, 1), (0.2, 1), (-5, 99)]).tolist() == [True, False, False, False]
    assert floor.nearest_free((8, 1))[0] < 4
    assert floor.unreachable.area == pytest.approx(4.9 * 7, rel=0.15)
    assert floor.unreachable.contains(shapely.Point(6, 3))
    assert "cannot reach the floor from (4." in floor.notes[0]


def test_a_surprise_in_the_door_loses_that_room():
    floor = Floor(two_rooms(0.8), [Surprise(0, 4.05, 3.4, 0.05, "obstacle")])
    assert floor.is_free([(1, 1), (8, 1)]).tolist() == [True, False]
    assert Floor(two_rooms(0.8)).is_free((8, 1)).all()


def test_a_route_goes_round_a_surprise():
    crate = [Surprise(0, 4, y, 0.05, "obstacle") for y in (3.2, 3.4, 3.6)]
    xy = along(Floor(room(), crate).route((1, 3.4), (8, 3.4)))
    assert shapely.LineString(xy).distance(shapely.LineString([(4, 3.2), (4, 3.6)])) > 0.5


def test_an_outline_with_negative_coordinates_and_a_slanted_counter():
    counter = [[-3, 2], [-1.5, 2.5], [-3, 3]]
    floor = Floor(ell(obstacles=[{"polygon_m": counter}]))
    route = shapely.LineString(floor.route((2, -1), (-2.4, 4.4)))
    assert shapely.Polygon(ELL).buffer(-0.48).contains(route)
    assert route.distance(shapely.Polygon(counter)) >= 0.48
    assert floor.is_free([(2, 3), (-1, 1)]).tolist() == [False, True]


def test_the_way_out_of_a_nook_never_crosses_the_partition():
    mission = room(boxes=[(2, 6.1, 7, 6.15)], safety={"clearance_m": 0.5})
    assert furniture_gap_m(mission, Floor(mission).route((4, 6.4), (4, 1))) >= 0.23


def test_a_home_inside_the_margin_is_joined_to_the_floor():
    route = Floor(room(home=(0.1, 2))).route((0.1, 2), (5, 2))
    assert length(route) == pytest.approx(4.9, abs=0.05)


def test_heights_leave_room_for_the_overshoot_for_lamps_and_for_the_tof():
    floor = Floor(room((40, 40, 3), explore={"layers_m": [3, 0, 1, 0.1]}))
    assert floor.layers_m == (0.3, 1, 2.4)
    assert len(floor.notes) == 3
    assert Floor(room((9, 7, 8))).highest_m == 2.6
    assert Floor(room((9, 7, 8), drone={"tof_reach_m": 1.2})).layers_m == (0.4, 0.9)


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (room(explore={"layers_m": [2.7]}), "explore.layers_m.*above the ceiling"),
        (room((9, 7, 6), explore={"layers_m": [3.5]}), "explore.layers_m.*ToF"),
        (room((9, 7, 0.5)), "space.size_m.*too low"),
        (room(explore={"margin_m": 4}), "explore.margin_m.*3.5 or less"),
        (room(boxes=[TABLE], home=(4.5, 3.5)), r"space.home_m is inside space.obstacles\[0\]"),
        (room(boxes=[(8, 6, 9, 7), TABLE], home=(3.8, 3.5)), r"only 0.20 m from space.obstacles\[1\].*to \(3\.[345]"),
        (room(boxes=[(0.5, 0, 0.6, 7)], home=(0.1, 3)), "space.home_m is walled off"),
        (ell(home_m=(2, 3)), "outside the walls"),
    ],
)
def test_refusals_name_the_key(mission, words):
    with pytest.raises(PlanError, match=words) as refusal:
        Floor(mission)
    assert refusal.value.place_m == (mission.space.home_m if "home_m" in str(refusal.value) else None)


@pytest.mark.parametrize("seed", range(4))
def test_routes_keep_a_stated_clearance_and_are_not_much_longer_than_by_brute_force(seed):
    mission, plan = random_room(seed)
    floor, gap = plan.floor, 0.55
    boxes = np.array([[*np.subtract(b.min_m, gap), *np.add(b.max_m, gap)] for b in mission.space.obstacles])
    ends = [tuple(point) for point in free_points(mission, floor, seed, 5)]
    corners = [(box[i], box[j]) for box in boxes for i in (0, 2) for j in (1, 3)]
    graph = nx.Graph()
    graph.add_nodes_from(ends)
    for a, b in combinations([*ends, *(corner for corner in corners if floor.is_free(corner)[0])], 2):
        xy = along(np.array([a, b]))[:, None]
        if not ((xy > boxes[:, :2] + 1e-6) & (xy < boxes[:, 2:] - 1e-6)).all(axis=2).any():
            graph.add_edge(a, b, weight=math.dist(a, b))
    for a, b in combinations(ends, 2):
        route = floor.route(a, b)
        assert (tuple(route[0]), tuple(route[-1])) == (a, b)
        assert_safe(mission, route)
        if nx.has_path(graph, a, b):
            assert length(route) <= 1.2 * nx.shortest_path_length(graph, a, b, "weight") + 0.3


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_free_point_is_free_and_near(seed):
    mission, plan = random_room(seed)
    free = free_points(mission, plan.floor, seed, 2000)
    for point in np.random.default_rng(seed).uniform(-1, 15, (20, 2)):
        nearest = plan.floor.nearest_free(point)
        assert_safe(mission, nearest[None])
        assert math.dist(point, nearest) <= np.linalg.norm(free - point, axis=1).min() + 0.4


@pytest.mark.parametrize("place", ["map-house", "map-warehouse"])
def test_routes_on_a_robots_map_stay_clear_of_every_cell_that_is_not_free(datasets, place):
    from scipy.spatial import KDTree

    mission = load_mission(datasets.parent / "places" / place / "mission.yaml")
    floor, occupancy = Floor(mission), mission.space.occupancy
    taken = KDTree(occupancy.to_floor_m(np.argwhere(occupancy.cells != 0)))
    assert len(floor.roadmap.nodes_m) / 16 > 100  # square metres
    for goal in floor.roadmap.nodes_m[::150]:
        assert taken.query(along(floor.route(floor.home_m, goal)))[0].min() > 0.33
