"""The one send queue that logs, app data and replies share, and the radio that empties it."""

from collections import deque

from lidaus_flight.sim.world.controller import STEP_MS

QUEUE_PACKETS = 200
PACKETS_PER_STEP = 400 * STEP_MS // 1000

Packet = tuple[int, bytes]  # the header (port in bits 7-4, channel in bits 1-0) and the data


class Downlink:
    def __init__(self) -> None:
        self.sent: list[Packet] = []  # for the link to collect
        self.queue: deque[Packet] = deque()
        self.polled = False
        self._allowance = 0

    @property
    def free_slots(self) -> int:
        return max(QUEUE_PACKETS - len(self.queue), 0) if self.queue else QUEUE_PACKETS

    def offer(self, header: int, data: bytes) -> None:
        """Send without blocking: the packet is lost if the queue is full."""
        if self._allowance and self.polled and not self.queue:
            self._allowance -= 1
            self.sent.append((header, data))
        elif len(self.queue) < QUEUE_PACKETS:
            self.queue.append((header, data))

    def reply(self, header: int, data: bytes) -> None:
        """A reply is never lost but waits behind a backlog. Otherwise it takes no time and none of the allowance."""
        (self.queue if self.queue else self.sent).append((header, data))

    def step(self) -> None:
        self._allowance = PACKETS_PER_STEP
        while self.queue and self._allowance and self.polled:
            self._allowance -= 1
            self.sent.append(self.queue.popleft())
