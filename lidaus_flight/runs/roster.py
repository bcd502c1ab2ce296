"""The devices of a run and all the ids that each goes by, as its log tells them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from lidaus_flight.ble.identity import may_be_private
from lidaus_flight.events import Identity, SharedId
from lidaus_flight.settings.model import Curve, Mission


class Roster:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._listed = None if mission.devices is None else set(mission.devices)
        self.shared: set[str] = set()  # ids whose readings came from several devices, and so place none
        self._addresses: defaultdict[str, dict[str, bool]] = defaultdict(dict)  # beacon -> address -> is it private
        self._payloads: defaultdict[str, set[str]] = defaultdict(set)  # beacon -> its payload ids
        self._carriers: defaultdict[str, set[str]] = defaultdict(set)  # payload id -> the beacons that advertise it

    def add(self, event: Identity | SharedId) -> None:
        if isinstance(event, SharedId):
            self.shared.add(event.beacon)
            return
        self._addresses[event.beacon][event.address] = event.private
        if event.payload:
            self._payloads[event.beacon].add(event.payload)
            self._carriers[event.payload].add(event.beacon)

    def _ids(self, beacon: str) -> list[str]:
        return [beacon, *self._addresses.get(beacon, ()), *sorted(self._payloads.get(beacon, ()))]

    def is_device(self, beacon: str) -> bool:
        """Whether the mission asks for it, under any of its ids."""
        if self._mission.is_anchor(beacon):
            return False
        return self._listed is None or beacon in self._listed or not self._listed.isdisjoint(self._ids(beacon))

    def curve(self, beacon: str) -> Curve:
        """The calibration that the mission gives for any of its ids."""
        own = self._mission.path_loss.devices
        return self._mission.curve(next((name for name in self._ids(beacon) if name in own), beacon))

    def devices(self, heard: Iterable[str]) -> list[str]:
        """The rows of the results: the devices that were heard, and the listed ids that none of those goes by."""
        rows = set(filter(self.is_device, heard))
        covered = {name for beacon in rows for name in self._ids(beacon)}
        return sorted(rows.union(filter(self.is_device, (self._listed or set()) - covered)))

    def reason(self, beacon: str, heard: bool) -> str:
        """Why a device is unlocated, if its identity is the cause."""
        if beacon in self.shared:
            return (
                "Several devices with private addresses advertise this id, so its readings cannot be told apart. "
                "They are listed under their addresses. Give each device an id of its own."
            )
        if not heard and may_be_private(beacon):
            return (
                "It was never heard. Check that it is switched on. Its address may also be a private one, which "
                "changes every few minutes: run `lidaus scan`, and list the device by its payload id if it has one."
            )
        return ""

    def warnings(self, beacon: str) -> Iterator[str]:
        payloads = sorted(self._payloads.get(beacon, ()))
        if self._addresses.get(beacon, {}).get(beacon):
            advice = f"Its payload id {payloads[0]} lasts." if payloads else "Look it up again with `lidaus scan`."
            yield f"This is a private address, which will change. The device is heard only until then. {advice}"
        for name in self._ids(beacon)[1:]:
            if name != beacon and name in (self._listed or ()) and self._carriers.get(name, {beacon}) == {beacon}:
                yield f"The mission lists it as {name} too. Both ids belong to this one device."
        for payload in payloads:
            carriers = self._carriers[payload] - self.shared
            if len(carriers) > 1 and beacon in carriers and (payload in carriers or payload in (self._listed or ())):
                addresses = {carrier: list(self._addresses[carrier])[-1] for carrier in carriers}
                first = f" The row with that id is {addresses[payload]}." if payload in carriers else ""
                yield shared_id_warning(payload, addresses.values()) + first


def shared_id_warning(payload: str, addresses: Collection[str]) -> str:
    return (
        f"{len(addresses)} devices share the id {payload}, and are kept apart by their addresses: "
        f"{', '.join(sorted(addresses)[:10])}. List them by address, or give each its own id."
    )
