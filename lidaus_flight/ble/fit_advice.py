"""What is doubtful about a fit, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from lidaus_flight.ble.fit import Fit

ENOUGH_DISTANCES = 5
ENOUGH_SPAN = 4.0  # the farthest distance over the nearest
USUAL_ALPHA = (1.0, 5.0)  # from a corridor to several walls
USUAL_BETA_DBM = (-90.0, -35.0)
_LOOSE_ALPHA = 1.0
_INDOOR_M = 100.0
_STRAY_SPOT_DB = 12.0  # three times what the place of a spot is usually worth


def advice(fit: Fit) -> Iterator[str]:
    alpha, beta, distance_m = fit.model.alpha, fit.model.beta, fit.spots.distance_m
    if len(distance_m) < ENOUGH_DISTANCES:
        none = "" if fit.intervals else ", and two give no intervals"
        yield f"Too few distances ({len(distance_m)}){none}. Measure at {ENOUGH_DISTANCES} or more."
    if distance_m[-1] < 0.999 * ENOUGH_SPAN * distance_m[0]:
        yield (
            f"The span is too short ({distance_m[0]:.3g} to {distance_m[-1]:.3g} m). "
            f"Make the farthest distance at least {ENOUGH_SPAN:g} times the nearest."
        )
    if distance_m[-1] > _INDOOR_M:
        yield f"{distance_m[-1]:.0f} m is far for Bluetooth. If these are centimetres, name the column distance_cm."
    if not USUAL_ALPHA[0] <= alpha <= USUAL_ALPHA[1]:
        yield "Alpha is {:.2f}; physical values indoors lie from {:g} to {:g}. Check the distances.".format(
            alpha, *USUAL_ALPHA
        )
    if not USUAL_BETA_DBM[0] <= beta <= USUAL_BETA_DBM[1]:
        yield "Beta is {:.1f} dBm; physical values lie from {:g} to {:g}. Check the unit of the distances.".format(
            beta, *USUAL_BETA_DBM
        )
    if fit.intervals and fit.intervals.alpha[1] - alpha > _LOOSE_ALPHA:
        yield "Alpha is poorly fixed. Add distances, near and far, since more readings at the same ones do not help."
    worst = int(np.abs(fit.spots.residual_db).argmax())
    if abs(fit.spots.residual_db[worst]) > _STRAY_SPOT_DB and fit.spots.readings[worst] >= 5 and len(distance_m) <= 30:
        yield (
            f"The readings at {distance_m[worst]:.3g} m lie {abs(fit.spots.residual_db[worst]):.0f} dB off the curve. "
            "Redo that distance, or use --robust."
        )
