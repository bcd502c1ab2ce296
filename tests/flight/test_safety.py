"""Each row of the safety table, flown against the virtual drone and judged by its truth."""

import errno
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from lidaus_flight import events as ev
from lidaus_flight.flight import safety
from lidaus_flight.flight.console import Request
from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.runs import log
from lidaus_flight.sim.world.presets import PRESETS
from tests.mission import rig
from tests.mission.rig import Operator

HOME_M = (0.5, 0.5)


def at_home(flown):
    return math.dist(flown.end_m[:2], HOME_M) < 0.3


def place_at(flown, time_s):
    return min(flown.operator.path_m, key=lambda row: abs(row[0] - time_s))[1:]


def test_the_docs_have_the_same_table_as_the_code():
    text = (Path(__file__).parents[2] / "docs" / "safety.md").read_text()
    rows = re.findall(r"^\| `([a-z-]+)` \|[^|]+\| (\w+) \| ([\w ]+?) \|$", text, re.MULTILINE)
    assert rows == [(r.trigger, r.action.name.lower(), r.then.name.lower().replace("_", " ")) for r in safety.RULES]
    assert safety.ADVICE.keys() == safety.RULE.keys()


def test_a_short_outage_is_sat_out_in_the_air(fly):
    flown = fly("link-loss@8+0.8")
    assert flown.actions == {"telemetry-stale": "hold"}
    assert flown.results.outcome == "complete"
    assert place_at(flown, 10)[2] > 0.6


@pytest.mark.parametrize("outage_s", [2, 15])
def test_after_a_lost_link_the_app_lands_and_the_same_sortie_goes_on(fly, outage_s):
    flown = fly(f"link-loss@8+{outage_s}")
    assert flown.actions["link-lost"] == "land"
    assert place_at(flown, 14.5)[2] == 0
    assert [event.flying for event in flown.of(ev.Airborne)[:4]] == [True, False, True, False]
    assert place_at(flown, 8 + outage_s + 20)[2] > 0.2
    assert flown.results.outcome == "complete"
    assert len(flown.results.sorties) == 2
    assert flown.unharmed


def carry(drone):
    drone.airframe.true_y += 1.8
    drone.airframe.y += 1.8


def reach_for_it(drone):
    drone.multiranger._look_around = lambda _: [100, 32767, 32767, 32767, 32767]


@pytest.mark.parametrize("meanwhile", [(12.5, carry), (12.5, reach_for_it), (15, lambda _: Request.PAUSE)])
def test_a_drone_that_is_disturbed_after_a_lost_link_stays_down(fly, meanwhile):
    flown = fly("link-loss@6+7.5", script=[meanwhile, (21, lambda _: Request.LAND)])
    assert len(flown.of(ev.Airborne)) == 2 * len(flown.of(ev.SortieStart))  # only a new sortie takes off
    assert flown.unharmed


@pytest.mark.parametrize("go_on", [True, False])
def test_an_operator_is_asked_before_it_takes_off_again(fly, monkeypatch, go_on):
    questions = []
    monkeypatch.setattr("lidaus_flight.jobs.dry_run.Turnaround", lambda *a, crew, **_: Turnaround(*a, False, crew))
    monkeypatch.setattr(Operator, "ask", lambda _, question: questions.append(question))
    monkeypatch.setattr(Operator, "answer", lambda _: go_on or "link is back" not in questions[-1])
    flown = fly("link-loss@8+2")
    assert "Take off from where it landed?" in questions[1]
    assert (flown.results.outcome, len(flown.results.sorties)) == ("complete", 2 if go_on else 3)


def test_a_link_that_never_returns_ends_the_run_with_what_it_has(fly):
    flown = fly("link-loss@15+inf")
    assert flown.results.outcome == "aborted"
    assert flown.results.reason.startswith("link-lost")
    assert all(device.readings > 15 for device in flown.results.devices)
    assert flown.last_aloft_s < 21
    assert flown.results.sorties[0].flight_s < 26
    assert flown.unharmed


@pytest.mark.parametrize("at_s", [1, 10])
def test_the_drone_lands_itself_while_the_loop_hangs(fly, at_s):
    flown = fly(f"loop-hang@{at_s}")
    assert flown.results.reason.startswith("loop-stalled")
    assert flown.operator.drone.position_m[2] == 0
    assert flown.unharmed


def test_a_low_battery_brings_it_home_and_the_next_sortie_goes_on(fly):
    flown = fly("low-battery@5")
    assert flown.actions == {"battery-low": "return"}
    assert flown.results.sorties[0].flight_s < 22
    assert (flown.results.outcome, len(flown.results.sorties), flown.unharmed) == ("complete", 3, True)


