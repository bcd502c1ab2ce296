"""Adaptive importance sampling of one position.

Each round draws from the prior times a mixture of Gaussians about the likeliest places so far. A sample is weighted as
if it had come from the mixture of all rounds, so none is wasted, and mirror solutions keep their share.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.refined.site import Site

EACH_ROUND = 96
OFFERED = 16  # points are offered to the prior for each one that it takes, since surfaces are thin
CENTRES = 24
MIN_EFFECTIVE = 10  # weights are flattened until this many samples shape the next round
KERNEL_SHARE = 0.4  # of the samples' covariance, for each Gaussian
MIN_KERNEL_M = 0.005


@dataclass(frozen=True)
class Cloud:
    """Weighted samples of a position."""

    position_m: Floats  # (N, 3)
    log_weight: Floats  # (N,) their sum is the integral of the likelihood times the prior

    @property
    def weight(self) -> Floats:
        return _normalised(self.log_weight)

    @property
    def log_total(self) -> float:
        return float(np.logaddexp.reduce(self.log_weight))

    def covariance_m2(self, about_m: Floats) -> Floats:
        offset_m = self.position_m - about_m
        return np.asarray((offset_m.T * self.weight) @ offset_m)

    def draw_m(self, count: int) -> Floats:
        """Equally likely places, in an order that makes any first part a fair sample too."""
        order = np.argsort(self.position_m[:, np.argmax(self.position_m.std(axis=0))])
        return self.position_m[order[_at_shares(self.weight[order], (0.5 + np.arange(count) * 0.618034) % 1)]]


class Kernels:
    """An even mixture of Gaussians with one covariance."""

    def __init__(self, centres_m: Floats, covariance_m2: Floats) -> None:
        self._centres_m = centres_m
        self._root_m = np.linalg.cholesky(covariance_m2 + MIN_KERNEL_M**2 * np.eye(3))
        self._whiten = np.linalg.inv(self._root_m).T

    def spread_m(self, uniform: Floats) -> Floats:
        return np.asarray(np.resize(self._centres_m, uniform.shape) + ndtri(uniform) @ self._root_m.T)

    def density(self, position_m: Floats) -> Floats:
        apart = cdist(position_m @ self._whiten, self._centres_m @ self._whiten, "sqeuclidean")
        return np.asarray(np.exp(-apart / 2).mean(axis=1) / ((2 * np.pi) ** 1.5 * self._root_m.diagonal().prod()))


def kernels_about(cloud: Cloud) -> Kernels:
    log_weight = cloud.log_weight
    while _effective(log_weight) < min(MIN_EFFECTIVE, len(log_weight) / 2):
        log_weight = 0.7 * log_weight
    flatter = Cloud(cloud.position_m, log_weight)
    return Kernels(flatter.draw_m(CENTRES), KERNEL_SHARE * flatter.covariance_m2(flatter.weight @ cloud.position_m))


class Sampler:
    def __init__(self, log_likelihood: Callable[[Floats], Floats], site: Site) -> None:
        self._log_likelihood, self._site = log_likelihood, site
        self._position_m, self._score = np.empty((0, 3)), np.empty(0)
        self._rounds: list[tuple[Kernels, float]] = []  # each with its samples for each unit of prior mass
        self._everywhere = 0.0  # the same for the samples of the whole site
        self._offered = 0

    def cover(self, count: int) -> float:
        """Sample the whole site. Returns the integral of its prior."""
        offered_m = self._site.low_m + self._uniform(count * OFFERED // 2) * self._site.size_m
        mass = self._take(offered_m, count) * float(self._site.size_m.prod())
        self._everywhere += count / mass
        return mass

    def refine(self, kernels: Kernels, effective: float, rounds: int) -> Cloud:
        """Start about these kernels, and go on until the samples are worth `effective` equally weighted ones."""
        for _ in range(rounds):
            if mass := self._take(kernels.spread_m(self._uniform(EACH_ROUND * OFFERED)), EACH_ROUND):
                self._rounds.append((kernels, EACH_ROUND / mass))
            elif not len(self._score):
                self.cover(EACH_ROUND)
            drawn = sum(each * kernel.density(self._position_m) for kernel, each in self._rounds) + self._everywhere
            cloud = Cloud(self._position_m, self._score - np.log(drawn))
            if _effective(cloud.log_weight) >= effective:
                break
            kernels = kernels_about(cloud)
        return cloud

    def _take(self, offered_m: Floats, count: int) -> float:
        """Keep some of the points, in proportion to the prior. Returns the prior's mean over them all."""
        prior = self._site.density(offered_m)
        if not prior.any():
            return 0.0
        order = np.argsort(prior, kind="stable")
        taken_m = offered_m[order[_at_shares(prior[order] / prior.sum(), (np.arange(count) + 0.5) / count)]]
        self._position_m = np.vstack([self._position_m, taken_m])
        self._score = np.concatenate([self._score, self._log_likelihood(taken_m)])
        return float(prior.mean())

    def _uniform(self, count: int) -> Floats:
        """The same numbers for every device, so that an answer does not depend on which others there are."""
        self._offered += 1
        return _uniform(self._offered, count)


@cache
def _uniform(seed: int, count: int) -> Floats:
    return np.random.default_rng(seed).uniform(1e-9, 1, (count, 3))


def _at_shares(weight: Floats, shares: Floats) -> Ints:
    return np.searchsorted(np.cumsum(weight), shares).clip(0, len(weight) - 1)


def _normalised(log_weight: Floats) -> Floats:
    weight = np.exp(log_weight - log_weight.max())
    return np.asarray(weight / weight.sum())


def _effective(log_weight: Floats) -> float:
    return float(1 / np.sum(_normalised(log_weight) ** 2))
