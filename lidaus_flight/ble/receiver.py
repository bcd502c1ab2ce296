"""What the bench listens through: this computer, the drone's scanner, or the virtual bench."""

from typing import Protocol

from lidaus_flight.ble.identity import Advert
from lidaus_flight.ble.scanner import HostScanner
from lidaus_flight.clock import Clock, WallClock


class Receiver(Protocol):
    @property
    def dropped(self) -> int:
        """How many impossible readings it has left out."""

    def now_s(self) -> float: ...

    def listen(self, duration_s: float) -> list[Advert]:
        """Wait, and give what was heard since the last call."""

    def placed(self, distance_m: float) -> None:
        """The beacon now stands at this distance. Discard what was heard while it was carried there."""


class HostReceiver:
    def __init__(self, scanner: HostScanner) -> None:
        self._scanner = scanner
        self._clock: Clock = WallClock()

    @property
    def dropped(self) -> int:
        return self._scanner.dropped

    def now_s(self) -> float:
        return self._clock.now_s()

    def listen(self, duration_s: float) -> list[Advert]:
        self._clock.sleep(duration_s)
        return self._scanner.drain()

    def placed(self, distance_m: float) -> None:
        self._scanner.drain()
