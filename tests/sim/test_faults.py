import math

import numpy as np
import pytest

from lidaus_flight.cli import main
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


RANGES = ("range.front", "range.back", "range.left", "range.right", "range.up")


def distinct_ranges(rows):
    return {tuple(row[name] for name in RANGES) for row in rows}


def test_stalled_rangers_repeat_their_last_values_until_the_fault_ends():
    with connected("ranger-stall@4+3") as rig:
        rig.take_off()
        rows = rig.log(*RANGES)
        rig.commander.go_to(-1, 0, 1, 0, 6, linear=True)
        rig.sleep(6)
    assert len(distinct_ranges(rows[12:39])) == 1 and 1400 < rows[38]["range.back"] < 2100
    assert len(distinct_ranges(rows[:9])) == len(distinct_ranges(rows[-9:])) == 9


@pytest.mark.parametrize(("fault", "back_mm"), [("ranger-stall@0", 2000), ("ranger-blind@0", 32767)])
def test_a_ranger_fault_at_zero_holds_before_the_first_take_off_whatever_the_crew_does(fault, back_mm):
    with connected(fault) as rig:
        rig.drone.service(4)
        rows = rig.log(*RANGES)
        rig.sleep(1)
        rig.take_off()
        assert len(distinct_ranges(rows)) == 1 and rows[0]["range.back"] == pytest.approx(back_mm, abs=50)
        assert rig.drone.unfired_faults == []


def true_yaw_deg(rig):
    return math.degrees(math.remainder(rig.drone.airframe.true_yaw, math.tau))


def test_a_drone_that_is_turned_from_the_start_reads_no_yaw():
    turns_deg = []
    for seed in range(8):
        with connected("turned@0", seed=seed, simulation={"preset": "paper"}) as rig:
            rows = rig.log("stateEstimate.yaw")
            rig.sleep(0.2)
            assert rows[-1]["stateEstimate.yaw"] == 0
            turns_deg.append(true_yaw_deg(rig))
    assert all(20 <= abs(turn_deg) <= 180 for turn_deg in turns_deg) and min(turns_deg) < 0 < max(turns_deg)


def test_a_turn_waits_for_the_floor_is_forgotten_by_the_filter_and_outlasts_the_service():
    with connected("turned@2", simulation={"preset": "paper"}) as rig:
        rows = rig.log("stateEstimate.yaw")
        rig.take_off(0.3)
        assert true_yaw_deg(rig) == 0 and rig.drone.truth().unfired_faults == ["turned@2"]
        rig.commander.land(-0.1, 2, yaw=None)
        rig.sleep(3)
        turn_deg = true_yaw_deg(rig)
        assert abs(turn_deg) >= 20 and rows[-1]["stateEstimate.yaw"] == pytest.approx(turn_deg)
        rig.sleep(11)
        assert rows[-1]["stateEstimate.yaw"] == pytest.approx(turn_deg / math.e, rel=0.03)
        rig.drone.service(4)
        assert true_yaw_deg(rig) == pytest.approx(turn_deg) and rig.drone.unfired_faults == []
        rig.sleep(1)
        rig.take_off(0.3)
        rig.drone.service(4)
        assert true_yaw_deg(rig) == 0


@pytest.mark.parametrize("sleeps", [["laptop-sleep@5+100"], ["laptop-sleep@5+60", "laptop-sleep@45+60"]])
def test_while_the_laptop_sleeps_the_world_goes_on_and_only_one_clock_counts_it(sleeps):
    with connected(*sleeps) as rig:
        rows = rig.log("pm.vbat")
        rig.commander.takeoff(1.4, 4)
        rig.beat(8)
        assert rig.clock.now_s() - rig.clock.awake_s() == pytest.approx(100, abs=0.05)
        assert rig.clock.awake_s() == pytest.approx(8.6, abs=0.2)
        assert len(rows) == pytest.approx(50, abs=2)  # the firmware has deleted the block
        assert "landing" in rig.events and rig.drone.truth().landed


def test_a_dry_run_reports_a_fault_that_never_fired(tmp_path, capsys):
    (tmp_path / "mission.yaml").write_text("space: {size_m: [4, 3, 2.5]}\nsimulation: {flow: false}")
    main(["dry-run", str(tmp_path / "mission.yaml"), "--out", str(tmp_path / "run"), "--fault", "link-loss@30+5"])
    assert "link-loss@30+5 never fired" in capsys.readouterr().out
