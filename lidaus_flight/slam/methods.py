"""The estimation methods by name."""

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight.errors import InputError
from lidaus_flight.slam.fastslam1 import FastSlam1
from lidaus_flight.slam.fastslam2 import FastSlam2
from lidaus_flight.slam.particle_filter import ParticleFilter
from lidaus_flight.slam.playback import estimate_by_filter
from lidaus_flight.slam.problem import Estimate, Problem
from lidaus_flight.slam.refined import estimate_refined
from lidaus_flight.slam.selective_replay import estimate_paper
from lidaus_flight.slam.uslam import USlam

METHODS = ("refined", "paper")
DEFAULT_METHOD = METHODS[0]
# The filters that the paper compares itself with. They replay a flight, and never steer one.
COMPARISONS: dict[str, type[ParticleFilter]] = {"fastslam1": FastSlam1, "fastslam2": FastSlam2}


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
        if method == "paper" and selective_replay:
            return estimate_paper(problem, rng)
        return estimate_by_filter(problem, COMPARISONS.get(method, USlam), rng)
