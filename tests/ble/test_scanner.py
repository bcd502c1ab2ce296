"""The real BleakScanner on a backend of our own, with the faults that users of bleak report."""

import asyncio
import json
import re
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from lidaus_flight import clock
from lidaus_flight.ble import scanner
from lidaus_flight.ble.heard import Heard
from lidaus_flight.ble.identity import Advert
from lidaus_flight.ble.receiver import HostReceiver
from lidaus_flight.ble.scanner import HostScanner
from lidaus_flight.ble.sweep import read_sweep
from lidaus_flight.errors import HardwareError

TAG, OTHER = "C0:00:00:00:00:01", "C0:00:00:00:00:02"
IBEACON = {0x004C: bytes.fromhex("0215 00112233445566778899aabbccddeeff 0001 0102 c6")}
IBEACON_ID = "ibeacon:00112233-4455-6677-8899-aabbccddeeff:1:258"
EDDYSTONE_ID = "eddystone:00112233445566778899:000000000002"
RAW = Path("calibration-readings.csv")
QUICK = "calibrate --distances 1 10 --readings 3 --timeout 0.5 --json"


def advert(address=TAG, rssi=-60, name=None, manufacturer=None, details=None):
    return address, details, AdvertisementData(name, manufacturer or {}, {}, [], None, rssi, ())


def bluez(address_type):
    return {"props": {"AddressType": address_type}}


@pytest.fixture
def air(monkeypatch):
    """Every `period_s`, the backend delivers the adverts in `now`."""
    air = SimpleNamespace(now=[], period_s=0.02, on_start=None, on_stop=None)

    class Backend(BaseBleakScanner):
        def __init__(self, callback, uuids, mode, **_):
            super().__init__(callback, uuids)

        async def start(self):
            if air.on_start:
                await air.on_start()
            self.task = asyncio.create_task(self.deliver())

        async def stop(self):
            self.task.cancel()
            if air.on_stop:
                await air.on_stop()

        async def deliver(self):
            while True:
                for address, details, data in air.now:
                    device = self.create_or_update_device(address, address, data.local_name, details, data)
                    self.call_detection_callbacks(device, data)
                await asyncio.sleep(air.period_s)

    monkeypatch.setattr("bleak.get_platform_scanner_backend_type", lambda: (Backend, "test"))
    monkeypatch.setattr("lidaus_flight.views.fit_picture.draw_fit", lambda *_: b"")
    return air


def failing(error):
    async def fail():
        raise error

    return fail


def operator(air, *scenes):
    """Standard input from someone who sets up the next scene and then presses Enter."""
    remaining = list(scenes)

    def readline():
        if not remaining:
            return ""
        air.now = remaining.pop(0)
        time.sleep(0.06)
        return "\n"

    return SimpleNamespace(readline=readline, isatty=lambda: False)


def hear_once(air, *adverts):
    air.now, air.period_s = adverts, 60
    with HostScanner() as host:
        pass
    return host


def test_an_advert_becomes_a_record_on_the_flight_loops_clock(air):
    before_s = clock.now_s()
    host = hear_once(air, advert(TAG.lower(), -58, "Tag", IBEACON))
    (heard,) = host.drain()
    assert heard == Advert(heard.time_s, TAG, False, IBEACON_ID, "Tag", -58)
    assert before_s <= heard.time_s <= clock.now_s()
    assert host.drain() == []


def test_impossible_values_are_dropped_and_counted(air):
    host = hear_once(air, *(advert(rssi=rssi) for rssi in (0, 127, -127, 58, -58)))
    assert ([heard.rssi_dbm for heard in host.drain()], host.dropped) == ([-58], 4)


def test_a_private_address_is_told_by_its_type_and_its_top_bits(air):
    windows = SimpleNamespace(adv=SimpleNamespace(bluetooth_address_type=1), scan=None)
    cases = [("5A", bluez("random")), ("1A", bluez("random")), ("5B", windows), ("5C", bluez("public"))]
    cases += [("C1", bluez("random"))]
    host = hear_once(air, *(advert(f"{top}:00:00:00:00:01", details=details) for top, details in cases))
    assert [heard.rotating for heard in host.drain()] == [True, True, True, False, False]


def test_one_advert_that_bluez_reports_twice_counts_once(air, monkeypatch):
    monkeypatch.setattr(scanner, "now_s", iter([0, 0.001, 0.1]).__next__)
    host = hear_once(air, *[advert(details=bluez("public"))] * 3)
    assert [heard.time_s for heard in host.drain()] == [0, 0.1]


