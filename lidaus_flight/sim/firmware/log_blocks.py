"""The firmware's log subsystem (CRTP port 5), with its limits."""

import math
import struct
from dataclasses import dataclass, field

from lidaus_flight.sim.firmware.downlink import Downlink
from lidaus_flight.sim.firmware.toc import LOG_TYPES, NO_SUCH, Toc, cast
from lidaus_flight.sim.world.sensors import Reader, Variables

MAX_BYTES, MAX_BLOCKS, MAX_VARIABLES = 26, 16, 128
DELETE, START, STOP, RESET, CREATE, APPEND, START_MS = 2, 3, 4, 5, 6, 7, 8
OK, TOO_BIG, UNKNOWN, NO_ROOM, IN_USE = 0, 7, 8, 12, 17
DATA = 0x52
LETTERS = {code: letter for letter, code in LOG_TYPES.items()}


@dataclass
class Block:
    letters: str = ""
    readers: list[Reader] = field(default_factory=list)
    layout: struct.Struct = field(default_factory=lambda: struct.Struct("<I"))
    period_ms: int = 0
    due_ms: float = math.inf


class LogBlocks:
    def __init__(self, variables: Variables, downlink: Downlink) -> None:
        self.toc = Toc(
            {name: LOG_TYPES[letter] for name, (letter, _) in variables.items()}, bytes([MAX_BLOCKS, MAX_VARIABLES])
        )
        self._variables = list(variables.values())
        self._downlink = downlink
        self._blocks: dict[int, Block] = {}
        self.due_ms = math.inf  # of the next block

    def reset(self) -> None:
        self._blocks.clear()
        self.due_ms = math.inf

    def control(self, tick_ms: int, data: bytes) -> bytes:
        kind, number = data.ljust(2, b"\0")[:2]
        status = self._obey(tick_ms, kind, number, data[2:])
        self.due_ms = min((block.due_ms for block in self._blocks.values()), default=math.inf)
        return bytes([kind, number, status])

    def send_due(self) -> None:
        """Sample the blocks whose time is `due_ms`."""
        tick_ms, self.due_ms = int(self.due_ms), math.inf
        for number, block in self._blocks.items():
            if block.due_ms == tick_ms:
                block.due_ms += block.period_ms or math.inf
                head = number | (tick_ms & 0xFFFFFF) << 8
                values = [read() for read in block.readers]
                try:
                    data = block.layout.pack(head, *values)
                except (struct.error, OverflowError):
                    data = cast("I", head) + b"".join(map(cast, block.letters, values))
                self._downlink.offer(DATA, data)
            if block.due_ms < self.due_ms:
                self.due_ms = block.due_ms

    def _obey(self, tick_ms: int, kind: int, number: int, rest: bytes) -> int:
        if kind == RESET:
            self.reset()
            return OK
        if kind == CREATE:
            if number in self._blocks:
                return IN_USE
            if len(self._blocks) == MAX_BLOCKS:
                return NO_ROOM
            self._blocks[number] = Block()
        elif kind not in (APPEND, START, START_MS, STOP, DELETE):
            return UNKNOWN
        block = self._blocks.get(number)
        if block is None:
            return NO_SUCH
        if kind in (CREATE, APPEND):
            return self._append(block, rest)
        if kind == DELETE:
            del self._blocks[number]
        elif kind == STOP:
            block.due_ms = math.inf
        else:
            block.period_ms = 10 * sum(rest[:1]) if kind == START else int.from_bytes(rest[:2], "little")
            block.due_ms = tick_ms + block.period_ms
        return OK

    def _append(self, block: Block, triples: bytes) -> int:
        """A failure leaves the variables before it in the block. cflib's stray last byte is dropped."""
        for code, index in struct.iter_unpack("<BH", triples[: len(triples) // 3 * 3]):
            letter = LETTERS.get(code & 0x0F)
            if letter and block.layout.size - 4 + struct.calcsize(letter) > MAX_BYTES:
                return TOO_BIG
            if sum(len(other.readers) for other in self._blocks.values()) == MAX_VARIABLES:
                return NO_ROOM
            if letter is None or index >= len(self._variables):
                return NO_SUCH
            block.letters += letter
            block.readers.append(self._variables[index][1])
            block.layout = struct.Struct("<I" + block.letters)
        return OK
