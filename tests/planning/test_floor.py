import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from lidaus_flight.errors import InputError
from lidaus_flight.planning.floor import Floor
from tests.planning.rooms import along, assert_safe, free_points, furniture_gap_m, length, random_room, room

TABLE = (4, 3, 5, 4)


def test_a_route_bends_round_the_corners_of_the_clearance():
    floor = Floor(room(boxes=[TABLE]))
    assert floor.route((1, 3.6), (8, 3.6)).tolist() == [[1, 3.6], [3.5, 4.5], [5.5, 4.5], [8, 3.6]]
    assert floor.distance_home_m((3.5, 4.5)) == pytest.approx(5)


def test_a_gap_of_exactly_twice_the_clearance_is_a_way_through():
    floor = Floor(room(boxes=[(4, 0, 5, 3.1), (4, 4.1, 5, 7)]))
    assert length(floor.route((1, 3.6), (8, 3.6))) == pytest.approx(7)
    assert not floor.cut_off


def test_a_drone_that_drifted_into_the_clearance_backs_out():
    mission = room(boxes=[TABLE])
    route = Floor(mission).route((3.8, 3.5), (8, 3.5))
    assert route[:2].tolist() == [[3.8, 3.5], [3.5, 3.5]]
    assert_safe(mission, route[1:])


def test_the_way_out_of_a_nook_never_crosses_the_partition():
    mission = room(boxes=[(2, 6.1, 7, 6.15)])
    floor = Floor(mission)
    assert floor.nearest_free((4, 6.4)).tolist() == [4, 5.6]
    assert furniture_gap_m(mission, floor.route((4, 6.4), (4, 1))) >= 0.25 - 1e-5


def test_a_home_inside_the_margin_is_joined_to_the_floor():
    assert Floor(room(home=(0.1, 2))).route((0.1, 2), (5, 2)).tolist() == [[0.1, 2], [0.5, 2], [5, 2]]


def test_floor_behind_a_wall_is_not_free():
    floor = Floor(room(boxes=[(6, 0, 6.2, 7)]))
    assert floor.is_free([(1, 1), (8, 1), (0.2, 1), (-5, 99)]).tolist() == [True, False, False, False]
    assert floor.nearest_free((8, 1)).tolist() == [5.5, 1]


def test_layers_move_to_the_safe_heights():
    floor = Floor(room((40, 40, 3), explore={"layers_m": [3, 0, 1, 0.1]}))
    assert floor.layers_m == (0.3, 1, 2.7)
    assert (floor.lowest_m, floor.highest_m) == (0.3, 2.7)
    assert len(floor.notes) == 3
    assert Floor(room((9, 7, 8))).highest_m == 2.9


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (room(explore={"layers_m": [2.7]}), "explore.layers_m.*above the ceiling"),
        (room((9, 7, 6), explore={"layers_m": [3.5]}), "explore.layers_m.*ToF"),
        (room((9, 7, 0.5)), "space.size_m.*too low"),
        (room(explore={"margin_m": 4}), "explore.margin_m.*3.5 or less"),
        (room(boxes=[TABLE], home=(4.5, 3.5)), r"space.home_m is inside space.obstacles\[0\]"),
        (room(boxes=[(8, 6, 9, 7), TABLE], home=(3.7, 3.5)), r"only 0.30 m from space.obstacles\[1\]"),
        (room(boxes=[(0.7, 0, 0.8, 7)], home=(0.1, 3)), "space.home_m is walled off"),
    ],
)
def test_refusals_name_the_key(mission, words):
    with pytest.raises(InputError, match=words):
        Floor(mission)


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_safe_and_as_short_as_by_brute_force(seed):
    mission, plan = random_room(seed)
    floor, gap = plan.floor, mission.safety.clearance_m
    boxes = np.array([[*np.subtract(b.min_m, gap), *np.add(b.max_m, gap)] for b in mission.space.obstacles])
    ends = [tuple(point) for point in free_points(mission, floor, seed, 5)]
    corners = [(box[i], box[j]) for box in boxes for i in (0, 2) for j in (1, 3)]
    graph = nx.Graph()
    for a, b in combinations([*ends, *(corner for corner in corners if floor.is_free(corner)[0])], 2):
        xy = along(np.array([a, b]), 0.005)[:, None]
        if not ((xy > boxes[:, :2] + 1e-6) & (xy < boxes[:, 2:] - 1e-6)).all(axis=2).any():
            graph.add_edge(a, b, weight=math.dist(a, b))
    for a, b in combinations(ends, 2):
        route = floor.route(a, b)
        assert (tuple(route[0]), tuple(route[-1])) == (a, b)
        assert_safe(mission, route)
        assert length(route) == pytest.approx(nx.shortest_path_length(graph, a, b, "weight"), abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_no_free_point_is_nearer_than_the_nearest_free_one(seed):
    mission, plan = random_room(seed)
    free = free_points(mission, plan.floor, seed, 2000)
    for point in np.random.default_rng(seed).uniform(-1, 15, (20, 2)):
        nearest = plan.floor.nearest_free(point)
        assert_safe(mission, nearest[None])
        assert math.dist(point, nearest) <= np.linalg.norm(free - point, axis=1).min() + 1e-9
