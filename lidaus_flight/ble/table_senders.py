"""Who sent each row of a table, where it may give an address, another id, or both."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lidaus_flight.arrays import Floats, Ints
from lidaus_flight.ble.identity import canonical_id, is_address, may_be_private, parse_payload
from lidaus_flight.files.columns import Column
from lidaus_flight.files.table import Labels, Table
from lidaus_flight.files.text import error_at


def _column(key: str, names: str) -> Column:
    return Column(key, tuple(names.split()), optional=True)


DEVICE = _column("device", "device deviceid beacon beaconid")
ADDRESS = _column(
    "address",
    "address mac macaddress deviceaddress devicemac beaconaddress beaconmac tagmac tagaddress bluetoothaddress "
    "bleaddress blemac btaddress btmac bdaddr macaddr macid addr bssid advertisingaddress advaddress sourceaddress",
)
ID, NAME = _column("id", "id"), _column("name", "name devicename beaconname tagname localname")
SOURCE = _column(
    "source",
    "sender senderid transmitter transmitterid tag tagid source sourceid src tx txid advertiser emitter peripheral "
    "node nodeid anchor anchorid ap apid accesspoint sensor sensorid beaconno beaconnumber tagno tagnumber identifier "
    "serial ssid from label",
)
PAYLOAD = _column("payload", "payloadid ibeaconid ibeacon eddystoneid eddystone payload")
_IBEACON_PARTS = (
    _column("uuid", "uuid proximityuuid beaconuuid ibeaconuuid"),
    _column("major", "major majorid beaconmajor"),
    _column("minor", "minor minorid beaconminor"),
)
SENDER_COLUMNS = (DEVICE, ADDRESS, ID, NAME, SOURCE, PAYLOAD, *_IBEACON_PARTS)
VAGUE_COLUMNS = (ID, NAME, SOURCE)  # these may as well label the row or the place
_ROWS_TO_TELL = 10  # a column whose values all differ in more rows than this only numbers them

Pair = tuple[str, str]  # an address and an id; either may be empty


@dataclass(frozen=True)
class Senders:
    of_row: Labels  # canonical; empty where a row cannot be given to one sender
    pairs: Mapping[str, list[Pair]] = field(default_factory=dict)  # all that a sender goes by, if the table has both
    twins: Mapping[str, list[str]] = field(default_factory=dict)  # an id, and the senders that share it


def identify(table: Table, time_s: Floats, listed: Collection[str] = ()) -> Senders | None:
    """None if the table names no senders. A sender with several ids goes by the one that is `listed`, if any is."""
    texts = {key: labels.rewritten(list(map(canonical_id, labels.values))) for key, labels in _naming(table).items()}
    ids, addresses = _id_column(texts), texts.get(ADDRESS.key)
    if ids is not None and all(map(is_address, filter(None, ids.used()))):
        ids, addresses = _payload_column(texts), ids
    if ids is None or addresses is None:
        only = ids or addresses
        return Senders(only) if only else None
    return _match_up(addresses, ids, time_s, listed, by_id=ids is texts.get(DEVICE.key))


def refuse_rival_columns(table: Table) -> None:
    """Stop if only `id` and `name` can say who the sender is, and they do not divide the rows alike."""
    texts = _naming(table)
    if texts.keys() == {ID.key, NAME.key} and table.header.matches[NAME.key][0].rank == 0:
        ids, names = texts[ID.key], texts[NAME.key]
        if not 1 < len(ids.used()) == len(names.used()) == len(_combinations(ids, names)[0]):
            both = f"{table.header.name_of(ID)} and {table.header.name_of(NAME)}"
            raise error_at(table.path, table.header.line, f"columns {both} could both be device; rename one")


def _naming(table: Table) -> dict[str, Labels]:
    """The columns of text, less any that only numbers the rows."""
    vague = {column.key for column in VAGUE_COLUMNS}
    return {
        key: labels
        for key, labels in table.texts.items()
        if not (key in vague and _ROWS_TO_TELL < len(table.line) == len(labels.used()))
    }


def _id_column(texts: Mapping[str, Labels]) -> Labels | None:
    """The column that names the senders, apart from the column of addresses."""
    payloads, device = _payload_column(texts), texts.get(DEVICE.key)
    if device is None and ADDRESS.key in texts:
        return payloads
    vague = [texts[column.key] for column in VAGUE_COLUMNS if column.key in texts]
    best = device or next((labels for labels in vague if len(labels.used()) > 1), None) or next(iter(vague), None)
    # Beacons of one make often share a name, and then their payload ids tell more of them apart.
    if best is None or (payloads and len(payloads.used()) > len(best.used()) and not is_address(best.used()[0])):
        return payloads
    return best


def _payload_column(texts: Mapping[str, Labels]) -> Labels | None:
    """The payload ids, from one column of them or from an iBeacon's UUID, major and minor."""
    for column in (PAYLOAD, ID, NAME, SOURCE):
        if column.key in texts and any(map(parse_payload, texts[column.key].values[:100])):
            return texts[column.key]
    parts = [texts[column.key] for column in _IBEACON_PARTS if column.key in texts]
    if not parts:
        return None
    joined = parts[0]
    for part in parts[1:]:
        pairs, codes = _combinations(joined, part)
        joined = Labels(codes, [":".join(filter(None, pair)) for pair in pairs])
    return joined.rewritten([str(parse_payload(f"ibeacon:{text}") or text) for text in joined.values])


