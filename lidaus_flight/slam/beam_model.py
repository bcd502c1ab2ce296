"""How likely the Multi-ranger's readings are from a place on the map.

The map is never quite right, so every surface only probably answers, and from roughly where it is mapped. A reading
that falls short of the map is ordinary: a person, a bag or a chair. One that passes through a wall is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lidaus_flight.arrays import Bools, Floats, Ints
from lidaus_flight.events import BEAMS
from lidaus_flight.space.surfaces import HALF_CONE_RAD, Surfaces

SHORTEST_REACH_M = 0.7  # in bright light
LONGEST_REACH_M = 3.8
DECK_HEIGHT_M = 0.03
NOISE_M, NOISE_SHARE = 0.015, 0.01  # of a range: its fixed part, and the part that grows with it
SHARP_M = 0.05  # a match of this sigma counts 1
CLUTTER = 0.02  # what a reading counts that nothing on the map explains
ANSWERS = 0.97  # the chance that a surface in full view answers
MAY_ANSWER = 0.5  # and that one does which is grazed, or which only the rim of the cone reaches
GRAZING = math.cos(math.radians(62))
ECHO_BAND_M = 0.12
ON_THE_FLOOR_M = 0.15
BLOCKED = 0.3  # a `through` below this contradicts the map
_BEARINGS_RAD = np.radians(list(BEAMS.values()))
_SPREAD, _RIM = math.tan(HALF_CONE_RAD), math.sin(HALF_CONE_RAD)


class Scan(NamedTuple):
    """The four level beams at one moment, and where the drone then was."""

    x_m: float
    y_m: float
    z_m: float
    heading_rad: float
    ranges_m: tuple[float | None, ...]  # in the order of BEAMS


@dataclass(frozen=True)
class Beams:
    """Single beams. One without a target has the range up to which it would have seen one."""

    from_m: Floats  # (B, 3)
    bearing_rad: Floats
    range_m: Floats
    answered: Bools

    @classmethod
    def of(cls, scans: Sequence[Scan], reach_m: float) -> Self:
        poses = np.array([scan[:4] for scan in scans]).repeat(len(BEAMS), axis=0)
        ranges_m = np.array([scan.ranges_m for scan in scans], dtype=np.float64).ravel()
        answered = ranges_m < LONGEST_REACH_M
        poses[:, 2] += DECK_HEIGHT_M
        bearing_rad = poses[:, 3] + np.tile(_BEARINGS_RAD, len(scans))
        return cls(poses[:, :3], bearing_rad, np.where(answered, ranges_m, reach_m), answered)


class Fit(NamedTuple):
    """`match` and `through` are (places, beams)."""

    match: Floats  # about 1 where a mapped surface explains the reading, and 0 where none does
    through: Floats  # 1 if no mapped surface stands before the reading's end, and near 0 if one surely does
    placed: Bools  # (beams,) whether the reading should end at an upright surface

    def log_likelihood(self, clutter: Floats | float = CLUTTER) -> Floats:
        return np.asarray(np.log((clutter + self.match) * self.through).sum(axis=1))

    def contradicts(self, place: int) -> bool:
        """From that place a beam passes through a surface, or several end at nothing while none ends at the map."""
        explained = self.match[place] > CLUTTER
        return bool(self.through[place].min() < BLOCKED or (not explained.any() and self.placed.sum() >= 2))


def fit(
    surfaces: Surfaces, beams: Beams, shifts_m: Floats, ceiling_m: float, turn_rad: float = 0.0, blur_m: float = 0.0
) -> Fit:
    """The beams against the map, if the drone was really shifted by each of (P, 2) and turned by `turn_rad`.

    `blur_m` is how far apart the shifts lie, so that a sharp match does not fall between two of them.
    """
    match, through = np.zeros((len(shifts_m), len(beams.range_m))), np.ones((len(shifts_m), len(beams.range_m)))
    (x_m, y_m, z_m), bearing_rad = beams.from_m.T, beams.bearing_rad + turn_rad
    # The rim of a cone meets the floor, the ceiling or a table's top at a range that says nothing of the place.
    placed = beams.answered & (abs(beams.range_m - (ceiling_m - z_m) / _RIM) > 2 * ECHO_BAND_M)
    placed &= (abs(beams.range_m - z_m / _RIM) > 2 * ECHO_BAND_M) | (z_m < ON_THE_FLOOR_M)
    beam, surface = _pairs(surfaces, beams, bearing_rad, float(abs(shifts_m).max()))
    if not len(beam):
        return Fit(match, through, placed)
    near, range_m = surfaces[surface], beams.range_m[beam]
    met = near.meet(x_m[beam] + shifts_m[:, :1], y_m[beam] + shifts_m[:, 1:], bearing_rad[beam])

    above_m = z_m[beam] - near.top_m
    off_level_m = np.maximum(np.maximum(above_m * ~near.may_be_taller, near.bottom_m - z_m[beam]), 0)
    level = (above_m < 0) & (off_level_m == 0)
    chance = np.where(level & (met.squareness > GRAZING), ANSWERS, MAY_ANSWER)
    chance *= (0.5 + met.depth_m / (3 * near.error_m + 2 * blur_m)).clip(0, 1)
    chance *= off_level_m <= _SPREAD * met.range_m + 0.03
    sigma_m = np.sqrt(near.error_m**2 + (NOISE_M + NOISE_SHARE * range_m) ** 2 + blur_m**2)
    sigma_m = sigma_m / np.maximum(met.squareness, _RIM)
    beyond = (range_m - np.sqrt(met.range_m**2 + off_level_m**2)) / sigma_m

    firsts = np.flatnonzero(np.diff(beam, prepend=-1))
    kernel = 1 / (1 + beyond * beyond / 5)  # cubed, it is Student's t with five degrees of freedom
    match[:, beam[firsts]] = np.maximum.reduceat(chance * SHARP_M / sigma_m * kernel * kernel * kernel, firsts, axis=1)
    through[:, beam[firsts]] = 1 - np.maximum.reduceat(chance * (beyond / 2 - 0.75).clip(0, 1), firsts, axis=1)

    placed[beam[(abs(range_m - off_level_m / _RIM) < ECHO_BAND_M) & (off_level_m > 0)]] = False
    return Fit(match * placed, through, placed)


def _pairs(surfaces: Surfaces, beams: Beams, bearing_rad: Floats, slack_m: float) -> tuple[Ints, Ints]:
    """Each beam with each surface that it could meet, by the beam's order."""
    cos, sin = np.cos(bearing_rad)[:, None], np.sin(bearing_rad)[:, None]
    x_m, y_m = surfaces.start_m[:, 0] - beams.from_m[:, :1], surfaces.start_m[:, 1] - beams.from_m[:, 1:2]
    along_x, along_y = surfaces.along.T
    dx_m, dy_m = along_x * surfaces.length_m, along_y * surfaces.length_m
    ahead_m, aside_m = x_m * cos + y_m * sin, y_m * cos - x_m * sin
    end_ahead_m, end_aside_m = ahead_m + dx_m * cos + dy_m * sin, aside_m + dy_m * cos - dx_m * sin
    slack_m = 1.5 * slack_m + 0.2
    keep = np.minimum(ahead_m, end_ahead_m) < beams.range_m[:, None] + slack_m + 0.3
    keep &= (x_m * along_y - y_m * along_x > -slack_m) & (cos * along_y - sin * along_x > -_RIM)
    keep &= np.minimum(aside_m - _SPREAD * ahead_m, end_aside_m - _SPREAD * end_ahead_m) < slack_m
    keep &= np.maximum(aside_m + _SPREAD * ahead_m, end_aside_m + _SPREAD * end_ahead_m) > -slack_m
    beam, surface = np.nonzero(keep)
    return beam, surface
