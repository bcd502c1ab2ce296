"""The search for one device, given the path: a rough look at the whole site, then a close one at its likely places."""

from dataclasses import dataclass, replace

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells, Spots
from lidaus_flight.slam.refined.learning import Evidence
from lidaus_flight.slam.refined.likelihood import Likelihood
from lidaus_flight.slam.refined.propagation import Propagation
from lidaus_flight.slam.refined.sampling import Cloud, Kernels, Sampler, kernels_about
from lidaus_flight.slam.refined.site import Site

ROUGH_CELLS, FINE_CELLS = 40, 80
ROUGH_EFFECTIVE, FINE_EFFECTIVE = 30, (60, 300)  # how many equally weighted samples a search should be worth
SAMPLING_ERROR_M = 0.08
MAX_ROUNDS = 6
EVERYWHERE = 200
OUTSIDE = 0.15  # the odds that a device is beyond the walls, and how far it may then be:
OUTSIDE_M = (2.0, 4.0, 8.0, 16.0)
MEDIAN_STEPS = 15


@dataclass(frozen=True)
class Posterior:
    cloud: Cloud
    position_m: Floats  # (3,) the place with the least expected error
    curve: Floats  # (2,) level and alpha
    misfit: float  # the mean squared residual, as a multiple of what the site's noise explains
    outside_log_odds: float  # that the device is beyond the site's walls
    cells: Cells

    @property
    def beacon(self) -> Floats:
        return np.concatenate([self.position_m, self.curve])

    @property
    def doubt_m(self) -> float:
        return float(np.sqrt(np.trace(self.cloud.covariance_m2(self.position_m))))

    @property
    def typical_m(self) -> Floats:
        return _nearest_m(self.cloud, self.position_m)

    def moved(self, shift_m: Floats) -> "Posterior":
        cloud = replace(self.cloud, position_m=self.cloud.position_m + shift_m)
        cells = replace(self.cells, position_m=self.cells.position_m + shift_m)
        return replace(self, cloud=cloud, position_m=self.position_m + shift_m, cells=cells)


class Search:
    def __init__(self, spots: Spots, calibration: Floats, propagation: Propagation, site: Site) -> None:
        self._spots, self._calibration, self._propagation, self._site = spots, calibration, propagation, site

    def everywhere(self, start: Kernels) -> Posterior:
        """With few cells, over the whole site and beyond it, but most densely about `start`."""
        cells = self._spots.pool(ROUGH_CELLS)
        likelihood = Likelihood(cells, self._calibration, self._propagation, self._site)
        sampler = Sampler(likelihood, self._site)
        prior_mass = sampler.cover(EVERYWHERE)
        cloud = sampler.refine(start, ROUGH_EFFECTIVE, MAX_ROUNDS)
        beyond = likelihood(_beyond_walls_m(self._site))
        outside = np.logaddexp.reduce(beyond) + np.log(OUTSIDE / len(beyond)) - cloud.log_total + np.log(prior_mass)
        return self._posterior(cells, cloud, float(outside))

    def closely(self, rough: Posterior, rounds: int = MAX_ROUNDS) -> Posterior:
        cells = self._spots.pool(FINE_CELLS)
        sampler = Sampler(Likelihood(cells, self._calibration, self._propagation, self._site), self._site)
        effective = float(np.clip((rough.doubt_m / SAMPLING_ERROR_M) ** 2, *FINE_EFFECTIVE))
        cloud = sampler.refine(kernels_about(rough.cloud), effective, rounds)
        return self._posterior(cells, cloud, rough.outside_log_odds)

    def _posterior(self, cells: Cells, cloud: Cloud, outside_log_odds: float) -> Posterior:
        position_m = geometric_median_m(cloud)
        evidence = Evidence(cells, self._calibration, self._site, _nearest_m(cloud, position_m))
        return Posterior(cloud, position_m, *evidence.fit(self._propagation), outside_log_odds, cells)


def geometric_median_m(cloud: Cloud) -> Floats:
    """By Weiszfeld's iteration. Unlike the mean, it is not drawn away by a small chance of a far place."""
    weight = cloud.weight
    median_m = weight @ cloud.position_m
    soft_m2 = np.trace(cloud.covariance_m2(median_m)) / 100 + 1e-12
    for _ in range(MEDIAN_STEPS):
        pull = weight / np.sqrt(((cloud.position_m - median_m) ** 2).sum(axis=1) + soft_m2)
        median_m = pull @ cloud.position_m / pull.sum()
    return np.asarray(median_m)


def _nearest_m(cloud: Cloud, position_m: Floats) -> Floats:
    """A likely sample near a position, which may itself lie between two surfaces or inside a wall."""
    likely_m = cloud.draw_m(32)
    return np.asarray(likely_m[np.argmin(np.linalg.norm(likely_m - position_m, axis=1))])


def _beyond_walls_m(site: Site) -> Floats:
    angle = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    square = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
    square /= np.abs(square).max(axis=1, keepdims=True)
    half_m = site.size_m / 2
    return np.vstack([site.low_m + half_m + square * (half_m + beyond_m) for beyond_m in OUTSIDE_M])
