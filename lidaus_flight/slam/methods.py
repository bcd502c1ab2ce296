"""The estimation methods by name."""

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight.errors import InputError
from lidaus_flight.slam.problem import Estimate, Problem
from lidaus_flight.slam.refined import estimate_refined
from lidaus_flight.slam.selective_replay import estimate_paper, estimate_uslam

METHODS = ("refined", "paper")
DEFAULT_METHOD = METHODS[0]


def check_method(method: str | None, *others: str) -> None:
    if method not in (None, *METHODS, *others):
        raise InputError(f"no method {method!r}: choose from {', '.join([*METHODS, *others])}")


def estimate(
    problem: Problem, method: str, selective_replay: bool = True, previous: Estimate | None = None
) -> Estimate:
    """Without `previous`, the same problem always gives the same answer: that is why a replay matches its flight."""
    with threadpool_limits(1):  # the matrices are small, and the other core belongs to the flight loop
        if method == "refined":
            return estimate_refined(problem, previous)
        rng = np.random.default_rng(0)
        return estimate_paper(problem, rng) if method == "paper" and selective_replay else estimate_uslam(problem, rng)
