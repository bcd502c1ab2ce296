"""The drone's scanner as the receiver, through cflib, against the virtual drone."""

import json
import math
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from lidaus_flight.drone.bench import DroneReceiver
from lidaus_flight.errors import HardwareError
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep

TAG = "C0:00:00:00:00:01"
EDDYSTONE = "eddystone:00112233445566778899:000000000002"


@pytest.fixture
def bench(monkeypatch):
    with ExitStack() as stack:

        def start(**simulation):
            simulation = {"preset": "paper", "advert_hz": 5, "devices": [], **simulation}
            mission = Mission(
                space={"size_m": (12, 3, 3)}, path_loss={"alpha": 2.2, "beta": -55}, simulation=simulation
            )
            clock = stack.enter_context(LockStep(VirtualCrazyflie(mission, seed=0)))
            monkeypatch.setattr("lidaus_flight.clock.WallClock", lambda: clock)
            return clock

        yield start


@pytest.mark.parametrize("beacon_id", [TAG, EDDYSTONE])
def test_a_calibration_through_the_drone_finds_its_curve_with_the_motors_off(bench, lidaus, monkeypatch, beacon_id):
    monkeypatch.setattr("lidaus_flight.views.fit_picture.draw_fit", lambda *_: b"")
    clock, happened, to_do_m = bench(), [], [0.5, 1, 2, 4, 8]
    drone = clock.drone
    drone.on_event = happened.append
    x_m, y_m, z_m = drone.position_m
    beacon = drone.air.switch_on(0, beacon_id, (x_m + 3, y_m, z_m))

    def carry_the_beacon():
        clock.sleep(4)  # the prompt waits, and adverts from the old place pile up
        beacon.position_m = (x_m + (to_do_m.pop(0) if to_do_m else math.e), y_m, z_m)
        assert not drone.airframe.motors_on
        return "\n"

    typed = SimpleNamespace(readline=carry_the_beacon, isatty=lambda: False)
    command = f"calibrate --uri {clock.uri} --beacon {beacon_id} --readings 5 --json --distances"
    code, out, _ = lidaus(command, *to_do_m, typed=typed)
    fit = json.loads(out)
    assert (code, fit["receiver"], fit["beacon"], fit["readings"], happened) == (0, "drone", beacon_id, 25, [])
    assert fit["alpha"] == pytest.approx(2.2, abs=0.06)
    assert fit["beta"] == pytest.approx(-55, abs=0.4)
    assert fit["sigma_db"] < 0.6


def test_a_drone_without_the_app_is_named(bench, lidaus):
    code, _, messages = lidaus("scan --uri", bench(app=False).uri)
    assert (code, "on-board app" in messages) == (1, True)


def test_a_lost_link_is_not_taken_for_a_quiet_room(bench):
    clock = bench()
    with DroneReceiver(clock.uri, clock) as receiver, pytest.raises(HardwareError, match=r"link .* is lost"):
        clock.link.close()
        receiver.listen(4)
