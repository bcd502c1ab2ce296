"""The working state of one solve, and the steps that improve it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.refined.cells import pool
from lidaus_flight.slam.refined.channel import Channel, fit_channel
from lidaus_flight.slam.refined.heard import Heard, curve_of, model_of, split_by_beacon, squared_range_m2
from lidaus_flight.slam.refined.odometry import FLOW, Knots, Odometry
from lidaus_flight.slam.refined.search import Posterior, search
from lidaus_flight.slam.refined.smoother import PARAMETERS, Landmark, Smoother
from lidaus_flight.slam.refined.spread import Spread, fit_spread

MIN_READINGS = 5  # a device with fewer is left out
MIN_SIDE_M = 0.1
MAX_SMOOTHED_DEVICES = 60  # the smoother's cost is cubic in its beacons, and more hardly improve the path
ANCHOR_HEIGHT_SIGMA_M = 0.02
BLUR_M = 0.05  # how far a smoothed path is off from one metre to the next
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
    """An estimate with what was learnt on the way, for a warm start and for `next_look`."""

    channel: Channel
    spread: Spread
    odometry: Odometry
    learnt_from: int  # how many readings there were when the channel was fitted
    searched: Mapping[str, Searched]


class Fit:
    """The working state of one solve. Beacons are known by their index, as (x, y, z, level, alpha)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size_m = np.maximum(problem.size_m, MIN_SIDE_M)
        self.knots = Knots(problem.track) if problem.track and len(problem.track.time_s) else None
        self.drops_s = problem.anchor_drops_s if self.knots else {}
        self.heard = split_by_beacon(problem)
        self.devices = [i for i, h in self.heard.items() if i not in self.drops_s and len(h.time_s) >= MIN_READINGS]
        self.channel, self.spread, self.odometry = Channel(), Spread(), FLOW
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
        self.channel, self.spread, self.odometry = previous.channel, previous.spread, previous.odometry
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

    def search(self, only_with_news: bool = False) -> None:
        for i in self.devices:
            heard = self._on_path(i)
            if only_with_news and (kept := _carried(self.searched.get(i), heard)) is not None:
                self.beacons[i] = kept
                continue
            guess = self.beacons[i] if i in self.beacons else np.concatenate([_loudest_m(heard), self.curve(i)])
            channel = self.channel if i in self.located else _at_least_an_office(self.channel)
            cells = pool(heard, guess, channel, BLUR_M if self.knots else 0.0)
            posterior = search(cells, curve_of(self.problem.models[i]), self.spread, self.problem.origin_m, self.size_m)
            centre_m = np.average(heard.position_m, axis=0, weights=_nearness(heard, posterior))
            self.searched[i], self.beacons[i] = Searched(posterior, len(heard.time_s), centre_m), posterior.beacon
        self.located = {i for i in self.devices if self.searched[i].posterior.located}
        self.spread = fit_spread([self.searched[i].posterior.evidence for i in sorted(self.located)])

    def learn_noise(self) -> None:
        self.channel = fit_channel([(self._on_path(i), self.beacons[i]) for i in sorted(self.located)])
        self.learnt_from = len(self.problem.readings.time_s)

    def smooth(self, models: Sequence[Odometry], steps: int) -> None:
        if not self.knots:
            return
        devices = sorted(self.located, key=lambda i: (-len(self.heard[i].time_s), i))[:MAX_SMOOTHED_DEVICES]
        chosen = devices + sorted(self.drops_s)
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
        beacons = {}
        for i in sorted([*self.devices, *self.drops_s]):
            covariance_m2 = self._smoothed_m2(i)
            if i in self.searched:
                covariance_m2 = covariance_m2 + self.searched[i].posterior.covariance_m2
            beacons[self.problem.beacon_ids[i]] = BeaconEstimate(
                self.beacons[i][:3],
                (covariance_m2 + covariance_m2.T) / 2,
                model_of(self.beacons[i][3:]),
                i in self.located or i in self.drops_s,
            )
        drift_m = self.knots.interpolate(self.drift_m) if self.knots else np.empty((0, 2))
        searched = {self.problem.beacon_ids[i]: each for i, each in self.searched.items()}
        return RefinedEstimate(beacons, drift_m, self.channel, self.spread, self.odometry, self.learnt_from, searched)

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
        return curve_of(self.problem.models[i]) + self.spread.shift

    def _on_path(self, i: int) -> Heard:
        heard = self.heard[i]
        return heard.moved(self.knots.interpolate(self.drift_m, heard.time_s)) if self.knots else heard

    def _landmark(self, i: int) -> Landmark:
        centre_m, sigma_m = self.problem.origin_m + self.size_m / 2, self.size_m * (1, 1, 0.3)
        if i in self.drops_s:
            centre_m[2], sigma_m = 0, np.array([1e3, 1e3, ANCHOR_HEIGHT_SIGMA_M])
        prior, sigma = np.concatenate([centre_m, self.curve(i)]), np.concatenate([sigma_m, self.spread.sigma])
        return Landmark(self.heard.get(i, UNHEARD), prior, sigma, self.drops_s.get(i))


def _nearness(heard: Heard, posterior: Posterior) -> Floats:
    """Roughly what each reading says about the position: the square of the curve's slope."""
    return 1 / (squared_range_m2(heard.position_m - posterior.beacon[:3]) + 0.5)


def _carried(searched: Searched | None, heard: Heard) -> Floats | None:
    """The earlier answer, moved as the path around it has moved; None if the readings since then deserve a search."""
    if searched is None:
        return None
    old, new = np.split(_nearness(heard, searched.posterior), [searched.readings])
    if new.sum() > NEWS * old.sum():
        return None
    moved_m = np.average(heard.position_m[: len(old)], axis=0, weights=old) - searched.centre_m
    return np.asarray(searched.posterior.beacon + np.pad(moved_m, (0, 2)))


def _loudest_m(heard: Heard) -> Floats:
    loudest = np.argsort(heard.rssi_dbm, kind="stable")[-max(3, len(heard.rssi_dbm) // 100) :]
    return np.asarray(np.median(heard.position_m[loudest], axis=0))


def _at_least_an_office(channel: Channel) -> Channel:
    """For a device not yet placed: about a poor guess, a quiet channel would take good readings for outliers."""
    return max(channel, Channel(), key=lambda each: each.total_db2)
