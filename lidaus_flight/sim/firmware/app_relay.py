"""Which adverts the on-board app passes on, and in what packets: the twin of firmware_notes/app/core/relay.c."""

import struct
from collections import deque
from dataclasses import dataclass
from functools import lru_cache

from lidaus_flight.ble.identity import Frame, Payload, advertised_payload, parse_address
from lidaus_flight.drone import app_protocol as wire

SENDERS = 256
ACTIVE_MS = 3000
ANNOUNCE_MS = 4000
BATCH_MS = 60
RECORDS_PER_S = (200, 240)  # for ordinary senders together, and for those with priority
OUTBOX_LIMIT = (16, 30)  # no record is taken in while this many packets wait


@dataclass(slots=True)
class _Sender:
    address: bytes
    random: bool
    payload: Payload | None
    due_ms: int
    heard_ms: int = 0
    priority: bool = False
    handle: int | None = None
    announced_ms: int | None = None
    shown: int = 0  # a bit for each frame that the daemon has been told of


class Relay:
    def __init__(self) -> None:
        self.outbox: deque[bytes] = deque()
        self.dropped = 0
        self.dropped_priority = 0
        self.anchor_uuid: bytes | None = None
        self._keys = [0] * wire.MAX_WANTED
        self._key_count = 0
        self._wanted: set[int] = set()
        self._table: list[_Sender] = []
        self._by_address: dict[tuple[bytes, bool], _Sender] = {}
        self._hand = 0
        self._gap_ms = [0, 0]
        self._next_handle = 0
        self._next_number = 0
        self._batch = b""
        self._batch_ms = 0

    def set_wanted(self, first: int, keys: bytes) -> None:
        for index, (key,) in enumerate(struct.iter_unpack("<I", keys), first):
            self._keys[index] = key
        self._rank_all()

    def configure(self, key_count: int, anchor_uuid: bytes) -> None:
        self._key_count, self.anchor_uuid = key_count, anchor_uuid
        self._rank_all()
        self.announce_afresh()

    def announce_afresh(self) -> None:
        for sender in self._table:
            sender.announced_ms, sender.shown = None, 0

    def share_out(self, tick_ms: int) -> None:
        """Divide each class's budget equally among its senders that were heard lately."""
        active = [0, 0]
        for sender in self._table:
            active[sender.priority] += tick_ms - sender.heard_ms < ACTIVE_MS
        self._gap_ms = [1000 * count // rate for count, rate in zip(active, RECORDS_PER_S, strict=True)]

    def learn(self, tick_ms: int, address: str, random: bool, data: bytes) -> _Sender:
        octets, payload = _decoded(address, data)
        sender = self._by_address.get((octets, random))
        if sender is None:
            sender = _Sender(octets, random, payload, due_ms=tick_ms)
            sender.priority = self._has_priority(sender)
            self._seat(tick_ms, sender)
        elif payload and payload != sender.payload and self._replaces(payload, sender):
            sender.payload, sender.handle, sender.announced_ms = payload, None, None
            sender.priority = self._has_priority(sender)
        sender.heard_ms = tick_ms
        return sender

    def forward(self, tick_ms: int, sender: _Sender, rssi_dbm: int) -> None:
        if tick_ms < sender.due_ms or len(self.outbox) >= OUTBOX_LIMIT[sender.priority]:
            self.dropped += 1
            self.dropped_priority += sender.priority
            return
        due_ms = sender.due_ms + self._gap_ms[sender.priority]
        sender.due_ms = due_ms if due_ms > tick_ms else tick_ms
        if sender.announced_ms is None or tick_ms - sender.announced_ms >= ANNOUNCE_MS:
            self._announce(tick_ms, sender)
        if not -128 <= rssi_dbm <= 127:
            rssi_dbm = max(-128, min(127, rssi_dbm))
        if self._batch and not -128 <= tick_ms - self._batch_ms <= 127:
            self._flush()
        if not self._batch:
            self._batch_ms = tick_ms
            tick = (tick_ms & 0xFFFFFF).to_bytes(3, "little")
            self._batch = wire.RECORDS_HEADER.pack(wire.RECORDS, self._next_number, tick)
        self._batch += wire.RECORD.pack(sender.handle, tick_ms - self._batch_ms, rssi_dbm)
        self._next_number = (self._next_number + 1) & 0xFFFF
        if len(self._batch) == wire.MTU:
            self._flush()

    def flush_if_due(self, tick_ms: int) -> None:
        if self._batch and not self.outbox and tick_ms - self._batch_ms >= BATCH_MS:
            self._flush()

    def _flush(self) -> None:
        if self._batch:
            self.outbox.append(self._batch)
            self._batch = b""

    def _announce(self, tick_ms: int, sender: _Sender) -> None:
        if sender.handle is None:
            sender.handle, self._next_handle = self._next_handle, (self._next_handle + 1) & 0xFFFF
        sender.announced_ms = tick_ms
        frame, body = sender.payload or (0, b"")
        sender.shown |= 1 << frame
        kind = wire.IDENTITY | frame << 1 | sender.random
        self.outbox.append(wire.IDENTITY_PACKET.pack(kind, sender.handle, sender.address, body))

    def _seat(self, tick_ms: int, sender: _Sender) -> None:
        """Seats are reused in turn, passing over active senders with priority."""
        if len(self._table) < SENDERS:
            self._table.append(sender)
        else:
            for _ in range(SENDERS):
                seated = self._table[self._hand]
                if not seated.priority or tick_ms - seated.heard_ms >= ACTIVE_MS:
                    break
                self._hand = (self._hand + 1) % SENDERS
            leaving, self._table[self._hand] = self._table[self._hand], sender
            del self._by_address[leaving.address, leaving.random]
            self._hand = (self._hand + 1) % SENDERS
        self._by_address[sender.address, sender.random] = sender

    def _replaces(self, new: Payload, sender: _Sender) -> bool:
        """A beacon that takes turns between formats keeps one identity: the one that matters most to the daemon.

        A second wanted one takes its place just long enough to be announced, so that the daemon knows both.
        """
        if sender.payload is None:
            return True
        gain = self._rank(new) - self._rank(sender.payload)
        is_news = self._rank(new) > 0 and not sender.shown >> new.frame & 1
        return gain > 0 or (gain == 0 and (new.frame <= sender.payload.frame or is_news))

    def _rank(self, payload: Payload | None) -> int:
        if payload is None:
            return 0
        if payload.frame is Frame.IBEACON and payload.body[:16] == self.anchor_uuid:
            return 2
        return int(wire.payload_key(payload) in self._wanted)

    def _has_priority(self, sender: _Sender) -> bool:
        return self._rank(sender.payload) > 0 or wire.address_key(sender.address) in self._wanted

    def _rank_all(self) -> None:
        self._wanted = set(self._keys[: self._key_count])
        for sender in self._table:
            sender.priority = self._has_priority(sender)


@lru_cache(maxsize=4096)
def _decoded(address: str, data: bytes) -> tuple[bytes, Payload | None]:
    octets = parse_address(address)
    if octets is None:
        raise ValueError(f"{address!r} is not a Bluetooth address")
    return octets, advertised_payload(data)
