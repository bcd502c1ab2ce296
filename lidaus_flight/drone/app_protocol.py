"""The daemon's end of the app channel. firmware_notes/protocol.md gives every byte."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple
from uuid import UUID

from lidaus_flight.ble.identity import Frame, Payload, is_rotating, parse_address, parse_payload

VERSION = 1
HEARTBEAT_TIMEOUT_S = 1.5
LANDING_SPEED_M_S = 0.3  # the mean; the firmware's curve peaks at 2.19 times this
LANDING_HEIGHT_M = -0.2  # below the floor: the motors stop when the plan ends, and the drone lags behind it
CRITICAL_V = 3.0
MAX_WANTED = 112
MTU = 30

# The first byte of a packet to the app, and of a packet from it.
HEARTBEAT, WANTED, CONFIGURE = 0x01, 0x02, 0x03
STATUS, RECORDS, IDENTITY = 0x80, 0x81, 0x88  # IDENTITY is ORed with frame << 1 | random

# Type, version, tick, flags, landing, dropped, dropped with priority, UART bytes skipped, scanner restarts.
STATUS_PACKET = struct.Struct("<BBIBBIIIH")
SCANNER_ALIVE, CONFIGURED = 0x01, 0x02
RECORDS_HEADER = struct.Struct("<BH3s")  # type, number of the first record, tick
RECORD = struct.Struct("<Hbb")  # handle, ms after the header's tick, RSSI
IDENTITY_PACKET = struct.Struct("<BH6s20s")  # type, handle, address, payload

_KEYS_PER_PACKET = 7
# The app repeats an identity in use every 4 s, and needs minutes to come round to the same handle again.
_FORGET_MS = 15_000


class Landing(IntEnum):
    """Why the app has taken over. It holds until the supervisor says that the drone no longer flies."""

    NONE = 0
    HEARTBEAT = 1
    BATTERY = 2


class Advert(NamedTuple):
    tick_ms: int  # the low 24 bits of the drone's tick, as in a log packet
    address: str
    rotating: bool
    payload: str | None
    rssi_dbm: int  # as the module gave it, impossible values included


@dataclass(frozen=True)
class AppStatus:
    """Counters run from boot. If `version` is not VERSION, the other fields mean nothing."""

    version: int
    tick_ms: int = 0
    scanner_alive: bool = False
    landing: Landing = Landing.NONE
    dropped: int = 0  # adverts heard and not sent: over the sender's share, or no room on the link
    dropped_priority: int = 0  # those of them that came from anchors and wanted devices
    configured: bool = False  # the last packet of configure() has arrived at least once
    skipped_bytes: int = 0  # from the module, and no part of a sound event
    scanner_restarts: int = 0  # a quiet room causes them too


def heartbeat() -> bytes:
    """Send at about 5 Hz from the flight loop itself, so that the drone lands if that loop stops."""
    return bytes([HEARTBEAT])


def address_key(address: bytes) -> int:
    """What stands for an address in the app's table of wanted devices."""
    return zlib.crc32(address)


def payload_key(payload: Payload) -> int:
    """What stands for a payload id in that table."""
    return zlib.crc32(bytes([payload.frame]) + payload.body.ljust(20, b"\0"))


def configure(anchor_uuid: UUID, wanted: Sequence[str]) -> list[bytes]:
    """Packets that give priority to the anchors and to `wanted`, and have every identity announced afresh.

    They are safe to repeat. Ids past the first MAX_WANTED share the ordinary budget with whatever else is heard.
    """
    keys = list(dict.fromkeys(key for key in map(_key, wanted) if key is not None))[:MAX_WANTED]
    packets = []
    for first in range(0, len(keys), _KEYS_PER_PACKET):
        some = keys[first : first + _KEYS_PER_PACKET]
        packets.append(struct.pack(f"<BB{len(some)}I", WANTED, first, *some))
    return [*packets, bytes([CONFIGURE, len(keys)]) + anchor_uuid.bytes]


