"""The virtual drone in process: a cflib link driver, and a clock that moves only when the daemon sleeps."""

import threading
import time
from collections import deque
from collections.abc import Callable
from itertools import count
from operator import itemgetter
from typing import Any, ClassVar, Self

import cflib.crtp
from cflib.crtp.crtpdriver import CRTPDriver
from cflib.crtp.crtpstack import CRTPPacket
from cflib.crtp.exceptions import WrongUriType

from lidaus_flight.errors import HardwareError
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.firmware.downlink import Packet
from lidaus_flight.sim.world.controller import STEP_MS

PARAM_WRITE = 0x22
LEGACY_BITS = 0x0C  # which cflib sets in every header
HANDSHAKE_HEADERS = (0xF1, 0xD1, 0x51, 0x50, 0x40, 0x20, 0x23)
TELEMETRY_HEADERS = frozenset((0x52, 0xD2, 0x80))  # log data, the app channel and the high-level commander's replies
PATIENCE_S = 60.0  # of real time, for cflib's threads to deal with what they were given
POLL_S = 0.05

_numbers = count(1)
_header = itemgetter(0)


class _Drained(Exception):
    """Ends a turn of cflib's receive loop on the caller's thread."""


class _Received(CRTPPacket):  # type: ignore[misc]
    """cflib asks each packet for its port a dozen times, so here those properties are plain attributes."""

    port, channel, data, size = 0, 0, bytearray(), 0

    def __init__(self, header: int, data: bytes) -> None:
        self.header = header | LEGACY_BITS
        self.port = self._port = header >> 4
        self.channel = self._channel = header & 0x03
        self.data = self._data = bytearray(data)


class LockStep:
    """Use as a context manager, and open `uri` with cflib.

    cflib's threads are given packets only inside `sleep` and `wait`, which return once those threads are idle, so a
    run does not depend on their timing. The exception is a new link: until the first such call it answers freely,
    which lets `SyncCrazyflie` connect. A `link-loss` fault loses packets silently, as cflib's UDP driver would.
    """

    def __init__(self, drone: VirtualCrazyflie) -> None:
        self.drone = drone
        self.uri = f"lockstep://{next(_numbers)}"
        self.lock = threading.RLock()
        self.link: _Link | None = None
        self._driver = type("LockStepLink", (_Link,), {"clock": self})
        self._owed_ms = 0.0

    def __enter__(self) -> Self:
        cflib.crtp.CLASSES.insert(0, self._driver)
        return self

    def __exit__(self, *_: object) -> None:
        cflib.crtp.CLASSES.remove(self._driver)
        if self.link:
            self.link.close()

    def now_s(self) -> float:
        return self.drone.now_ms / 1000

    def awake_s(self) -> float:
        """Like `now_s`, but it stands still during a `laptop-sleep` fault."""
        return (self.drone.now_ms - self.drone.laptop_slept_ms) / 1000

    def sleep(self, duration_s: float) -> None:
        if duration_s <= 0:
            self._advance(0)
            return
        owed_ms = self._owed_ms + 1000 * duration_s
        whole_ms = round(owed_ms) or 1  # a loop of tiny sleeps must still reach its deadline
        self._owed_ms = max(owed_ms - whole_ms, -0.5)
        self._advance(whole_ms)

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        """A reply takes no simulated time. Whatever needs some, or never comes, gets up to `timeout_s` of it."""
        end_ms = self.drone.now_ms + 1000 * timeout_s
        self._advance(0)
        while not event.is_set() and self.drone.now_ms < end_ms:
            self._advance(max(round(min(STEP_MS, end_ms - self.drone.now_ms)), 1))
        return event.is_set()

    def _advance(self, duration_ms: int) -> None:
        with self.lock:
            if self.link and self.link.has_requests():
                self.link.settle()
            self.drone.advance(duration_ms)
            while hang_ms := self.drone.hang_left_ms:
                self.drone.advance(hang_ms)
            if self.link:
                self.link.settle()