def _combinations(first: Labels, second: Labels) -> tuple[list[Pair], Ints]:
    """The pairs of values that occur, and the pair of each row."""
    keys, codes = np.unique(first.codes * len(second.values) + second.codes, return_inverse=True)
    return [(first.values[a], second.values[b]) for a, b in zip(*divmod(keys, len(second.values)), strict=True)], codes


def _match_up(addresses: Labels, ids: Labels, time_s: Floats, listed: Collection[str], *, by_id: bool) -> Senders:
    pairs, pair_of_row = _combinations(addresses, ids)
    ids_at: defaultdict[str, list[str]] = defaultdict(list)
    for address, name in pairs:
        if address and name:
            ids_at[address].append(name)
    if by_id and 2 * sum(not _are_frames(names) for names in ids_at.values()) > len(ids_at):
        return Senders(ids)  # each address has heard many devices, so it is the receiver's
    # The ids that one beacon sends in turn go by the first of them, and that is its iBeacon id if it has one.
    main = {name: max(names) for names in ids_at.values() if _are_frames(names) for name in names}
    carriers: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for address, names in ids_at.items():
        for name in names:
            carriers[main.get(name, name)][address] = None
    spans_s = _spans_s(addresses, time_s)
    shared = {name: sorted(found) for name, found in carriers.items() if not _take_turns(found, spans_s)}

    def sender_of(address: str, name: str) -> str:
        names = [name] if name else ids_at.get(address, [])
        first = main.get(names[0], names[0]) if names else ""
        if address in listed or not first or first in shared:
            return address
        asked = [each for each in listed if each == first or main.get(each) == first]
        if asked or by_id or len(carriers[first]) > 1:
            return asked[0] if asked else first
        return address or next(iter(carriers[first]), first)

    senders = [sender_of(*pair) for pair in pairs]
    goes_by: defaultdict[str, list[Pair]] = defaultdict(list)
    for sender, pair in zip(senders, pairs, strict=True):
        goes_by[sender].append(pair)
    return Senders(Labels(pair_of_row, senders).rewritten(senders), goes_by, shared)


def _are_frames(names: list[str]) -> bool:
    """Whether one beacon can have all these ids: a single one, or payload ids of different formats."""
    payloads = [parse_payload(name) for name in names[:4]]
    return len(names) == 1 or len({payload.frame for payload in payloads if payload}) == len(names)


def _spans_s(addresses: Labels, time_s: Floats) -> dict[str, tuple[float, float]]:
    """When each address was first and last heard."""
    first_s, last_s = np.full(len(addresses.values), np.inf), np.full(len(addresses.values), -np.inf)
    np.minimum.at(first_s, addresses.codes, time_s)
    np.maximum.at(last_s, addresses.codes, time_s)
    return dict(zip(addresses.values, zip(first_s.tolist(), last_s.tolist(), strict=True), strict=True))


def _take_turns(addresses: Collection[str], spans_s: Mapping[str, tuple[float, float]]) -> bool:
    """Whether these can be one device's addresses: a single one, or private ones that follow one another."""
    private = all(may_be_private(address) or not is_address(address) for address in addresses)
    spans = sorted(spans_s[address] for address in addresses)
    return len(addresses) == 1 or (private and all(ends <= begins for (_, ends), (begins, _) in pairwise(spans)))
