"""How odometry drifts, as a linear Gaussian chain over knots along the track.

A knot's state is the drift in x and y and, where the model has them, the errors of scale, heading and turn rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.slam.problem import Track

KNOT_SPACING_M = (1.0, 4.0)  # the closest and the widest
KNOTS_WANTED = 900
HOVER_M_S = 0.02  # time counts as a little distance, so a hovering drone drifts too
HOME_SIGMA_M = 0.01


@dataclass(frozen=True)
class Odometry:
    walk_m: float  # for each square root of a metre flown
    log_odds: float  # of the prior
    # Sigmas of (scale, heading in rad, turn rate in rad/s): at take-off, and their walk for each root of a second.
    start: tuple[float, ...] = ()
    wander: tuple[float, ...] = ()

    @property
    def states(self) -> int:
        return 2 + len(self.start)


FLOW = Odometry(0.04, 0.0, (0.03, np.radians(1.5), np.radians(3) / 60), (1e-3, 1e-3, 1e-5))
POOR_FLOW = Odometry(0.12, -2.0, (0.06, np.radians(3), np.radians(6) / 60), (3e-3, 3e-3, 3e-5))
RANDOM_WALK = Odometry(0.05, -3.0)  # the paper's motion model
MODELS = (FLOW, POOR_FLOW, RANDOM_WALK)


class Knots:
    """Samples of the track, evenly spaced along each sortie. The drift between two is interpolated."""

    def __init__(self, track: Track) -> None:
        self.track = track
        first = np.diff(track.sortie, prepend=track.sortie[0] - 1) != 0
        step_m = np.linalg.norm(np.diff(track.position_m, axis=0, prepend=track.position_m[:1]), axis=1)
        step_m += HOVER_M_S * np.diff(track.time_s, prepend=track.time_s[0])
        self._along_m = np.cumsum(np.where(first, 0, step_m) + 1e-9)
        spacing_m = np.clip(self._along_m[-1] / KNOTS_WANTED, *KNOT_SPACING_M)
        passed = np.diff(self._along_m // spacing_m, prepend=-1) > 0
        self.samples = np.flatnonzero(first | np.roll(first, -1) | passed)
        self._first = first[self.samples]

    def __len__(self) -> int:
        return len(self.samples)

    def between(self, time_s: Floats) -> tuple[Ints, Floats]:
        """For each moment, the knots before and after (N, 2) and their weights (N, 2)."""
        along_m = np.interp(time_s, self.track.time_s, self._along_m)
        place = np.interp(along_m, self._along_m[self.samples], np.arange(len(self)))
        before = place.astype(np.int64)
        share = place - before
        return np.column_stack([before, np.minimum(before + 1, len(self) - 1)]), np.column_stack([1 - share, share])

    def interpolate(self, drift_m: Floats, time_s: Floats | None = None) -> Floats:
        """The knots' drift at these moments, or at every sample of the track."""
        along_m = self._along_m if time_s is None else np.interp(time_s, self.track.time_s, self._along_m)
        return np.column_stack([np.interp(along_m, self._along_m[self.samples], axis) for axis in drift_m.T])

    def track_at(self, time_s: Floats) -> Floats:
        return np.column_stack([np.interp(time_s, self.track.time_s, axis) for axis in self.track.position_m.T[:2]])

    def prior(self, model: Odometry) -> sparse.csr_array:
        """The lower-triangular matrix that turns the stacked states into independent unit noise."""
        count, states = len(self), model.states
        dx, dy = (np.diff(axis, prepend=0) for axis in self.track.position_m[self.samples, :2].T)
        dt = np.diff(self.track.time_s[self.samples], prepend=0).clip(1e-3)
        flown_m = np.diff(self._along_m[self.samples], prepend=0).clip(1e-3)
        sigma = np.column_stack([model.walk_m * np.sqrt(flown_m)] * 2 + [each * np.sqrt(dt) for each in model.wander])
        sigma[self._first] = (HOME_SIGMA_M, HOME_SIGMA_M, *model.start)

        carried = [(state, state, np.ones(count)) for state in range(states)]  # (to, from, factor)
        if model.start:
            carried += [(0, 2, dx), (1, 2, dy), (0, 3, -dy), (1, 3, dx), (3, 4, dt)]
        later = np.flatnonzero(~self._first)
        diagonal = np.arange(count * states)
        rows = np.concatenate([diagonal] + [later * states + to for to, _, _ in carried])
        columns = np.concatenate([diagonal] + [(later - 1) * states + source for _, source, _ in carried])
        values = np.concatenate([np.ones(len(diagonal))] + [-factor[later] for _, _, factor in carried])
        return sparse.csr_array((values / sigma.ravel()[rows], (rows, columns)), shape=(len(diagonal),) * 2)
