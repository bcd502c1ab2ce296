"""Ranges that were measured along one line fit a device's mirror image across that line as well as the device."""

from dataclasses import replace

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import BeaconEstimate

FEWEST_PLACES = 4
BREADTH_M = 0.3  # the standard deviation that places need along a direction to say anything about it
CORRIDOR_M = 2.5  # if a device and its mirror image are nearer than this, either is a useful answer
SAME_PLACE_M = 0.3  # and if they are nearer than this, the choice is not worth a warning

FROM_ONE_SPOT = (
    "The readings that could place it come from too few places, which give its distance but not its direction. "
    "Take readings on several sides of it."
)
FROM_ONE_LINE = (
    "The readings that could place it lie along one line, so it could be on either side of that line. "
    "Pass it once more, at a right angle to that line."
)
EITHER_SIDE = "Its readings lie along one line, so it could just as well be on the other side of that line."


def is_corridor(bounds_m: Floats) -> bool:
    return bool(np.ptp(bounds_m[:, :2], axis=0).min() <= CORRIDOR_M)


def directions(places_m: Floats) -> int:
    """0 if the places, seen from above, are one spot, 1 if they are a line, and 2 if they cover an area."""
    if len(places_m) < FEWEST_PLACES:
        return 0
    return int(np.sum(np.linalg.eigvalsh(np.cov(places_m[:, :2].T)) > BREADTH_M**2))


def allow_for_mirror(estimate: BeaconEstimate, places_m: Floats, bounds_m: Floats) -> BeaconEstimate:
    """An estimate made from ranges at `places_m`, widened to hold its mirror image, or unlocated if that is far off."""
    spanned = directions(places_m)
    if spanned == 2:
        return estimate
    if spanned == 0:
        return replace(estimate, located=False, reason=FROM_ONE_SPOT)
    across = np.append(np.linalg.eigh(np.cov(places_m[:, :2].T)).eigenvectors[:, 0], 0)
    aside_m = (estimate.position_m - places_m.mean(axis=0)) @ across
    mirror_m = np.clip(estimate.position_m - 2 * aside_m * across, *bounds_m)
    apart_m = mirror_m - estimate.position_m
    if np.linalg.norm(apart_m) > CORRIDOR_M:
        return replace(estimate, located=False, reason=FROM_ONE_LINE)
    # With even odds, the mean square error across the line is half the square of the distance between the two.
    lacking_m2 = max(apart_m @ apart_m / 2 - across @ estimate.covariance_m2 @ across, 0)
    estimate = replace(estimate, covariance_m2=estimate.covariance_m2 + lacking_m2 * np.outer(across, across))
    if np.linalg.norm(apart_m) < SAME_PLACE_M:
        return estimate
    return replace(estimate, warnings=(EITHER_SIDE,), alternative_m=mirror_m)
