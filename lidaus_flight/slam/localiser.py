"""Keeping the drone's place against every mapped surface.

Odometry carries a Gaussian over the position, the heading error, the flow's scale error and the heading's drift.
A ranger's reading is far from Gaussian, since a cone jumps from one surface to the next. So an update weighs a grid of
places by the beam model, and takes their mean and covariance. The other three states follow by their correlation with
the position. Unlike particles, the grid never runs out of headings or scales, and it needs no random numbers.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.events import BEAMS, Pose
from lidaus_flight.slam.beam_model import BLOCKED, CLUTTER, LONGEST_REACH_M, SHORTEST_REACH_M, Beams, Fit, Scan, fit
from lidaus_flight.space.building import Building
from lidaus_flight.space.surfaces import Surfaces, surfaces_of

X, Y, HEADING, SCALE, TURN_RATE = range(5)
START_SIGMAS = (0.06, 0.06, math.radians(3), 0.03, math.radians(2.5) / 60)
WANDER_PER_S = np.square((0.01, 0.01, math.radians(0.15), 0.001, 0.0))
WALK_M = 0.07  # for each root metre flown, unless the corrections show a poorer floor
SLIP_OVER_M, SLIPS_KEPT = 0.5, 15
MEDIAN_SIGMAS = 0.6745  # the median of a normal deviate's size
LEAST_SIGMA_M = 0.03  # no map is better than this, however often one wall is measured
LEAST_HEADING_RAD = math.radians(1.5)
INFORMED = 0.9  # an update that leaves less of an axis's variance has measured that axis
SCANS_WORTH = 3  # a whole turn sees the same few surfaces again and again, so it counts as this many scans
STILL_CLUTTER = 0.4  # what an unexplained reading counts after another on its beam: a person stays for a while
MISFIT_UPDATES, SEARCHING_MISFIT, SEARCHING_M = 12, 0.35, 0.12
NEAR_BLUR_M = 0.1  # a beam is `BLOCKED` about 3.5 of these beyond a surface
_SQUARE_M = 1.0
_STEPS = np.linspace(-3.6, 3.6, 13)
_GRID = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
_GRID = _GRID[np.hypot(*_GRID.T) < 3.7]
_PRIOR = (1 + (_GRID**2).sum(axis=1) / 7) ** -5.5  # Student's t, since a floor is sometimes far worse than usual
_PRIOR /= _PRIOR.sum()
_GRID /= math.sqrt(_PRIOR @ _GRID[:, 0] ** 2)
_TURNS = np.linspace(-2.8, 2.8, 25)


class Localiser:
    def __init__(self, building: Building, pose: Pose) -> None:
        self._building, self._all = building, surfaces_of(building)
        self._pose = self._spread_at = pose
        self.x_m, self.y_m = pose.x_m, pose.y_m
        self.heading_error_rad = self.scale_error = self._turn_rate_rad_s = 0.0
        self._p = np.diag(np.square(START_SIGMAS))
        self._square, self._near = (math.nan, math.nan, math.nan), self._all
        self._flown_m = 0.0  # since the covariance was last carried forward
        self._slip_m, self._slip_over_m = np.zeros(2), np.zeros(2)
        self._slips_m: deque[float] = deque(maxlen=SLIPS_KEPT)
        self._obstructed = np.zeros(len(BEAMS))  # the chance that each beam last met something unmapped
        self.walk_m = 0.0  # the drift for each root metre, as the corrections show it
        self.misfit = 0.0  # the share of recent scans that contradict the map

    @property
    def covariance_m2(self) -> Floats:
        return self._p[:2, :2]

    def move(self, pose: Pose) -> None:
        last, self._pose = self._pose, pose
        dx_m, dy_m = self.to_floor(pose.x_m - last.x_m, pose.y_m - last.y_m)
        self.x_m, self.y_m = self.x_m + dx_m, self.y_m + dy_m
        self.heading_error_rad += self._turn_rate_rad_s * (pose.time_s - last.time_s)
        self._flown_m += math.hypot(dx_m, dy_m, pose.z_m - last.z_m)

    def stand(self, pose: Pose) -> None:
        """On the floor the drone stays as it is, although its estimate may wander and its yaw creeps back to 0."""
        self.spread()
        self.heading_error_rad -= math.radians(math.remainder(pose.yaw_deg - self._pose.yaw_deg, 360))
        self._pose = self._spread_at = pose

    def to_odometry(self, dx_m: float, dy_m: float) -> tuple[float, float]:
        cos, sin, scale = math.cos(self.heading_error_rad), math.sin(self.heading_error_rad), 1 + self.scale_error
        return (cos * dx_m + sin * dy_m) / scale, (cos * dy_m - sin * dx_m) / scale

    def to_floor(self, dx_m: float, dy_m: float) -> tuple[float, float]:
        """A step of odometry as a step over the floor."""
        cos, sin, scale = math.cos(self.heading_error_rad), math.sin(self.heading_error_rad), 1 + self.scale_error
        return scale * (cos * dx_m - sin * dy_m), scale * (sin * dx_m + cos * dy_m)

    def doubt(self, sigma_m: float, heading_rad: float = 0.0) -> None:
        """Odometry may have gone wrong by this much, as it does over a table's edge or in a landing."""
        self._p += np.diag(np.square((sigma_m, sigma_m, heading_rad, 0.0, 0.0)))

    def spread(self) -> None:
        """Carry the covariance forward to the latest pose."""
        last, pose, self._spread_at = self._spread_at, self._pose, self._pose
        dx_m, dy_m = self.to_floor(pose.x_m - last.x_m, pose.y_m - last.y_m)
        f, passed_s = np.eye(5), min(pose.time_s - last.time_s, 10.0)
        f[:2, HEADING], f[:2, SCALE], f[HEADING, TURN_RATE] = (-dy_m, dx_m), (dx_m, dy_m), passed_s
        noise = WANDER_PER_S * passed_s
        noise[:2] += max(WALK_M, 1.2 * self.walk_m) ** 2 * self._flown_m
        self._p = f @ self._p @ f.T + np.diag(noise)
        self._slip_over_m += self._flown_m
        self._flown_m = 0.0

    def update(self, scan: Scan, reach_m: float) -> None:
        """Correct the position by one scan."""
        root_m = np.linalg.cholesky(self._p[:2, :2])
        shifts_m = _GRID @ root_m.T
        fitted = self._fit(Beams.of([scan], reach_m), shifts_m, 0.0)
        clutter = CLUTTER + STILL_CLUTTER * self._obstructed
        log_likelihood = fitted.log_likelihood(clutter)
        weights = _PRIOR * np.exp(log_likelihood - log_likelihood.max())
        self._obstructed = fitted.placed * (weights @ (clutter / (clutter + fitted.match))) / weights.sum()
        before_m2, before_m = self._p.diagonal()[:2].copy(), np.array([self.x_m, self.y_m])
        self._absorb(shifts_m, weights)
        measured = self._p.diagonal()[:2] < INFORMED * before_m2
        self._note_slip(np.array([self.x_m, self.y_m]) - before_m, measured)
        self.misfit += (fitted.contradicts(int(weights.argmax())) - self.misfit) / MISFIT_UPDATES
        if self.misfit > SEARCHING_MISFIT:  # widen the search, since the drone may be beyond the grid
            self.doubt(SEARCHING_M)

    def update_from_turn(self, scans: Sequence[Scan], reach_m: float) -> None:
        """Correct the position and the heading by the scans of a turn on the spot."""
        beams, root = Beams.of(scans, reach_m), np.linalg.cholesky(self._p[:3, :3][np.ix_((2, 0, 1), (2, 0, 1))])
        offsets, log_weights = [], []
        for turn in _TURNS:
            offset = (np.column_stack([np.full(len(_GRID), turn), _GRID]) @ root.T)[:, (1, 2, 0)]
            log_likelihood = self._fit(beams, offset[:, :2], float(offset[0, 2])).log_likelihood()
            offsets.append(offset)
            log_weights.append(np.log(_PRIOR) - turn**2 / 2 + log_likelihood * min(SCANS_WORTH / len(scans), 1))
        weights = np.concatenate(log_weights)
        self._absorb(np.vstack(offsets), np.exp(weights - weights.max()))
        self._p[HEADING, HEADING] = max(self._p[HEADING, HEADING], LEAST_HEADING_RAD**2)

    def misses_a_surface(self, scan: Scan, reach_m: float) -> bool:
        """Whether a beam passed through a surface that is there, wherever the drone may be."""
        shifts_m = np.array([[2, 0], [-2, 0], [0, 2], [0, -2]]) @ np.linalg.cholesky(self._p[:2, :2]).T
        fitted = fit(self._surfaces(0.0), Beams.of([scan], reach_m), shifts_m, self._building.ceiling_m)
        return bool(fitted.through.prod(axis=1).max() < BLOCKED)

    def passes_near_a_surface(self, scan: Scan) -> bool:
        """Whether a beam should have met a surface even in bright light, if the drone is just where it seems."""
        beams, ceiling_m = Beams.of([scan], SHORTEST_REACH_M + 3.5 * NEAR_BLUR_M), self._building.ceiling_m
        fitted = fit(self._surfaces(0.0), beams, np.zeros((1, 2)), ceiling_m, blur_m=NEAR_BLUR_M)
        return bool(fitted.through.min() < BLOCKED)

    def _fit(self, beams: Beams, shifts_m: Floats, turn_rad: float) -> Fit:
        blur_m = 0.25 * math.sqrt(min(self._p[X, X], self._p[Y, Y]))
        near = self._surfaces(float(abs(shifts_m).max()))
        return fit(near, beams, shifts_m, self._building.ceiling_m, turn_rad, blur_m)

    def _surfaces(self, slack_m: float) -> Surfaces:
        square = self.x_m // _SQUARE_M, self.y_m // _SQUARE_M, math.ceil(slack_m)
        if square != self._square:
            centre_m = (np.array(square[:2]) + 0.5) * _SQUARE_M
            self._square, self._near = square, self._all.within(centre_m, LONGEST_REACH_M + _SQUARE_M + square[2])
        return self._near

    def _absorb(self, offsets: Floats, weights: Floats) -> None:
        """Take the mean and the covariance of weighted offsets of the first states, and let the others follow."""
        count, weights = offsets.shape[1], weights / weights.sum()
        mean, prior = weights @ offsets, self._p[:count, :count]
        covariance = ((offsets - mean).T * weights) @ (offsets - mean)
        covariance += np.maximum(0.02 - np.trace(np.linalg.solve(prior, covariance)), 0) * prior  # finer than the grid
        gain = np.linalg.solve(prior, self._p[:count]).T
        dx_m, dy_m, turn_rad, scale, rate_rad_s = (gain @ mean).tolist()
        self._p = self._p + gain @ (covariance - prior) @ gain.T
        self._p[:2, :2] += np.eye(2) * max(LEAST_SIGMA_M**2 - np.linalg.eigvalsh(self._p[:2, :2])[0], 0)
        self.x_m, self.y_m = self.x_m + dx_m, self.y_m + dy_m
        self.heading_error_rad += turn_rad
        self.scale_error += scale
        self._turn_rate_rad_s += rate_rad_s

    def _note_slip(self, correction_m: Floats, measured: Bools) -> None:
        """A median, so that the step from one misplaced piece of furniture to the next does not count."""
        self._slip_m += correction_m
        due = measured & (self._slip_over_m > SLIP_OVER_M)
        if due.any():
            self._slips_m.extend((abs(self._slip_m[due]) / np.sqrt(self._slip_over_m[due])).tolist())
            self._slip_m[due] = self._slip_over_m[due] = 0
            if len(self._slips_m) == SLIPS_KEPT:
                self.walk_m = median(self._slips_m) / MEDIAN_SIGMAS
