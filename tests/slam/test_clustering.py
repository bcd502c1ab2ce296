import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import softmax

from lidaus_flight.slam import clustering
from lidaus_flight.slam.clustering import Grid, best_entropy, cluster, edge_weights, weighted_entropy
from tests.slam.scenes import MODEL

LINES_M = np.arange(0.0, 41, 10)
GRID = Grid((LINES_M, LINES_M, np.array([1.0, 2.0])))
POINTS_M = np.array(
    [(*xy, z) for z in (1, 2) for a in LINES_M for b in np.arange(0.5, 40) for xy in ((a, b), (b, a))], dtype=float
)


def heard_from(*device_m):
    return MODEL.rssi_dbm(np.linalg.norm(POINTS_M - device_m, axis=1)).round()


def test_edges_are_core_adjacent_or_other_and_a_point_off_the_grid_counts_for_the_nearest():
    points_m = np.array([[15, 10, 1], [21, 14, 2.2], [25, 10, 1], [10, 5, 2], [30, 15, 1], [35, 40, 2]], dtype=float)
    weights = edge_weights(GRID.nearest_edge(points_m), GRID.cube(np.array([15, 15, 1.5])))
    assert weights.tolist() == np.repeat(clustering.EDGE_WEIGHTS, 2).tolist()


@pytest.mark.parametrize("weights", [[1, 1], [1, 0.1], [1] * 12, [1] * 4 + [0.5] * 8 + [0.1] * 9])
def test_the_scale_is_the_best_spread_that_an_optimiser_finds(weights):
    weights = np.array(weights, dtype=float)
    optimum = minimize(lambda x: -weighted_entropy(softmax(x), weights), np.zeros(len(weights)))
    assert best_entropy(weights) == pytest.approx(-optimum.fun, abs=1e-3)


def test_the_cluster_is_near_the_beacon_and_on_several_sides():
    chosen = cluster(POINTS_M, heard_from(14, 26, 1), np.zeros(len(POINTS_M)), GRID)
    assert clustering.ENTROPY_THRESHOLD <= chosen.entropy <= 1
    assert np.linalg.norm(POINTS_M[chosen.members] - [14, 26, 1], axis=1).max() < 8
    assert np.linalg.norm(chosen.centre_m[:2] - [14, 26]) < 3


def test_a_beacon_that_is_never_the_loudest_still_gets_its_near_points():
    chosen = cluster(POINTS_M, heard_from(14, 26, 1), np.full(len(POINTS_M), 15.0), GRID)
    assert np.linalg.norm(chosen.centre_m[:2] - [14, 26]) < 3


def test_a_loud_reflection_where_another_beacon_is_louder_is_left_out():
    rssi_dbm, behind_db = heard_from(14, 26, 1), np.zeros(len(POINTS_M))
    rssi_dbm[0], behind_db[0] = rssi_dbm.max(), 20
    assert 0 not in cluster(POINTS_M, rssi_dbm, behind_db, GRID).members
