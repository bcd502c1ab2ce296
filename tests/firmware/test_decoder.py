"""The daemon's end, on bytes written out from firmware_notes/protocol.md."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.drone.app_protocol import Advert, AppStatus, Decoder, Landing, configure, heartbeat
from lidaus_flight.sim.firmware.app import VirtualApp
from tests.firmware.bench import ANCHOR_UUID, EDDYSTONE, Beacon, Bench, address, anchor

IDENTITY = bytes.fromhex("8d 0700 4a1122334455 00112233445566778899aabbccddeeff00000000")
RECORDS = bytes.fromhex("81 0a00 e80300 0700 00 c4 0700 19 b5")
ADVERTS = [Advert(at, "4A:11:22:33:44:55", True, EDDYSTONE, rssi) for at, rssi in [(1000, -60), (1025, -75)]]

ROOM = [Beacon(address(n), 10, anchor(n) if n % 2 else None, -40 - n) for n in range(6)]
FLIGHT = Bench(VirtualApp()).configure().run(6, room=ROOM)


def status(tick_ms):
    return b"\x80\x01" + tick_ms.to_bytes(4, "little") + bytes(16)


def decode(decoder, packets):
    return [item for packet in packets for item in decoder.feed(packet) if isinstance(item, Advert)]


def test_the_documented_bytes():
    assert decode(Decoder(), [IDENTITY, RECORDS]) == ADVERTS
    assert Decoder().feed(bytes.fromhex("80 01 10270000 03 02 09000000 04000000 2c000000 0100")) == [
        AppStatus(1, 10_000, True, Landing.BATTERY, 9, 4, True, 44, 1)
    ]
    assert heartbeat() == b"\x01"
    assert configure(ANCHOR_UUID, []) == [b"\x03\x00" + ANCHOR_UUID.bytes]


def test_configure_fits_any_list_into_a_few_packets():
    packets = configure(ANCHOR_UUID, ["kitchen tag", *(address(n // 2) for n in range(2000))])
    assert len(packets) == 17
    assert max(map(len, packets)) == 30
    assert packets == configure(ANCHOR_UUID, [address(n).lower() for n in range(112)])


def test_another_version_is_reported_and_its_records_are_not_read():
    decoder = Decoder()
    assert decoder.feed(b"\x80\x07") == decoder.feed(b"\x80\x07" + b"\xff" * 28) == [AppStatus(7)]
    assert decode(decoder, [IDENTITY, RECORDS]) == []
    assert decode(decoder, [status(0), IDENTITY, RECORDS]) == ADVERTS


@pytest.mark.parametrize(
    "packet",
    [b"", b"\x80", b"\x42abc", IDENTITY[:-1], RECORDS[:-1], RECORDS[:6], RECORDS + bytes(20), status(0)[:-1]],
)
def test_a_damaged_packet_is_counted_and_changes_nothing(packet):
    decoder = Decoder()
    assert decode(decoder, [IDENTITY, packet, RECORDS]) == ADVERTS
    assert (decoder.damaged, decoder.lost) == (1, 0)


def test_a_landing_with_no_known_reason_is_damage():
    decoder = Decoder()
    assert decoder.feed(status(0)[:7] + b"\x03" + bytes(14)) == []
    assert decoder.damaged == 1


def test_a_repeated_packet_is_read_once():
    decoder = Decoder()
    assert decode(decoder, [IDENTITY, RECORDS, RECORDS]) == ADVERTS
    assert decoder.lost == 0


@pytest.mark.parametrize(
    ("ticks_ms", "remembered"),
    [(range(14_000, 28_000, 500), True), (range(14_000, 31_000, 500), False), ([400_000], False), ([900], False)],
    ids=["soon after", "never repeated", "long outage", "restart"],
)
def test_a_handle_is_forgotten_before_it_can_mean_another_sender(ticks_ms, remembered):
    packets = [status(14_000), IDENTITY, *map(status, ticks_ms), RECORDS]
    assert decode(Decoder(), packets) == (ADVERTS if remembered else [])


@given(st.lists(st.tuples(st.sampled_from([0x80, 0x81, *range(0x88, 0x90)]), st.binary(max_size=33)), max_size=30))
def test_no_packet_raises_and_the_decoder_recovers(noise):
    decoder = Decoder()
    for kind, rest in noise:
        for packet in (rest, bytes([kind]) + rest, bytes([kind, 1]) + rest.ljust(20), bytes([kind]) + rest.ljust(28)):
            decoder.feed(packet)
    assert decode(decoder, FLIGHT.packets)[-100:] == FLIGHT.adverts[-100:]


@given(st.dictionaries(st.integers(0, len(FLIGHT.packets) - 1) | st.integers(0, 8), st.integers(0, 5), max_size=40))
def test_lost_and_cut_packets_never_forge_an_advert(cuts):
    packets = [packet[: cuts.get(index)] for index, packet in enumerate(FLIGHT.packets)]
    remaining = iter(FLIGHT.adverts)
    assert all(advert in remaining for advert in decode(Decoder(), packets))
