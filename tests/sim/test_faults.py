import math

import numpy as np
import pytest

from lidaus_flight.errors import InputError
from lidaus_flight.sim.faults import Fault, parse_fault
from tests.sim.rig import connected


def test_faults_are_parsed():
    assert parse_fault("tumble@1.5") == Fault("tumble", 1.5)
    assert parse_fault("link-loss@0+inf") == Fault("link-loss", 0, math.inf)


@pytest.mark.parametrize(
    "text", ["tumble", "wasp@1", "tumble@-1", "tumble@nan", "tumble@1+2", "link-loss@1+0", "loop-hang@1+inf", "@"]
)
def test_a_wrong_fault_is_refused(text):
    with pytest.raises(InputError, match="fault"):
        parse_fault(text)


def test_a_lost_link_is_dead_both_ways_and_can_be_opened_again():
    with connected("link-loss@2+10") as rig:
        rig.sleep(30)  # times count from the take-off
        rig.take_off()
        rig.commander.land(0, 3)
        rig.vanish()
        before_s = rig.clock.now_s()
        assert not rig.connect()
        assert rig.clock.now_s() - before_s == pytest.approx(2)
        rig.vanish()
        rig.sleep(8)
        assert rig.connect()
        assert rig.drone.in_air and rig.replies == [0]


def test_a_hang_stretches_one_sleep_and_the_app_lands():
    with connected("loop-hang@5") as rig:
        rows = rig.log("pm.vbat")
        rig.commander.takeoff(1.4, 4)
        rig.beat(6)
        assert rig.clock.now_s() == pytest.approx(16.6, abs=0.2)
        assert len(rows) >= 158
        assert rig.events == ["take-off", "fault loop-hang", "landing"]


def test_a_low_battery_leaves_half_a_minute_even_with_unlimited_endurance():
    with connected("low-battery@5", drone={"endurance_s": None}) as rig:
        rows = rig.log("pm.vbat")
        rig.take_off()
        rig.sleep(31)
        assert np.median([row["pm.vbat"] for row in rows[65:72]]) == pytest.approx(3.19, abs=0.03)
        assert rig.drone.in_air
        rig.sleep(3)
        assert rig.drone.truth().falls == 1


def test_a_silent_scanner_and_a_jam_last_until_the_next_service():
    with connected("scanner-silent@0", "servo-jam@0") as rig:
        rig.take_off()
        rig.set("servo.servoAngle", 150)
        rig.beat(4)
        assert not rig.adverts and not rig.statuses[-1].scanner_alive and not rig.drone.truth().anchors
        rig.drone.service(4)
        rig.set("servo.servoAngle", 150)
        rig.beat(1)
        assert rig.adverts and rig.drone.truth().anchors


def test_a_lost_tof_stalls_or_reads_far_and_the_height_drifts():
    stalled = set()
    for seed in range(8):
        with connected("tof-dropout@2.5", seed=seed) as rig:
            rig.take_off()
            rows = rig.log("range.zrange", "stateEstimate.z")
            rig.sleep(8)
            readings = {row["range.zrange"] for row in rows}
            assert len(readings) == 1 or min(readings) >= 8000
            stalled.add(len(readings) == 1)
            assert abs(rig.drone.position_m[2] - rows[-1]["stateEstimate.z"]) > 0.15
    assert stalled == {True, False}


def test_without_flow_the_drone_leaves_while_its_estimate_stays():
    with connected("flow-loss@2.8") as rig:
        rig.take_off()
        rows = rig.log("motion.squal", "kalman.varPX", "stateEstimate.x", "stateEstimate.y")
        rig.sleep(5)
        assert rows[-1]["motion.squal"] < 15 and rows[-1]["kalman.varPX"] > 0.05
        assert math.hypot(rows[-1]["stateEstimate.x"], rows[-1]["stateEstimate.y"]) < 0.05
        assert math.dist(rig.drone.position_m[:2], (2, 2)) > 0.3


def test_a_reboot_drops_the_drone_where_it_is_and_restarts_its_clock():
    with connected("reboot@8") as rig:
        rows = rig.log("pm.vbat")
        rig.take_off()
        rig.commander.go_to(2, 0, 1, 0, 3)
        rig.sleep(10)
        assert len(rows) < 85
        rows = rig.log("stateEstimate.x")
        rig.sleep(0.1)
        assert rows[0]["stamp"] < 5200 and abs(rows[0]["stateEstimate.x"]) < 0.05
        assert rig.drone.position_m == pytest.approx((4, 2, 0), abs=0.3)
        assert rig.drone.truth().falls == 1
