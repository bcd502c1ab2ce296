"""Twins, a device with two ids and a private address, through the on-board app and a whole flight."""

import math

import lidaus_flight

SHARED = "ibeacon:00112233-4455-6677-8899-aabbccddeeff:1:1"
EDDYSTONE = "eddystone:00112233445566778899:000000000002"
ONE, TWO, THREE, PRIVATE = "C0:00:00:00:00:01", "C0:00:00:00:00:02", "C0:00:00:00:00:03", "5A:00:00:00:00:04"
TRUE_M = {ONE: (3.3, 2.4, 0.5), TWO: (0.7, 0.9, 0.5), THREE: (0.9, 2.3, 0.8), PRIVATE: (3.2, 0.7, 0.6)}
PAYLOADS = {ONE: SHARED, TWO: SHARED, THREE: EDDYSTONE}


def test_each_device_gets_one_row_at_its_own_place_across_a_resume_and_in_a_replay(fly):
    devices = [{"id": name, "position_m": at_m, "payload": PAYLOADS.get(name)} for name, at_m in TRUE_M.items()]
    mission = {
        "devices": [SHARED, THREE, EDDYSTONE, PRIVATE],
        "simulation": {"devices": devices, "advert_hz": 5},
        "explore": {"cell_m": 1},
        "search": {"tries": 0},
        "method": "refined",
    }
    fly("flow-loss@12", **mission)
    flown = fly(resume=True, **mission)
    rows = {device.id: device for device in flown.results.devices}
    first, second = (ONE, TWO) if TWO in rows else (TWO, ONE)
    assert (flown.results.outcome, set(rows)) == ("complete", {SHARED, second, THREE, PRIVATE})
    for name, row in rows.items():
        assert math.dist(row.position_m[:2], TRUE_M[first if name == SHARED else name][:2]) < 1
    said = {name: " ".join(row.warnings) for name, row in rows.items()}
    assert all(f"{ONE}, {TWO}" in said[name] for name in (SHARED, second))
    assert (EDDYSTONE in said[THREE], "will change" in said[PRIVATE]) == (True, True)
    assert lidaus_flight.replay(flown.folder.path).devices == flown.results.devices
