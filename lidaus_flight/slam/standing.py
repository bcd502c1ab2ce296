"""Whether a drone on the floor stands where it should, and faces the way it should.

The firmware cannot tell: on the floor its filter pulls the heading back to where it began. Only the rangers can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np
from scipy.special import logsumexp

from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.events import BEAMS, Sensors
from lidaus_flight.slam.beam_model import BLOCKED, CLUTTER, SHORTEST_REACH_M, Beams, Scan, fit
from lidaus_flight.space.building import Building
from lidaus_flight.space.surfaces import surfaces_of

SMALL_TURN_DEG = 12.5  # up to here the heading is corrected in the air
TURN_STEP_DEG = 5
TURNED_ODDS = 6.0  # a turn must explain the readings this much better
PLACE_SIGMA_M = 0.1
USUAL_REACH_M = 2.5
_STEPS_M = np.linspace(-0.24, 0.24, 9)
_SHIFTS_M = np.stack(np.meshgrid(_STEPS_M, _STEPS_M), axis=-1).reshape(-1, 2)
_LOG_PRIOR = -(_SHIFTS_M**2).sum(axis=1) / (2 * PLACE_SIGMA_M**2)


@dataclass(frozen=True)
class Standing:
    """`unseen` is for a place where the map has nothing within reach, so that nothing can be confirmed."""

    verdict: Literal["confirmed", "turned", "elsewhere", "blind", "unseen"]
    detail: str


def judge_standing(
    building: Building, place_m: Sequence[float], heading_rad: float, samples: Sequence[Sensors]
) -> Standing:
    medians_m = [median(r or math.inf for r in beam) for beam in zip(*(s.level_m for s in samples), strict=True)]
    seen_m = [range_m for range_m in medians_m if range_m < math.inf]
    scan = Scan(place_m[0], place_m[1], 0.0, heading_rad, tuple(r if r < math.inf else None for r in medians_m))
    near = surfaces_of(building).within(np.array(place_m[:2]), 4.5)
    promise = fit(near, Beams.of([scan._replace(ranges_m=(None,) * 4)], USUAL_REACH_M), np.zeros((1, 2)), math.inf)
    promised = bool(promise.through.min() < BLOCKED)
    if not seen_m and promised:
        return Standing("blind", "no beam sees the surfaces that the map has round it")

    beams = Beams.of([scan], 0.9 * max([SHORTEST_REACH_M, *seen_m]))
    turns_deg = np.arange(-180, 180, TURN_STEP_DEG)
    fits = [fit(near, beams, _SHIFTS_M, math.inf, math.radians(turn_deg), blur_m=0.02) for turn_deg in turns_deg]
    scores = np.array([each.log_likelihood() + _LOG_PRIOR for each in fits])
    evidence, small = logsumexp(scores, axis=1), abs(turns_deg) <= SMALL_TURN_DEG

    def best(among: Bools) -> tuple[int, Floats, Floats]:
        turn = int(np.where(among, evidence - 1e-3 * abs(turns_deg), -np.inf).argmax())
        place = scores[turn].argmax()
        return turn, fits[turn].match[place], fits[turn].through[place]

    (usual, match, through), (other, _, other_through) = best(small), best(~small)
    if evidence[other] - evidence[usual] > math.log(TURNED_ODDS) and other_through.min() > BLOCKED:
        way = "clockwise" if turns_deg[other] > 0 else "anticlockwise"
        return Standing("turned", f"it seems turned: turn it {abs(turns_deg[other])}° {way}, seen from above")
    if through.min() < BLOCKED:
        name = list(BEAMS)[int(through.argmin())]
        seen = "nothing" if (range_m := scan.ranges_m[int(through.argmin())]) is None else f"{range_m:.1f} m far"
        return Standing("elsewhere", f"the {name} beam sees {seen}, where the map has a surface in the way")
    if matched := [name for name, each in zip(BEAMS, match, strict=True) if each > 2 * CLUTTER]:
        return Standing("confirmed", f"the map agrees with these beams: {', '.join(matched)}")
    if promised:
        return Standing("elsewhere", "no beam ends at a surface of the map")
    return Standing("unseen", f"the map has nothing within {USUAL_REACH_M:g} m for the beams to confirm the place by")
