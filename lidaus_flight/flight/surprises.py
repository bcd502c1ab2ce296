"""From what a turn on the spot saw to the spots that the run's map lacks."""

import math
from collections.abc import Sequence

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.leeway import Leeway
from lidaus_flight.slam.beam_model import Beams, Scan

WITHIN_M = 1.1  # beyond this a cone is too wide to place anything, and may meet the floor
SURELY_SEEN_RAD = math.radians(10)  # of a beam's axis: less than half the cone, since the heading is not exact
APART_M = 0.1
_BEARINGS_RAD = np.radians(np.arange(0, 360, 4))


def unmapped_m(scans: Sequence[Scan], leeway: Leeway, off_map_m: float) -> Floats:
    """(n, 2) spots that are solid, and at least `off_map_m` from all that the map has.

    A cone tells only that something is somewhere on an arc. But a direction is clear for as far as any cone that held
    it has seen, so the longest range for each direction gives the shape. That also leaves out someone who walked past.
    """
    if not scans:
        return np.empty((0, 2))
    beams = Beams.of(scans, math.inf)
    holds = np.cos(_BEARINGS_RAD[:, None] - beams.bearing_rad) > math.cos(SURELY_SEEN_RAD)
    longest = np.where(holds, beams.range_m, -1.0).argmax(axis=1)
    near = holds.any(axis=1) & (beams.range_m[longest] < WITHIN_M)
    longest, bearings_rad = longest[near], _BEARINGS_RAD[near]
    directions = np.column_stack([np.cos(bearings_rad), np.sin(bearings_rad)])
    spots_m = beams.from_m[longest, :2] + beams.range_m[longest, None] * directions
    kept: list[Floats] = []
    for spot_m in spots_m[leeway.gap_m(spots_m) > off_map_m]:
        if all(math.dist(spot_m, other_m) >= APART_M for other_m in kept):
            kept.append(spot_m)
    return np.reshape(kept, (-1, 2))
