"""Which beacon an advert in flight comes from.

One beacon may have several ids: its address, and a payload id for each format that it advertises. One payload id may
also belong to several beacons, since tags often leave the factory alike. Each sender is filed under one id:

| Sender | Filed under |
|---|---|
| Its address is listed in the mission, private or not | That address |
| It is an anchor, or one of its payload ids is listed | That payload id, in all of its frames |
| The same, but another sender had that id first | Its address; an anchor as `<id>@<address>` |
| It has a private address and a payload id | That payload id, through every change of address |
| It has a private address and nothing else | Nothing: it is ignored |
| Any other | Its address |
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from lidaus_flight.ble.identity import Advert, address_lasts
from lidaus_flight.events import BeaconName, Event, Identity, Reading, SharedId

HANDOVER_S = 5.0  # an address that is heard this long after its successor appeared belongs to another device


@dataclass(frozen=True)
class _Holder:
    """The address that a payload id was last seen to move to."""

    address: str
    lasts: bool
    since_s: float


class Resolver:
    def __init__(self, listed: Iterable[str] = (), is_anchor: Callable[[str], bool] = lambda _: False) -> None:
        self._listed, self._is_anchor = set(listed), is_anchor
        self._by_address: dict[str, str] = {}
        self._by_payload: dict[str, str] = {}  # the other payload ids of beacons whose address changes
        self._payloads: defaultdict[str, dict[str, str]] = defaultdict(dict)  # by address, then by format
        self._holders: dict[str, _Holder] = {}
        self._shared: set[str] = set()
        self._logged: set[tuple[str, ...]] = set()

    def recall(self, events: Iterable[Event]) -> None:
        """Go on from a run's earlier sorties, so that every sender keeps the id that it had."""
        for event in events:
            if isinstance(event, Identity):
                self._file(event.beacon, event.address, event.private, (event.payload,), event.time_s)
            elif isinstance(event, SharedId):
                self._shared.add(event.beacon)

    def begin_log(self) -> None:
        """Each log says afresh who its beacons are."""
        self._logged.clear()

    def hear(self, time_s: float, advert: Advert) -> list[Event]:
        """The reading, after whatever the log does not yet say about its sender. `time_s` is mission time."""
        beacon = self.identify(time_s, advert)
        if beacon is None:
            return []
        events: list[Event] = []
        for payload in self._payloads_to_log(beacon, advert):
            if self._is_news("identity", beacon, advert.address, payload):
                events.append(Identity(time_s, beacon, advert.address, advert.rotating, payload))
            if payload in self._shared and self._is_news("shared", payload):
                events.append(SharedId(time_s, payload))
        if advert.name and self._is_news("name", beacon):
            events.append(BeaconName(time_s, beacon, advert.name))
        return [*events, Reading(time_s, beacon, advert.rssi_dbm)]

    def _payloads_to_log(self, beacon: str, advert: Advert) -> Collection[str]:
        """The sender's ids in each format, even those last heard before this log began. "" stands for none."""
        if self._listed and not any(map(self._is_asked_for, (beacon, *advert.payloads))):
            return ()
        known = self._payloads[advert.address]
        known.update((payload.partition(":")[0], payload) for payload in advert.payloads)
        return known.values() or [""] * advert.rotating

    def _is_news(self, *fact: str) -> bool:
        known = fact in self._logged
        self._logged.add(fact)
        return not known

    def _is_asked_for(self, beacon: str) -> bool:
        return beacon in self._listed or self._is_anchor(beacon)

    def identify(self, time_s: float, advert: Advert) -> str | None:
        """The id that the sender is filed under, or None if it is ignored."""
        address, payloads = advert.address, advert.payloads
        if address in self._listed:
            return address
        known = self._by_address.get(address)
        asked_for = max(filter(self._is_asked_for, payloads), key=self._is_anchor, default=None)
        if known and (asked_for is None or known == address or self._is_asked_for(known)):
            beacon = self._again(known, address, time_s)
        elif payload := asked_for or (payloads[0] if payloads and advert.rotating else None):
            beacon = self._claim(payload, address, advert.rotating)
        else:
            return None if advert.rotating else address
        self._file(beacon, address, advert.rotating, payloads, time_s)
        return beacon

    def _again(self, beacon: str, address: str, time_s: float) -> str:
        """What seemed a change of address was a second device, if the old address is still on the air."""
        holder = self._holders.get(beacon)
        if holder and holder.address != address and time_s > holder.since_s + HANDOVER_S:
            self._shared.add(beacon)
        return self._twin(beacon, address) if beacon in self._shared else beacon

    def _claim(self, payload: str, address: str, private: bool) -> str:
        lasts = address_lasts(address, private)
        beacon = payload if lasts else self._by_payload.get(payload, payload)
        holder = self._holders.get(beacon)
        taken = beacon in self._shared or (holder is not None and (lasts or holder.lasts))
        return self._twin(payload, address) if taken else beacon

    def _twin(self, payload: str, address: str) -> str:
        return f"{payload}@{address}" if self._is_anchor(payload) else address

    def _file(self, beacon: str, address: str, private: bool, payloads: Iterable[str], time_s: float) -> None:
        lasts, moved = address_lasts(address, private), self._by_address.get(address) != beacon
        self._by_address[address] = beacon
        if beacon == address:
            return
        if moved:
            self._holders[beacon] = _Holder(address, lasts, time_s)
        for payload in () if lasts else payloads:
            if self._is_asked_for(beacon) or not self._is_asked_for(payload):
                self._by_payload.setdefault(payload, beacon)