class _Link(CRTPDriver):  # type: ignore[misc]
    clock: ClassVar[LockStep]

    def __init__(self) -> None:
        super().__init__()
        self.needs_resending = False
        self._drone = self.clock.drone
        self._for_cflib = threading.Condition(self.clock.lock)
        self._for_clock = threading.Condition(self.clock.lock)
        self._inbox: deque[Packet] = deque()  # for cflib's receive thread
        self._writes: list[Packet] = []  # parameter writes come from a thread of their own, so they wait their turn
        self._free_running = True
        self._settling = self._handling = self._closed = False
        self._borrower: int | None = None  # the thread that runs cflib's receive loop in its stead
        self._asked = 0  # requests that cflib's parameter thread has sent
        self._awaited: int | None = None  # the header of the reply that the handshake or that thread waits for
        self._cf: Any = None

    def connect(self, uri: str, _statistics: object, on_error: Callable[[str], None]) -> None:
        if uri != self.clock.uri:
            raise WrongUriType
        self._cf = getattr(on_error, "__self__", None)  # the Crazyflie, whose parameter queue we must watch
        with self.clock.lock:
            if self.clock.link:
                self.clock.link.close()
            self._drone.collect()
            self.clock.link, self._drone.polled = self, True

    def close(self) -> None:
        with self.clock.lock:
            if self.clock.link is self:
                self.clock.link, self._drone.polled = None, False
            self._closed = True
            self._for_cflib.notify_all()
            self._for_clock.notify_all()

    def send_packet(self, packet: CRTPPacket) -> None:
        header, data = packet.header & 0xF3, bytes(packet.data)
        with self.clock.lock:
            if self._closed:
                return
            updater = self._cf.param.param_updater
            from_updater = updater is not None and threading.get_ident() == updater.ident
            self._asked += from_updater
            if from_updater or (header in HANDSHAKE_HEADERS and not self._cf.param.is_updated):
                self._awaited = header
            if from_updater and header == PARAM_WRITE and not self._free_running:
                self._writes.append((header, data))
            else:
                self._drone.receive(header, data)
            if self._free_running or self._settling:
                self._deliver()
                self._for_clock.notify()

    def receive_packet(self, wait: float = 0) -> CRTPPacket | None:
        if self._borrower == threading.get_ident():
            if not self._inbox:
                raise _Drained
            return _Received(*self._inbox.popleft())
        with self.clock.lock:
            if not self._inbox:
                self._handling = False
                self._for_clock.notify()
                if not self._closed:
                    self._for_cflib.wait(wait if wait >= 0 else None)
            if self._closed:
                self._for_cflib.wait(0.001)  # cflib calls again at once until it has dropped the link
            if self._closed or not self._inbox:
                return None
            self._handling = True
            return _Received(*self._inbox.popleft())

    def has_requests(self) -> bool:
        """Whether something that was asked for before now has yet to reach the drone."""
        return self._free_running or bool(self._writes) or self._is_asking()

    def settle(self) -> None:
        """Hand over what the drone has sent, and wait until cflib has nothing more to do. Hold the lock."""
        self._free_running, self._settling = False, True
        try:
            self._deliver(may_borrow=not self._handling)
            deadline_s = time.monotonic() + PATIENCE_S
            while not self._closed and (self._inbox or self._handling or self._is_asking()):
                if time.monotonic() > deadline_s:
                    raise HardwareError("cflib stopped handling the virtual drone's packets")
                self._for_clock.wait(POLL_S)
        finally:
            self._settling = False

    def _is_asking(self) -> bool:
        """Whether one of cflib's threads is about to send. Each sends one request at a time."""
        param = self._cf.param
        if self._awaited is not None or param.param_updater is None:
            return False
        return not param.is_updated or self._asked < param.param_updater.request_queue.unfinished_tasks

    def _deliver(self, may_borrow: bool = False) -> None:
        while self._writes:
            self._drone.receive(*self._writes.pop(0))
        if packets := self._drone.collect():
            if self._awaited is not None and any(header == self._awaited for header, _ in packets):
                self._awaited = None
            self._inbox.extend(packets)
            if may_borrow and TELEMETRY_HEADERS.issuperset(map(_header, self._inbox)):
                self._borrow_receive_loop()
            if self._inbox:
                self._for_cflib.notify()

    def _borrow_receive_loop(self) -> None:
        """Run cflib's own loop here, to save two thread switches a tick. It sends nothing in answer to telemetry."""
        self._borrower = threading.get_ident()
        try:
            self._cf.incoming.run()
        except _Drained:
            pass
        finally:
            self._borrower = None
