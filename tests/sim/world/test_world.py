"""The channel, the drift, the sensors and the anchors, against the measured figures."""

import math

import numpy as np
import pytest

from lidaus_flight.runs.results import TrueBeacon
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.sim.rig import ROOM, connected, mission

DEVICE = {"id": "C0:00:00:00:00:01", "position_m": [5, 6, 0]}
ANCHOR = "ibeacon:4c494441-5553-4e43-8852-000000000001:0:"
HALL = {"size_m": [60, 60, 3], "home_m": [30, 30]}


def minors(anchors):
    return [int(anchor.id.removeprefix(ANCHOR)) for anchor in anchors]


def heard_minors(rig):
    rig.beat(1)
    rig.adverts.clear()
    rig.beat(3)
    return sorted({int(advert.payload.removeprefix(ANCHOR)) for advert in rig.adverts if advert.payload})


def drop(rig, hold_s=0.6):
    for angle in (150, 90):
        rig.set("servo.servoAngle", angle)
        rig.sleep(hold_s)


def test_the_paper_channel_is_the_equation_at_any_range():
    far = {"id": "eddystone:00112233445566778899:aabbccddeeff", "position_m": [2, 1002, 0]}
    simulation = {"preset": "paper", "advert_hz": 1, "devices": [DEVICE, far]}
    curves = {"alpha": 2, "beta": -46, "devices": {far["id"]: {"alpha": 2, "beta": -50}}}
    with connected(simulation=simulation, path_loss=curves, drone={"magazine": 0}) as rig:
        rig.beat(20.4)
    near = [advert for advert in rig.adverts if advert.address == DEVICE["id"]]
    assert {advert.rssi_dbm for advert in near} == {-60}  # at 5 m
    assert len(near) >= 20 and set(np.diff([advert.tick_ms for advert in near])) == {1000}
    assert {advert.rssi_dbm for advert in rig.adverts if advert.payload == far["id"]} == {-110}


def test_indoor_readings_are_noisy_and_some_are_lost_or_impossible():
    with connected(simulation={"advert_hz": 50, "devices": [DEVICE]}, drone={"magazine": 0}) as rig:
        rig.beat(150)
    rssi = np.array([advert.rssi_dbm for advert in rig.adverts])
    assert rssi[rssi < 0].std() == pytest.approx(3.8, abs=0.15)
    assert len(rssi) / (150 / 0.025) == pytest.approx(0.8, abs=0.03)
    assert 0 < (rssi >= 0).sum() < 20


def test_the_indoor_channel_is_tied_to_the_place_and_to_the_device():
    air, rng = VirtualCrazyflie(mission(), 1).air, np.random.default_rng(0)
    beacons = [air.switch_on(0, f"C1:00:00:00:00:{n:02X}", (0, 0, 0)) for n in range(200)]
    assert 2 < np.std([beacon.beta for beacon in beacons]) < 3

    def residuals(points):
        heard = [air.mean_dbm(beacons[i % 200], *point) - beacons[i % 200].beta for i, point in enumerate(points)]
        return heard + 18 * np.log10(np.linalg.norm(points, axis=1))

    points = rng.uniform(1, 10, (6000, 3))
    here = residuals(points)
    assert here.std() == pytest.approx(math.hypot(3, 2.7), abs=0.2)
    assert (residuals(points) == here).all()
    for apart_m in (0.4, 2, 8):
        shared = np.cov(here, residuals(points + np.array([apart_m, 0, 0])))[0, 1]
        assert shared == pytest.approx(2.7**2 * math.exp(-apart_m / 2), abs=1.0)


def test_bystanders_have_private_addresses_that_change():
    with connected(simulation={"bystanders": 3, "devices": [], "advert_hz": 0.2}, drone={"magazine": 0}) as rig:
        rig.beat(30)
        rig.sleep(870)
        rig.beat(30)
    assert all(advert.rotating for advert in rig.adverts)
    assert len({advert.address for advert in rig.adverts}) >= 6


def drift_m(preset, flights):
    """The horizontal error after a 24 m square, flown in a minute."""
    errors = []
    with connected(space=HALL, simulation={"preset": preset, "devices": []}, drone={"magazine": 0}) as rig:
        for _ in range(flights):
            rig.drone.service(0)
            rig.sleep(0.3)
            rig.take_off(0.5)
            for corner in ((6, 0), (6, 6), (0, 6), (0, 0)):
                rig.commander.go_to(*corner, 0.5, 0, 14, linear=True)
                rig.sleep(15)
            errors.append(np.subtract(rig.drone.position_m[:2], 30))
    return np.array(errors)


