import math

import networkx as nx
import numpy as np
import pytest

from lidaus_flight.planning.baselines import figure_eight, random_step
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.grid import build_grid
from lidaus_flight.planning.steiner import shortest_branch, square, steiner_tree
from tests.planning.rooms import assert_safe, free_points, length, random_room, room

HALL = room((40, 40, 3), home=(0, 0), explore={"margin_m": 0})
NO_ANCHORS = np.empty((0, 2))


def test_the_branch_leads_along_the_grid_to_the_nearest_target():
    branch = shortest_branch(Floor(HALL), 1, (0, 0), {"far": (30, 30), "near": (5, 7)}, NO_ANCHORS)
    assert branch.target == "near"
    assert branch.points_m[[0, -1]].tolist() == [[0, 0], [5, 7]]
    assert np.linalg.norm(np.diff(branch.points_m, axis=0), axis=1).tolist() == [1] * 12


def test_the_branch_passes_the_anchors_already_down():
    for anchor in ([10, 0], [0, 10]):
        assert anchor in shortest_branch(Floor(HALL), 1, (0, 0), {"a": (10, 10)}, [anchor]).points_m.tolist()


def test_nearest_means_by_the_way_round():
    floor = Floor(room(boxes=[(2, 0, 2.1, 5.5)]))
    assert shortest_branch(floor, 1, (1, 1), {"behind": (3, 1), "open": (1, 6)}, NO_ANCHORS).target == "open"


@pytest.mark.parametrize("grid_m", [1e-9, 1, 4, 100])
def test_a_passage_between_grid_lines_is_still_flown(grid_m):
    mission = room(boxes=[(4, 0, 5, 2.2), (4, 3.3, 5, 7)], safety={"clearance_m": 0.5})
    points = shortest_branch(Floor(mission), grid_m, (1, 6), {"a": (8, 6.2)}, NO_ANCHORS).points_m
    assert points[-1].tolist() == [8, 6.2]
    assert_safe(mission, points)


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_joins_the_terminals_and_is_no_longer_than_their_spanning_tree(seed):
    grid = build_grid(Floor(HALL), 1)
    terminals = np.random.default_rng(seed).choice(len(grid.nodes_m), 50, replace=False)
    tree = steiner_tree(grid, terminals)
    graph = nx.Graph(tree.edges.tolist())
    assert nx.is_tree(graph)
    assert {node for node, degree in graph.degree if degree == 1} <= set(terminals) <= set(graph)
    blocks = abs(grid.nodes_m[terminals, None] - grid.nodes_m[terminals]).sum(axis=2)
    assert tree.lengths_m.sum() <= nx.minimum_spanning_tree(nx.from_numpy_array(blocks)).size("weight")


def test_the_square_in_the_open_and_at_a_wall():
    floor = Floor(room())
    assert square(floor, (4, 4, 0), 1).tolist() == [
        [x, y, 0.3] for x, y in [(3.5, 3.5), (4.5, 3.5), (4.5, 4.5), (3.5, 4.5), (3.5, 3.5)]
    ]
    at_wall = square(floor, (8.6, 4, 9), 1)
    assert at_wall.min(axis=0).tolist() == [8.1, 3.5, 2]
    assert at_wall.max(axis=0).tolist() == [8.5, 4.5, 2]


def test_the_square_circles_a_small_table_but_not_a_long_wall():
    assert 4 * 0.6 + math.pi <= length(square(Floor(room(boxes=[(3.2, 3.2, 3.8, 3.8)])), (3.5, 3.5, 1), 1)) <= 4 * 1.6
    assert length(square(Floor(room(boxes=[(4, 0, 4.1, 5.5)])), (4, 1, 1), 1)) <= 4


@pytest.mark.parametrize("seed", range(8))
def test_searching_and_the_baselines_are_safe_in_random_rooms(seed):
    mission, plan = random_room(seed)
    floor, rng = plan.floor, np.random.default_rng(seed)
    targets = {str(i): rng.uniform(-1, 15, 2) for i in range(4)}
    start, *anchors = free_points(mission, floor, seed, 4)
    while targets:
        branch = shortest_branch(floor, 1, start, targets, anchors)
        estimate = targets.pop(branch.target)
        assert np.allclose(branch.points_m[[0, -1]], [start, floor.nearest_free(estimate)])
        assert (np.linalg.norm(np.diff(branch.points_m, axis=0), axis=1) <= 1.5).all()
        assert_safe(mission, branch.points_m)
        loop = square(floor, (*estimate, rng.uniform(-1, 4)), 1)
        assert np.allclose(loop[0], loop[-1])
        assert 0.3 <= loop[0, 2] <= 2.3
        assert_safe(mission, loop)
        start = loop[-1, :2]

    assert_safe(mission, figure_eight(mission, floor))
    walk = [np.array([*start, 1])]
    for _ in range(20):
        walk.append(random_step(floor, walk[-1], rng))
        assert 0.3 <= walk[-1][2] <= 2.3
    assert_safe(mission, np.array(walk))


def test_the_eight_spans_each_layer_and_crosses_itself_in_the_middle():
    path = figure_eight(HALL, Floor(HALL))
    for height_m in (0.4, 1.4):
        layer = path[path[:, 2] == height_m, :2]
        assert np.allclose([layer.min(axis=0), layer.max(axis=0)], [[0, 0], [40, 40]])
        assert np.isclose(layer, 20).all(axis=1).sum() == 2


def test_random_steps_are_a_metre_long_and_favour_no_direction():
    floor, rng = Floor(HALL), np.random.default_rng(0)
    steps = np.array([random_step(floor, (20, 20, 1.5), rng) for _ in range(500)]) - (20, 20, 1.5)
    assert np.allclose(np.linalg.norm(steps, axis=1), 1)
    assert np.allclose(steps.std(axis=0), 1 / math.sqrt(3), atol=0.05)
    assert random_step(Floor(room((1, 1, 1))), (0.5, 0.5, 0.4), rng).tolist() == [0.5, 0.5, 0.4]
