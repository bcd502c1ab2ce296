"""Alternate between the global search for each device, learning the noise, and the joint smoother."""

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
    if fit.path:
        fit.path.follow_fixes()
    fit.search_everywhere()
    _learn(fit)
    fit.search_everywhere()
    _learn(fit)
    fit.search_closely()


def _learn(fit: Fit) -> None:
    fit.learn_noise()
    if fit.path and not fit.path.is_pinned:
        for _ in range(2):  # a wrong path looks like noise, so each is learnt in turn
            fit.smooth(MODELS, steps=3)
            fit.learn_noise()
    elif fit.drops_s:
        fit.smooth(MODELS, steps=2)
    fit.learn_propagation()


def _update(fit: Fit) -> None:
    if len(fit.problem.readings.time_s) > RELEARN_GROWTH * fit.learnt_from:
        fit.smooth(MODELS, steps=3)
        fit.learn_noise()
        fit.learn_propagation()
    elif fit.path:
        fit.smooth([fit.path.odometry], steps=1)
    fit.follow_news()
