"""From what a turn on the spot saw to the spots that the run's map lacks."""

import math
from collections.abc import Sequence

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.leeway import Leeway
from lidaus_flight.slam.beam_model import Beams, Scan
from lidaus_flight.space.surfaces import HALF_CONE_RAD

WITHIN_M = 1.1  # beyond this a cone is too wide to place anything, and may meet the floor
SURELY_SEEN_RAD = math.radians(10)  # of a beam's axis: less than half the cone, since the heading is not exact
APART_M = 0.1
_BEARINGS_RAD = np.radians(np.arange(0, 360, 4))
_ARC_RAD = np.array([-HALF_CONE_RAD, 0.0, HALF_CONE_RAD])


def arc_gap_m(leeway: Leeway, from_m: Floats, bearing_rad: Floats, range_m: Floats) -> Floats:
    """For each beam, how near the arc at its range comes to a mapped surface. `from_m` is (n, 2) or (1, 2)."""
    arcs = from_m[:, :1] + 1j * from_m[:, 1:2] + range_m[:, None] * np.exp(1j * (bearing_rad[:, None] + _ARC_RAD))
    gaps_m = leeway.gap_m(np.column_stack([arcs.real.ravel(), arcs.imag.ravel()]))
    return np.asarray(gaps_m.reshape(arcs.shape).min(axis=1))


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
    # A cone's rim may have grazed a mapped surface, which then says nothing of the direction of its axis.
    grazed = (
        arc_gap_m(leeway, beams.from_m[longest], beams.bearing_rad[longest], beams.range_m[longest]) < off_map_m / 3
    )
    kept: list[Floats] = []
    for spot_m in spots_m[(leeway.gap_m(spots_m) > off_map_m) & ~grazed]:
        if all(math.dist(spot_m, other_m) >= APART_M for other_m in kept):
            kept.append(spot_m)
    return np.reshape(kept, (-1, 2))
