"""The working state of one solve, and the steps that improve it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Fixes, Problem
from lidaus_flight.slam.refined.cells import Spots
from lidaus_flight.slam.refined.channel import Channel, fit_channel
from lidaus_flight.slam.refined.heard import Heard, curve_of, model_of, split_by_beacon, squared_range_m2
from lidaus_flight.slam.refined.learning import Evidence, learn_propagation, usual_propagation
from lidaus_flight.slam.refined.odometry import FLOW, Knots, Odometry
from lidaus_flight.slam.refined.propagation import Propagation
from lidaus_flight.slam.refined.sampling import Kernels, kernels_about
from lidaus_flight.slam.refined.search import FINE_CELLS, Posterior, Search
from lidaus_flight.slam.refined.site import site_of
from lidaus_flight.slam.refined.smoother import PARAMETERS, Landmark, Smoother
from lidaus_flight.slam.refined.verdict import verdict, why_unlocated

MIN_READINGS = 5  # a device with fewer is left out
FIRST_DOUBT_M = 1.0  # how far a device is taken to be from its loudest readings
MAX_SMOOTHED_DEVICES = 60  # the smoother's cost is cubic in its beacons, and more hardly improve the path
ANCHOR_HEIGHT_SIGMA_M = 0.02
BLUR_M = 0.05  # how far a smoothed path is off from one metre to the next
MODEL_ERROR_M = 0.1  # on each axis: what no number of readings removes in a real room
WELL_PLACED_M = 0.6
HEIGHT_SIGMA_M = 0.03
DRIFT_M2_S = 0.001
ON_MAP_M = 0.3
NEWS = 0.12  # a warm solve searches for a device again once its readings' weight has grown by this share
UNHEARD = Heard(np.empty(0), np.empty(0), np.empty((0, 3)))


@dataclass(frozen=True)
class Searched:
    """A device's posterior, and what it was drawn from."""

    posterior: Posterior
    readings: int
    centre_m: Floats  # (3,) of those readings, weighted as `_nearness` does


@dataclass(frozen=True)
class RefinedEstimate(Estimate):
    """An estimate with what was learnt on the way, for a warm start."""

    channel: Channel
    propagation: Propagation
    odometry: Odometry
    learnt_from: int  # how many readings there were when the channel was fitted
    searched: Mapping[str, Searched]


