"""The battery: a model fitted to recordings of real cells, or one such recording played back."""

import math
from bisect import bisect
from collections.abc import Sequence
from pathlib import Path

from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.battery_trace import BatteryTrace, read_battery_trace
from lidaus_flight.sim.world.noise import normals, uniforms
from lidaus_flight.sim.world.presets import Preset

# The sag, the settling, the straight fall and the ripple follow recordings of Crazyflies in flight. None of those was
# flown to empty, so the knee after the endurance is an assumption, as is the sag of a climb.
USED = (0.0, 1.0, 1.1, 1.15)  # the flight time so far, as a share of the endurance
LOADED_V = (3.53, 3.25, 3.0, 2.7)  # once the cell has settled
RESTING_V = (4.15, 3.66, 3.5, 3.3)
SETTLING_V, SETTLING_S = 0.13, 12.0
RIPPLE_V, RIPPLE_S = 0.021, 0.33
CLIMB_V_PER_M_S = 0.2
NOISE_V = 0.008
SPIKE_V = 0.25  # at most
RESPONSE_S = 0.1
EMPTY = USED[-1]
NEARLY_EMPTY, NEARLY_EMPTY_S = 1.02, 30.0  # 3.2 V under load


class Battery:
    def __init__(self, endurance_s: float | None, preset: Preset, seed: int, trace: BatteryTrace | None = None) -> None:
        """With a `trace`, the voltage is the recording's and the endurance plays no part, until the cell collapses."""
        self._full_rate = 1 / endurance_s if endurance_s and trace is None else 0.0
        self._spike_share, self._trace = preset.spike_share, trace
        self._normal, self._uniform = normals(seed, "battery"), uniforms(seed, "spikes")
        self.replace()

    def replace(self) -> None:
        self._used = self._loaded_s = self._ripple_v = 0.0
        self._rate, self._playing = self._full_rate, self._trace
        self._unsettled_v = SETTLING_V
        self.voltage_v = self._steady_v = self._trace.resting_v if self._trace else RESTING_V[0]
        self.empty = False

    def collapse(self) -> None:
        """A worn cell gives way, with half a minute of flight left."""
        if self._used < NEARLY_EMPTY:
            self._used, self._unsettled_v, self._playing = NEARLY_EMPTY, 0.0, None
            self._rate = (EMPTY - NEARLY_EMPTY) / NEARLY_EMPTY_S

    def step(self, step_s: float, loaded: bool, climb_m_s: float = 0.0) -> None:
        self._loaded_s = self._loaded_s + step_s if loaded else 0.0
        if self._playing is not None:
            self.voltage_v = self._playing.volts_at(self._loaded_s)
            return
        level_v = self._drain(step_s, climb_m_s) if loaded else self._rest(step_s)
        self._steady_v += (level_v - self._steady_v) * min(step_s / RESPONSE_S, 1)
        self.voltage_v = self._steady_v + self._ripple_v + NOISE_V * self._normal()
        if loaded and self._uniform() < self._spike_share:
            self.voltage_v -= SPIKE_V * self._uniform()

    def _drain(self, step_s: float, climb_m_s: float) -> float:
        self._used += self._rate * step_s
        self.empty = self._used >= EMPTY
        self._unsettled_v *= 1 - step_s / SETTLING_S
        kept = math.exp(-step_s / RIPPLE_S)
        self._ripple_v = kept * self._ripple_v + RIPPLE_V * math.sqrt(1 - kept * kept) * self._normal()
        return _along(LOADED_V, self._used) + self._unsettled_v - CLIMB_V_PER_M_S * max(climb_m_s, 0.0)

    def _rest(self, step_s: float) -> float:
        self._ripple_v = 0.0
        if self._used < NEARLY_EMPTY:
            self._unsettled_v += (SETTLING_V - self._unsettled_v) * step_s / SETTLING_S
        return _along(RESTING_V, self._used)


def _along(curve_v: Sequence[float], used: float) -> float:
    i = bisect(USED, used, 1, len(USED) - 1)
    return curve_v[i - 1] + (curve_v[i] - curve_v[i - 1]) * (used - USED[i - 1]) / (USED[i] - USED[i - 1])


def make_battery(mission: Mission, preset: Preset, seed: int) -> Battery:
    simulation = mission.simulation
    trace = None if simulation.battery_trace is None else read_battery_trace(Path(simulation.battery_trace))
    return Battery(simulation.battery_s or mission.drone.endurance_s, preset, seed, trace)
