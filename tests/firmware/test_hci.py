"""The module's side of the C core. Bumble, an independent Bluetooth stack, reads our commands and writes the events."""

import asyncio
from itertools import cycle

import pytest
from bumble import hci
from bumble.controller import Controller
from bumble.link import LocalLink
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.ble.identity import advertising_data
from lidaus_flight.drone.app_protocol import Advert
from tests.firmware.bench import ALTBEACON, EDDYSTONE, IBEACON, Bench, Core, address, anchor, completion

RESET = bytes(hci.HCI_Reset_Command())
Reports = hci.HCI_LE_Advertising_Report_Event
PAYLOADS = [IBEACON, EDDYSTONE, ALTBEACON, anchor(4), None]


def event(*adverts):
    return bytes(
        Reports(
            [
                Reports.Report(
                    event_type=Reports.EventType.ADV_NONCONN_IND,
                    address_type=hci.AddressType.RANDOM_DEVICE,
                    address=hci.Address(advert.address),
                    data=advertising_data(advert.payload) if advert.payload else b"",
                    rssi=advert.rssi_dbm,
                )
                for advert in adverts
            ]
        )
    )


ADVERTS = [Advert(0, address(n), False, PAYLOADS[n % 5], -40 - n) for n in range(10)]
EVENTS = [event(advert) for advert in ADVERTS]


def parse(process, stream):
    bench = Bench(Core(process)).configure()
    bench.app.uart(0, stream)
    return bench.run(0.6)


class Module(Controller):
    """Bumble's controller on the core's UART. Bumble's own Reset does nothing, so this one stops the scan."""

    def __init__(self, bench):
        super().__init__("module", link=LocalLink())
        self.le_features &= ~hci.LeFeatureMask.LE_EXTENDED_ADVERTISING  # else it ignores that we scan the legacy way
        self.bench, self.powered, self.commands = bench, True, []

    def on_hci_reset_command(self, command):
        self.le_scan_enable = False
        return super().on_hci_reset_command(command)

    def send_hci_packet(self, packet):
        if self.powered:
            self.bench.app.uart(self.bench.tick_ms, bytes(packet))

    async def run(self, seconds):
        for _ in range(round(seconds * 200)):
            self.bench.run(0.005)
            if self.powered and (command := self.bench.app.command):
                self.commands.append(hci.HCI_Packet.from_bytes(command))
                self.on_packet(command)
            await asyncio.sleep(0)

    async def hear(self, sender, payload):
        """One advert from a second Bumble controller."""
        beacon = Controller("beacon", link=self.link)
        data = advertising_data(payload)
        beacon.on_hci_packet(hci.HCI_LE_Set_Random_Address_Command(random_address=hci.Address(sender)))
        beacon.on_hci_packet(hci.HCI_LE_Set_Advertising_Data_Command(advertising_data=data))
        advertiser = beacon.le_legacy_advertiser
        advertiser.own_address_type, advertiser.enabled = hci.OwnAddressType.RANDOM, True
        advertiser.send_advertising_data()
        await self.run(0.2)


def with_module(scenario):
    def test(core):
        async def main():
            module = Module(Bench(core, step_ms=5).configure())
            await module.run(0.1)
            await scenario(module, module.bench)

        asyncio.run(main())

    return test


@with_module
async def test_bumble_is_set_to_scan_passively_all_the_time_with_duplicates(module, bench):
    assert [command.name for command in module.commands] == [
        "HCI_RESET_COMMAND",
        "HCI_SET_EVENT_MASK_COMMAND",
        "HCI_LE_SET_EVENT_MASK_COMMAND",
        "HCI_LE_SET_SCAN_PARAMETERS_COMMAND",
        "HCI_LE_SET_SCAN_ENABLE_COMMAND",
    ]
    assert module.event_mask.to_bytes(8, "little") == hci.HCI_Set_Event_Mask_Command.mask([hci.HCI_LE_META_EVENT])
    assert module.le_event_mask == 1 << (hci.HCI_LE_ADVERTISING_REPORT_EVENT - 1)
    assert module.le_scan_type == hci.HCI_LE_Set_Scan_Parameters_Command.PASSIVE_SCANNING
    assert module.le_scan_window == module.le_scan_interval == 100 / 0.625
    assert (module.le_scan_enable, module.filter_duplicates, module.le_scanning_filter_policy) == (True, False, 0)


@with_module
async def test_bumbles_adverts_reach_the_daemon(module, bench):
    sent = [(address(1), IBEACON), (address(1), IBEACON), (address(2, "5A"), EDDYSTONE), (address(3), ALTBEACON)] * 4
    for sender, payload in sent:
        await module.hear(sender, payload)
    assert [advert[1:] for advert in bench.adverts] == [(at, at.startswith("5A"), payload, -50) for at, payload in sent]
    assert (bench.statuses[-1].scanner_restarts, bench.statuses[-1].skipped_bytes) == (0, 0)


@with_module
async def test_a_module_that_rebooted_is_scanning_again_in_about_two_seconds(module, bench):
    module.le_scan_enable = False
    await module.hear(address(1), IBEACON)
    await module.run(1.9)
    await module.hear(address(2), IBEACON)
    assert list(bench.delivered) == [address(2)]
    assert bench.run(0.5).statuses[-1].scanner_restarts == 1


