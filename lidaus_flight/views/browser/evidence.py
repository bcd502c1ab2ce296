"""Why a device's radius is what it is: what its readings show, in sentences."""

import math

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.runs.results import Device
from lidaus_flight.slam.refined.verdict import CHI2_95_3D
from lidaus_flight.views.report.charts import NEAREST_M
from lidaus_flight.views.words import counted

CLOSE_M = 1.5  # a pass that stayed farther off than this left much to gain
NEAR_M = 2.0  # beyond the closest pass: the readings within this say most about the position
ONE_SIDED_DEG = 180.0
FEW_READINGS = 50


def evidence(device: Device, heard_at_m: Floats, rssi_dbm: Floats) -> list[str]:
    if not len(rssi_dbm):
        return ["It was never heard from a known position."]
    loudness = f"It was heard {counted(len(rssi_dbm), 'time')}, at {rssi_dbm.min():.0f} to {rssi_dbm.max():.0f} dBm."
    if len(rssi_dbm) < FEW_READINGS:
        loudness += " So few readings cannot average out the echoes of a room."
    if device.position_m is None or device.covariance_m2 is None:
        return [loudness]
    offsets_m = heard_at_m - device.position_m
    distance_m = np.linalg.norm(offsets_m, axis=1).clip(min=NEAREST_M)
    near_m = offsets_m[distance_m <= distance_m.min() + NEAR_M]
    return [
        _shape(np.array(device.covariance_m2)),
        loudness,
        _closeness(PathLoss(device.alpha, device.beta), distance_m, rssi_dbm),
        _sides(near_m),
        _heights(near_m[:, 2], device.position_m[2]),
    ]


def _shape(covariance_m2: Floats) -> str:
    x_m, y_m, z_m = reach_m = np.sqrt(CHI2_95_3D * np.diag(covariance_m2).clip(min=0))
    least = ("x", "y", "height")[int(reach_m.argmax())]
    return (
        f"The radius is the longest reach of the 95 % region, which spans ±{x_m:.2f} m in x, ±{y_m:.2f} m in y "
        f"and ±{z_m:.2f} m in height. Its {least} is known least well."
    )


def _closeness(model: PathLoss, distance_m: Floats, rssi_dbm: Floats) -> str:
    scatter_db, nearest_m = float(np.std(rssi_dbm - model.rssi_dbm(distance_m))), float(distance_m.min())
    blur_m = nearest_m * scatter_db * math.log(10) / (10 * model.alpha)  # the scatter over the curve's slope there
    return (
        f"The drone came within {nearest_m:.1f} m. The readings scatter by {scatter_db:.1f} dB round their curve, so "
        f"even there one reading gives the distance only to ±{blur_m:.1f} m."
        + " A closer pass would sharpen the answer."
        * (nearest_m > CLOSE_M)
    )


def _sides(offsets_m: Floats) -> str:
    bearings_deg = np.sort(np.degrees(np.arctan2(offsets_m[:, 1], offsets_m[:, 0])))
    arc_deg = 360 - np.diff(bearings_deg, append=bearings_deg[0] + 360).max()
    if arc_deg < ONE_SIDED_DEG:
        return (
            f"The nearest readings all come from one side, within {arc_deg:.0f}°. From there, a louder device farther "
            "away sounds much like a quieter one close by."
        )
    return f"The nearest readings surround it over {arc_deg:.0f}°, which pins it from opposite sides."


def _heights(above_m: Floats, z_m: float) -> str:
    heard = f"They were taken {above_m.min() + z_m:z.1f} to {above_m.max() + z_m:z.1f} m above the floor"
    if above_m.min() < 0 < above_m.max():
        return f"{heard}, both below and above it."
    return f"{heard}, all {'above' if above_m.min() >= 0 else 'below'} it, which says less about its height."
