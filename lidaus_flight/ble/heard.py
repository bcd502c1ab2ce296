"""A running tally of the senders that a receiver hears."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median

from lidaus_flight.ble.identity import Advert, Frame, canonical_id, is_address
from lidaus_flight.ble.resolver import Resolver

WINDOW_S = 10.0  # for the RSSI and the rate
MAX_SENDERS = 5000  # new private addresses keep appearing, so the senders that have been silent longest are forgotten


@dataclass
class Sender:
    address: str
    rotating: bool
    payloads: list[str] = field(default_factory=list)  # one for each format that it advertises
    name: str | None = None
    readings: int = 0
    recent: deque[Advert] = field(default_factory=deque)  # never empty: the last WINDOW_S in which it was heard

    @property
    def payload(self) -> str | None:
        """Its iBeacon id if it has one, or else its first other payload id."""
        return min(self.payloads, key=lambda payload: not payload.startswith("ibeacon"), default=None)

    @property
    def id(self) -> str | None:
        """The id to list it by in a mission, or None if it has none that lasts."""
        if self.rotating:
            return self.payload
        return self.address if is_address(self.address) else self.payload or self.address

    @property
    def rssi_dbm(self) -> float:
        return median(advert.rssi_dbm for advert in self.recent)


class Heard:
    def __init__(self, start_s: float) -> None:
        self._start_s = start_s
        self._senders: dict[str, Sender] = {}
        self._resolver = Resolver()

    def add(self, adverts: Iterable[Advert]) -> None:
        for advert in adverts:
            key = self._resolver.identify(advert.time_s, advert) or advert.address
            if key not in self._senders:  # its readings so far may stand under another id
                for earlier in {
                    advert.address,
                    *(advert.payloads if key == advert.address and advert.rotating else ()),
                }:
                    self._senders.pop(earlier, None)
            sender = self._senders.pop(key, None) or Sender(advert.address, advert.rotating)
            self._senders[key] = sender
            sender.address = advert.address
            sender.payloads = list(dict.fromkeys([*sender.payloads, *advert.payloads]))[-len(Frame) :]
            sender.name = advert.name or sender.name  # not every advert carries it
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

    def shared_ids(self) -> set[str]:
        """The payload ids that several senders advertise."""
        counts = Counter(payload for sender in self._senders.values() for payload in sender.payloads)
        return {payload for payload, count in counts.items() if count > 1}

    def find(self, text: str) -> list[Sender]:
        """The senders with this address or payload id, or else with this name."""
        beacon, senders = canonical_id(text), self.senders()
        by_id = [sender for sender in senders if beacon.lower() in (sender.address.lower(), *sender.payloads)]
        return by_id or [sender for sender in senders if sender.name and sender.name.casefold() == beacon.casefold()]
