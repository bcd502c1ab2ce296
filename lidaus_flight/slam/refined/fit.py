"""The working state of one solve, and the steps that improve it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Problem
from lidaus_flight.slam.refined.cells import Spots
from lidaus_flight.slam.refined.channel import Channel, fit_channel, jumpy
from lidaus_flight.slam.refined.heard import Heard, curve_of, model_of, split_by_beacon, squared_range_m2
from lidaus_flight.slam.refined.learning import MAX_DEVICES, Evidence, learn_propagation, usual_propagation
from lidaus_flight.slam.refined.odometry import FLOW, Odometry
from lidaus_flight.slam.refined.path import Path
from lidaus_flight.slam.refined.propagation import Propagation
from lidaus_flight.slam.refined.sampling import Kernels, kernels_about
from lidaus_flight.slam.refined.search import FINE_CELLS, Posterior, Search
from lidaus_flight.slam.refined.site import site_of
from lidaus_flight.slam.refined.smoother import Landmark
from lidaus_flight.slam.refined.verdict import verdict, why_unlocated

MIN_READINGS = 5  # a device with fewer is left out
FIRST_DOUBT_M = 1.0  # how far a device is taken to be from its loudest readings
MAX_SMOOTHED_DEVICES = 60  # the smoother's cost is cubic in its beacons, and more hardly improve the path
ANCHOR_HEIGHT_SIGMA_M = 0.02
BLUR_M = 0.05  # how far a smoothed path is off from one metre to the next
MODEL_ERROR_M = 0.05  # on each axis: what no number of readings removes in a real room
WELL_PLACED_M = 0.6  # a warm solve looks no further for a device whose RMS error is smaller
WARM_ROUNDS = 2
NEAR_M2 = 0.5  # closer than the root of this, a reading says no more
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
        self.path = Path(problem.track, problem.fixes) if problem.track and len(problem.track.time_s) else None
        self.drops_s = problem.anchor_drops_s if self.path else {}
        self.heard = split_by_beacon(problem)
        self.devices = [i for i, h in self.heard.items() if i not in self.drops_s and len(h.time_s) >= MIN_READINGS]
        self.channel, self.propagation = Channel(), usual_propagation()
        self.beacons: dict[int, Floats] = {}
        self.located: set[int] = set()
        self.searched: dict[int, Searched] = {}
        self.learnt_from = 0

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
        self.channel, self.propagation = previous.channel, previous.propagation
        self.beacons = {i: np.concatenate([each.position_m, curve_of(each.model)]) for i, each in known.items()}
        if self.path:
            self.path.resume(previous.drift_m, previous.odometry)
        return True

    def search_everywhere(self) -> None:
        for i in self.devices:
            heard = self._on_path(i)
            self._keep(i, heard, self._everywhere(i, heard))

    def search_closely(self) -> None:
        for i in self.devices:
            heard = self._on_path(i)
            self._keep(i, heard, self._search(i, heard).closely(self._so_far(i)))

    def follow_news(self) -> None:
        """Search again only for the devices with telling new readings, and only nearby for the well placed ones."""
        for i in self.devices:
            heard = self._on_path(i)
            if i in self.searched and (kept := _carried(self.searched[i], heard)):
                self.searched[i], self.beacons[i] = kept, kept.posterior.beacon
                continue
            placed = i in self.located and self.searched[i].posterior.doubt_m < WELL_PLACED_M
            rough = self._so_far(i) if placed else self._everywhere(i, heard)
            self._keep(i, heard, self._search(i, heard).closely(rough, WARM_ROUNDS))

    def _everywhere(self, i: int, heard: Heard) -> Posterior:
        if i in self.searched:
            return self._search(i, heard).everywhere(kernels_about(self._so_far(i).cloud))
        self.beacons[i] = np.concatenate([_loudest_m(heard), self.curve(i)])
        return self._search(i, heard).everywhere(Kernels(self.beacons[i][None, :3], FIRST_DOUBT_M**2 * np.eye(3)))

    def _so_far(self, i: int) -> Posterior:
        """The device's last posterior, moved to where the smoother has since put it."""
        posterior = self.searched[i].posterior
        return posterior.moved(self.beacons[i][:3] - posterior.position_m)

    def _search(self, i: int, heard: Heard) -> Search:
        return Search(self._spots(i, heard), curve_of(self.problem.models[i]), self.propagation, self.site)

    def _keep(self, i: int, heard: Heard, posterior: Posterior) -> None:
        centre_m = np.average(heard.position_m, axis=0, weights=_nearness(heard, posterior))
        self.searched[i], self.beacons[i] = Searched(posterior, len(heard.time_s), centre_m), posterior.beacon
        self.located = self.located - {i} if why_unlocated(posterior, self.site) else self.located | {i}

    def _spots(self, i: int, heard: Heard) -> Spots:
        doubt_m = self.searched[i].posterior.doubt_m if i in self.searched else FIRST_DOUBT_M
        channel = self.channel if i in self.located else _at_least_an_office(self.channel)
        return Spots(heard, self.beacons[i], doubt_m, channel, BLUR_M if self.path else 0.0)

    def learn_noise(self) -> None:
        self.channel = fit_channel([(self._on_path(i), self.beacons[i]) for i in sorted(self.located)])
        self.learnt_from = len(self.problem.readings.time_s)

    def learn_propagation(self) -> None:
        evidence = []
        for i in self._most_heard(MAX_DEVICES):
            place_m = self._so_far(i).typical_m
            if self.problem.building:  # the smoother knows nothing of the surface that the device lies on
                place_m = np.append(place_m[:2], self.searched[i].posterior.typical_m[2])
            cells = self._spots(i, self._on_path(i)).pool(FINE_CELLS)
            evidence.append(Evidence(cells, curve_of(self.problem.models[i]), self.site, place_m))
        self.propagation = learn_propagation(evidence)

    def smooth(self, models: Sequence[Odometry], steps: int) -> None:
        if not self.path:
            return
        for i in self.drops_s.keys() - self.beacons.keys():
            self.beacons[i] = np.concatenate([self.path.floor_below_m(self.drops_s[i]), self.curve(i)])
        devices = [] if self.path.is_pinned else self._most_heard(MAX_SMOOTHED_DEVICES)
        landmarks = {i: self._landmark(i) for i in devices + sorted(self.drops_s)}
        self.beacons |= self.path.smooth(landmarks, self.beacons, self.channel, models, steps)

    def estimate(self) -> RefinedEstimate:
        names, path = self.problem.beacon_ids, self.path
        jumps = jumpy({i: self.heard[i] for i in self.devices})
        beacons = {
            names[i]: verdict(self.searched[i].posterior, self.site, self._left_out_m2(i), i in jumps)
            for i in self.devices
        }
        drift_m, odometry = np.empty((0, 2)), FLOW
        if path:
            drift_m, odometry = path.knots.interpolate(path.drift_m), path.odometry
            for i in sorted(self.drops_s):
                position_m, curve = np.split(self.beacons[i], [3])
                beacons[names[i]] = BeaconEstimate(position_m, path.smoothed_m2(i, position_m), model_of(curve))
        searched = {names[i]: each for i, each in self.searched.items()}
        return RefinedEstimate(beacons, drift_m, self.channel, self.propagation, odometry, self.learnt_from, searched)

    def _left_out_m2(self, i: int) -> Floats:
        """What a device's posterior leaves out: the doubt about the path, and about the model itself."""
        covariance_m2 = MODEL_ERROR_M**2 * np.eye(3) * bool(self.propagation.ray_db)
        if self.path and self.path.is_pinned:
            heard = self._on_path(i)
            covariance_m2 += self.path.pinned_m2(heard.time_s, _nearness(heard, self.searched[i].posterior))
        elif self.path:
            covariance_m2 += self.path.smoothed_m2(i, self.beacons[i][:3])
        return covariance_m2

    def _most_heard(self, count: int) -> list[int]:
        return sorted(self.located, key=lambda i: (-len(self.heard[i].time_s), i))[:count]

    def curve(self, i: int) -> Floats:
        """The (level, alpha) to expect of a beacon."""
        return curve_of(self.problem.models[i]) + self.propagation.mean[:2]

    def _on_path(self, i: int) -> Heard:
        return self.path.place(self.heard[i]) if self.path else self.heard[i]

    def _landmark(self, i: int) -> Landmark:
        centre_m, sigma_m = self.site.low_m + self.site.size_m / 2, self.site.size_m * (1, 1, 0.3)
        if i in self.drops_s:
            centre_m[2], sigma_m = 0, np.array([1e3, 1e3, ANCHOR_HEIGHT_SIGMA_M])
        # What the levels share was learnt on the path so far. Held tightly, it would lock in that path's wrong scale.
        curve = curve_of(self.problem.models[i]) if self.propagation.is_exact else self.curve(i)
        prior, sigma = np.concatenate([centre_m, curve]), np.concatenate([sigma_m, self.propagation.sigma[:2]])
        return Landmark(self.heard.get(i, UNHEARD), prior, sigma, self.drops_s.get(i))


def _nearness(heard: Heard, posterior: Posterior) -> Floats:
    """Roughly what each reading says about the position: the square of the curve's slope."""
    return 1 / (squared_range_m2(heard.position_m - posterior.beacon[:3]) + NEAR_M2)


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
