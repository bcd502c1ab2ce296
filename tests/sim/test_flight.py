"""Flying the virtual drone with plain cflib. The figures are those of the real firmware compiled for a PC."""

import math
from statistics import median

import pytest

from tests.sim.rig import CAN_FLY, CRASHED, FLYING, LOCKED, ROOM, TUMBLED, connected

TABLE = {"min_m": [3, 1], "max_m": [5, 3], "height_m": 0.75}


def test_a_leg_lags_and_a_corner_overshoots():
    with connected() as rig:
        rows = rig.log("stateEstimate.x")
        rig.take_off(1.0)
        rig.commander.go_to(4, 0, 1, 0, 10, linear=True)
        rig.sleep(10)
        assert 0.51 <= (4 - rows[-1]["stateEstimate.x"]) / 0.4 <= 0.55
        rig.commander.go_to(4, 2, 1, 0, 5, linear=True)
        rig.sleep(5)
    assert 0.04 <= max(row["stateEstimate.x"] for row in rows) - 4 <= 0.05


def test_a_climb_overshoots_by_twelve_to_twenty_eight_centimetres():
    overshoots_m = []
    for seed in range(10):
        with connected(seed=seed) as rig:
            rows = rig.log("stateEstimate.z")
            rig.take_off(0.3)
            rig.commander.go_to(0, 0, 1.4, 0, (2.75, 1.5)[seed % 2], linear=True)
            rig.sleep(8)
        overshoots_m.append(max(row["stateEstimate.z"] for row in rows) - 1.4)
    assert 0.12 <= min(overshoots_m) < 0.17 and 0.21 < max(overshoots_m) <= 0.28


def lift(airframe, mass_g, thrust_base=None):
    """When it leaves the floor, and how high it is 2.7 s after the command to climb to 0.3 m."""
    with connected(simulation={"airframe": airframe, "mass_g": mass_g}, drone={"mass_g": 30}) as rig:
        if thrust_base:
            rig.set("posCtlPid.thrustBase", thrust_base)
        rig.cf.supervisor.send_arming_request(True)
        rig.sleep(1)
        rig.commander.takeoff(0.3, 2)
        heights_m = [rig.sleep(0.05) or rig.drone.position_m[2] for _ in range(54)]
    return next((0.05 * step for step, z_m in enumerate(heights_m, 1) if z_m > 0), None), heights_m[-1]


@pytest.mark.parametrize(("airframe", "masses_g"), [("brushed", (33, 37, 44)), ("brushless", (40, 50, 66.5))])
def test_lift_off_comes_later_with_mass_and_a_heavy_drone_needs_a_higher_thrust_base(airframe, masses_g):
    light, usual, heavy = (lift(airframe, mass_g) for mass_g in masses_g)
    assert 1.05 <= light[0] < usual[0] < heavy[0] <= 1.8
    assert heavy[1] == pytest.approx(0.13, abs=0.03)
    assert lift(airframe, masses_g[-1], 46000)[1] > 0.22


def test_a_drone_that_is_too_heavy_stays_on_the_floor():
    assert lift("brushless", 80) == lift("brushed", 50, 65000) == (None, 0)
    assert lift("brushless", 75, 60000)[1] > 0.2


def test_the_usb_cable_shows_in_the_power_state_and_pulls_the_drone_down():
    with connected(simulation={"usb": True}) as rig:
        rows = rig.log("pm.state")
        rig.take_off(1.4)
        assert rows[0]["pm.state"] == 1 and rig.drone.truth().falls == 1


def test_the_estimate_can_wander_on_the_floor_but_not_in_the_air():
    with connected(simulation={"floor_wander": True}) as rig:
        rows = rig.log("stateEstimate.x", "stateEstimate.y")
        rig.set("kalman.resetEstimation", 1)
        rig.sleep(7)
        assert math.hypot(rows[-1]["stateEstimate.x"], rows[-1]["stateEstimate.y"]) == pytest.approx(0.6, abs=0.02)
        assert rig.drone.position_m[:2] == pytest.approx((2, 2), abs=0.04)
        rig.take_off()
        rig.sleep(10)
        assert math.dist(rig.drone.position_m[:2], (2, 2)) < 0.25


