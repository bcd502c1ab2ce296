"""cflib's own Crazyradio driver, on a mock USB dongle that is bridged to the virtual drone in real time."""

import array
import time
from collections import deque

import pytest
import usb
from cflib.crtp.radiodriver import RadioManager
from cflib.drivers import crazyradio

from lidaus_flight import HardwareError
from lidaus_flight.clock import WallClock
from lidaus_flight.drone.crazyflie import Drone
from lidaus_flight.flight.console import Unwatched
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.mission.workflow import Workflow
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.mission.rig import room

URI = "radio://0/55/2M/E7E7E7E7E7"
SAFELINK, NULL, ACKED = b"\xff\x05\x01", 0xF3, b"\x01"


class Port:
    """A USB port. Each plugging-in is a new device, and the handle of an old one fails."""

    def __init__(self):
        self.drone, self.downlink, self._start_s = VirtualCrazyflie(room(), 0), deque(), time.monotonic()
        self.plug_in()

    def plug_in(self):
        self.dongle = Dongle(self)

    def catch_up(self, polled):
        self.drone.polled = polled
        self.drone.advance(max(int(1000 * (time.monotonic() - self._start_s)) - self.drone.now_ms, 0))


class Dongle:
    bcdDevice = 0x0053

    def __init__(self, port):
        self._port = port

    def set_configuration(self, *_, **__):
        time.sleep(0.0005)
        if self._port.dongle is not self:
            raise usb.USBError("No such device", errno=19)

    reset = ctrl_transfer = set_configuration

    def write(self, endpoint, data, timeout):
        self.set_configuration()
        self._sent = bytes(data)

    def read(self, *_, **__):
        self.set_configuration()
        port, sent = self._port, self._sent
        if sent == SAFELINK:
            return array.array("B", ACKED + sent)
        port.catch_up(polled=True)
        if sent[0] & NULL != NULL:
            port.drone.receive(sent[0], sent[1:])
        port.downlink.extend(port.drone.collect())
        header, data = port.downlink.popleft() if port.downlink else (NULL, b"\x01\x30")
        return array.array("B", ACKED + bytes([header & NULL | sent[0] & 4]) + data)


@pytest.fixture
def port(monkeypatch):
    port = Port()
    monkeypatch.setattr(crazyradio, "_find_devices", lambda serial=None: [port.dongle] if port.dongle else [])
    monkeypatch.setattr("usb.util.dispose_resources", lambda _: None)
    monkeypatch.setattr(RadioManager, "_radios", [])
    return port


def test_pulling_the_dongle_out_is_a_lost_link_and_the_app_lands(port, tmp_path, monkeypatch):
    class Puller(Unwatched):
        def show(self, snapshot):
            if snapshot.position_m[2] > 0.5:
                port.dongle = None

    monkeypatch.setattr("lidaus_flight.flight.landing.DEADLINE_S", 3)
    run, station = Run.begin(room(), tmp_path, "paper", 0), GroundStation(room(), URI, WallClock(), Puller())
    results = Workflow(run, station, Turnaround(station, run.plan, unattended=True), OnTheSpot()).fly()
    assert results.reason.startswith("link-lost")
    assert port.drone.in_air
    port.drone.polled = False
    port.drone.advance(8000)
    assert (port.drone.truth().landed, port.drone.truth().falls) == (True, 0)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")  # cflib's, on the stale handle
def test_replugging_the_dongle_hangs_nothing(port):
    drone = Drone(room(), WallClock())

    def connects():
        try:
            drone.connect(URI)
        except HardwareError:
            return False
        finally:
            drone.close()
            time.sleep(0.5)  # cflib lets the dongle go on a thread of its own
        return True

    assert connects()
    port.dongle = None
    assert not connects()
    for _ in range(2):
        port.plug_in()
        assert connects() or connects()
