"""The drone package against unmodified cflib."""

import csv
import socket
import struct
import threading

import cflib.crtp
import pytest
from cflib.crazyflie.log import LogTocElement
from cflib.crtp.crtpdriver import CRTPDriver
from cflib.crtp.crtpstack import CRTPPacket
from cflib.crtp.exceptions import WrongUriType

from lidaus_flight import HardwareError, dry_run
from lidaus_flight.clock import WallClock
from lidaus_flight.drone import link, telemetry
from lidaus_flight.drone.crazyflie import Command, Drone
from lidaus_flight.drone.stamps import Stamps
from lidaus_flight.events import Supervisor
from lidaus_flight.mission import equipment_check, estimate_check
from lidaus_flight.settings.model import ReleaseMechanism
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep
from tests.mission.rig import room


def toc(path):
    with path.open() as stream:
        return {row["name"]: row for row in csv.DictReader(stream)}


def test_every_log_variable_is_the_firmwares_with_its_own_type(datasets):
    types = {name: row["ctype"] for name, row in toc(datasets / "toc-log.csv").items()}
    for block in telemetry.BLOCKS.values():
        assert block.variables == {name: types[name] for name in block.variables}


def test_every_parameter_that_a_mission_touches_is_the_firmwares(datasets, tmp_path, monkeypatch):
    touched, opened = set(), link.Link._open

    class Watched(dict):
        def get(self, name, default=None):
            touched.add(name)
            return super().get(name, default)

    def open_watched(self, *args):
        opened(self, *args)
        self.params = Watched(self.params)

    monkeypatch.setattr(link.Link, "_open", open_watched)
    dry_run(room(), tmp_path, method="paper", faults=["tumble@1"])
    params = toc(datasets / "toc-param.csv")
    assert {"deck.bcFlow2", "servo.servoIdle"} < touched <= params.keys()
    for name in (
        estimate_check.RESET,
        *estimate_check.START_POSE,
        equipment_check.THRUST_BASE,
        ReleaseMechanism().parameter,
    ):
        assert params[name]["read_only"] == "0"


def test_the_blocks_fit_the_firmwares_limits():
    sizes = {ctype: size for ctype, _, size in LogTocElement.types.values()}
    assert all(sum(sizes[ctype] for ctype in block.variables.values()) <= 26 for block in telemetry.BLOCKS.values())
    assert sum(1000 / block.period_ms for block in telemetry.BLOCKS.values()) < 50  # of about 250 packets a second


@pytest.fixture
def hovering():
    virtual = VirtualCrazyflie(room(simulation={"app": False}), 0)
    with LockStep(virtual) as clock:
        drone = Drone(room(), clock)
        drone.connect(clock.uri)
        clock.sleep(1)
        drone.take_off(1.0, 2.0)
        clock.sleep(3)
        yield drone, virtual, clock
        drone.close()


def test_closing_the_link_does_not_drop_a_flying_drone(hovering):
    drone, virtual, clock = hovering
    drone.close()
    clock.sleep(5)
    assert virtual.position_m[2] == pytest.approx(1.0, abs=0.1)


def test_a_refusal_is_seen(hovering):
    drone, _, clock = hovering
    assert drone.reply(Command.TAKE_OFF) == 0
    drone.take_off(1.0, 2.0)
    clock.sleep(0.1)
    assert drone.reply(Command.TAKE_OFF) == 1


def test_no_go_to_follows_a_missed_heartbeat(hovering):
    drone, virtual, clock = hovering
    drone.go_to((2.0, 0.5, 1.0), 1.0)
    clock.sleep(3)
    assert virtual.position_m[0] == pytest.approx(0.5, abs=0.1)


def test_a_lost_parameter_echo_blocks_nothing(hovering):
    drone, virtual, clock = hovering
    virtual._link_works = False
    drone.link.write_param("servo.servoAngle", 100)
    clock.sleep(0.2)
    assert not drone.link.param_echoed("servo.servoAngle", 100)
    virtual._link_works = True
    drone.link.write_param("servo.servoAngle", 110)
    clock.sleep(0.2)
    assert drone.link.param_echoed("servo.servoAngle", 110)


def test_an_earlier_clients_setpoint_does_not_keep_priority():
    virtual = VirtualCrazyflie(room(simulation={"app": False}), 0)
    with LockStep(virtual) as clock:
        virtual.receive(0x30, struct.pack("<fffH", 0, 0, 0, 0))  # what cflib's close_link sends
        drone = Drone(room(), clock)
        drone.connect(clock.uri)
        clock.sleep(1)
        drone.take_off(0.5, 2.0)
        clock.sleep(3)
        drone.poll()
        drone.close()
    assert drone.pose.supervisor & Supervisor.FLYING
    assert virtual.position_m[2] > 0.4


def test_connected_means_that_telemetry_arrives(monkeypatch):
    monkeypatch.setattr(VirtualCrazyflie, "_send_logs", lambda _: None)
    with LockStep(VirtualCrazyflie(room(), 0)) as clock, pytest.raises(HardwareError, match="sends no telemetry"):
        Drone(room(), clock).connect(clock.uri)


def test_a_silent_peer_meets_a_deadline(monkeypatch):
    monkeypatch.setattr(link, "FIRST_ANSWER_S", 0.2)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        uri = f"udp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(HardwareError, match=f"{uri}: nothing answers there"):
            link.Link(uri, WallClock())


@pytest.mark.parametrize(
    ("raised", "reported", "message"),
    [
        ("[Errno 13] Access denied (insufficient permissions)", None, "no permission to open the USB device"),
        (None, "Too many packets lost", "radio://0/55/2M: Too many packets lost. Check that the drone is on"),
    ],
)
def test_radio_failures_name_the_uri_and_a_remedy(monkeypatch, raised, reported, message):
    class Radio(CRTPDriver):
        """Fails as cflib's radio driver does: at once, or from its own thread in mid-handshake."""

        def connect(self, uri, statistics, error):
            if not uri.startswith("radio://"):
                raise WrongUriType
            if raised:
                raise Exception(raised)
            self.needs_resending, self.replies = False, [CRTPPacket(0xF3)]
            threading.Timer(0.1, error, [reported]).start()

        def receive_packet(self, wait=0):
            threading.Event().wait(0.01)
            return self.replies.pop() if self.replies else None

    monkeypatch.setattr(cflib.crtp, "CLASSES", [Radio, link.UdpDriver])
    with pytest.raises(HardwareError, match=message) as caught:
        link.Link("radio://0/55/2M", WallClock())
    assert "Traceback" not in str(caught.value)


def test_stamps_run_on_through_the_wrap():
    stamps = Stamps(10.0)
    assert stamps.advance(2**24 - 50, 0.0) == 10.0
    assert stamps.advance(50, 0.1) == 10.1
    assert stamps.time_s(2**24 - 20) == 10.03
    assert stamps.boots == 0


def test_a_sleep_that_outlasts_the_wrap_is_no_reboot():
    stamps = Stamps(0.0)
    stamps.advance(60_000, 0.0)
    stamps.expect_gap()
    assert (stamps.advance((60_000 + 30_000_000) % 2**24, 30_000.0), stamps.boots) == (30_000.0, 0)


@pytest.mark.parametrize(("tick_ms", "boots"), [(65_000, 0), (3_000, 1), (20_000, 1)])
def test_a_reboot_is_told_from_an_outage(tick_ms, boots):
    stamps = Stamps(0.0)
    stamps.advance(5_000, 100.0)
    stamps.expect_gap()
    assert stamps.advance(tick_ms, 160.0) == 60.0
    assert stamps.boots == boots