def cross(height_m, seed):
    """The heights of a flight at 1.4 m over a table, and whether control was lost."""
    table = {"min_m": [11, 5], "max_m": [12.5, 15], "height_m": height_m}
    hall = {"size_m": [20, 20, 4], "home_m": [10, 10]}
    with connected(space=hall, seed=seed, simulation={"unmapped": [table], "devices": []}) as rig:
        rig.commander.takeoff(1.4, 4)
        rig.sleep(12)
        rig.commander.go_to(5, 0, 1.4, 0, 12.5, linear=True)
        heights_m = [rig.sleep(0.2) or rig.drone.position_m[2] for _ in range(80)]
        return max(heights_m), min(heights_m), math.dist(rig.drone.position_m[:2], (15, 10)) > 1


def test_a_table_throws_the_drone_up_and_down_and_often_away_but_a_low_box_does_not():
    highest_m, lowest_m, lost = zip(*(cross(0.75, seed) for seed in range(12)), strict=True)
    assert min(highest_m) >= 2.3 and max(highest_m) <= 2.55
    assert min(lowest_m) >= 0.8 and median(lowest_m) <= 1.2
    assert 4 <= sum(lost) <= 9
    assert not any(cross(0.4, seed)[2] for seed in range(6))


def test_speed_is_capped_and_a_new_go_to_starts_from_the_setpoint():
    with connected(simulation={"preset": "paper"}) as rig:
        rows = rig.log("stateEstimate.x", "stateEstimate.vx", "ctrltarget.x", period_ms=40)
        rig.take_off()
        rig.commander.go_to(12, 0, 1, 0, 4, linear=True)
        rig.sleep(2)
        assert rows[-1]["stateEstimate.vx"] == pytest.approx(1, abs=0.05)
        assert rows[-1]["stateEstimate.x"] < 2
        rig.commander.go_to(1, 0, 0, 0, 1, relative=True, linear=True)
        rig.sleep(2)
        assert rows[-1]["ctrltarget.x"] == pytest.approx(7)


def test_a_smooth_go_to_inherits_the_speed_and_makes_a_detour():
    with connected(simulation={"preset": "paper"}) as rig:
        rows = rig.log("ctrltarget.x", period_ms=40)
        rig.take_off()
        rig.commander.go_to(2, 0, 1, 0, 4, linear=True)
        rig.sleep(2)
        rig.commander.go_to(1, 0, 1, 0, 4)
        rig.sleep(5)
    assert max(row["ctrltarget.x"] for row in rows) == pytest.approx(1 + 0.23 * 0.5 * 4, abs=0.02)


def test_the_supervisor_through_a_flight():
    with connected() as rig:
        assert rig.info() == 14 + 512
        rig.take_off(0.5)
        assert rig.info() & 255 == 30
        rig.commander.takeoff(1, 2)
        rig.commander.land(0, 3)
        rig.commander.land(0, 3)
        rig.sleep(4.9)
        assert rig.replies == [0, 1, 0, 1]
        assert rig.info() & 255 == 30
        rig.sleep(0.3)
        assert rig.info() & 255 == 14
        blocked = 0
        for _ in range(100):
            rig.sleep(0.04)
            blocked += not rig.info() & CAN_FLY
        assert 120 <= 40 * blocked <= 160
        assert rig.events == ["take-off", "landing"]
        assert rig.drone.truth().landed


def test_the_brushless_flies_only_once_armed_and_falls_when_disarmed():
    with connected(simulation={"airframe": "brushless"}) as rig:
        rig.take_off()
        assert rig.replies == [16] and not rig.drone.in_air
        rig.cf.supervisor.send_arming_request(True)
        rig.sleep(1)
        rig.take_off()
        assert rig.drone.in_air
        rig.cf.supervisor.send_arming_request(False)
        rig.sleep(1)
        assert rig.events == ["take-off", "fall", "impact"]


@pytest.mark.parametrize(
    "cut",
    [
        lambda cf: cf.supervisor.send_emergency_stop(),
        lambda cf: cf.supervisor.send_emergency_stop_watchdog(),
        lambda cf: cf.param.set_value("stabilizer.stop", 1),
        lambda cf: cf.high_level_commander.go_to(1, 0, 1, 0, 0, linear=True),
    ],
)
def test_ways_to_lock(cut):
    with connected() as rig:
        rig.take_off()
        cut(rig.cf)
        rig.sleep(3)
        assert rig.info() & 255 == 68
        assert rig.drone.truth().falls == 1


def test_a_landing_that_ends_in_the_air_is_a_fall():
    with connected() as rig:
        rig.take_off()
        rig.commander.land(0, 0.5)
        rig.sleep(2)
        assert rig.drone.truth().falls == 1