def _key(beacon: str) -> int | None:
    if address := parse_address(beacon):
        return address_key(address)
    payload = parse_payload(beacon)
    return payload_key(payload) if payload else None


class Decoder:
    """Turns the app's packets into adverts and statuses. Use a new one for each connection.

    `lost` counts records that the app sent and that never came out: missing, or of a sender not yet announced.
    `damaged` counts packets that made no sense.
    """

    def __init__(self) -> None:
        self.lost = 0
        self.damaged = 0
        self._senders: dict[int, tuple[str, bool, str | None]] = {}
        self._older_senders: dict[int, tuple[str, bool, str | None]] = {}
        self._next_number: int | None = None
        self._status_ms: int | None = None
        self._foreign = False

    def feed(self, packet: bytes) -> list[Advert | AppStatus]:
        kind = packet[0] if packet else None
        if kind == STATUS and len(packet) >= 2:
            return self._status(packet)
        if self._foreign:
            return []
        if kind == RECORDS and RECORDS_HEADER.size < len(packet) <= MTU:
            return self._records(packet)
        if kind is not None and kind & ~7 == IDENTITY and len(packet) == IDENTITY_PACKET.size:
            self._identity(packet)
            return []
        return self._reject()

    def _reject(self) -> list[Advert | AppStatus]:
        self.damaged += 1
        return []

    def _status(self, packet: bytes) -> list[Advert | AppStatus]:
        self._foreign = packet[1] != VERSION
        if self._foreign:
            return [AppStatus(packet[1])]
        if len(packet) != STATUS_PACKET.size:
            return self._reject()
        _, _, tick_ms, flags, landing, dropped, dropped_priority, skipped, restarts = STATUS_PACKET.unpack(packet)
        if landing > Landing.BATTERY or flags > SCANNER_ALIVE | CONFIGURED:
            return self._reject()
        self._age(tick_ms)
        alive, configured = bool(flags & SCANNER_ALIVE), bool(flags & CONFIGURED)
        return [
            AppStatus(
                VERSION, tick_ms, alive, Landing(landing), dropped, dropped_priority, configured, skipped, restarts
            )
        ]

    def _age(self, tick_ms: int) -> None:
        """Forget old handles, so that one that is given out again is never taken for its last owner."""
        before_ms, self._status_ms = self._status_ms, tick_ms
        if before_ms is None:
            return
        if (tick_ms - before_ms) % 2**32 > _FORGET_MS:  # a restart or a long outage
            self._senders, self._older_senders = {}, {}
            if tick_ms < before_ms:
                self._next_number = None
        elif tick_ms // _FORGET_MS != before_ms // _FORGET_MS:
            self._senders, self._older_senders = {}, self._senders

    def _identity(self, packet: bytes) -> None:
        kind, handle, octets, body = IDENTITY_PACKET.unpack(packet)
        frame = kind >> 1 & 3
        payload = str(Payload(Frame(frame), body[:16] if frame == Frame.EDDYSTONE else body)) if frame else None
        address = octets.hex(":").upper()
        self._senders[handle] = (address, is_rotating(address, bool(kind & 1)), payload)

    def _records(self, packet: bytes) -> list[Advert | AppStatus]:
        count, spare = divmod(len(packet) - RECORDS_HEADER.size, RECORD.size)
        if spare:
            return self._reject()
        _, number, tick = RECORDS_HEADER.unpack_from(packet)
        missing = 0 if self._next_number is None else (number - self._next_number) & 0xFFFF
        self._next_number = number + count
        if missing == 0x10000 - count:  # the radio repeated a packet whose acknowledgement was lost
            return []
        if missing < 0x8000:
            self.lost += missing
        tick_ms = int.from_bytes(tick, "little")
        adverts: list[Advert | AppStatus] = []
        for handle, after_ms, rssi_dbm in RECORD.iter_unpack(packet[RECORDS_HEADER.size :]):
            if sender := self._senders.get(handle) or self._older_senders.get(handle):
                adverts.append(Advert((tick_ms + after_ms) & 0xFFFFFF, *sender, rssi_dbm))
            else:
                self.lost += 1
        return adverts
