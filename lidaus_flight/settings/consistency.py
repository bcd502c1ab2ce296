"""What no single key of a mission shows: values that contradict one another."""

import re
from collections.abc import Iterator, Sequence

from lidaus_flight.ble.identity import canonical_id, is_address, parse_payload
from lidaus_flight.files.text import quoted
from lidaus_flight.files.yaml_document import Place
from lidaus_flight.settings.model import Mission

Conflict = tuple[Place, str]
_MACOS_ID = re.compile(r"[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}")  # what it gives in place of an address


def conflicts(mission: Mission, curve_keys: Sequence[str]) -> Iterator[Conflict]:
    """`curve_keys` are those of `path_loss.devices` as written, since the model has merged any that are one id."""
    yield from _outside_the_room(mission)
    if mission.release.close_after and mission.release.closed in mission.release.open:
        yield ("release", "open"), f"{mission.release.closed:g} is also release.closed, so nothing would fall"
    on_host = mission.scanner == "host"
    yield from _bad_ids([(("devices", i), beacon) for i, beacon in enumerate(mission.devices or ())], on_host)
    yield from _bad_ids([(("path_loss", "devices", key), canonical_id(key)) for key in curve_keys], on_host)
    simulated = mission.simulation.devices or ()
    yield from _bad_ids([(("simulation", "devices", i, "id"), device.id) for i, device in enumerate(simulated)])
    for i, device in enumerate(simulated):
        place = ("simulation", "devices", i, "payload")
        if device.payload is not None and not parse_payload(device.payload):
            yield place, f"{quoted(device.payload)} is not an iBeacon, Eddystone or AltBeacon id"
        elif device.payload not in (None, device.id) and not is_address(device.id):
            yield place, "a device advertises one payload, and its id is already another. Make the id an address"


def _outside_the_room(mission: Mission) -> Iterator[Conflict]:
    space = mission.space
    low_m, high_m = space.low_m, space.high_m
    room = "space.size_m, which is {:g} x {:g} x {:g} m".format(*space.extent_m) if space.size_m else "the floor"
    if any(low_m):
        room += f", from ({low_m[0]:g}, {low_m[1]:g}) to ({high_m[0]:g}, {high_m[1]:g})"
    for i, obstacle in enumerate(space.obstacles):
        sides = enumerate(zip(*obstacle.corners_m, strict=True))
        if any(min(along) >= high_m[axis] or max(along) <= low_m[axis] for axis, along in sides):
            yield ("space", "obstacles", i), f"lies wholly outside {room}"
    for i, device in enumerate(mission.simulation.devices or ()):
        if not all(low <= at <= high for low, at, high in zip(low_m, device.position_m, high_m, strict=True)):
            yield ("simulation", "devices", i, "position_m"), f"lies outside {room}"


def _bad_ids(entries: Sequence[tuple[Place, str]], on_host: bool = False) -> Iterator[Conflict]:
    seen = set()
    for place, beacon in entries:
        if not beacon:
            yield place, "an id cannot be empty"
        if not (is_address(beacon) or parse_payload(beacon) or (on_host and _MACOS_ID.fullmatch(beacon))):
            yield place, f"{quoted(beacon)} is neither an address nor an iBeacon, Eddystone or AltBeacon id"
        if beacon in seen:
            yield place, f"duplicate id: {beacon} is already in this list"
        seen.add(beacon)
