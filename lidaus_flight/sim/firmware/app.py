"""The on-board app of the virtual drone. Tests hold it to the same bytes as the C in firmware_notes/app/core/."""

from typing import NamedTuple

from lidaus_flight.drone import app_protocol as wire
from lidaus_flight.drone.app_protocol import Landing
from lidaus_flight.sim.firmware.app_relay import Relay

HEARTBEAT_TIMEOUT_MS = round(1000 * wire.HEARTBEAT_TIMEOUT_S)
CRITICAL_MS = 1000
OUTAGE_MS = 900  # the firmware empties its send queue after 1 s without radio traffic
STATUS_MS = 500
MODULE_DEAD_MS = 3000
PACKET_MS = 6
MAX_CREDIT_MS = 20 * PACKET_MS  # a burst of 20 packets
RESERVED_SLOTS = 170  # of the firmware's 200, so that a command's reply never waits behind over 30 of ours
STATUS_RESERVED_SLOTS = 100


class AppInputs(NamedTuple):
    flying: bool  # the supervisor's flag, which stays set for 2 s after the motors stop
    planner_stopped: bool
    planner_landing: bool
    battery_v: float
    free_slots: int  # in the firmware's send queue of 200
    module_alive: bool


class AppOutputs(NamedTuple):
    packets: list[bytes]
    land: bool  # land now, to LANDING_HEIGHT_M at LANDING_SPEED_M_S


class VirtualApp:
    """Ticks are the drone's milliseconds since boot, not wrapped."""

    def __init__(self) -> None:
        self._relay = Relay()
        self._heartbeat_ms: int | None = None  # None until a daemon has spoken
        self._landing = Landing.NONE
        self._low_ms = 0
        self._step_ms: int | None = None
        self._status_due_ms = 0
        self._module_dead_ms = 0
        self._credit_ms = MAX_CREDIT_MS

    def receive(self, tick_ms: int, packet: bytes) -> None:
        """A packet from the daemon. One that makes no sense is ignored."""
        kind, size = packet[0] if packet else None, len(packet)
        if kind == wire.HEARTBEAT:
            if self._heartbeat_ms is not None:
                if tick_ms - self._heartbeat_ms >= OUTAGE_MS:
                    self._relay.announce_afresh()
                self._heartbeat_ms = tick_ms
        elif kind == wire.WANTED and size % 4 == 2 and packet[1] + size // 4 <= wire.MAX_WANTED:
            self._relay.set_wanted(packet[1], packet[2:])
        elif kind == wire.CONFIGURE and size == 18 and packet[1] <= wire.MAX_WANTED:
            self._relay.configure(packet[1], bytes(packet[2:]))
        else:
            return
        if self._heartbeat_ms is None:
            self._heartbeat_ms = self._status_due_ms = tick_ms

    def hear(self, tick_ms: int, address: str, random: bool, data: bytes, rssi_dbm: int) -> None:
        """An advertising report from the module. `data` is the raw advertising data."""
        sender = self._relay.learn(tick_ms, address, random, data)
        if self._heartbeat_ms is not None:
            self._relay.forward(tick_ms, sender, rssi_dbm)

    def step(self, tick_ms: int, inputs: AppInputs) -> AppOutputs:
        elapsed_ms = 0 if self._step_ms is None else tick_ms - self._step_ms
        self._step_ms = tick_ms
        if inputs.module_alive:
            self._module_dead_ms = tick_ms + MODULE_DEAD_MS
        if self._heartbeat_ms is None:
            return AppOutputs([], False)
        land = self._failsafe(tick_ms, elapsed_ms, tick_ms - self._heartbeat_ms, inputs)
        return AppOutputs(self._packets(tick_ms, elapsed_ms, inputs.free_slots), land)

    def _failsafe(self, tick_ms: int, elapsed_ms: int, silent_ms: int, inputs: AppInputs) -> bool:
        if not inputs.flying:
            self._landing, self._low_ms = Landing.NONE, 0
            return False
        if inputs.planner_stopped:
            return False
        if inputs.battery_v < wire.CRITICAL_V:
            self._low_ms = min(CRITICAL_MS, self._low_ms + elapsed_ms)
        elif self._low_ms:
            self._low_ms = max(0, self._low_ms - elapsed_ms)
        if not self._landing:
            if self._low_ms == CRITICAL_MS:
                self._landing = Landing.BATTERY
            elif silent_ms >= HEARTBEAT_TIMEOUT_MS:
                self._landing = Landing.HEARTBEAT
            else:
                return False
            self._status_due_ms = tick_ms
        return not inputs.planner_landing

    def _packets(self, tick_ms: int, elapsed_ms: int, free_slots: int) -> list[bytes]:
        relay, packets = self._relay, []
        if tick_ms >= self._status_due_ms:
            self._status_due_ms = tick_ms + STATUS_MS
            relay.share_out(tick_ms)
            if free_slots > STATUS_RESERVED_SLOTS:
                packets.append(self._status(tick_ms))
        credit_ms = self._credit_ms + elapsed_ms
        self._credit_ms = credit_ms if credit_ms < MAX_CREDIT_MS else MAX_CREDIT_MS
        while self._credit_ms >= PACKET_MS and free_slots - len(packets) > RESERVED_SLOTS:
            relay.flush_if_due(tick_ms)
            if not relay.outbox:
                break
            packets.append(relay.outbox.popleft())
            self._credit_ms -= PACKET_MS
        return packets

    def _status(self, tick_ms: int) -> bytes:
        relay = self._relay
        flags = wire.SCANNER_ALIVE * (tick_ms < self._module_dead_ms) | wire.CONFIGURED * bool(relay.anchor_uuid)
        counters = relay.dropped, relay.dropped_priority, 0, 0  # there is no UART to lose bytes or to restart
        return wire.STATUS_PACKET.pack(wire.STATUS, wire.VERSION, tick_ms % 2**32, flags, self._landing, *counters)
