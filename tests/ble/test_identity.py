import pytest
from bumble.core import AdvertisingData
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.ble.identity import (
    advertised_payload,
    advertising_data,
    canonical_id,
    is_address,
    is_rotating,
    parse_payload,
    payload_ids,
)

UUID = "e2c56db5-dffb-48d2-b060-d0f5a71096e0"
IBEACON = f"ibeacon:{UUID}:258:65534"
EDDYSTONE = "eddystone:00112233445566778899:aabbccddeeff"
ALTBEACON = "altbeacon:0102030405060708090a0b0c0d0e0f1011121314"
FEAA = "0000feaa-0000-1000-8000-00805f9b34fb"

APPLE_DATA = bytes.fromhex("0215 e2c56db5dffb48d2b060d0f5a71096e0 0102 fffe c5")
UID_FRAME = bytes.fromhex("00 ee 00112233445566778899 aabbccddeeff")
ALT_DATA = bytes.fromhex("beac 0102030405060708090a0b0c0d0e0f1011121314 c5 00")


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        (" c0-00-00-0a-00-01\n", "C0:00:00:0A:00:01"),
        ("c000.000a.0001", "C0:00:00:0A:00:01"),
        ("000000000000", "00:00:00:00:00:00"),
        (f"iBeacon:{UUID.upper()}:00258:65534", IBEACON),
        (f"ibeacon: {UUID.replace('-', '')}: 258: 65534", IBEACON),
        (EDDYSTONE.upper(), EDDYSTONE),
        ("eddystone:00112233445566778899aabbccddeeff", EDDYSTONE),
        ("AltBeacon:01020304-0506-0708-090A-0B0C0D0E0F10-1112-1314", ALTBEACON),
    ],
)
def test_an_id_has_one_written_form(text, canonical):
    assert canonical_id(text) == canonical
    assert is_address(text) == (len(canonical) == 17)


@pytest.mark.parametrize(
    "text",
    [
        "Kitchen Tag",
        "",
        UUID.upper(),
        "C0:00:00:00:00",
        "Eddystone:00:11",
        *(f"iBeacon:{UUID}:1:{minor}" for minor in ("65536", "-1", "1-2", "1 2", "٣", "")),
    ],
)
def test_anything_else_is_only_trimmed(text):
    assert canonical_id(f" {text} ") == text
    assert not is_address(text)
    with pytest.raises(ValueError, match="is not an iBeacon"):
        advertising_data(text)


@pytest.mark.parametrize(
    ("manufacturer_data", "service_data", "expected"),
    [
        ({0x004C: APPLE_DATA}, {}, IBEACON),
        ({}, {FEAA: UID_FRAME}, EDDYSTONE),
        ({}, {FEAA.upper(): UID_FRAME + b"\0\0"}, EDDYSTONE),
        ({0x0118: ALT_DATA}, {}, ALTBEACON),
        ({0x0118: ALT_DATA, 0x004C: APPLE_DATA}, {FEAA: UID_FRAME}, IBEACON),
        ({0x0059: APPLE_DATA}, {}, None),
        ({0x004C: APPLE_DATA[:-1]}, {FEAA: UID_FRAME[:-1]}, None),
        ({0x004C: b""}, {FEAA: b"\x10" + UID_FRAME[1:]}, None),
        ({}, {"0000180f-0000-1000-8000-00805f9b34fb": UID_FRAME}, None),
    ],
)
def test_payload_id(manufacturer_data, service_data, expected):
    assert next(iter(payload_ids(manufacturer_data, service_data)), None) == expected


@pytest.mark.parametrize(
    ("payload", "ad_type", "value"),
    [
        (IBEACON, AdvertisingData.MANUFACTURER_SPECIFIC_DATA, b"\x4c\x00" + APPLE_DATA),
        (EDDYSTONE, AdvertisingData.SERVICE_DATA_16_BIT_UUID, b"\xaa\xfe" + UID_FRAME + b"\0\0"),
        (ALTBEACON, AdvertisingData.MANUFACTURER_SPECIFIC_DATA, b"\xff\xff" + ALT_DATA),
    ],
)
def test_advertising_data_is_what_another_stack_expects(payload, ad_type, value):
    data = advertising_data(payload)
    assert len(data) <= 31
    assert AdvertisingData.from_bytes(data).get(ad_type, raw=True) == value
    assert str(advertised_payload(data)) == payload
    assert all(advertised_payload(data[:size]) is None for size in range(len(data)))


@given(st.sampled_from([IBEACON, EDDYSTONE, ALTBEACON]), st.integers(0, 60), st.sampled_from(["", *"0F:- é\0"]))
def test_a_mistyped_id_is_either_kept_or_read_back_from_the_air(payload, at, typo):
    text = payload[:at] + typo + payload[at + 1 :]
    if parse_payload(text):
        assert str(advertised_payload(advertising_data(text))) == canonical_id(text)
    else:
        assert canonical_id(text) == text.strip()


@pytest.mark.parametrize(("top", "rotates"), [("C0", False), ("ff", False), ("7F", True), ("40", True), ("00", True)])
def test_only_private_random_addresses_rotate(top, rotates):
    assert is_rotating(f"{top}:11:22:33:44:C5", random=True) == rotates
    assert not is_rotating(f"{top}:11:22:33:44:C5", random=False)
