"""Learn how radio travels on this site, by the marginal likelihood of all its devices' cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.refined.cells import Cells
from lidaus_flight.slam.refined.heard import DB_PER_NEPER
from lidaus_flight.slam.refined.likelihood import MIN_NOISE_DB2, ODD_LEVEL_DB
from lidaus_flight.slam.refined.propagation import (
    CURVE_TERMS,
    EXACT,
    ROOM_TERMS,
    Propagation,
    View,
    patch_correlation,
    ray_correlation,
)
from lidaus_flight.slam.refined.site import Site

# The values that each choice may take, with the logs of their prior odds. The first is what a real room mostly gives.
CHOICES: Mapping[str, Mapping[float, float]] = {
    "noise_scale": {1.0: 0.0, 0.6: -1.0, 0.8: 0.0, 1.3: -1.0},
    "patch_db": {1.5: 0.0, 0.0: -2.0, 2.7: 0.0, 4.0: -1.0, 6.0: -3.0},
    "ray_db": {2.2: 0.0, 3.0: -0.5, 4.0: -2.0, 0.0: -12.0},  # 0 also drops the room's terms, as an ideal radio would
    "curve": {1.0: 0.0, 0.6: 0.0, 1.8: -1.0, 0.01: -4.0},  # scales how far devices differ; 0.01 is an exact calibration
}
PLACE_SIGMA_M = 1.0  # while the site is learnt, each device is free to move about this far
MAX_DEVICES = 24  # to learn from, since more add little


class Evidence:
    """One device's cells, seen from one place."""

    def __init__(self, cells: Cells, calibration: Floats, site: Site, position_m: Floats) -> None:
        view = View(cells, site, position_m[None])
        self.terms = view.terms()[0].astype(np.float64)
        self._calibration, self._noise_db2 = calibration, cells.noise_db2
        self._residual_db = cells.rssi_dbm - calibration @ self.terms[:2]
        self._ray = ray_correlation(*view.ray_factors())[0]
        self._patch = {beside_rays: patch_correlation(cells, beside_rays) for beside_rays in (False, True)}
        slope = DB_PER_NEPER * calibration[1] * view.direction[:, 0] / view.range_m
        self._columns = np.vstack([self.terms, slope, self._residual_db]).T

    def gram(self, propagation: Propagation) -> tuple[float, Floats]:
        """Half the log-determinant of the noise, and the whitened inner products of terms, slopes and residual."""
        patch = self._patch[bool(propagation.ray_db)]
        covariance_db2 = propagation.ray_db**2 * self._ray + propagation.patch_db**2 * patch
        covariance_db2 += np.diag(propagation.noise_scale * self._noise_db2 + MIN_NOISE_DB2)
        root = dpotrf(covariance_db2.T, lower=True, clean=False, overwrite_a=True)[0]
        whitened = dtrtrs(root, self._columns, lower=True)[0]
        return float(np.log(root.diagonal()).sum()), whitened.T @ whitened

    def fit(self, propagation: Propagation) -> tuple[Floats, float]:
        """The device's own (level, alpha), and its mean squared misfit, which should be about 1."""
        count = len(self.terms)
        gram, mean, sigma = self.gram(propagation)[1], propagation.mean[:count], propagation.sigma[:count].copy()
        sigma[0] = sigma[0] if propagation.is_exact else ODD_LEVEL_DB
        matrix, vector = gram[:count, :count], gram[:count, -1]
        pull = vector - matrix @ mean
        step = np.linalg.solve(matrix + np.diag(sigma**-2), pull)
        misfit = gram[-1, -1] - mean @ (vector + pull) - step @ pull
        return self._calibration + (mean + step)[:2], float(misfit) / len(self._residual_db)


def usual_propagation() -> Propagation:
    return _prior({name: next(iter(values)) for name, values in CHOICES.items()})[0]


def learn_propagation(devices: Sequence[Evidence]) -> Propagation:
    """Improve one choice at a time, and learn what the devices share under each."""
    if not devices:
        return usual_propagation()
    grams: dict[tuple[float, ...], tuple[float, Floats]] = {}

    def judged(choice: dict[str, float]) -> tuple[float, dict[str, float], Propagation]:
        prior, own, shared = _prior(choice)
        noise = (prior.ray_db, prior.patch_db, prior.noise_scale)
        if noise not in grams:
            log_roots, each = zip(*(device.gram(prior) for device in devices), strict=True)
            grams[noise] = sum(log_roots), np.array(each)
        score, mean, sigma = _share(grams[noise][1], prior.mean, own, shared)
        score += sum(CHOICES[name][value] for name, value in choice.items()) - grams[noise][0]
        return score, choice, Propagation(mean, sigma, *noise)

    usual = {name: next(iter(values)) for name, values in CHOICES.items()}
    starts = [usual, usual | {"ray_db": 0.0, "patch_db": 2.7}, usual | {"ray_db": 0.0, "patch_db": 0.0}]
    best = max(map(judged, starts), key=lambda each: each[0])
    for name, values in CHOICES.items():
        best = max((judged(best[1] | {name: value}) for value in values), key=lambda each: each[0])
    rayless = judged(best[1] | {"ray_db": 0.0, "patch_db": 2.7})[0] - CHOICES["ray_db"][0.0]
    return replace(best[2], rays_proven=bool(best[2].ray_db and best[0] > rayless))


def _prior(choice: Mapping[str, float]) -> tuple[Propagation, Floats, Floats]:
    """The propagation before anything is shared, and the sigmas of each device's own part and of the shared part."""
    curve, room = np.array(list(CURVE_TERMS.values())), np.array(list(ROOM_TERMS.values())) * bool(choice["ray_db"])
    curve *= choice["curve"] if choice["curve"] < EXACT else (1, 1, choice["curve"])
    mean, shared, own = np.vstack([curve, room]).T
    own, shared = own + 1e-4, shared + 1e-4
    return (
        Propagation(mean, np.hypot(own, shared), choice["ray_db"], choice["patch_db"], choice["noise_scale"]),
        own,
        shared,
    )


def _share(grams: Floats, mean: Floats, own: Floats, shared: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood with all coefficients integrated out, and the mean and sigma that a device should expect."""
    count = grams.shape[1] - 4
    mean, own, shared = mean[:count], own[:count], shared[:count]
    centre = np.eye(count + 4)
    centre[:count, -1] = -mean
    grams = centre.T @ grams @ centre
    own_score, covariance = _integrate(grams[:, :-1, :-1], np.append(own, [PLACE_SIGMA_M] * 3))
    left = (grams - grams[:, :, :-1] @ covariance @ grams[:, :-1]).sum(axis=0)
    shared_score, covariance = _integrate(left[:count, :count], shared)
    shift = covariance @ left[:count, -1]
    score = own_score + shared_score - (left[-1, -1] - shift @ left[:count, -1]) / 2
    return score, mean + shift, np.sqrt(own**2 + covariance.diagonal())


def _integrate(information: Floats, sigma: Floats) -> tuple[float, Floats]:
    """The log of the share of a Gaussian prior's volume that the information leaves, and the posterior covariance."""
    scaled = information * np.outer(sigma, sigma) + np.eye(len(sigma))
    return -float(np.sum(np.linalg.slogdet(scaled)[1])) / 2, np.linalg.inv(scaled) * np.outer(sigma, sigma)
