"""Adverts in flight are filed under one id for each device, and the results say what is doubtful."""

import pytest

from lidaus_flight.ble.identity import Advert
from lidaus_flight.ble.resolver import Resolver
from lidaus_flight.events import BeaconName, Identity, Reading, SharedId
from lidaus_flight.runs.roster import Roster
from lidaus_flight.settings.model import Mission

ONE, TWO = "C0:00:00:00:00:01", "C0:00:00:00:00:02"
PRIVATE, NEXT_PRIVATE = "5A:00:00:00:00:01", "6B:00:00:00:00:02"
IBEACON = "ibeacon:00112233-4455-6677-8899-aabbccddeeff:1:1"
EDDYSTONE = "eddystone:00112233445566778899:000000000002"
ANCHOR = "ibeacon:4c494441-5553-4e43-8852-000000000001:1:1"


class Flight:
    """Hears one advert a second, each given as its address and its payload id."""

    def __init__(self, devices, *adverts, earlier=(), **sections):
        mission = Mission(space={"size_m": (4, 4, 3)}, devices=devices, **sections)
        self.resolver, self.roster = Resolver(devices or (), mission.is_anchor), Roster(mission)
        self.resolver.recall(earlier)
        self.events = []
        for time_s, (address, payload) in enumerate(adverts):
            self.events += self.resolver.hear(time_s, Advert(0, address, address < "C0", payload, None, -60))
        for event in self.events:
            if isinstance(event, Identity | SharedId):
                self.roster.add(event)
        self.filed = [event.beacon for event in self.events if isinstance(event, Reading)]
        self.rows = self.roster.devices(self.filed)

    def said_of(self, beacon):
        return " ".join(self.roster.warnings(beacon))


@pytest.mark.parametrize(
    ("devices", "advert", "filed"),
    [
        (None, (ONE, None), [ONE]),
        (None, (ONE, IBEACON), [ONE]),
        (None, (ONE, ANCHOR), [ANCHOR]),
        ([IBEACON], (ONE, IBEACON), [IBEACON]),
        (None, (PRIVATE, IBEACON), [IBEACON]),
        (None, (PRIVATE, None), []),
    ],
)
def test_what_an_ordinary_sender_is_filed_under(devices, advert, filed):
    flight = Flight(devices, advert)
    assert flight.filed == filed
    assert not any(map(flight.said_of, filed))


def test_two_tags_with_one_listed_id_are_two_devices_and_both_rows_say_so():
    flight = Flight([IBEACON], *[(ONE, IBEACON), (TWO, IBEACON)] * 2)
    assert (flight.filed, flight.rows) == ([IBEACON, TWO] * 2, [TWO, IBEACON])
    assert all(f"{ONE}, {TWO}" in flight.said_of(row) for row in flight.rows)


def test_twins_keep_their_ids_in_a_resumed_run():
    first = Flight([IBEACON], (ONE, IBEACON))
    assert Flight([IBEACON], (TWO, IBEACON), (ONE, IBEACON), earlier=first.events).filed == [TWO, IBEACON]


def test_two_anchors_with_one_id_are_two_anchors_and_no_device():
    flight = Flight(None, (ONE, ANCHOR), (TWO, ANCHOR))
    assert (len(set(flight.filed)), flight.rows) == (2, [])


def test_a_change_of_private_address_is_no_second_device():
    flight = Flight([IBEACON], (PRIVATE, IBEACON), (NEXT_PRIVATE, IBEACON), (PRIVATE, IBEACON), (NEXT_PRIVATE, None))
    assert (flight.filed, flight.roster.shared, flight.said_of(IBEACON)) == ([IBEACON] * 4, set(), "")


@pytest.mark.parametrize("devices", [None, [IBEACON]])
def test_two_private_addresses_on_the_air_together_void_their_shared_id(devices):
    flight = Flight(devices, *[(PRIVATE, IBEACON), (NEXT_PRIVATE, IBEACON)] * 6)
    assert (flight.filed[-2:], flight.roster.shared) == ([PRIVATE, NEXT_PRIVATE], {IBEACON})
    assert flight.rows == [PRIVATE, NEXT_PRIVATE, IBEACON]
    assert "Several devices" in flight.roster.reason(IBEACON, heard=True)


@pytest.mark.parametrize("address", [ONE, PRIVATE])
@pytest.mark.parametrize("asked", [IBEACON, EDDYSTONE])
def test_a_beacon_that_alternates_frames_is_heard_in_all_of_them_under_either_id(address, asked):
    flight = Flight([asked], *[(address, IBEACON), (address, EDDYSTONE), (address, None)] * 2)
    assert (flight.filed[1:], flight.rows) == ([asked] * 5, [asked])


def test_alternating_frames_and_a_changing_address_still_make_one_device():
    flight = Flight(None, (PRIVATE, IBEACON), (PRIVATE, EDDYSTONE), (NEXT_PRIVATE, EDDYSTONE))
    assert flight.filed == [IBEACON] * 3


@pytest.mark.parametrize("devices", [[ONE, EDDYSTONE], [IBEACON, EDDYSTONE]])
def test_a_device_listed_under_two_ids_has_one_row(devices):
    flight = Flight(devices, (ONE, IBEACON), (ONE, EDDYSTONE))
    assert flight.rows == devices[:1]
    assert EDDYSTONE in flight.said_of(devices[0])


def test_a_curve_given_for_any_of_its_ids_is_the_devices_curve():
    flight = Flight(None, (ONE, EDDYSTONE), path_loss={"devices": {EDDYSTONE: {"beta": -71}}})
    assert flight.roster.curve(ONE).beta == -71


def test_a_listed_private_address_is_heard_while_it_lasts_and_said_to_change():
    flight = Flight([PRIVATE, NEXT_PRIVATE], (PRIVATE, None))
    assert (flight.filed, flight.rows) == ([PRIVATE], [PRIVATE, NEXT_PRIVATE])
    assert "private address, which will change" in flight.said_of(PRIVATE)
    assert "private" in flight.roster.reason(NEXT_PRIVATE, heard=False)


def test_an_id_that_was_heard_only_before_the_log_began_is_logged_too():
    resolver = Resolver([IBEACON, EDDYSTONE])
    resolver.hear(0, Advert(0, ONE, False, EDDYSTONE, None, -60))
    resolver.begin_log()
    *identities, _ = resolver.hear(1, Advert(1, ONE, False, IBEACON, None, -60))
    assert {identity.payload for identity in identities} == {IBEACON, EDDYSTONE}


def test_each_log_says_once_who_a_beacon_is():
    resolver, advert = Resolver(), Advert(0, ONE, False, IBEACON, "Keys", -60)
    for _ in range(2):
        resolver.begin_log()
        kinds = [type(event) for time_s in (0, 1) for event in resolver.hear(time_s, advert)]
        assert kinds == [Identity, BeaconName, Reading, Reading]
