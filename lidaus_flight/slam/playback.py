"""A particle filter run over a finished log."""

from dataclasses import dataclass, replace

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.slam.mirror import allow_for_mirror, is_corridor
from lidaus_flight.slam.particle_filter import DRIFT_M2_PER_M, PARTICLES, ParticleFilter
from lidaus_flight.slam.problem import BeaconEstimate, Estimate, Fixes, Problem, Track
from lidaus_flight.slam.uslam import USlam

STEP_M = 1.0
STEP_S = 10.0  # for a drone that hovers
TOO_SURE = "Its 95 % region may be far too small, because a particle filter forgets how unsure its earlier path was."


@dataclass(frozen=True)
class Playback:
    beacons: dict[int, BeaconEstimate]  # by index into Problem.beacon_ids
    drift_m: Floats  # (P, 2) at each sample of the track
    drift_variance_m2: Floats  # (P,) on one axis


def estimate_by_filter(problem: Problem, kind: type[ParticleFilter], rng: np.random.Generator) -> Estimate:
    """The filter's own answer on every reading, with no clustering and no replay."""
    path = play(problem, kind, rng, devices=True)
    beacons, readings = {}, problem.readings
    for i, beacon in path.beacons.items():
        is_placed_device = beacon.located and i not in problem.anchor_drops_s
        # In a corridor an EKF may start from one line, and then it settles on either side of it.
        if is_placed_device and is_corridor(problem.bounds_m):
            beacon = allow_for_mirror(beacon, readings.position_m[readings.beacon == i], problem.bounds_m)
        if is_placed_device and problem.track is not None:
            beacon = replace(beacon, warnings=(*beacon.warnings, TOO_SURE))
        beacons[problem.beacon_ids[i]] = beacon
    return Estimate(beacons, path.drift_m)


def play(problem: Problem, kind: type[ParticleFilter], rng: np.random.Generator, *, devices: bool) -> Playback:
    """Without `devices`, estimate only the path and the anchors. In U-SLAM, neither depends on the devices."""
    if problem.track is None or len(problem.track.time_s) == 0:
        return Playback(_play_survey(problem, kind, rng) if devices else {}, np.zeros((0, 2)), np.zeros(0))
    track = problem.track
    player = _Player(problem, track, kind, rng, devices)
    drift_m, variance_m2 = np.zeros((len(track.time_s), 2)), np.zeros(len(track.time_s))
    for sortie in np.split(np.arange(len(track.time_s)), np.flatnonzero(np.diff(track.sortie)) + 1):
        drift_m[sortie], variance_m2[sortie] = player.fly(sortie)
    return Playback(player.estimates(), drift_m, variance_m2)


def flown_m(position_m: Floats) -> Floats:
    """The length of a path up to each of its points."""
    return np.cumsum(np.linalg.norm(np.diff(position_m, axis=0, prepend=position_m[:1]), axis=1))


def _step_ends(time_s: Floats, position_m: Floats) -> Ints:
    return np.flatnonzero(np.diff(np.floor(flown_m(position_m) / STEP_M + time_s / STEP_S), append=np.inf))


def _play_survey(problem: Problem, kind: type[ParticleFilter], rng: np.random.Generator) -> dict[int, BeaconEstimate]:
    """The positions are exact, so one particle is enough, and it never drifts."""
    readings = problem.readings
    slam = kind(problem.bounds_m, rng, particles=1)
    for model in problem.models:
        slam.add_beacon(model)
    start = 0
    for end in _step_ends(readings.time_s, readings.position_m) + 1:
        batch, start = slice(start, end), end
        slam.start_sortie(readings.position_m[end - 1])
        slam.step(
            readings.position_m[end - 1], readings.beacon[batch], readings.rssi_dbm[batch], readings.position_m[batch]
        )
    return slam.estimates()


