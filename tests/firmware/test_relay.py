"""From adverts to the daemon's decoder. Every case runs on the C core and on the virtual app."""

import pytest

from lidaus_flight.ble.identity import advertising_data
from lidaus_flight.drone.app_protocol import IDENTITY, RECORDS, VERSION, Advert, Decoder
from tests.firmware.bench import (
    ALTBEACON,
    EDDYSTONE,
    GROUND,
    IBEACON,
    TELEMETRY,
    Beacon,
    Bench,
    address,
    anchor,
)

MAGAZINE = [Beacon(address(n, "F0"), 20, anchor(n), -25) for n in range(4)]
DEVICES = [Beacon(address(n, "D0"), 2, rssi_dbm=-92) for n in range(7)] + [Beacon(address(7, "40"), 2, EDDYSTONE, -92)]
WANTED = [device.payload or device.address for device in DEVICES]
CROWD = [Beacon(address(n), 10 if n < 50 else 0.5) for n in range(200)]


def share(bench, beacons):
    """The part of their adverts that reached the daemon."""
    delivered = bench.delivered
    return sum(delivered[b.address] for b in beacons) / sum(bench.heard[b.address] for b in beacons)


def no_identities(packet):
    return packet[0] & ~7 != IDENTITY


@pytest.mark.parametrize("payload", [None, IBEACON, EDDYSTONE, ALTBEACON])
@pytest.mark.parametrize(("top", "random", "rotating"), [("C3", 1, 0), ("43", 1, 1), ("03", 1, 1), ("43", 0, 0)])
def test_an_advert_arrives_whole_within_a_tenth_of_a_second(app, payload, top, random, rotating):
    bench = Bench(app, tick_ms=1234).configure()
    bench.hear(address(7, top), advertising_data(payload) if payload else TELEMETRY, -87, bool(random))
    assert bench.run(0.1).adverts == [Advert(1234, address(7, top), rotating, payload, -87)]


def test_each_record_keeps_its_own_time_across_the_wrap_of_the_stamp(app):
    bench = Bench(app, tick_ms=2**24).configure()
    offsets_ms = [-300, -40, -41, -1, 0, 3, 86, 87, 88, 400]
    for sender, offset_ms in enumerate(offsets_ms):
        app.hear(2**24 + offset_ms, address(sender), True, b"", -50)
    assert [advert.tick_ms for advert in bench.run(1).adverts] == [offset % 2**24 for offset in offsets_ms]


def test_the_status_comes_twice_a_second_with_the_version(app):
    bench = Bench(app).run(0.2).configure().run(9.95)
    assert [(status.version, status.tick_ms) for status in bench.statuses] == [
        (VERSION, tick_ms) for tick_ms in range(200, 10200, 500)
    ]
    assert [status.configured for status in bench.statuses] == [False] + [True] * 19


def test_a_quiet_room_is_told_from_a_dead_module(app):
    bench = Bench(app).run(1)
    bench.clear()
    assert all(status.scanner_alive for status in bench.run(20).statuses)
    assert not bench.run(3.5, GROUND._replace(module_alive=False)).statuses[-1].scanner_alive
    assert bench.run(1.5).statuses[-1].scanner_alive


def test_a_small_room_loses_nothing_and_is_batched(app):
    bench = Bench(app).configure().run(10, room=[Beacon(address(n), 10) for n in range(10)]).run(0.6)
    assert bench.delivered == bench.heard
    assert len(bench.adverts) > 4 * sum(packet[0] == RECORDS for packet in bench.packets)
    assert (bench.statuses[-1].dropped, bench.decoder.lost, bench.decoder.damaged) == (0, 0, 0)


def test_anchors_and_wanted_devices_get_through_two_hundred_others(app):
    bench = Bench(app).configure(WANTED).run(10, room=MAGAZINE + DEVICES + CROWD).run(1)
    assert share(bench, DEVICES) == share(bench, MAGAZINE) == 1
    assert len(bench.packets) <= 170 * 11
    assert bench.statuses[-1].dropped == bench.heard.total() - len(bench.adverts) > 0
    assert bench.statuses[-1].dropped_priority == bench.decoder.lost == 0


def test_the_ordinary_give_way_on_a_slow_link(app):
    one_packet_a_step = GROUND._replace(free_slots=171)
    bench = Bench(app, step_ms=20).configure(WANTED).run(10, one_packet_a_step, MAGAZINE + DEVICES + CROWD).run(1)
    assert share(bench, DEVICES) > 0.97
    assert share(bench, CROWD) < 0.2


def test_with_no_list_the_chatty_cannot_starve_the_quiet(app):
    bench = Bench(app).configure().run(3, room=MAGAZINE + CROWD)
    bench.clear()
    bench.run(20, room=MAGAZINE + CROWD)
    chatty_hz = [bench.delivered[beacon.address] / 20 for beacon in CROWD[:50]]
    assert 1 < min(chatty_hz) < max(chatty_hz) < 1.4  # 200 records a second among those heard lately
    assert share(bench, CROWD[50:]) > 0.85
    assert all(bench.delivered[beacon.address] for beacon in CROWD)


