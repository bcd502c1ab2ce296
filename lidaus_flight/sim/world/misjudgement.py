"""How far the firmware's filter misjudges its velocity: without a sensor, on the floor, and at a table's edge."""

import math

from lidaus_flight.sim.world.controller import STEP_S
from lidaus_flight.sim.world.noise import uniforms

BLIND_XY_M_S2 = (0.03, 0.1)  # the unseen acceleration, once the flow is lost
BLIND_Z_M_S2 = (0.005, 0.02)  # and once the ToF is
FLOOR_WANDER_M_S = 0.6 / 7

# For each metre that the surface below jumps. Fitted to the real firmware over a table of 0.75 m.
EDGE_XY_M_S = (0.1, 0.5)
EDGE_Z_M_S = (0.8, 2.6)
EDGE_FADING = math.exp(-STEP_S / 0.6)  # in one step
EDGE_S = 4.0  # after this the disturbance is gone
SAFE_EDGE_M, RUNAWAY_SHARE_PER_M = 0.4, 0.9  # control is lost at a third of the edges of that table
SAME_EDGE_S = 1.0  # jumps this close together are one edge
RUNAWAY_M_S2, RUNAWAY_S = (0.4, 0.8), 3.0

Velocity = tuple[float, float, float]
NONE = (0.0, 0.0, 0.0)


class Misjudgement:
    def __init__(self, floor_wander: bool, seed: int) -> None:
        self._uniform = uniforms(seed, "blindness")
        self._wander_m_s = FLOOR_WANDER_M_S if floor_wander else 0.0
        self.reset()

    def reset(self) -> None:
        self.without_flow_s = self.without_tof_s = self._blind_z = 0.0
        self._blind_xy = self._runaway = (0.0, 0.0)
        self._wander = self._any_way(self._wander_m_s) if self._wander_m_s else None
        self._edge: Velocity = NONE
        self._since_edge_s = self._since_runaway_s = math.inf

    def meet_edge(self, jump_m: float) -> bool:
        """The surface below has risen by this much, which the filter takes for a drop. True if control is lost."""
        x, y = self._any_way(jump_m * self._between(*EDGE_XY_M_S))
        self._edge = x, y, self._edge[2] - jump_m * self._between(*EDGE_Z_M_S)
        is_new, self._since_edge_s = self._since_edge_s > SAME_EDGE_S, 0.0
        share = RUNAWAY_SHARE_PER_M * (abs(jump_m) - SAFE_EDGE_M)
        if not is_new or self._since_runaway_s < RUNAWAY_S or self._uniform() >= share:
            return False
        self._runaway, self._since_runaway_s = self._any_way(self._between(*RUNAWAY_M_S2)), 0.0
        return True

    def step(self, flow_works: bool, tof_sees: bool, in_air: bool) -> Velocity:
        """The estimated velocity less the true one, in the coming step."""
        if flow_works and tof_sees:
            self.without_flow_s = self.without_tof_s = x = y = z = 0.0
        else:
            x, y, z = self._blind(flow_works, tof_sees)
        if not in_air:
            self._since_edge_s = self._since_runaway_s = math.inf
            return (x + self._wander[0], y + self._wander[1], z) if self._wander else (x, y, z)
        if self._since_edge_s < EDGE_S:
            self._since_edge_s += STEP_S
            self._since_runaway_s += STEP_S
            self._edge = EDGE_FADING * self._edge[0], EDGE_FADING * self._edge[1], EDGE_FADING * self._edge[2]
            away_s = self._since_runaway_s if self._since_runaway_s < RUNAWAY_S else 0.0
            x += self._edge[0] + self._runaway[0] * away_s
            y += self._edge[1] + self._runaway[1] * away_s
            z += self._edge[2]
        return x, y, z

    def _blind(self, flow_works: bool, tof_sees: bool) -> Velocity:
        """The error grows while a sensor is lost and only the accelerometer is left."""
        if not self.without_flow_s:
            self._blind_xy = self._any_way(self._between(*BLIND_XY_M_S2))
        if not self.without_tof_s:
            self._blind_z = math.copysign(self._between(*BLIND_Z_M_S2), self._between(-1, 1))
        flow_s = self.without_flow_s = 0.0 if flow_works else self.without_flow_s + STEP_S
        tof_s = self.without_tof_s = 0.0 if tof_sees else self.without_tof_s + STEP_S
        return self._blind_xy[0] * flow_s, self._blind_xy[1] * flow_s, self._blind_z * tof_s

    def _any_way(self, size: float) -> tuple[float, float]:
        angle = self._between(0, math.tau)
        return size * math.cos(angle), size * math.sin(angle)

    def _between(self, low: float, high: float) -> float:
        return low + (high - low) * self._uniform()
