"""When a device counts as found."""

import numpy as np
import pytest

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.runs.summary import found_ids
from lidaus_flight.settings.model import Search
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem, Readings

MODEL = PathLoss(2, -60)
SIGMAS_95 = 2.8  # the radius that holds 95 % of a round Gaussian in three dimensions


@pytest.mark.parametrize(
    ("method", "heard_at_m", "radius_m", "is_found"),
    [
        ("refined", 1, 3.0, True),
        ("refined", 1, 4.2, False),  # loud, but its radius is over twice search.found_distance_m
        ("refined", 5, 0.5, True),
        ("refined", 5, 1.0, False),
        ("paper", 1, 4.2, True),
        ("paper", 5, 0.5, False),
    ],
)
def test_loud_readings_do_not_make_a_vague_answer_found(method, heard_at_m, radius_m, is_found):
    readings = Readings(np.arange(5.0), np.zeros(5, int), np.full(5, MODEL.rssi_dbm(heard_at_m)), np.zeros((5, 3)))
    problem = Problem(np.array([20.0, 20, 3]), ("tag",), (MODEL,), readings)
    beacon = BeaconEstimate(np.ones(3), np.eye(3) * (radius_m / SIGMAS_95) ** 2, MODEL)
    found = found_ids(problem, Estimate({"tag": beacon}, np.zeros((0, 2))), method, Search(), -np.inf)
    assert found == ({"tag"} if is_found else set())
