"""`scanner: host`: readings from a computer that rides with the drone."""

import math

from lidaus_flight.ble.identity import Advert
from lidaus_flight.flight.console import Unwatched
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.mission.background import OnTheSpot
from lidaus_flight.mission.resume import Run
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.mission.workflow import Workflow
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep
from tests.mission.rig import room

LAMP, LAMP_M = "D0:00:00:00:00:07", (2.2, 1.4, 0.05)  # the drone's own scanner does not hear it


class Rider:
    def __init__(self, drone, until_s):
        self.drone, self.until_s = drone, until_s

    def drain(self):
        rssi_dbm = round(-60 - 18 * math.log10(math.dist(self.drone.position_m, LAMP_M) + 0.01))
        return [Advert(self.drone.time_s, LAMP, False, None, "lamp", rssi_dbm)] * (self.drone.time_s < self.until_s)


def fly(out, hears_until_s):
    run = Run.begin(room(scanner="host", drone={"magazine": 0}), out, None, 0)
    drone = VirtualCrazyflie(run.mission, 0, [])
    with LockStep(drone) as clock:
        station = GroundStation(run.mission, clock.uri, clock, Unwatched(), Rider(drone, hears_until_s))
        return Workflow(run, station, Turnaround(station, run.plan, True, drone.service), OnTheSpot()).fly(), drone


def test_it_locates_what_the_host_hears_and_nothing_else(tmp_path):
    results, _ = fly(tmp_path, math.inf)
    (device,) = results.devices
    assert (results.outcome, device.id, device.name) == ("complete", LAMP, "lamp")
    assert math.dist(device.position_m, LAMP_M) < min(0.5, device.radius_95_m)


def test_a_stalled_scan_calls_the_drone_home(tmp_path):
    results, drone = fly(tmp_path, 8)
    assert results.reason.startswith("scanner-dead")
    assert drone.truth().landed
    assert math.dist(drone.position_m[:2], (0.5, 0.5)) < 0.3
