"""What the drone can measure, under the firmware's log names. A sensor draws its noise only when it is read."""

import math
from collections.abc import Callable
from functools import partial

from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.battery import Battery
from lidaus_flight.sim.world.multiranger import BEAMS, Multiranger
from lidaus_flight.sim.world.noise import normals, uniforms
from lidaus_flight.sim.world.presets import Preset

Reader = Callable[[], float]
Variables = dict[str, tuple[str, Reader]]  # name: type letter, and how to sample it

FLOOR_ASL_M = 42.0
STEADY_VARIANCE = 3e-4  # of the velocity, in (m/s)^2
LEVELS_V = (3.0, 3.78, 3.83, 3.87, 3.89, 3.92, 3.96, 4.0, 4.04)  # each adds 10 % to pm.batteryLevel


class Sensors:
    def __init__(
        self, mission: Mission, preset: Preset, airframe: Airframe, battery: Battery, ranger: Multiranger, seed: int
    ) -> None:
        self._preset, self._body, self._battery, self._ranger = preset, airframe, battery, ranger
        self._has_flow = mission.simulation.flow
        self._normal, self._uniform = normals(seed, "sensors"), uniforms(seed, "misses")
        self.now_ms = 0  # of the sample being taken
        self.ahead_s = 0.0  # and how long that is after the airframe's last step
        self._baro_ms = 0
        self._baro_offset_m = FLOOR_ASL_M
        self._stalled_mm: int | None = None

    def boot(self) -> None:
        self._baro_offset_m = FLOOR_ASL_M + self._preset.baro_offset_m * self._normal()

    def break_tof(self, stall: bool) -> None:
        """Choose how a failing ToF reads: its last value for ever, or far out of range."""
        self._stalled_mm = self._tof_mm() if stall else None

    def variables(self) -> Variables:
        body, battery, normal = self._body, self._battery, self._normal
        blind = body.misjudgement
        table: Variables = {}
        positions = {
            "x": lambda: body.x + body.vx * self.ahead_s,
            "y": lambda: body.y + body.vy * self.ahead_s,
            "z": lambda: body.z + body.vz * self.ahead_s + 0.002 * normal(),
        }
        for axis, read in positions.items():
            table[f"stateEstimate.{axis}"] = table[f"kalman.state{axis.upper()}"] = ("f", read)
        for group in ("stateEstimate", "stabilizer"):
            table[f"{group}.roll"] = table[f"{group}.pitch"] = ("f", lambda: 180.0 * body.tumbled + 0.2 * normal())
            table[f"{group}.yaw"] = ("f", lambda: math.degrees(math.remainder(body.yaw, math.tau)))
        return table | {
            "stateEstimate.vx": ("f", lambda: body.vx),
            "stateEstimate.vy": ("f", lambda: body.vy),
            "stateEstimate.vz": ("f", lambda: body.vz),
            "stateEstimateZ.x": ("h", lambda: int(1000 * positions["x"]())),
            "stateEstimateZ.y": ("h", lambda: int(1000 * positions["y"]())),
            "stateEstimateZ.z": ("h", lambda: int(1000 * positions["z"]())),
            "stateEstimateZ.vx": ("h", lambda: int(1000 * body.vx)),
            "stateEstimateZ.vy": ("h", lambda: int(1000 * body.vy)),
            "stateEstimateZ.vz": ("h", lambda: int(1000 * body.vz)),
            "kalman.varX": ("f", self._position_variance),
            "kalman.varY": ("f", self._position_variance),
            "kalman.varZ": ("f", lambda: 1e-5 + self._velocity_variance(blind.without_tof_s) * blind.without_tof_s**2),
            "kalman.varPX": ("f", lambda: self._velocity_variance(blind.without_flow_s)),
            "kalman.varPY": ("f", lambda: self._velocity_variance(blind.without_flow_s)),
            "kalman.varPZ": ("f", lambda: self._velocity_variance(blind.without_tof_s / 4)),
            "baro.asl": ("f", self._baro_m),
            "baro.pressure": ("f", lambda: 1015.7 - self._baro_m() / 8.7),
            "baro.temp": ("f", lambda: 25.0),
            "range.zrange": ("H", self._tof_mm),
            **{f"range.{name}": ("H", partial(self._range_mm, beam)) for beam, name in enumerate(BEAMS)},
            "motion.squal": ("B", self._flow_features),
            "pm.vbat": ("f", lambda: battery.voltage_v),
            "pm.vbatMV": ("H", lambda: int(1000 * battery.voltage_v)),
            "pm.batteryLevel": ("B", lambda: 10 * sum(battery.voltage_v > level for level in LEVELS_V)),
        }

    def _position_variance(self) -> float:
        """Nothing observes x or y, so this keeps its starting value and says nothing of readiness."""
        return 1e4 + 1e-4 * self._body.since_reset_s

    def _velocity_variance(self, blind_s: float) -> float:
        settling = 0.01 * math.exp(-self._body.since_reset_s / 0.3)
        return STEADY_VARIANCE + settling + 0.002 * blind_s + (0.07 * blind_s) ** 2

    def _flow_features(self) -> int:
        if not self._has_flow:
            return 0
        return int(abs(100 + 8 * self._normal() if self._body.flow_works else 3 * self._normal()))

    def _true_z(self) -> float:
        return self._body.true_z + self._body.true_vz * self.ahead_s

    def _baro_m(self) -> float:
        passed_s, self._baro_ms = (self.now_ms - self._baro_ms) / 1000, self.now_ms
        self._baro_offset_m += self._preset.baro_walk_m * math.sqrt(passed_s) * self._normal()
        return self._true_z() + self._baro_offset_m + self._preset.baro_m * self._normal()

    def _tof_mm(self) -> int:
        """The driver drops the sensor's status, so nothing marks a bad reading."""
        body = self._body
        if not self._has_flow:
            return 0
        if not body.tof_works and self._stalled_mm is not None:
            return self._stalled_mm
        height_m = self._true_z() - body.surface_m
        if not body.tof_works or height_m > body.tof_reach_m:
            return int(8000 + 1000 * self._uniform())
        sigma_m = self._preset.tof_m
        if self._preset.solid and height_m > 2.5:  # the firmware's own noise model
            sigma_m = max(sigma_m, 0.0025 * (1 + math.exp(2.921 * (height_m - 2.5))))
        return max(round(1000 * (height_m + sigma_m * self._normal())), 0)

    def _range_mm(self, beam: int) -> int:
        return self._ranger.range_mm(beam, self.now_ms, self.ahead_s)