def test_on_windows_a_scan_response_is_no_second_reading_but_gives_its_name(air):
    def callback(rssi, name, adv, scan):
        pair = SimpleNamespace(adv=adv, scan=scan)
        return TAG, pair, AdvertisementData(name, {}, {}, [], None, rssi, ("watcher", pair))

    first, reply, second, second_reply = (SimpleNamespace(bluetooth_address_type=0) for _ in range(4))
    calls = [(-60, None, first, None), (-63, "Tag", first, reply), (-70, "Tag", second, reply)]
    host = hear_once(air, *(callback(*call) for call in [*calls, (-71, "Tag", second, second_reply)]))
    assert [(heard.rssi_dbm, heard.name) for heard in host.drain()] == [(-60, None), (-70, "Tag")]


def test_a_beacon_whose_frames_the_stack_merges_is_one_sender_under_both_ids(air, lidaus):
    uid = {"0000feaa-0000-1000-8000-00805f9b34fb": bytes.fromhex("00ee 00112233445566778899 000000000002")}
    air.now = [(TAG, None, AdvertisementData(None, IBEACON, uid, [], None, -60, ()))]
    (beacon,) = json.loads(lidaus("scan --seconds 0.2 --json")[1])["beacons"]
    assert (beacon["payload"], beacon["payloads"]) == (IBEACON_ID, [IBEACON_ID, EDDYSTONE_ID])


def test_a_beacon_chosen_by_one_frame_is_measured_in_all_of_them(air, lidaus):
    air.now = [advert(manufacturer=IBEACON)]
    typed = operator(air, [advert(rssi=-58), advert(OTHER, -30, manufacturer=IBEACON)], [advert(rssi=-78)])
    fit = json.loads(lidaus(QUICK, "--beacon", IBEACON_ID, typed=typed)[1])
    assert (fit["alpha"], fit["beta"], fit["readings"]) == (2, -58, 6)


def test_two_tags_with_one_id_are_marked_and_never_calibrated_together(air, lidaus):
    air.now = [advert(TAG, manufacturer=IBEACON), advert(OTHER, manufacturer=IBEACON)]
    assert lidaus("scan --seconds 0.2")[1].count(f"{IBEACON_ID}  (shared)") == 2
    code, _, messages = lidaus(QUICK, "--beacon", IBEACON_ID)
    assert (code, f"{TAG}, {OTHER}" in messages) == (2, True)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (BleakBluetoothNotAvailableError("", Reason.NO_BLUETOOTH), "no Bluetooth adapter"),
        (BleakBluetoothNotAvailableError("", Reason.POWERED_OFF), "Bluetooth is off"),
        (BleakBluetoothNotAvailableError("", Reason.DENIED_BY_USER), "no permission"),
        (BleakDBusError("org.bluez.Error.InProgress", []), "off and on"),
        (PermissionError(13, "Permission denied"), "no permission"),
        (BleakError("odd\nthing"), "could not start: odd thing"),
    ],
)
@pytest.mark.parametrize("command", ["scan", "calibrate"])
def test_a_scan_that_cannot_start_gives_one_line_and_exit_1(air, lidaus, command, error, words):
    air.on_start = failing(error)
    code, out, messages = lidaus(command)
    assert (code, out, messages.count("\n")) == (1, "", 1)
    assert words in messages


def test_an_adapter_that_never_answers_is_given_up(air):
    air.on_start = lambda: asyncio.sleep(60)
    with pytest.raises(HardwareError, match="did not answer"), HostScanner(start_timeout_s=0.05):
        pass


def test_on_macos_the_permission_hint_comes_before_the_scan(air, monkeypatch, capsys):
    said = []

    async def killed():
        said.append(capsys.readouterr().err)

    air.on_start = killed
    monkeypatch.setattr(scanner, "sys", SimpleNamespace(platform="darwin", stderr=scanner.sys.stderr))
    hear_once(air)
    assert "Privacy & Security > Bluetooth" in said[0]


