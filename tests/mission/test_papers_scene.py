"""The paper's empty hall, where no wall holds the drone's path and the planner chooses the whole route."""

import numpy as np
import pytest

from scripts.bench_missions import fly, left_to_choose


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_quarter_of_the_papers_flight_beats_its_error_with_honest_regions(seed):
    run = fly(left_to_choose(0.1), seed)
    (_, first_errors_m), *_ = run["after_each_sortie"]
    assert np.mean(first_errors_m) < 0.6  # a map that kept a wrong scale would be 1.2 m off
    assert run["flown_m"] < 1920 / 4
    assert np.mean(run["errors_m"]) < 0.5
    assert run["unlocated"] == 0
    assert run["inside"] >= 8