def test_frantic_anchors_cannot_starve_a_wanted_device(app):
    frantic = [Beacon(address(n, "F0"), 100, anchor(n), -20) for n in range(4)]
    bench = Bench(app, step_ms=10).configure(WANTED).run(6, room=frantic + DEVICES).run(1)
    assert share(bench, DEVICES) > 0.97
    assert bench.statuses[-1].dropped_priority == bench.heard.total() - len(bench.adverts) > 1000


def test_more_senders_and_more_wanted_than_the_tables_hold(app):
    listed = [Beacon(address(n), 1) for n in range(400)]
    bench = Bench(app).configure([beacon.address for beacon in listed]).run(20, room=listed + MAGAZINE).run(1)
    assert set(bench.delivered) == set(bench.heard)
    assert share(bench, listed[:112]) > 0.9
    assert {(a.address, a.payload) for a in bench.adverts} == {(b.address, b.payload) for b in listed + MAGAZINE}


def test_a_new_list_replaces_the_old(app):
    old, new = CROWD[:2]
    bench = Bench(app).configure([address(999), old.address]).configure([new.address]).run(5, room=CROWD).run(1)
    assert share(bench, [new]) == 1
    assert share(bench, [old]) < 0.3


@pytest.mark.parametrize(("free_slots", "most"), [(200, 21), (175, 5), (170, 1), (100, 0), (0, 0)])
def test_it_leaves_the_send_queue_to_command_replies(app, free_slots, most):
    bench = Bench(app).configure()
    for beacon in MAGAZINE * 3 + [Beacon(address(n), 1, anchor(n)) for n in range(50)]:
        bench.hear(beacon.address, advertising_data(beacon.payload))
    assert len(app.step(500, GROUND._replace(free_slots=free_slots)).packets) == most


def test_lost_packets_are_counted_in_records(app):
    bench = Bench(app).configure().run(1, room=MAGAZINE)
    bench.run(0.5, room=MAGAZINE, link=lambda packet: False).run(1, room=MAGAZINE).run(0.2)
    assert bench.decoder.lost == bench.heard.total() - len(bench.adverts) > 30


def test_a_lost_identity_costs_records_but_never_disguises_an_anchor(app):
    bench = Bench(app).configure().run(1, room=MAGAZINE, link=no_identities)
    assert bench.adverts == []
    bench.run(3.2, room=MAGAZINE).run(0.2)
    assert {advert.payload for advert in bench.adverts} == {beacon.payload for beacon in MAGAZINE}
    assert bench.decoder.lost == bench.heard.total() - len(bench.adverts)


def test_a_changed_payload_is_never_given_the_old_identity(app):
    bench = Bench(app).configure()
    bench.hear(address(1))
    bench.run(0.2).run(1, room=[Beacon(address(1), 20, anchor(1))], link=no_identities)
    assert len(bench.adverts) == 1


@pytest.mark.parametrize("cue", ["configure", "heartbeat"])
def test_a_new_connection_loses_nothing(app, cue):
    bench = Bench(app).configure().run(1, room=MAGAZINE).run(0.2)
    if cue == "configure":
        bench.configure()
    else:
        bench.run(1, beating=False).run(0.2)
    bench.clear()
    bench.decoder = Decoder()
    assert bench.run(0.5, room=MAGAZINE).run(0.2).delivered == bench.heard


def test_an_anchor_stays_an_anchor_in_its_other_frames(app):
    bench = Bench(app)
    bench.hear(address(1), advertising_data(anchor(1)))
    bench.configure()
    for data in (TELEMETRY, b"", *map(advertising_data, (EDDYSTONE, IBEACON, ALTBEACON))):
        bench.hear(address(1), data)
        bench.run(0.1)
    assert [advert.payload for advert in bench.adverts] == [anchor(1)] * 5


@pytest.mark.parametrize(("wanted", "kept"), [([], IBEACON), ([EDDYSTONE], EDDYSTONE)])
def test_a_beacon_with_two_formats_settles_on_one(app, wanted, kept):
    bench = Bench(app).configure(wanted)
    for payload in [EDDYSTONE, IBEACON] * 4:
        bench.hear(address(1), advertising_data(payload))
        bench.run(0.1)
    assert [advert.payload for advert in bench.adverts[1:]] == [kept] * 7


def test_a_beacon_that_is_wanted_under_two_formats_shows_the_second_once(app):
    bench = Bench(app).configure([IBEACON, EDDYSTONE])
    for payload in [IBEACON, EDDYSTONE] * 4:
        bench.hear(address(1), advertising_data(payload))
        bench.run(0.1)
    assert [advert.payload for advert in bench.adverts] == [IBEACON, EDDYSTONE] + [IBEACON] * 6


def test_a_long_flight_outlasts_the_record_numbers(app):
    room = [Beacon(address(n), 10, anchor(n)) for n in range(24)]
    bench = Bench(app, step_ms=100).configure().run(280, room=room).run(1)
    assert len(bench.adverts) == bench.heard.total() > 2**16
    assert bench.decoder.lost == 0


def test_a_stalled_link_keeps_the_oldest_records_and_counts_the_rest(app):
    bench = Bench(app).configure()
    for number in range(100):
        app.hear(200 * number, address(number), True, advertising_data(anchor(number)), -60)
    bench.tick_ms = 20_000
    payloads = [advert.payload for advert in bench.run(1).adverts]
    assert payloads == [anchor(number) for number in range(len(payloads))]
    assert bench.statuses[-1].dropped_priority == 100 - len(payloads) < 90
