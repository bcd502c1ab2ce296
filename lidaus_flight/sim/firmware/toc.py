"""What the log and parameter tables of contents have in common: C types, and the listing on channel 0."""

import math
import struct
import zlib

# Types go by their `struct` letters.
LOG_TYPES = {"B": 1, "H": 2, "I": 3, "b": 4, "h": 5, "i": 6, "f": 7, "e": 8}
PARAM_TYPES = {"b": 0, "h": 1, "i": 2, "f": 6, "B": 8, "H": 9, "I": 10}
GET_ITEM, GET_INFO = 2, 3
NO_SUCH = 2


def cast(letter: str, value: float) -> bytes:
    """A value as C would store it: integers wrap and floats overflow to infinity."""
    if letter in "fe":
        try:
            return struct.pack("<" + letter, value)
        except OverflowError:
            return struct.pack("<" + letter, math.copysign(math.inf, value))
    return struct.pack("<I", int(value) & 0xFFFFFFFF)[: struct.calcsize(letter)]


class Toc:
    def __init__(self, type_bytes: dict[str, int], limits: bytes = b"") -> None:
        self._items = [bytes([kind]) + name.replace(".", "\0").encode() + b"\0" for name, kind in type_bytes.items()]
        self._info = struct.pack("<BHI", GET_INFO, len(self._items), zlib.crc32(b"".join(self._items))) + limits

    def answer(self, data: bytes) -> bytes | None:
        kind, index = struct.unpack_from("<BH", data.ljust(3, b"\0"))
        if kind == GET_ITEM:
            return struct.pack("<BH", kind, index) + self._items[index] if index < len(self._items) else bytes([kind])
        return self._info if kind == GET_INFO else None
