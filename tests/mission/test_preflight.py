"""A drone that fails a check never leaves the floor, and each failure says what to do."""

import math

import pytest

from lidaus_flight.drone import app_protocol
from lidaus_flight.events import Pose
from lidaus_flight.flight.console import Request, Unwatched
from lidaus_flight.flight.ground_station import GroundStation, Stopped
from lidaus_flight.mission.settings_check import check_settings
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.journal import Journal
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.faults import parse_fault
from lidaus_flight.sim.lockstep import LockStep
from tests.mission.rig import room


class Answering(Unwatched):
    def __init__(self, reply):
        self.reply, self.questions = reply, []

    def ask(self, question):
        self.questions.append(question)

    def answer(self):
        return self.reply


def ready(mission=None, drone=None, spoil=lambda drone: None, console=None, sorties=1, faults=()):
    """Run the turnaround for `mission` on a drone built to `drone`'s description."""
    mission = mission or room()
    virtual, plan = VirtualCrazyflie(drone or mission, 0, [*map(parse_fault, faults)]), plan_mission(mission)
    spoil(virtual)
    with LockStep(virtual) as clock:
        station = GroundStation(mission, clock.uri, clock, console or Unwatched())
        turnaround = Turnaround(station, plan, unattended=console is None)
        try:
            return [turnaround.ready_drone(Journal(mission, plan.grid_lines_m), True) for _ in range(sorties)][-1]
        finally:
            station.drone.close()
            assert virtual.position_m[2] == 0


def test_a_sound_drone_passes_and_its_anchors_are_counted():
    assert ready(drone=room(drone={"magazine": 2})).left == 2


@pytest.mark.parametrize(
    ("drone", "message"),
    [
        (room(simulation={"flow": False}), "flow deck: missing. Fit a Flow deck"),
        (room(simulation={"app": False}), "on-board app: no answer. Flash the app"),
        (room(simulation={"servo_idle": 150}), "release: .* starts at 150.* store 90 in servo.servoIdle"),
        (room(drone={"multiranger": False}), "multi-ranger: missing. Fit one, or set drone.multiranger"),
        (room(simulation={"usb": True}), "cable: the USB cable is attached. Unplug it"),
        (room(space={"home_m": [0.15, 1]}), "clearance: .* 0.1. m away"),
    ],
)
def test_a_drone_that_is_built_wrong(drone, message):
    with pytest.raises(Stopped, match=message):
        ready(drone=drone)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda drone: setattr(drone, "_scanner_works", False), "scanner: the BLE module does not answer"),
        (lambda drone: setattr(drone, "_link_works", False), "link: cannot connect to .*no answer within 3 s"),
        (lambda drone: setattr(drone.airframe, "flow_works", False), "estimate: not steady.*flow: quality"),
        (lambda drone: setattr(drone.airframe, "x", 2.0), "mark: moved 2.0 m"),
        (lambda drone: drone._battery.collapse(), "battery: 3.* Take-off needs 3.8 V"),
        (lambda drone: drone.receive(0x91, b"\x03"), "state: the supervisor says locked.*switch it off and on"),
    ],
)
def test_a_drone_that_is_not_fit(spoil, message):
    with pytest.raises(Stopped, match=message):
        ready(spoil=spoil)


def test_a_drone_that_is_off_the_mark_does_not_pass_at_the_next_try(fly, monkeypatch):
    service = VirtualCrazyflie.service

    def misplace(drone, anchors):
        service(drone, anchors)
        drone.airframe.x += 2.0 * (drone.first_take_off_ms < drone.now_ms)

    monkeypatch.setattr(VirtualCrazyflie, "service", misplace)
    monkeypatch.setattr("lidaus_flight.mission.turnaround.PATIENCE_S", 30)
    flown = fly()
    assert "moved 2.0 m" in flown.said
    assert (flown.results.outcome, len(flown.results.sorties)) == ("aborted", 1)


def test_the_walls_are_held_against_the_map():
    with pytest.raises(Stopped, match=r"place: the back beam sees 1\.5 m.*Put the drone on the mark"):
        ready(drone=room(space={"home_m": (1.5, 0.5)}))


def test_a_mark_with_nothing_in_sight_needs_the_word_of_an_operator():
    hall = room(space={"size_m": [9, 9, 2.5], "home_m": [4.5, 4.5]})
    with pytest.raises(Stopped, match=r"place unseen: .*With --yes nobody is asked"):
        ready(hall)
    console = Answering(True)
    ready(hall, console=console)
    assert "Is the drone on the mark" in console.questions[0]


