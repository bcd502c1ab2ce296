"""The virtual drone in real time, for cflib's UDP driver: one CRTP packet in each datagram."""

import errno
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from lidaus_flight.errors import HardwareError
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.firmware.boot import ECHO, HANDSHAKE, NULL

HOST = "127.0.0.1"
TICK_S = 0.01
PRESENCE_MS = 100  # how often to look whether a quiet client is still there

Address = tuple[str, int]


def _is_in_use(address: Address) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(address)
        except OSError:
            return True
    return False


class Server:
    """A Crazyradio polls for as long as its link is open, but the UDP driver may send nothing for minutes. So the
    radio counts as polling while the client's socket exists, and as silent once it is closed or its process is gone.

    The newest client to begin a handshake gets the downlink. As it does, a virtual operator services a drone that
    needs it, unless the client is only coming back after a `link-loss` or `laptop-sleep` fault.
    """

    def __init__(self, drone: VirtualCrazyflie, port: int, on_event: Callable[[str], None]) -> None:
        self._drone, self._on_event = drone, on_event
        drone.on_event = self._note
        self._client: Address | None = None
        self._seen_ms = 0
        self._link_was_lost = False
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((HOST, port))
        except OSError as error:
            self._socket.close()
            cause = (
                "it is in use, perhaps by another `lidaus sim`" if error.errno == errno.EADDRINUSE else error.strerror
            )
            raise HardwareError(f"cannot serve on UDP port {port}: {cause}. Choose another with --port") from None
        self._socket.setblocking(False)
        self.uri = f"udp://{HOST}:{self._socket.getsockname()[1]}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def serve(self, stop: threading.Event) -> None:
        drone = self._drone
        start_s = time.monotonic() - drone.time_s
        while not stop.is_set():
            readable, _, _ = select.select([self._socket], [], [], TICK_S)
            if self._client and drone.now_ms - self._seen_ms >= PRESENCE_MS:
                self._seen_ms = drone.now_ms
                if not _is_in_use(self._client):
                    self._client = None
            drone.polled = self._client is not None
            drone.advance(max(int(1000 * (time.monotonic() - start_s)) - drone.now_ms, 0))
            self._send()
            if readable:
                with suppress(BlockingIOError, ConnectionError):  # Windows reports a vanished client here
                    self._receive(*self._socket.recvfrom(64))
                    self._send()

    def _receive(self, datagram: bytes, sender: Address) -> None:
        drone = self._drone
        if not datagram or not drone.reachable:
            return
        header = datagram[0] & 0xF3
        if header == NULL:  # cflib's scan
            self._socket.sendto(b"\xff", sender)
            return
        if drone.hang_left_ms and header != ECHO:  # we cannot stop another process's loop, only not hear it
            return
        if header == HANDSHAKE:
            if drone.needs_service and not self._link_was_lost:
                drone.service(drone.mission.drone.magazine)
            self._link_was_lost = False
        if header == HANDSHAKE or self._client is None:
            self._client = sender
        if sender == self._client:
            self._seen_ms = drone.now_ms
        elif header == ECHO:
            return
        drone.receive(header, datagram[1:])

    def _send(self) -> None:
        for header, data in self._drone.collect():
            if self._client:
                with suppress(OSError):
                    self._socket.sendto(bytes([header]) + data, self._client)

    def _note(self, event: str) -> None:
        self._link_was_lost |= event in ("fault link-loss", "fault laptop-sleep")
        self._on_event(event)
