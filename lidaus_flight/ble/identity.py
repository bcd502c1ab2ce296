"""Who a beacon is, and the one way that its id is written.

An id is an address, `C0:00:00:00:00:01`, or a payload id, which the beacon carries in what it advertises:
`ibeacon:<uuid>:<major>:<minor>`, `eddystone:<namespace>:<instance>` or `altbeacon:<40 hex digits>`.
"""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple
from uuid import UUID

_APPLE = 0x004C
_NO_COMPANY = 0xFFFF  # reserved for tests
_EDDYSTONE_SERVICE = "0000feaa-0000-1000-8000-00805f9b34fb"
_EDDYSTONE_UUID16 = b"\xaa\xfe"
_IBEACON_PREFIX = b"\x02\x15"
_ALTBEACON_PREFIX = b"\xbe\xac"
_AD_FLAGS, _AD_SERVICES, _AD_SERVICE_DATA, _AD_MANUFACTURER = 0x01, 0x03, 0x16, 0xFF

_ADDRESS = re.compile(r"[0-9a-fA-F]{12}")
_SEPARATORS = re.compile(r"[-:. _]")
_IBEACON = re.compile(r"ibeacon:([0-9a-f]{32}):([0-9]{1,5}):([0-9]{1,5})")
_EDDYSTONE = re.compile(r"eddystone:([0-9a-f]{20}):?([0-9a-f]{12})")
_ALTBEACON = re.compile(r"altbeacon:([0-9a-f]{40})")


class Frame(IntEnum):
    """The beacon formats. The numbers go over the app channel."""

    IBEACON = 1
    EDDYSTONE = 2
    ALTBEACON = 3


class Payload(NamedTuple):
    """A payload id as it is on the air. `str()` gives its written form."""

    frame: Frame
    body: bytes  # 20 bytes; 16 for Eddystone

    def __str__(self) -> str:
        if self.frame is Frame.IBEACON:
            uuid, major, minor = struct.unpack(">16sHH", self.body)
            return f"ibeacon:{UUID(bytes=uuid)}:{major}:{minor}"
        if self.frame is Frame.EDDYSTONE:
            return f"eddystone:{self.body[:10].hex()}:{self.body[10:].hex()}"
        return f"altbeacon:{self.body.hex()}"


@dataclass(frozen=True, slots=True)
class Advert:
    """One advertisement, as a receiver heard it."""

    time_s: float  # on the receiver's clock
    address: str  # canonical; on macOS a UUID that holds for this computer only
    rotating: bool  # a private address, which will change
    payload: str | None  # the iBeacon, Eddystone or AltBeacon id
    name: str | None  # text from the air
    rssi_dbm: int  # always a possible value
    other_payloads: tuple[str, ...] = ()  # a computer's stack merges the frames that a beacon sends in turn

    @property
    def payloads(self) -> tuple[str, ...]:
        return (self.payload, *self.other_payloads) if self.payload else ()


def parse_payload(text: str) -> Payload | None:
    """The payload that `text` names, whatever its case and the dashes in its UUID; None if it is no payload id."""
    fields = [field.strip() for field in text.lower().split(":")]
    text = ":".join(field.replace("-", "") if index == 1 else field for index, field in enumerate(fields))
    if (match := _IBEACON.fullmatch(text)) and max(int(match[2]), int(match[3])) <= 0xFFFF:
        return Payload(Frame.IBEACON, bytes.fromhex(match[1]) + struct.pack(">HH", int(match[2]), int(match[3])))
    if match := _EDDYSTONE.fullmatch(text):
        return Payload(Frame.EDDYSTONE, bytes.fromhex(match[1] + match[2]))
    if match := _ALTBEACON.fullmatch(text):
        return Payload(Frame.ALTBEACON, bytes.fromhex(match[1]))
    return None


def parse_address(text: str) -> bytes | None:
    """The six bytes of an address in written order, whatever its case and separators; None if it is no address."""
    digits = _SEPARATORS.sub("", text.strip())
    return bytes.fromhex(digits) if _ADDRESS.fullmatch(digits) else None