def test_a_critical_battery_lands_it_short_of_home(fly):
    flown = fly("low-battery@70", space={"size_m": [14, 3, 2.5]}, drone={"speed_m_s": 0.25}, explore={"cell_m": 13})
    assert flown.actions["battery-critical"] == "land"
    assert flown.unharmed


def test_a_battery_that_is_worse_than_declared_ends_sorties_by_its_voltage(fly):
    flown = fly(explore={"layers_m": [0.4, 0.9, 1.4, 1.9]}, simulation={"battery_s": 70})
    assert flown.actions["battery-low"] == "return"
    assert max(sortie.flight_s for sortie in flown.results.sorties) < 70 * 1.15
    assert (flown.results.outcome, flown.unharmed) == ("complete", True)


def test_a_silent_scanner_holds_and_then_returns(fly):
    flown = fly("scanner-silent@6")
    assert flown.actions == {"scanner-silent": "hold", "scanner-dead": "return"}
    assert (flown.results.outcome, at_home(flown), flown.unharmed) == ("aborted", True, True)


def test_an_anchor_that_stays_in_is_no_landmark(fly):
    flown = fly("servo-jam@0+inf")
    assert flown.actions == {"anchor-stuck": "note"}
    assert flown.of(ev.Release)
    assert (flown.results.outcome, flown.results.anchors, flown.truth.anchors) == ("complete", [], [])


@pytest.mark.parametrize(
    ("fault", "trigger", "seed"),
    [("tof-dropout", "tof-lost", 0), ("tof-dropout", "tof-lost", 1), ("flow-loss", "flow-lost", 0)],
)
def test_a_lost_sensor_lands_it_within_seconds_and_spoils_no_readings(fly, fault, trigger, seed):
    flown = fly(f"{fault}@10", seed=seed)
    assert flown.actions[trigger] == "land"
    assert flown.last_aloft_s < 15
    assert flown.unharmed
    began_s = flown.of(ev.Airborne)[0].time_s
    assert began_s + 8 < flown.folder.journal().problem().readings.time_s.max() < began_s + 11


@pytest.mark.parametrize(("fault", "action"), [("tumble", "cut"), ("reboot", "land")])
def test_a_fall_is_named_and_the_motors_stay_off(fly, fault, action):
    flown = fly(f"{fault}@10")
    assert flown.actions[fault] == action
    assert flown.results.reason.startswith(fault)
    assert (flown.truth.falls, flown.truth.landed, len(flown.results.sorties)) == (1, True, 1)


def test_no_landing_reaches_a_drone_that_has_restarted_on_the_floor(fly, monkeypatch):
    landings = []
    monkeypatch.setattr("lidaus_flight.drone.crazyflie.Drone.land", lambda *args: landings.append(args))
    assert "reboot" in fly("reboot@10").actions
    assert landings == []


def test_a_lock_is_named_with_its_remedy(fly):
    flown = fly(script=[(8, lambda drone: drone.receive(0x91, b"\x03"))])
    assert flown.results.reason == "locked: the firmware locked the motors. Switch the drone off and on"


@pytest.mark.parametrize(("at_s", "leap_m"), [(6, 3), (7, 1), (9, 3), (14, 1.5)])
def test_a_runaway_estimate_lands_it(fly, at_s, leap_m):
    def jump(drone):
        drone.airframe.x += leap_m

    flown = fly(script=[(at_s, jump)])
    assert flown.actions["diverging"] == "land"
    assert flown.unharmed


def test_the_geofence_calls_it_home(fly):
    def shove(drone):  # odometry sees it, and no wall is there to be seen
        drone.airframe.y -= 0.27
        drone.airframe.x -= 0.27

    flown = fly(
        script=[(3 + 0.1 * step, shove) for step in range(3)], simulation={"preset": "paper"}, drone={"speed_m_s": 1}
    )
    assert flown.actions["geofence"] == "return"
    assert flown.results.outcome == "aborted"


def test_a_ceiling_that_is_lower_than_declared_keeps_it_down(fly):
    def lower(drone):
        drone.room.ceiling_m = 1.3

    flown = fly(script=[(2.5, lower)], explore={"layers_m": [1.8], "scout": False})
    assert 0.6 < max(z_m for *_, z_m in flown.operator.path_m) < 1.15
    assert flown.unharmed


def test_something_that_comes_down_on_it_lands_it(fly):
    def lower(drone):
        drone.room.ceiling_m = drone.position_m[2] + 0.11

    flown = fly(script=[(12, lower)])
    assert flown.actions["ceiling"] == "land"
    assert flown.unharmed


def test_the_highest_layer_is_not_too_near_the_ceiling(fly):
    flown = fly(explore={"layers_m": [2.5]}, drone={"speed_m_s": 1})
    assert (flown.actions, flown.results.outcome, flown.unharmed) == ({}, "complete", True)