@with_module
async def test_a_module_that_lost_power_is_reported_and_then_recovered(module, bench):
    module.powered = module.le_scan_enable = False
    await module.run(3.5)
    assert not bench.statuses[-1].scanner_alive
    module.powered = True
    await module.run(1.1)
    await module.hear(address(1), IBEACON)
    assert bench.statuses[-1].scanner_alive
    assert len(bench.adverts) == 1


@pytest.mark.parametrize("answer", ["refusal", "other opcode", "noise"])
def test_a_module_that_will_not_scan_is_not_alive_and_is_retried_slowly(core, answer):
    bench, resets = Bench(core, step_ms=10).configure(), 0
    for _ in range(400):
        bench.run(0.01)
        if command := core.command:
            resets += command == RESET
            bad = {"refusal": completion(command, 0x0C), "other opcode": completion(RESET), "noise": b"\x00\xff\x04"}
            core.uart(bench.tick_ms, bad[answer] if command[1:3] == b"\x0c\x20" else completion(command))
    assert not any(status.scanner_alive for status in bench.statuses)
    assert 7 <= resets <= 8


def test_a_report_is_stamped_when_it_ends_and_not_when_it_is_confirmed(core):
    bench = Bench(core, tick_ms=118).configure()
    core.uart(100, EVENTS[0][:20])
    core.uart(103, EVENTS[0][20:])
    core.uart(110, EVENTS[1][:1])
    core.uart(118, EVENTS[1][1:])
    assert [advert.tick_ms for advert in bench.run(0.2).adverts] == [103, 118]


def test_several_reports_in_one_event(process):
    assert parse(process, event(*ADVERTS[:7]) + event(*ADVERTS[7:])).adverts == ADVERTS


def test_the_longest_event_fits(process):
    report = bytes([3, 1, *b"\x01\x00\x00\x22\x11\xc0"])
    reports = (report + b"\x00\xc4") * 24 + report + b"\x03abc\xc4"
    assert len(parse(process, b"\x04\x3e\xff\x02\x19" + reports + EVENTS[0]).adverts) == 26


@pytest.mark.parametrize("victim", [0, 1, 4])
def test_a_lost_byte_anywhere_costs_that_report_and_forges_none(process, victim):
    for at in range(len(EVENTS[victim])):
        bench = parse(process, EVENTS[victim][:at] + EVENTS[victim][at + 1 :] + b"".join(EVENTS[5:]))
        assert bench.adverts == ADVERTS[5:]
        assert bench.statuses[-1].skipped_bytes == len(EVENTS[victim]) - 1


def test_a_report_cut_short_is_not_finished_by_a_later_one(core):
    bench = Bench(core).configure()
    core.uart(0, EVENTS[0][: -len(EVENTS[4])])
    bench.run(0.1)
    core.uart(100, EVENTS[4])
    assert bench.run(0.2).adverts == [ADVERTS[4]._replace(tick_ms=100)]


# Noise that is rich in the bytes that start an event gets further into the parser than plain noise does.
NOISE = st.lists(
    st.binary(max_size=12) | st.sampled_from([b"\x04", b"\x04\x3e", b"\x04\x0e\x04", b"\x04\x3e\xff\x02", *EVENTS]),
    max_size=8,
).map(b"".join)


@given(st.integers(0, len(b"".join(EVENTS[:3]))), st.integers(0, 60), NOISE)
def test_it_finds_its_place_again_after_any_damage(process, at, cut, noise):
    head = b"".join(EVENTS[:3])
    bench = parse(process, head[:at] + noise + head[at + cut :] + b"".join(EVENTS[5:]))
    assert bench.adverts[-4:] == ADVERTS[6:]
    assert bench.decoder.damaged == 0


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(1, 255)), min_size=1, max_size=3))
def test_each_flipped_byte_costs_two_reports_at_most(process, flips):
    stream = bytearray(b"".join(EVENTS))
    for at, bits in flips:
        stream[at] ^= bits
    assert len(set(parse(process, stream).adverts) & set(ADVERTS)) >= len(ADVERTS) - 2 * len(flips)


def test_two_hundred_advertisers_through_a_full_uart(core):
    """A 46-byte report every 4 ms is all that 115200 baud carries. Every tenth is from a beacon of ours."""
    bench = Bench(core, step_ms=4).configure([address(1000)])
    crowd = cycle([event(Advert(0, address(n), False, IBEACON, -45)) for n in range(200)])
    ours = cycle([Advert(0, address(1000), False, EDDYSTONE, -95), Advert(0, address(1001), False, anchor(1), -30)])
    sent = []
    for slot in range(1500):
        if slot % 10 == 0:
            sent.append(next(ours)._replace(tick_ms=bench.tick_ms))
        core.uart(bench.tick_ms, next(crowd) if slot % 10 else event(sent[-1]))
        bench.run(0.004)
    assert [advert for advert in bench.run(1).adverts if advert.payload != IBEACON] == sent
    assert len(bench.delivered) == 202