def is_address(text: str) -> bool:
    return parse_address(text) is not None


def canonical_id(text: str) -> str:
    """An address or a payload id in its one written form. Any other id is only trimmed."""
    if address := parse_address(text):
        return address.hex(":").upper()
    payload = parse_payload(text)
    return str(payload) if payload else text.strip()


def is_rotating(address: str, random: bool) -> bool:
    """True for a private address, which changes every few minutes. A random one is static if its top bits are 11."""
    octets = parse_address(address)
    return random and octets is not None and octets[0] < 0xC0


def address_lasts(address: str, rotating: bool) -> bool:
    """Whether a beacon is sure to keep this address. The UUID that macOS gives in its place may hide a private one."""
    return not rotating and len(address) == len("C0:00:00:00:00:01")


def may_be_private(text: str) -> bool:
    """Whether this address starts with the bits 01, as resolvable private addresses do. So do some public ones."""
    octets = parse_address(text)
    return octets is not None and octets[0] >> 6 == 0b01


def payload_ids(manufacturer_data: Mapping[int, bytes], service_data: Mapping[str, bytes]) -> list[str]:
    """The payload ids in an advertisement as bleak gives it. An iBeacon id comes first."""
    found = [_from_manufacturer(company, data) for company, data in manufacturer_data.items()]
    found += [_from_eddystone(data) for uuid, data in service_data.items() if uuid.lower() == _EDDYSTONE_SERVICE]
    return [str(payload) for payload in sorted(filter(None, found))]


def advertised_payload(data: bytes) -> Payload | None:
    """The payload in raw advertising data, which has room for one. Reading stops at a broken structure."""
    while len(data) >= 2 and 0 < data[0] < len(data):
        ad_type, value, data = data[1], data[2 : data[0] + 1], data[data[0] + 1 :]
        payload = None
        if ad_type == _AD_MANUFACTURER:
            payload = _from_manufacturer(int.from_bytes(value[:2], "little"), value[2:])
        elif ad_type == _AD_SERVICE_DATA and value.startswith(_EDDYSTONE_UUID16):
            payload = _from_eddystone(value[2:])
        if payload:
            return payload
    return None


def advertising_data(payload_id: str) -> bytes:
    """The raw advertising data of a beacon with this payload id, claiming -59 dBm at 1 m."""
    payload = parse_payload(payload_id)
    if payload is None:
        raise ValueError(f"{payload_id!r} is not an iBeacon, Eddystone or AltBeacon id")
    if payload.frame is Frame.IBEACON:
        fields = {_AD_MANUFACTURER: struct.pack("<H2s20sb", _APPLE, _IBEACON_PREFIX, payload.body, -59)}
    elif payload.frame is Frame.EDDYSTONE:
        uid = struct.pack("<2sxb16s2x", _EDDYSTONE_UUID16, -18, payload.body)  # Eddystone states its power at 0 m
        fields = {_AD_SERVICES: _EDDYSTONE_UUID16, _AD_SERVICE_DATA: uid}
    else:
        fields = {_AD_MANUFACTURER: struct.pack("<H2s20sbx", _NO_COMPANY, _ALTBEACON_PREFIX, payload.body, -59)}
    fields = {_AD_FLAGS: b"\x06", **fields}
    return b"".join(bytes([len(value) + 1, ad_type]) + value for ad_type, value in fields.items())


def _from_manufacturer(company: int, data: bytes) -> Payload | None:
    if len(data) < 23:
        return None
    if company == _APPLE and data.startswith(_IBEACON_PREFIX):
        return Payload(Frame.IBEACON, bytes(data[2:22]))
    return Payload(Frame.ALTBEACON, bytes(data[2:22])) if data.startswith(_ALTBEACON_PREFIX) else None


def _from_eddystone(data: bytes) -> Payload | None:
    """Only a UID frame names the beacon; URL, telemetry and ephemeral frames do not."""
    return Payload(Frame.EDDYSTONE, bytes(data[2:18])) if len(data) >= 18 and data[0] == 0 else None