@pytest.mark.parametrize("seed", range(3))
def test_the_walls_hold_it_over_a_floor_with_three_times_the_usual_drift(fly, monkeypatch, seed):
    monkeypatch.setitem(PRESETS, "indoor", replace(PRESETS["indoor"], walk_m=0.12, walk_spread=0))
    flown = fly(seed=seed, space={"size_m": [8, 6, 2.5]}, explore={"layers_m": [2]}, search={"tries": 0})
    assert (flown.results.outcome, at_home(flown), flown.unharmed) == ("complete", True, True)


def test_a_bare_floor_mostly_sends_it_home_early(tmp_path, monkeypatch):
    monkeypatch.setitem(PRESETS, "indoor", replace(PRESETS["indoor"], walk_m=0.27, walk_spread=0))  # 2.1 m in 30 m
    space, explore = {"size_m": [7, 6, 2.5], "home_m": [1.2, 1.2]}, {"margin_m": 1.2, "cell_m": 1.5}
    script = [(100, lambda _: Request.LAND)]
    flights = [
        rig.fly(tmp_path / str(seed), monkeypatch, script=script, seed=seed, space=space, explore=explore)
        for seed in range(8)
    ]
    noticed = [flown for flown in flights if flown.actions.get("drifting") == "return"]
    assert len(noticed) >= 4  # a random walk can stay small for a while
    assert max(flown.results.sorties[0].distance_m for flown in noticed) < 35  # with the way home
    assert all(flown.unharmed for flown in flights)


def test_a_full_disk_calls_it_home(fly, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    flown = fly(script=[(8, lambda _: monkeypatch.setattr(log.Writer, "add_message", refuse))])
    assert flown.results.reason.startswith("disk-full")
    assert (at_home(flown), flown.unharmed) == (True, True)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_on_every_tick_still_ends_in_a_landing(fly, monkeypatch, error):
    def broken(*_):
        raise error

    flown = fly(script=[(8, lambda _: monkeypatch.setattr(LiveMap, "step", broken))])
    assert error.__name__ in flown.results.reason
    assert flown.last_aloft_s < 12
    assert flown.unharmed


def test_the_operator_pauses_and_goes_on(fly):
    flown = fly(script=[(6, lambda _: Request.PAUSE), (16, lambda _: Request.PAUSE)])
    assert math.dist(place_at(flown, 8), place_at(flown, 15.5)) < 0.15
    assert flown.results.outcome == "complete"


def test_a_pause_cannot_outlast_the_battery(fly):
    flown = fly(script=[(6, lambda _: Request.PAUSE), (70, lambda _: Request.LAND)], drone={"endurance_s": 60})
    assert flown.actions["out-of-time"] == "return"
    assert flown.results.sorties[0].flight_s < 60
    assert flown.unharmed


@pytest.mark.parametrize(
    ("wish", "home", "falls"), [(Request.RETURN, True, 0), (Request.LAND, False, 0), (Request.CUT, False, 1)]
)
def test_the_operator_returns_lands_or_cuts(fly, wish, home, falls):
    flown = fly(script=[(10, lambda _: wish)])
    assert flown.results.outcome == "aborted"
    assert (at_home(flown), flown.truth.falls, flown.truth.landed) == (home, falls, True)


def test_a_brushless_is_armed_and_is_disarmed_only_after_its_landing(fly):
    flown = fly(simulation={"airframe": "brushless"})
    assert (flown.results.outcome, flown.unharmed) == ("complete", True)
    assert not flown.operator.drone.firmware.info() & (ev.Supervisor.LOCKED | ev.Supervisor.ARMED)


def test_a_brushless_that_is_stopped_as_it_arms_is_disarmed(fly, monkeypatch):
    monkeypatch.setattr("lidaus_flight.jobs.dry_run.AFTERMATH_S", 0.1)  # after 30 s the firmware would do it
    monkeypatch.setattr(
        Operator, "request", lambda self: Request.LAND if self.drone.firmware.supervisor.armed else None
    )
    flown = fly(simulation={"airframe": "brushless"})
    assert flown.results.reason.startswith("operator-land")
    assert not flown.operator.drone.firmware.info() & (ev.Supervisor.LOCKED | ev.Supervisor.ARMED)


def test_a_take_off_that_is_refused_ends_the_run(fly, monkeypatch):
    monkeypatch.setattr("lidaus_flight.drone.crazyflie.Drone.arm", lambda *_: None)
    flown = fly(simulation={"airframe": "brushless"})
    assert flown.results.reason.startswith("refused")
    assert max(z_m for *_, z_m in flown.operator.path_m) == 0
