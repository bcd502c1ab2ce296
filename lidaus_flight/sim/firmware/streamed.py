"""Low-level setpoints (CRTP ports 3 and 7). None stands for one that stops the motors."""

import math
import struct

from lidaus_flight.sim.world.controller import GRAVITY, Mode, Setpoint

FULL_STATE, POSITION, VELOCITY, Z_DISTANCE, HOVER, MANUAL = 6, 7, 8, 9, 10, 11
OLD_KINDS = {1: VELOCITY, 2: Z_DISTANCE, 5: HOVER}  # the same, with the yaw rate's sign turned
FORMATS = {0: "<", FULL_STATE: "<9hI3h", MANUAL: "<fffHB"} | dict.fromkeys(
    (POSITION, VELOCITY, Z_DISTANCE, HOVER), "<ffff"
)
MIN_THRUST = 1000


class FirmwareAssertError(Exception):
    """The firmware stops the motors and restarts."""


def _tilted(roll_deg: float, pitch_deg: float, z: float, z_mode: Mode, yaw_rate_deg_s: float) -> Setpoint | None:
    if z_mode is Mode.RAW and z < MIN_THRUST:
        return None
    forward, left = (-GRAVITY * math.sin(math.radians(angle)) for angle in (pitch_deg, roll_deg))
    return Setpoint(forward, left, z, math.radians(yaw_rate_deg_s), Mode.RAW, z_mode, Mode.VELOCITY)


def attitude_setpoint(data: bytes) -> Setpoint | None:
    roll, pitch, yaw_rate, thrust = struct.unpack_from("<fffH", data.ljust(14, b"\0"))
    return _tilted(roll, pitch, thrust, Mode.RAW, -yaw_rate) if math.isfinite(roll + pitch + yaw_rate) else None


def generic_setpoint(data: bytes) -> Setpoint | None:
    if not data:
        raise FirmwareAssertError
    kind, sign = (OLD_KINDS[data[0]], -1) if data[0] in OLD_KINDS else (data[0], 1)
    if kind not in FORMATS:
        return None
    if len(data) - 1 != struct.calcsize(FORMATS[kind]):
        raise FirmwareAssertError
    fields = struct.unpack(FORMATS[kind], data[1:])
    if not fields or not math.isfinite(sum(fields)):
        return None
    a, b, c, d = fields[:4]
    if kind == POSITION:
        return Setpoint(a, b, c, math.radians(d))
    if kind == FULL_STATE:  # its position alone
        return Setpoint(a / 1000, b / 1000, c / 1000, 0.0, yaw_mode=Mode.VELOCITY)
    if kind == VELOCITY:
        return Setpoint(a, b, c, math.radians(sign * d), Mode.VELOCITY, Mode.VELOCITY, Mode.VELOCITY)
    if kind == HOVER:
        return Setpoint(a, b, d, math.radians(sign * c), Mode.BODY_VELOCITY, Mode.POSITION, Mode.VELOCITY)
    return _tilted(a, b, d, Mode.POSITION if kind == Z_DISTANCE else Mode.RAW, sign * c)
