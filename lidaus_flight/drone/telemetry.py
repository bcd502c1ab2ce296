"""The log blocks that we ask for, and the events that they become."""

import math
from collections.abc import Mapping

from lidaus_flight.drone.frame import Frame
from lidaus_flight.drone.link import Block
from lidaus_flight.events import Health, Pose, Sensors

POSE_PERIOD_S = 0.1
NO_TARGET_MM = 8000
RANGERS = ("range.front", "range.back", "range.left", "range.right", "range.up")
VELOCITIES = ("stateEstimateZ.vx", "stateEstimateZ.vy", "stateEstimateZ.vz")
VARIANCES = ("kalman.varPX", "kalman.varPY", "kalman.varPZ")
HOPELESS_VARIANCE = 1e6  # in place of one that is not a number, which JSON cannot hold
CHARGING, CHARGED = 1, 2  # the values of pm.state while the USB cable is attached

BLOCKS = {
    "pose": Block(
        round(POSE_PERIOD_S * 1000),
        {
            **dict.fromkeys(("stateEstimate.x", "stateEstimate.y", "stateEstimate.z", "stateEstimate.yaw"), "float"),
            **dict.fromkeys(VELOCITIES, "int16_t"),
            "supervisor.info": "uint16_t",
        },
    ),
    "sensors": Block(
        round(POSE_PERIOD_S * 1000),
        {
            "baro.asl": "float",
            "range.zrange": "uint16_t",
            "pm.vbatMV": "uint16_t",
            "motion.squal": "uint8_t",
            **dict.fromkeys(RANGERS, "uint16_t"),
        },
    ),
    "health": Block(500, {**dict.fromkeys(VARIANCES, "float"), "pm.state": "int8_t"}),
}


def to_pose(time_s: float, values: Mapping[str, float], frame: Frame) -> Pose | None:
    """None if the estimate is not a number: telemetry then goes stale, and the safety table lands."""
    x_m, y_m, z_m = values["stateEstimate.x"], values["stateEstimate.y"], values["stateEstimate.z"]
    yaw_deg = values["stateEstimate.yaw"]
    if not math.isfinite(x_m + y_m + z_m + yaw_deg):
        return None
    vx_m_s, vy_m_s, vz_m_s = (values[name] / 1000 for name in VELOCITIES)
    x_m, y_m = frame.follow(x_m, y_m, z_m)
    return Pose(
        time_s,
        round(x_m, 4),
        round(y_m, 4),
        round(z_m, 4),
        vx_m_s,
        vy_m_s,
        vz_m_s,
        round(yaw_deg, 2),
        int(values["supervisor.info"]),
    )


def to_sensors(time_s: float, values: Mapping[str, float]) -> Sensors | None:
    baro_m = values["baro.asl"]
    if not math.isfinite(baro_m):
        return None
    # Without the deck, the five distances stay at their initial 0.
    ranges_m = (values[name] / 1000 if 0 < values[name] < NO_TARGET_MM else None for name in RANGERS)
    tof_m, battery_v = values["range.zrange"] / 1000, values["pm.vbatMV"] / 1000
    return Sensors(time_s, round(baro_m, 3), tof_m, battery_v, int(values["motion.squal"]), *ranges_m)


def to_health(time_s: float, values: Mapping[str, float], link_percent: float) -> Health:
    variance = max(values[name] if math.isfinite(values[name]) else HOPELESS_VARIANCE for name in VARIANCES)
    return Health(time_s, variance, link_percent, values["pm.state"] in (CHARGING, CHARGED))
