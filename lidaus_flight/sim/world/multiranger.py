"""The Multi-ranger deck: five noisy ranges, ten times a second, and the two ways in which it fails."""

from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.cones import Cones
from lidaus_flight.sim.world.noise import generator, normals, uniforms
from lidaus_flight.sim.world.room import HEIGHT_M, Room

BEAMS = ("front", "back", "left", "right", "up")
PERIOD_MS = 100
MISS_SHARE = 0.01
INVALID_MM = 32767
STANDING_NOISE_MM, FLYING_NOISE_MM = (2.0, 1.5), (10.0, 5.0)  # one sigma: at no distance, and for each metre


class Multiranger:
    def __init__(self, mission: Mission, room: Room, airframe: Airframe, seed: int) -> None:
        simulation = mission.simulation
        glancing_echo = simulation.glancing_echo
        if glancing_echo is None:
            glancing_echo = bool(generator(seed, "glancing echo").random() < 0.5)
        self.cones = Cones(room, simulation.ranger_reach_m, glancing_echo)
        self.stalled = self.blind = False
        self._fitted, self._solid, self._body = mission.drone.multiranger, room.solid, airframe
        self._normal, self._uniform = normals(seed, "ranges"), uniforms(seed, "range misses")
        self._slot: int | None = None
        self._ranges_mm = [0] * len(BEAMS)  # as the firmware logs them without the deck

    def range_mm(self, beam: int, now_ms: int, ahead_s: float) -> int:
        """`ahead_s` is how long after the airframe's last step the sample is taken."""
        slot = now_ms // PERIOD_MS
        if slot != self._slot and self._fitted and (self._slot is None or not self.stalled):
            self._slot = slot
            self._ranges_mm = self._look_around(ahead_s)
        return self._ranges_mm[beam]

    def _look_around(self, ahead_s: float) -> list[int]:
        if self.blind or not self._solid:
            return [INVALID_MM] * len(BEAMS)
        body = self._body
        x, y, z = body.true_position_m(ahead_s)
        near_mm, per_metre_mm = FLYING_NOISE_MM if body.in_air else STANDING_NOISE_MM
        return [
            int(abs(1000 * range_m + (near_mm + per_metre_mm * range_m) * self._normal()))
            if 1000 * range_m < INVALID_MM and self._uniform() > MISS_SHARE
            else INVALID_MM
            for range_m in self.cones.ranges_m(x, y, z + HEIGHT_M, body.true_yaw, standing=not body.in_air)
        ]
