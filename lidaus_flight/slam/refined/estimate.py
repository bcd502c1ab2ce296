"""Alternate between the global search for each device, learning the noise, and the joint smoother."""

from dataclasses import replace

from lidaus_flight.slam.problem import Estimate, Problem
from lidaus_flight.slam.refined.fit import Fit, RefinedEstimate
from lidaus_flight.slam.refined.odometry import MODELS

RELEARN_GROWTH = 1.3  # a warm solve learns the noise again once the log has grown by this factor


def estimate_refined(problem: Problem, previous: Estimate | None = None) -> Estimate:
    """Locate every beacon. `previous`, this function's answer for an earlier part of the log, makes it quicker."""
    fit = Fit(problem)
    if isinstance(previous, RefinedEstimate) and fit.resume(previous):
        _update(fit)
    else:
        _solve(fit)
    return fit.estimate()


def _solve(fit: Fit) -> None:
    fit.follow_walls()
    fit.search()
    fit.spread = replace(fit.spread, pattern=True)  # until the noise is learnt, it is too early to rule patterns out
    for _ in range(2):
        fit.learn_noise()
        for _ in range(2 if fit.knots else 0):
            fit.smooth(MODELS, steps=3)
            fit.learn_noise()
        fit.search()


def _update(fit: Fit) -> None:
    if len(fit.problem.readings.time_s) > RELEARN_GROWTH * fit.learnt_from:
        fit.smooth(MODELS, steps=3)
        fit.learn_noise()
    else:
        fit.smooth([fit.odometry], steps=1)
    fit.search(only_with_news=True)
