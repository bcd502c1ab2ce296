"""A running tally of the senders that a receiver hears."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median

from lidaus_flight.ble.identity import beacon_id, canonical_id, is_address
from lidaus_flight.ble.scanner import Advert

WINDOW_S = 10.0  # for the RSSI and the rate
MAX_SENDERS = 5000  # private addresses never stop coming; the longest silent are forgotten


@dataclass
class Sender:
    address: str
    rotating: bool
    payload: str | None = None
    name: str | None = None
    readings: int = 0
    recent: deque[Advert] = field(default_factory=deque)  # never empty: the last WINDOW_S in which it was heard

    @property
    def id(self) -> str | None:
        """What a mission would call it, or None if a mission would ignore it."""
        return beacon_id(self.address, self.rotating, self.payload, lambda _: not is_address(self.address))

    @property
    def rssi_dbm(self) -> float:
        return median(advert.rssi_dbm for advert in self.recent)


class Heard:
    def __init__(self, start_s: float) -> None:
        self._start_s = start_s
        self._senders: dict[str, Sender] = {}

    def add(self, adverts: Iterable[Advert]) -> None:
        for advert in adverts:
            key = advert.payload if advert.rotating and advert.payload else advert.address
            sender = self._senders.pop(key, None) or Sender(advert.address, advert.rotating)
            self._senders[key] = sender
            sender.address = advert.address
            sender.payload = advert.payload or sender.payload  # frames take turns, and names come in scan responses
            sender.name = advert.name or sender.name
            sender.readings += 1
            sender.recent.append(advert)
            while sender.recent[0].time_s < advert.time_s - WINDOW_S:
                sender.recent.popleft()
            if len(self._senders) > MAX_SENDERS:
                del self._senders[next(iter(self._senders))]

    def senders(self) -> list[Sender]:
        """The strongest first."""
        return sorted(self._senders.values(), key=lambda sender: (-sender.rssi_dbm, sender.address))

    def rate_hz(self, sender: Sender, now_s: float) -> float:
        """Readings that really arrived, which can be far fewer than the beacon sent."""
        window_s = min(WINDOW_S, now_s - self._start_s)
        count = sum(advert.time_s >= now_s - window_s for advert in sender.recent)
        return count / window_s if window_s > 0 else 0.0

    def find(self, text: str) -> list[Sender]:
        """The senders with this address or payload id, or else with this name."""
        beacon, senders = canonical_id(text), self.senders()
        by_id = [sender for sender in senders if beacon.lower() in (sender.address.lower(), sender.payload)]
        return by_id or [sender for sender in senders if sender.name and sender.name.casefold() == beacon.casefold()]