def test_paper_drift_is_five_centimetres_for_each_root_metre():
    assert np.sqrt((drift_m("paper", 40) ** 2).mean()) == pytest.approx(0.05 * math.sqrt(24.5), rel=0.2)


def test_indoor_drift_is_that_of_real_flights_over_carpet():
    errors_m = np.linalg.norm(drift_m("indoor", 40), axis=1)  # real: 0.07, 0.24, 0.24 and 0.87 m
    assert 0.15 < np.median(errors_m) < 0.4
    assert 0.5 < errors_m.max() < 2


def test_height_sensors_are_as_noisy_as_the_real_ones():
    with connected() as rig:
        rig.take_off()
        rig.sleep(20)
        rows = rig.log("range.zrange", "baro.asl")
        rig.sleep(60)
    assert 6 <= np.std([row["range.zrange"] for row in rows]) <= 13
    assert 0.16 <= np.std([row["baro.asl"] for row in rows]) <= 0.34


@pytest.mark.parametrize(("preset", "reading_mm"), [("paper", (3400, 3600)), ("indoor", (8000, 9000))])
def test_the_reach_of_the_tof(preset, reading_mm):
    with connected(space=ROOM | {"size_m": [9, 7, 6]}, simulation={"preset": preset}) as rig:
        rows = rig.log("range.zrange")
        rig.commander.takeoff(3.5, 10)
        rig.sleep(15)
    assert reading_mm[0] <= rows[-1]["range.zrange"] <= reading_mm[1]


@pytest.mark.parametrize(("declared_s", "true_s"), [(200, None), (None, 200)])
def test_the_battery_sags_and_drains(declared_s, true_s):
    with connected(drone={"endurance_s": declared_s}, simulation={"battery_s": true_s}) as rig:
        rows = rig.log("pm.vbat", "pm.state")
        rig.take_off()
        rig.sleep(222)
    volts = np.array([row["pm.vbat"] for row in rows])
    assert [np.median(volts[at - 5 : at + 5]) for at in (30, 2000, 2200)] == pytest.approx([3.58, 3.25, 3], abs=0.05)
    assert volts[100:500].min() < np.median(volts[100:500]) - 0.15
    assert (rows[1900]["pm.state"], rows[-1]["pm.state"]) == (0, 3)


def test_anchors_fall_in_order_until_the_magazine_and_the_stock_run_out():
    with connected(drone={"magazine": 2}, anchors={"stock": 3}) as rig:
        assert heard_minors(rig) == [1, 2]
        assert -45 < np.median([advert.rssi_dbm for advert in rig.adverts if advert.payload]) < -25
        rig.commander.takeoff(0.3, 2)
        rig.beat(3)
        drop(rig, hold_s=0.1)
        assert rig.drone.truth().anchors == []
        drop(rig)
        assert 0 < math.dist(rig.drone.truth().anchors[0].position_m, (*rig.drone.position_m[:2], 0)) < 0.2
        drop(rig)
        drop(rig)
        assert minors(rig.drone.truth().anchors) == [1, 2]
        rig.drone.service(2)
        assert heard_minors(rig) == [1, 2, 3]


def test_an_unlimited_magazine_tops_itself_up():
    with connected(drone={"magazine": None}) as rig:
        for _ in range(6):
            drop(rig)
        assert minors(rig.drone.truth().anchors) == [1, 2, 3, 4, 5, 6]
        assert heard_minors(rig) == list(range(1, 11))


def test_a_carousel_on_a_parameter_of_its_own():
    with connected(release={"parameter": "wheel.turn", "closed": 0, "open": [0.1, 0.2], "close_after": False}) as rig:
        for turn in (0.1, 0.1, 0.2):
            rig.set("wheel.turn", turn)
            rig.sleep(0.5)
        assert minors(rig.drone.truth().anchors) == [1, 2]


def test_a_servo_that_boots_open_loses_an_anchor():
    with connected(simulation={"servo_idle": 150}) as rig:
        assert minors(rig.drone.truth().anchors) == [1]


def test_restored_anchors_lie_on_the_floor_and_others_are_loaded():
    with connected(drone={"magazine": 2}) as rig:
        rig.drone.restore_anchors([TrueBeacon(id=ANCHOR + "1", position_m=(4, 2, 0))])
        assert heard_minors(rig) == [1, 2, 3]
        assert max(advert.rssi_dbm for advert in rig.adverts if advert.payload == ANCHOR + "1") < -48
        drop(rig)
        assert minors(rig.drone.truth().anchors) == [1, 2]
