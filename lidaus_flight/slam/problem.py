"""What every estimator takes and gives. All positions are in the room frame, z up."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.space.building import Building


@dataclass(frozen=True)
class Track:
    """The drone's own idea of its path, at about 10 Hz."""

    time_s: Floats  # (P,) never decreasing, across sorties too
    position_m: Floats  # (P, 3) x and y by odometry, corrected where rangers saw the map; z from the height filter
    sortie: Ints  # (P,) the first sample of each sortie is on the home mark, with no drift yet


@dataclass(frozen=True)
class Readings:
    time_s: Floats  # (N,) never decreasing
    beacon: Ints  # (N,) index into Problem.beacon_ids
    rssi_dbm: Floats  # (N,)
    position_m: Floats  # (N, 3) the track at that moment, or the known position in a survey


@dataclass(frozen=True)
class Fixes:
    """One coordinate of the drone at a time, measured against the map."""

    time_s: Floats  # (F,) never decreasing; up to about two a second on each axis
    axis: Ints  # (F,) 0 for x, 1 for y
    position_m: Floats  # (F,)
    sigma_m: Floats  # (F,)


@dataclass(frozen=True)
class Problem:
    size_m: Floats  # (3,) devices lie inside the box of this size that starts at `origin_m`
    beacon_ids: tuple[str, ...]
    models: tuple[PathLoss, ...]  # the calibration of each beacon
    readings: Readings
    track: Track | None = None  # None in a survey, whose positions are exact
    fixes: Fixes | None = None
    # Beacon index -> when it was released. It lies on the floor below the track of that moment, give or take a bounce,
    # and `readings` holds none of it from before.
    anchor_drops_s: Mapping[int, float] = field(default_factory=dict)
    grid_lines_m: tuple[Floats, Floats, Floats] | None = None  # the exploring grid's x, y and z lines; None in a survey
    origin_m: Floats = field(default_factory=lambda: np.zeros(3))
    building: Building | None = None  # its walls and furniture, where they are known

    @property
    def bounds_m(self) -> Floats:
        """(2, 3) the lowest and the highest corner of the box in which devices lie."""
        return np.array([self.origin_m, self.origin_m + self.size_m], dtype=np.float64)


@dataclass(frozen=True)
class BeaconEstimate:
    position_m: Floats  # (3,)
    covariance_m2: Floats  # (3, 3)
    model: PathLoss  # fitted where the method fits it, else the calibration
    located: bool = True  # False: the readings cannot place it, and the position is only the best place to look
    reason: str = ""  # if not located: why, and what would help, in sentences for the user
    warnings: tuple[str, ...] = ()  # if located: sentences on why the user should doubt it
    alternative_m: Floats | None = None  # (3,) another place that fits nearly as well
    samples_m: Floats | None = None  # (k, 3) equally likely places, where the method has them; so is any first part


@dataclass(frozen=True)
class Estimate:
    beacons: Mapping[str, BeaconEstimate]  # devices and anchors; one with too little to go on may be missing
    drift_m: Floats  # (P, 2) add to the track's x and y for the estimated path; (0, 2) in a survey
