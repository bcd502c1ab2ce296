"""The anchors, and the mechanism that lets one fall."""

import math
from collections.abc import Callable, Sequence
from itertools import count, islice

from lidaus_flight.runs.results import TrueBeacon
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.air import Air, Beacon
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.controller import GRAVITY
from lidaus_flight.sim.world.noise import normals
from lidaus_flight.sim.world.presets import Preset
from lidaus_flight.sim.world.room import Room

OPENING_MS = 200  # how long the mechanism must stay open
ENDLESS_LOAD = 4  # how many an unlimited magazine holds at a time
MAX_MINOR = 0xFFFF


class Magazine:
    def __init__(
        self,
        mission: Mission,
        preset: Preset,
        room: Room,
        airframe: Airframe,
        air: Air,
        seed: int,
        report: Callable[[str], None],
    ) -> None:
        self._anchors, self._open = mission.anchors, mission.release.open
        self._bounce, self._room, self._airframe, self._air, self._report = preset.bounce, room, airframe, air, report
        self._normal = normals(seed, "bounce")
        self.carried: list[Beacon] = []
        self.dropped: list[TrueBeacon] = []
        self.jammed = False
        self.drop_ms = math.inf
        self._endless = False
        self._position = mission.release.closed

    def fill(self, now_ms: int, anchors: int | None) -> None:
        """Load unused anchors, lowest number first, until it holds `anchors` or the stock is out."""
        self._endless = anchors is None
        used = {anchor.id for anchor in self.carried} | {anchor.id for anchor in self.dropped}
        stock = MAX_MINOR if self._anchors.stock is None else min(self._anchors.stock, MAX_MINOR)
        wanted = min((ENDLESS_LOAD if anchors is None else anchors) - len(self.carried), stock - len(used))
        ids = (f"ibeacon:{self._anchors.uuid}:0:{minor}" for minor in count(1))
        for anchor_id in islice((each for each in ids if each not in used), max(wanted, 0)):
            self.carried.append(self._air.switch_on(now_ms, anchor_id, None))

    def restore(self, now_ms: int, anchors: Sequence[TrueBeacon]) -> None:
        load = None if self._endless else len(self.carried)
        while self.carried:
            self._air.switch_off(self.carried.pop())
        for anchor in anchors:
            if all(anchor.id != other.id for other in self.dropped):
                self.dropped.append(anchor)
                self._air.switch_on(now_ms, anchor.id, anchor.position_m)
        self.fill(now_ms, load)

    def move(self, now_ms: int, position: float) -> None:
        if position != self._position:
            self._position = position
            opens = any(math.isclose(position, value, rel_tol=1e-6) for value in self._open)
            self.drop_ms = now_ms + OPENING_MS if opens else math.inf

    def release(self, now_ms: int) -> None:
        """Call once `drop_ms` has come."""
        self.drop_ms = math.inf
        if self.jammed or not self.carried:
            return
        body, room = self._airframe, self._room
        height_m = body.true_z - body.surface_m
        falling_s = math.sqrt(2 * height_m / GRAVITY)
        x = body.true_x + body.true_vx * falling_s + self._bounce * height_m * self._normal()
        y = body.true_y + body.true_vy * falling_s + self._bounce * height_m * self._normal()
        if room.is_barred((body.true_x, body.true_y), (x, y), body.surface_m):  # it bounces off walls and furniture
            x, y = body.true_x, body.true_y
        anchor = self.carried.pop(0)
        anchor.position_m = x, y, room.surface_m(x, y, body.surface_m)
        self.dropped.append(TrueBeacon(id=anchor.id, position_m=anchor.position_m))
        self._report("drop")
        if self._endless:
            self.fill(now_ms, None)
