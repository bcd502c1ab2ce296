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
    fit.follow_walls()
    fit.search(closely=False)
    for closely in (False, True):
        _mend_path(fit)
        fit.learn_propagation()
        fit.search(closely)


def _mend_path(fit: Fit) -> None:
    """The path and the noise depend on each other: a wrong path looks like noise."""
    fit.learn_noise()
    if fit.on_map and fit.drops_s:
        fit.smooth(MODELS, steps=2)
    for _ in range(2 if fit.knots and not fit.on_map else 0):
        fit.smooth(MODELS, steps=3)
        fit.learn_noise()


def _update(fit: Fit) -> None:
    if len(fit.problem.readings.time_s) > RELEARN_GROWTH * fit.learnt_from:
        fit.smooth(MODELS, steps=3)
        fit.learn_noise()
        fit.learn_propagation()
    else:
        fit.smooth([fit.odometry], steps=1)
    fit.follow_news()
