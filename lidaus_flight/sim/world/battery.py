"""One cell that sags under load and runs out."""

from bisect import bisect

from lidaus_flight.sim.world.noise import normals, uniforms
from lidaus_flight.sim.world.presets import Preset

# Against the flight time so far, as a share of the endurance.
USED = (0.0, 0.1, 0.5, 0.8, 0.95, 1.0, 1.1, 1.15)
LOADED_V = (3.85, 3.73, 3.55, 3.42, 3.31, 3.25, 3.0, 2.7)
RESTING_V = (4.15, 4.05, 3.86, 3.76, 3.70, 3.66, 3.50, 3.3)
EMPTY = USED[-1]
NEARLY_EMPTY, NEARLY_EMPTY_S = 1.02, 30.0  # 3.2 V under load
NOISE_V = 0.008
SPIKE_V = 0.25  # at most
SETTLING_S = 0.3


class Battery:
    def __init__(self, endurance_s: float | None, preset: Preset, seed: int) -> None:
        self._full_rate = 1 / endurance_s if endurance_s else 0.0
        self._spike_share = preset.spike_share
        self._normal, self._uniform = normals(seed, "battery"), uniforms(seed, "spikes")
        self.replace()

    def replace(self) -> None:
        self._used = 0.0
        self._rate = self._full_rate
        self.voltage_v = self._steady_v = RESTING_V[0]
        self.empty = False

    def collapse(self) -> None:
        """A worn cell gives way, with half a minute of flight left."""
        if self._used < NEARLY_EMPTY:
            self._used = NEARLY_EMPTY
            self._rate = (EMPTY - NEARLY_EMPTY) / NEARLY_EMPTY_S

    def step(self, step_s: float, loaded: bool) -> None:
        if loaded:
            self._used += self._rate * step_s
            self.empty = self._used >= EMPTY
        curve = LOADED_V if loaded else RESTING_V
        i = bisect(USED, self._used, 1, len(USED) - 1)
        level_v = curve[i - 1] + (curve[i] - curve[i - 1]) * (self._used - USED[i - 1]) / (USED[i] - USED[i - 1])
        self._steady_v += (level_v - self._steady_v) * step_s / SETTLING_S
        self.voltage_v = self._steady_v + NOISE_V * self._normal()
        if loaded and self._uniform() < self._spike_share:
            self.voltage_v -= SPIKE_V * self._uniform()