def test_scan_lists_identities_marks_rotating_addresses_and_keeps_names_as_text(air, lidaus):
    air.now = [
        advert(TAG, -50, "[bold]\x1b[2J:smile:"),
        advert("5A:00:00:00:00:01", -60, details=bluez("random")),
        advert("5A:00:00:00:00:02", -70, manufacturer=IBEACON, details=bluez("random")),
        advert("5A:00:00:00:00:03", -70, manufacturer=IBEACON, details=bluez("random")),
    ]
    beacons = json.loads(lidaus("scan --seconds 0.2 --json")[1])["beacons"]
    listed = [(beacon["id"], beacon["rotating"], beacon["rssi_dbm"]) for beacon in beacons]
    assert listed == [(TAG, False, -50), (None, True, -60), (IBEACON_ID, True, -70)]
    code, out, _ = lidaus("scan --seconds 0.2")
    assert code == 0
    for shown in (r"[bold]\x1b[2J:smile:", "5A:00:00:00:00:01*", IBEACON_ID, "rotating private address"):
        assert shown in out


def test_the_rate_is_of_the_readings_that_arrived():
    heard = Heard(start_s=0)
    heard.add(Advert(time_s, TAG, False, None, None, -60) for time_s in (0.5, 11, 12, 19))
    (sender,) = heard.senders()
    assert [heard.rate_hz(sender, now_s) for now_s in (20, 40)] == [0.3, 0]


def test_a_slow_beacon_times_out_with_its_rate_shown_and_no_gap_filled(air, lidaus, monkeypatch):
    placed = HostReceiver.placed

    def one_advert_once_placed(receiver, distance_m):
        placed(receiver, distance_m)
        air.now = iter([advert(rssi={1: -58, 10: -78}[distance_m])])

    monkeypatch.setattr(HostReceiver, "placed", one_advert_once_placed)
    air.now = iter([advert()])
    code, _, messages = lidaus(QUICK, "--beacon", TAG, typed="\n\n")
    assert (code, read_sweep(RAW).rssi_dbm.tolist()) == (0, [-58, -78])
    assert re.search(r"1 m: 1 of 3 readings at [0-3]\.\d Hz.*time ran out", messages)


def test_a_scan_that_raises_as_it_stops_loses_nothing(air, lidaus):
    on_disk = []

    async def stop():
        on_disk.append(len(read_sweep(RAW).rssi_dbm))
        raise BleakDBusError("org.bluez.Error.InProgress", [])

    air.now, air.on_stop = [advert(rssi=-20)], stop
    typed = operator(air, [advert(rssi=-58), advert(OTHER, -30), advert(rssi=127)], [advert(rssi=-78)])
    code, out, _ = lidaus(QUICK, "--beacon", TAG, typed=typed)
    fit = json.loads(out)
    assert (code, on_disk, fit["alpha"], fit["beta"], fit["receiver"]) == (0, [6], 2, -58, "host")
    assert fit["dropped"] > 0


@pytest.mark.parametrize(("scene", "words"), [([], "Nothing was heard at all"), ([advert(OTHER)], "receiver works")])
def test_a_stalled_scan_is_told_from_a_silent_beacon(air, lidaus, scene, words):
    air.now = scene
    code, _, messages = lidaus(QUICK, "--beacon", TAG)
    assert (code, words in messages) == (1, True)
    air.now = [advert()]
    code, _, messages = lidaus(QUICK, "--beacon", TAG, typed=operator(air, [advert()], scene))
    assert (code, words in messages, messages.count("Step 2 of 2")) == (1, True, 2)
    assert read_sweep(RAW).distance_m.tolist() == [1, 1, 1]


@pytest.mark.parametrize("choice", ["desk tag", IBEACON_ID.upper()])
def test_where_macos_hides_the_address_a_beacon_is_chosen_by_name_or_payload(air, lidaus, choice):
    def scene(rssi):
        return [advert("6F1C2A90-0B7E-4C55-9A11-3D2E8F7A6B01", rssi, "Desk tag", IBEACON), advert(OTHER, -30)]

    air.now = scene(-40)
    fit = json.loads(lidaus(QUICK, "--beacon", choice, typed=operator(air, scene(-58), scene(-78)))[1])
    assert (fit["beacon"], fit["beta"]) == (IBEACON_ID, -58)


def test_two_beacons_with_one_name_are_not_mixed(air, lidaus):
    air.now = [advert(TAG, name="Tag"), advert(OTHER, name="Tag")]
    code, _, messages = lidaus(QUICK, "--beacon", "Tag")
    assert (code, f"{TAG}, {OTHER}" in messages) == (2, True)