def test_a_stalled_multiranger():
    with pytest.raises(Stopped, match="ranges: the Multi-ranger has stalled"):
        ready(faults=["ranger-stall@0"])


def test_a_load_that_the_motors_cannot_lift():
    with pytest.raises(Stopped, match=r"load: drone\.mass_g is 60, and a brushed Crazyflie lifts 49 g at most"):
        ready(room(drone={"mass_g": 60}))


@pytest.mark.parametrize("waited_s", [0, 30])
def test_an_estimate_that_wanders_on_the_floor_is_no_fault_and_no_move(fly, monkeypatch, waited_s):
    service = VirtualCrazyflie.service

    def dawdle(drone, anchors):
        service(drone, anchors)
        drone.advance(1000 * waited_s)

    monkeypatch.setattr(VirtualCrazyflie, "service", dawdle)
    flown = fly(script=[(5, lambda _: Request.LAND)], simulation={"floor_wander": True})
    assert "wanders" in flown.said
    assert "moved" not in flown.said
    assert flown.results.reason.startswith("operator-land")
    believed = next(pose for pose in flown.of(Pose) if pose.z_m > 0.1)
    true_m = next(row[1:3] for row in flown.operator.path_m if row[3] > 0.1)
    assert math.dist((believed.x_m, believed.y_m), true_m) < 0.06
    assert math.dist(true_m, (0.5, 0.5)) < 0.1


def test_a_drone_that_is_slid_about_is_not_taken_for_a_wandering_estimate():
    def slide(drone):
        advance = drone.advance

        def sliding(duration_ms):
            step_m = 0.15 * duration_ms / 1000
            drone.airframe.true_x += step_m
            drone.airframe.x += step_m
            advance(duration_ms)

        drone.advance = sliding

    with pytest.raises(Stopped, match="estimate: not steady"):
        ready(spoil=slide)


@pytest.mark.parametrize(("advert_hz", "words"), [(0.4, "pass  anchors"), (0.05, "heard later will still be dropped")])
def test_slow_anchors_are_waited_for_and_never_written_off(advert_hz, words):
    console, said = Answering(True), []
    console.notify = lambda notice: said.append(notice.text)
    assert ready(room(simulation={"advert_hz": advert_hz}), console=console).can_release
    assert words in "\n".join(said)
    assert "without" not in "\n".join(line for line in said if "anchors" in line)


def test_an_app_of_another_protocol(monkeypatch):
    monkeypatch.setattr(app_protocol.Decoder, "feed", lambda *_: [app_protocol.AppStatus(version=2)])
    with pytest.raises(Stopped, match="on-board app: protocol 2, and 1 is needed"):
        ready()


def test_firmware_of_an_older_protocol(monkeypatch):
    monkeypatch.setattr("lidaus_flight.drone.crazyflie.PROTOCOL_VERSION", 13)
    with pytest.raises(Stopped, match="speaks CRTP protocol 12, and 13 is needed"):
        ready()


def test_it_asks_before_it_arms():
    console = Answering(True)
    assert ready(console=console).left == 4
    assert "Arm and fly sortie 1?" in console.questions[0]
    with pytest.raises(Stopped, match="not confirmed"):
        ready(console=Answering(False))


def test_the_next_sortie_waits_for_the_battery_change(monkeypatch):
    monkeypatch.setattr("lidaus_flight.mission.turnaround.PATIENCE_S", 6)
    with pytest.raises(Stopped, match="switched off and on"):
        ready(sorties=2)


@pytest.mark.parametrize(("channel", "verdict"), [(80, "FAIL"), (2, "FAIL"), (27, "FAIL"), (55, "pass")])
def test_the_radio_channel_must_be_clear_of_advertising(channel, verdict):
    checks = check_settings(room(), plan_mission(room()), f"radio://0/{channel}/2M")
    assert {check.item: check.verdict for check in checks}["channel"] == verdict


@pytest.mark.parametrize(("receiver", "verdict"), [("drone", "pass"), ("host", "warn"), (None, "warn")])
def test_a_calibration_from_another_receiver_is_a_warning(receiver, verdict):
    mission = room(path_loss={"receiver": receiver})
    checks = check_settings(mission, plan_mission(mission), "udp://127.0.0.1:19850")
    assert {check.item: check.verdict for check in checks}["calibration"] == verdict