def test_stock_firmware_hovers_until_the_battery_is_empty():
    with connected(drone={"endurance_s": 100}) as rig:
        rig.take_off()
        rig.vanish()
        rig.sleep(110)
        assert rig.drone.in_air
        rig.sleep(4)
        assert rig.events == ["take-off", "fall", "impact"]


def test_closing_the_link_drops_the_drone():
    with connected() as rig:
        rig.take_off()
        rig.cf.close_link()
        rig.sleep(1)
        assert rig.drone.truth().falls == 1


def test_a_low_level_setpoint_keeps_its_priority_until_told():
    with connected() as rig:
        rig.cf.close_link()
        assert rig.connect()
        rig.take_off()
        assert rig.replies == [0] and not rig.drone.in_air
        rig.commander.stop()
        rig.cf.commander.send_notify_setpoint_stop()
        rig.take_off()
        assert rig.drone.in_air


def test_closing_the_link_just_after_a_landing_locks():
    with connected() as rig:
        rig.take_off(0.3)
        rig.commander.land(0, 3)
        rig.sleep(3.2)
        rig.cf.close_link()
        rig.sleep(3)
        assert rig.connect()
        assert rig.info() & LOCKED


def test_streamed_setpoints_fly_and_their_end_cuts_the_motors():
    with connected(simulation={"preset": "paper"}) as rig:
        for _ in range(50):
            rig.cf.commander.send_hover_setpoint(0.3, 0, 0, 0.5)
            rig.sleep(0.1)
        assert rig.drone.position_m == pytest.approx((3.1, 2, 0.5), abs=0.2)
        rig.sleep(1.8)
        assert rig.info() & FLYING
        rig.sleep(0.3)
        assert rig.info() & LOCKED
        assert rig.drone.truth().falls == 1


def test_a_reset_moves_the_estimate_and_not_the_drone():
    with connected(simulation={"preset": "paper"}) as rig:
        rows = rig.log("stateEstimate.x", "stateEstimate.yaw", "kalman.varPX")
        for name, value in {"initialX": 5, "initialYaw": math.pi / 2, "resetEstimation": 1}.items():
            rig.set(f"kalman.{name}", value)
        rig.sleep(2)
        assert (rows[-1]["stateEstimate.x"], rows[-1]["stateEstimate.yaw"]) == pytest.approx((5, 90))
        assert rows[0]["kalman.varPX"] > 0.005 and rows[-1]["kalman.varPX"] < 0.001
        rig.take_off()
        rig.commander.go_to(5, 2, 1, math.pi / 2, 4)
        rig.sleep(6)
        assert rig.drone.position_m[:2] == pytest.approx((4, 2), abs=0.3)


def test_the_drone_climbs_over_furniture_and_landing_there_is_a_collision():
    with connected(simulation={"unmapped": [TABLE | {"height_m": 0.4}]}) as rig:
        rows = rig.log("stateEstimate.z", "range.zrange")
        rig.take_off()
        rig.commander.go_to(2, 0, 1, 0, 5, linear=True)
        rig.sleep(15)
        assert rig.drone.position_m[2] == pytest.approx(1.4, abs=0.03)
        assert rows[-1]["stateEstimate.z"] == pytest.approx(1, abs=0.03)
        assert min(row["range.zrange"] for row in rows[30:]) < 700
        rig.commander.land(0, 4)
        rig.sleep(5)
        truth = rig.drone.truth()
        assert (truth.collisions, truth.falls, truth.landed) == (1, 0, False)


@pytest.mark.parametrize("goal", [(3, 0, 0.4), (-3, 0, 0.4), (0, 0, 3)], ids=["furniture", "wall", "ceiling"])
@pytest.mark.parametrize(("preset", "collisions"), [("indoor", 1), ("paper", 0)])
def test_only_the_indoor_room_is_solid(goal, preset, collisions):
    with connected(space=ROOM | {"obstacles": [TABLE]}, simulation={"preset": preset}) as rig:
        rig.take_off(0.4)
        rig.commander.go_to(*goal, 0, 10, linear=True)
        rig.sleep(12)
        assert rig.drone.truth().collisions == collisions


def test_a_tumble_crashes_until_the_drone_is_set_upright():
    with connected("tumble@2") as rig:
        rig.take_off()
        assert rig.info() & 255 == 4 | TUMBLED | CRASHED
        assert rig.ask(0x91, b"\x02") == b"\x82\0\0"
        assert rig.drone.truth().falls == 1