class Fit:
    """The working state of one solve. Beacons are known by their index, as (x, y, z, level, alpha)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.site = site_of(problem)
        self.knots = Knots(problem.track) if problem.track and len(problem.track.time_s) else None
        self.drops_s = problem.anchor_drops_s if self.knots else {}
        self.on_map = bool(self.knots and problem.fixes and _cover_the_path(problem.fixes, self.knots))
        self.heard = split_by_beacon(problem)
        self.devices = [i for i, h in self.heard.items() if i not in self.drops_s and len(h.time_s) >= MIN_READINGS]
        self.channel, self.propagation, self.odometry = Channel(), usual_propagation(), FLOW
        self.drift_m = np.zeros((len(self.knots or ()), 2))
        self.beacons: dict[int, Floats] = {}
        self.located: set[int] = set()
        self.searched: dict[int, Searched] = {}
        self.learnt_from = 0
        self.smoothed_m2: dict[int, Floats] = {}  # an anchor's whole covariance; of a device's, the path's part

    def resume(self, previous: RefinedEstimate) -> bool:
        """Start from an earlier answer, if it placed most of the devices."""
        known = {
            i: previous.beacons[name] for i, name in enumerate(self.problem.beacon_ids) if name in previous.beacons
        }
        located = {i for i in self.devices if i in known and known[i].located}
        if 2 * len(located) <= len(self.devices):
            return False
        self.located, self.learnt_from = located, previous.learnt_from
        self.searched = {i: previous.searched[self.problem.beacon_ids[i]] for i in located}
        self.channel, self.propagation, self.odometry = previous.channel, previous.propagation, previous.odometry
        self.beacons = {i: np.concatenate([each.position_m, curve_of(each.model)]) for i, each in known.items()}
        if self.knots and len(previous.drift_m):
            sortie = self.knots.track.sortie
            earlier = np.minimum(self.knots.samples, len(previous.drift_m) - 1)
            self.drift_m = previous.drift_m[earlier] * (sortie[earlier] == sortie[self.knots.samples])[:, None]
        return True

    def follow_walls(self) -> None:
        if self.knots and self.problem.fixes and len(self.problem.fixes.time_s):
            smoother = Smoother(self.knots, self.problem.fixes, [])
            self.drift_m = smoother.solve(self.drift_m, np.empty((0, PARAMETERS)), self.channel, [FLOW], 6).drift_m

    def search(self, closely: bool) -> None:
        """Look for every device over the whole site."""
        for i in self.devices:
            self._search(i, self._on_path(i), everywhere=True, closely=closely)

    def follow_news(self) -> None:
        """Look again only for the devices with telling new readings, and only nearby for those that are well placed."""
        for i in self.devices:
            heard = self._on_path(i)
            if i in self.searched and (kept := _carried(self.searched[i], heard)):
                self.searched[i], self.beacons[i] = kept, kept.posterior.beacon
            else:
                placed = i in self.located and self.searched[i].posterior.doubt_m < WELL_PLACED_M
                self._search(i, heard, everywhere=not placed, closely=True)

    def _search(self, i: int, heard: Heard, everywhere: bool, closely: bool) -> None:
        if i not in self.searched:
            self.beacons[i] = np.concatenate([_loudest_m(heard), self.curve(i)])
        search = Search(self._spots(i, heard), curve_of(self.problem.models[i]), self.propagation, self.site)
        if i in self.searched:
            posterior = self.searched[i].posterior
            posterior = posterior.moved(self.beacons[i][:3] - posterior.position_m)
            if everywhere:
                posterior = search.everywhere(kernels_about(posterior.cloud))
        else:
            posterior = search.everywhere(Kernels(self.beacons[i][None, :3], FIRST_DOUBT_M**2 * np.eye(3)))
        if closely:
            posterior = search.closely(posterior)
        centre_m = np.average(heard.position_m, axis=0, weights=_nearness(heard, posterior))
        self.searched[i], self.beacons[i] = Searched(posterior, len(heard.time_s), centre_m), posterior.beacon
        self.located = self.located - {i} if why_unlocated(posterior, self.site) else self.located | {i}

    def _spots(self, i: int, heard: Heard) -> Spots:
        doubt_m = self.searched[i].posterior.doubt_m if i in self.searched else FIRST_DOUBT_M
        channel = self.channel if i in self.located else _at_least_an_office(self.channel)
        return Spots(heard, self.beacons[i], doubt_m, channel, BLUR_M if self.knots else 0.0)

    def learn_noise(self) -> None:
        self.channel = fit_channel([(self._on_path(i), self.beacons[i]) for i in sorted(self.located)])
        self.learnt_from = len(self.problem.readings.time_s)

    def learn_propagation(self) -> None:
        evidence = []
        for i in sorted(self.located):
            posterior = self.searched[i].posterior
            cells = self._spots(i, self._on_path(i)).pool(FINE_CELLS)
            moved_m = self.beacons[i][:3] - posterior.position_m
            place_m = posterior.typical_m + moved_m * (1, 1, not self.problem.building)  # it stays on its surface
            evidence.append(Evidence(cells, curve_of(self.problem.models[i]), self.site, place_m))
        self.propagation = learn_propagation(evidence)

    def smooth(self, models: Sequence[Odometry], steps: int) -> None:
        if not self.knots:
            return
        devices = sorted(self.located, key=lambda i: (-len(self.heard[i].time_s), i))[:MAX_SMOOTHED_DEVICES]
        chosen = ([] if self.on_map else devices) + sorted(self.drops_s)
        for i, dropped_s in self.drops_s.items():
            if i not in self.beacons:
                moment_s = np.array([dropped_s])
                below_m = self.knots.track_at(moment_s) + self.knots.interpolate(self.drift_m, moment_s)
                self.beacons[i] = np.concatenate([below_m[0], [0], self.curve(i)])
        smoother = Smoother(self.knots, self.problem.fixes, [self._landmark(i) for i in chosen])
        start = np.reshape([self.beacons[i] for i in chosen], (-1, PARAMETERS))
        solution = smoother.solve(self.drift_m, start, self.channel, models, steps)
        self.drift_m, self.odometry = solution.drift_m, solution.odometry
        self.beacons.update(zip(chosen, solution.beacons, strict=True))
        self.smoothed_m2 = {
            i: (solution.covariance_m2 if i in self.drops_s else solution.path_covariance_m2)[row]
            for row, i in enumerate(chosen)
        }

    def estimate(self) -> RefinedEstimate:
        names = self.problem.beacon_ids
        beacons = {
            names[i]: verdict(self.searched[i].posterior, self.site, self._unmodelled_m2(i)) for i in self.devices
        }
        for i in sorted(self.drops_s):
            covariance_m2 = (self._smoothed_m2(i) + self._smoothed_m2(i).T) / 2
            beacons[names[i]] = BeaconEstimate(self.beacons[i][:3], covariance_m2, model_of(self.beacons[i][3:]))
        drift_m = self.knots.interpolate(self.drift_m) if self.knots else np.empty((0, 2))
        searched = {self.problem.beacon_ids[i]: each for i, each in self.searched.items()}
        return RefinedEstimate(
            beacons, drift_m, self.channel, self.propagation, self.odometry, self.learnt_from, searched
        )

    def _unmodelled_m2(self, i: int) -> Floats:
        """What a device's posterior leaves out: the doubt about the path, and about the model itself."""
        model_m2 = MODEL_ERROR_M**2 * np.eye(3) * bool(self.propagation.ray_db)
        if not (self.on_map and self.problem.fixes):
            return self._smoothed_m2(i) + model_m2
        heard = self._on_path(i)
        weight = _nearness(heard, self.searched[i].posterior)
        fixed_m2 = np.average(_fixed_m2(self.problem.fixes, heard.time_s), axis=1, weights=weight)
        return np.diag([*fixed_m2, HEIGHT_SIGMA_M**2]) + model_m2

    def _smoothed_m2(self, i: int) -> Floats:
        """A device that the smoother left out shares the path's uncertainty with its nearest neighbour."""
        if i in self.smoothed_m2:
            return self.smoothed_m2[i]
        if not self.smoothed_m2:
            return np.zeros((3, 3))
        others = list(self.smoothed_m2)
        apart_m = np.linalg.norm(np.array([self.beacons[j][:3] for j in others]) - self.beacons[i][:3], axis=1)
        return self.smoothed_m2[others[int(np.argmin(apart_m))]]

    def curve(self, i: int) -> Floats:
        """The (level, alpha) to expect of a beacon."""
        return curve_of(self.problem.models[i]) + self.propagation.mean[:2]

    def _on_path(self, i: int) -> Heard:
        heard = self.heard[i]
        return heard.moved(self.knots.interpolate(self.drift_m, heard.time_s)) if self.knots else heard

    def _landmark(self, i: int) -> Landmark:
        centre_m, sigma_m = self.site.low_m + self.site.size_m / 2, self.site.size_m * (1, 1, 0.3)
        if i in self.drops_s:
            centre_m[2], sigma_m = 0, np.array([1e3, 1e3, ANCHOR_HEIGHT_SIGMA_M])
        prior, sigma = np.concatenate([centre_m, self.curve(i)]), np.concatenate([sigma_m, self.propagation.sigma[:2]])
        return Landmark(self.heard.get(i, UNHEARD), prior, sigma, self.drops_s.get(i))