class _Player:
    def __init__(
        self, problem: Problem, track: Track, kind: type[ParticleFilter], rng: np.random.Generator, devices: bool
    ) -> None:
        self._problem, self._track = problem, track
        self._fixes = problem.fixes or Fixes(np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        self._fix_odometry_m = np.column_stack(
            [np.interp(self._fixes.time_s, track.time_s, x) for x in track.position_m.T]
        )
        weighed = kind is not USlam or bool(problem.anchor_drops_s) or len(self._fixes.time_s) > 0
        self._slam = kind(problem.bounds_m, rng, PARTICLES if weighed else 1)
        self._index = np.full(len(problem.models), -1)  # each beacon's index in the filter
        for beacon, model in enumerate(problem.models):
            if devices and beacon not in problem.anchor_drops_s:
                self._index[beacon] = self._slam.add_beacon(model)
        drops_s = problem.anchor_drops_s if kind is USlam else {}  # anchors are what U-SLAM adds to FastSLAM
        self._drops = sorted((time_s, beacon) for beacon, time_s in drops_s.items())
        self._frame_m2: dict[int, Floats] = {}  # how unsure the pose was at each drop, which the particles forget

    def estimates(self) -> dict[int, BeaconEstimate]:
        estimates = self._slam.estimates()
        beacons = {beacon: estimates[i] for beacon, i in enumerate(self._index.tolist()) if i in estimates}
        return {
            beacon: replace(estimate, covariance_m2=estimate.covariance_m2 + self._frame_m2.get(beacon, 0.0))
            for beacon, estimate in beacons.items()
        }

    def fly(self, sortie: Ints) -> tuple[Floats, Floats]:
        """The drift and its variance at the given samples of the track."""
        time_s, odometry_m = self._track.time_s[sortie], self._track.position_m[sortie]
        readings, slam = self._problem.readings, self._slam
        reckoned_m2 = DRIFT_M2_PER_M * flown_m(odometry_m[:, :2])
        drops_s = [drop_s for drop_s, _ in self._drops if drop_s <= time_s[-1]]
        if not (drops_s or (self._index >= 0).any() or _between(self._fixes.time_s, time_s[0], time_s[-1]).any()):
            return np.zeros((len(sortie), 2)), reckoned_m2

        ends: Ints = np.unique(
            np.r_[0, _step_ends(time_s, odometry_m), np.searchsorted(time_s, drops_s)].astype(np.int64)
        )
        heard = np.searchsorted(readings.time_s, time_s[ends], side="right")
        fixed = np.searchsorted(self._fixes.time_s, time_s[ends], side="right")
        slam.start_sortie(odometry_m[0])
        snapshots, variance_m2 = [], []
        for k, end in enumerate(ends):
            before = max(k - 1, 0)
            batch = np.arange(heard[before], heard[k])
            batch = batch[self._index[readings.beacon[batch]] >= 0]
            beacon = self._index[readings.beacon[batch]]
            slam.step(odometry_m[end], beacon, readings.rssi_dbm[batch], readings.position_m[batch])
            self._fix(np.arange(fixed[before], fixed[k]))
            variance_m2.append(slam.drift_sigma_m**2)
            while isinstance(slam, USlam) and self._drops and self._drops[0][0] <= time_s[end]:
                anchor = self._drops.pop(0)[1]
                self._index[anchor] = slam.add_anchor(self._problem.models[anchor], slam.mark_release(odometry_m[end]))
                self._frame_m2[anchor] = np.diag([variance_m2[-1], variance_m2[-1], 0.0])
            snapshots.append(slam.snapshot())
        samples = np.arange(len(sortie))
        drift_m = np.column_stack([np.interp(samples, ends, axis) for axis in _surviving_path(snapshots).T])
        return drift_m, np.interp(samples, ends, variance_m2)

    def _fix(self, batch: Ints) -> None:
        """One fix for each axis in a step: the one that implies the median drift."""
        fixes = self._fixes
        for axis in (0, 1) if len(batch) else ():
            along = batch[fixes.axis[batch] == axis]
            if len(along):
                i = along[np.argsort(fixes.position_m[along] - self._fix_odometry_m[along, axis])[len(along) // 2]]
                self._slam.fix(axis, fixes.position_m[i], fixes.sigma_m[i], self._fix_odometry_m[i])


def _between(time_s: Floats, start_s: float, end_s: float) -> Bools:
    return (time_s >= start_s) & (time_s <= end_s)


def _surviving_path(snapshots: list[tuple[Floats, Floats, Ints]]) -> Floats:
    """The mean drift at each step over the ancestors of the last particles, so later readings mend earlier poses."""
    weight = snapshots[-1][1]
    path_m = []
    for drift_m, _, ancestor in reversed(snapshots):
        path_m.append(drift_m @ weight)
        weight = np.bincount(ancestor, weight, len(weight)).astype(np.float64)
    return np.array(path_m[::-1])
