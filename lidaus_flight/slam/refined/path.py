"""The path that was really flown, and the anchors on it, as one solve improves them."""

from collections.abc import Mapping, Sequence

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import Fixes, Track
from lidaus_flight.slam.refined.channel import Channel
from lidaus_flight.slam.refined.heard import Heard
from lidaus_flight.slam.refined.odometry import FLOW, Knots, Odometry
from lidaus_flight.slam.refined.smoother import PARAMETERS, Landmark, Smoother

HEIGHT_SIGMA_M = 0.03
DRIFT_M2_S = 0.001  # how fast the variance grows between fixes
PINNED_M, PINNED_SHARE = 0.3, 0.9  # radio cannot improve a path that fixes hold this well, for this share of its length
WALL_STEPS = 6


class Path:
    def __init__(self, track: Track, fixes: Fixes | None) -> None:
        self.knots, self._fixes = Knots(track), fixes
        self.odometry = FLOW
        self.drift_m = np.zeros((len(self.knots), 2))
        self._smoothed_m2: dict[int, Floats] = {}
        self._smoothed_at_m: dict[int, Floats] = {}
        self.is_pinned = fixes is not None and len(np.unique(fixes.axis)) == 2
        if self.is_pinned:
            variance_m2 = self._fixed_m2(track.time_s[self.knots.samples])
            self.is_pinned = bool(np.quantile(variance_m2, PINNED_SHARE) < PINNED_M**2)

    def resume(self, drift_m: Floats, odometry: Odometry) -> None:
        """Start from the drift at each sample of an earlier part of the track."""
        self.odometry = odometry
        if len(drift_m):
            sortie = self.knots.track.sortie
            earlier = np.minimum(self.knots.samples, len(drift_m) - 1)
            self.drift_m = drift_m[earlier] * (sortie[earlier] == sortie[self.knots.samples])[:, None]

    def follow_fixes(self) -> None:
        if self._fixes and len(self._fixes.time_s):
            smoother = Smoother(self.knots, self._fixes, [])
            self.drift_m = smoother.solve(
                self.drift_m, np.empty((0, PARAMETERS)), Channel(), [FLOW], WALL_STEPS
            ).drift_m

    def smooth(
        self,
        landmarks: Mapping[int, Landmark],
        beacons: Mapping[int, Floats],
        channel: Channel,
        models: Sequence[Odometry],
        steps: int,
    ) -> dict[int, Floats]:
        """Improve the path and these landmarks together, starting from `beacons`. Returns where the landmarks went."""
        start = np.reshape([beacons[i] for i in landmarks], (-1, PARAMETERS))
        smoother = Smoother(self.knots, self._fixes, list(landmarks.values()))
        solution = smoother.solve(self.drift_m, start, channel, models, steps)
        self.drift_m, self.odometry = solution.drift_m, solution.odometry
        self._smoothed_at_m = dict(zip(landmarks, solution.beacons[:, :3], strict=True))
        self._smoothed_m2 = {
            i: (solution.path_covariance_m2 if landmark.dropped_s is None else solution.covariance_m2)[row]
            for row, (i, landmark) in enumerate(landmarks.items())
        }
        return dict(zip(landmarks, solution.beacons, strict=True))

    def place(self, heard: Heard) -> Heard:
        return heard.moved(self.knots.interpolate(self.drift_m, heard.time_s))

    def floor_below_m(self, time_s: float) -> Floats:
        moment_s = np.array([time_s])
        return np.append(self.knots.track_at(moment_s) + self.knots.interpolate(self.drift_m, moment_s), 0)

    def smoothed_m2(self, i: int, position_m: Floats) -> Floats:
        """An anchor's covariance, or the path's part of a device's. One that was left out takes its neighbour's."""
        if not self._smoothed_m2:
            return np.zeros((3, 3))
        if i not in self._smoothed_m2:
            i = min(self._smoothed_at_m, key=lambda j: float(np.linalg.norm(self._smoothed_at_m[j] - position_m)))
        return np.asarray(self._smoothed_m2[i] + self._smoothed_m2[i].T) / 2

    def pinned_m2(self, time_s: Floats, weight: Floats) -> Floats:
        """The mean covariance of a pinned path over these moments. Fixes share their errors, so many are as one."""
        return np.diag([*np.average(self._fixed_m2(time_s), axis=1, weights=weight), HEIGHT_SIGMA_M**2])

    def _fixed_m2(self, time_s: Floats) -> Floats:
        """(2, N) the variance in x and y that the nearest fix leaves at these moments."""
        assert self._fixes is not None
        variances_m2 = []
        for along in (self._fixes.axis == 0, self._fixes.axis == 1):
            at_s, sigma_m = self._fixes.time_s[along], self._fixes.sigma_m[along]
            nearest = np.interp(time_s, at_s, np.arange(len(at_s))).round().astype(np.int64)
            variances_m2.append(sigma_m[nearest] ** 2 + DRIFT_M2_S * np.abs(at_s[nearest] - time_s))
        return np.array(variances_m2)