def _fixed_m2(fixes: Fixes, time_s: Floats) -> Floats:
    """(2, N) the path's variance in x and y at these moments. Fixes share their errors, so they are not averaged."""
    variances_m2 = []
    for axis in (0, 1):
        at_s, sigma_m = fixes.time_s[fixes.axis == axis], fixes.sigma_m[fixes.axis == axis]
        nearest = np.interp(time_s, at_s, np.arange(len(at_s))).round().astype(np.int64)
        variances_m2.append(sigma_m[nearest] ** 2 + DRIFT_M2_S * np.abs(at_s[nearest] - time_s))
    return np.array(variances_m2)


def _cover_the_path(fixes: Fixes, knots: Knots) -> bool:
    if len(np.unique(fixes.axis)) < 2:
        return False
    return bool(np.quantile(_fixed_m2(fixes, knots.track.time_s[knots.samples]), 0.9) < ON_MAP_M**2)


def _nearness(heard: Heard, posterior: Posterior) -> Floats:
    """Roughly what each reading says about the position: the square of the curve's slope."""
    return 1 / (squared_range_m2(heard.position_m - posterior.beacon[:3]) + 0.5)


def _carried(searched: Searched, heard: Heard) -> Searched | None:
    """The earlier answer, moved as the path around it has moved; None if the readings since then deserve a search."""
    old, new = np.split(_nearness(heard, searched.posterior), [searched.readings])
    if new.sum() > NEWS * old.sum():
        return None
    centre_m = np.average(heard.position_m[: len(old)], axis=0, weights=old)
    return Searched(searched.posterior.moved(centre_m - searched.centre_m), searched.readings, centre_m)


def _loudest_m(heard: Heard) -> Floats:
    loudest = np.argsort(heard.rssi_dbm, kind="stable")[-max(3, len(heard.rssi_dbm) // 100) :]
    return np.asarray(np.median(heard.position_m[loudest], axis=0))


def _at_least_an_office(channel: Channel) -> Channel:
    """For a device not yet placed: about a poor guess, a quiet channel would take good readings for outliers."""
    return max(channel, Channel(), key=lambda each: each.total_db2)
