"""Lifting a loaded drone, and the take-offs that must not happen."""

from dataclasses import replace

import pytest

from lidaus_flight import events as ev
from lidaus_flight.drone import telemetry
from lidaus_flight.flight.console import Request
from lidaus_flight.flight.takeoff import TakeOff
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.planning.sorties import TAKEOFF_S
from tests.mission.rig import Operator

LAND_SOON = [(6, lambda _: Request.LAND)]


def take_offs(flown):
    return sum(event.flying for event in flown.of(ev.Airborne))


@pytest.mark.parametrize(
    ("airframe", "mass_g", "stated"),
    [("brushed", 37, False), ("brushed", 40, False), ("brushed", 44, True), ("brushless", 66.5, True)],
)
def test_a_loaded_drone_is_waited_for_within_the_planned_time(fly, monkeypatch, airframe, mass_g, stated):
    climb_to, took_s = TakeOff.climb_to, []

    def timed(launch, height_m):
        climb_to(launch, height_m)
        took_s.append(launch.clock.now_s() - launch.last_command_s)

    monkeypatch.setattr(TakeOff, "climb_to", timed)
    drone, simulation = {"mass_g": mass_g if stated else None}, {"airframe": airframe, "mass_g": mass_g}
    flown = fly(script=LAND_SOON, drone=drone, simulation=simulation)
    assert flown.actions == {"operator-land": "land"}
    assert next(row[0] for row in flown.operator.path_m if row[3] > 0.02) > 1
    assert took_s[0] <= TAKEOFF_S
    assert flown.unharmed


@pytest.mark.parametrize(("airframe", "mass_g"), [("brushed", 55), ("brushless", 80)])
def test_a_drone_that_does_not_lift_is_told_to_state_its_mass(fly, airframe, mass_g):
    flown = fly(script=[(10, lambda _: Request.LAND)], simulation={"airframe": airframe, "mass_g": mass_g})
    assert flown.results.reason.startswith("no-lift")
    assert "drone.mass_g" in flown.results.reason
    assert flown.unharmed


@pytest.mark.parametrize("seed", range(3))  # the sensor sticks for some seeds, and reads far for others
@pytest.mark.parametrize("multiranger", [True, False])
def test_a_height_sensor_that_fails_on_the_floor_does_not_fly_it_into_the_ceiling(fly, seed, multiranger):
    space = {"size_m": [6, 5, 2.5], "home_m": [2, 2]}
    explore = {"margin_m": 2}
    flown = fly("tof-dropout@0.1", seed=seed, space=space, explore=explore, drone={"multiranger": multiranger})
    assert flown.results.reason.startswith("tof-lost")
    assert flown.unharmed


def plug_in(monkeypatch):
    to_health = telemetry.to_health
    monkeypatch.setattr(telemetry, "to_health", lambda *args: replace(to_health(*args), on_cable=True))


def test_a_cable_that_is_attached_after_the_preflight_stops_the_take_off(fly, monkeypatch):
    climb_to = TakeOff.climb_to
    monkeypatch.setattr(TakeOff, "climb_to", lambda *args: (plug_in(monkeypatch), climb_to(*args)))
    flown = fly()
    assert flown.results.reason.startswith("usb-cable")
    assert take_offs(flown) == 0


def test_a_cable_that_is_attached_while_the_link_is_lost_stops_the_relaunch(fly, monkeypatch):
    flown = fly("link-loss@5+8", script=[(10, lambda _: plug_in(monkeypatch)), (30, lambda _: Request.LAND)])
    assert "stays down: the USB cable is attached" in flown.said
    assert take_offs(flown) == 1


@pytest.mark.parametrize(
    "faults",
    [
        ["laptop-sleep@5+0.8"],
        ["laptop-sleep@5+600"],
        ["link-loss@5+3", "laptop-sleep@8+60"],  # while the app lands it
        ["link-loss@5+3", "laptop-sleep@14+60"],  # in the countdown to the relaunch
    ],
)
def test_nothing_takes_off_after_the_laptop_has_slept(fly, faults):
    flown = fly(*faults)
    assert flown.results.reason.startswith("laptop-slept")
    assert take_offs(flown) == 1
    assert flown.last_aloft_s < 12
    assert flown.results.sorties[0].flight_s < 18
    assert flown.unharmed


def doze(monkeypatch):
    """From now on the clocks stand a minute further apart, as after a sleep."""
    monkeypatch.setattr("lidaus_flight.sim.lockstep.LockStep.awake_s", lambda clock: clock.now_s() - 60)


@pytest.mark.parametrize(("cue", "flights"), [("pass  state", 0), ("change the battery", 1)])
def test_nor_after_a_sleep_on_the_ground(fly, monkeypatch, cue, flights):
    monkeypatch.setattr(Operator, "notify", lambda _, notice: cue in notice.text and doze(monkeypatch))
    flown = fly("low-battery@4")
    assert flown.results.reason.startswith("laptop-slept")
    assert take_offs(flown) == flights


@pytest.mark.parametrize("when", ["before the question", "while it is open", "after the yes"])
def test_only_a_yes_that_was_given_after_the_sleep_counts(fly, monkeypatch, when):
    asked = []

    def request(operator):
        if when == "before the question" or (asked and (when == "while it is open" or len(asked) > 3)):
            doze(monkeypatch)
        asked.extend(asked[:1])
        return Request.LAND if operator.drone.position_m[2] > 0.1 else None

    monkeypatch.setattr("lidaus_flight.jobs.dry_run.Turnaround", lambda *a, crew, **_: Turnaround(*a, False, crew))
    monkeypatch.setattr(Operator, "ask", lambda _, question: asked.append(question))
    monkeypatch.setattr(Operator, "answer", lambda _: True if len(asked) > 1 else None)
    monkeypatch.setattr(Operator, "request", request)
    flown = fly()
    expected = (1, "operator-land") if when == "before the question" else (0, "laptop-slept")
    assert (take_offs(flown), flown.results.reason.partition(":")[0]) == expected
