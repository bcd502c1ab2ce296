"""Meeting a drone that a killed process left in the air."""

import pytest

from lidaus_flight.flight.console import Request, Unwatched
from lidaus_flight.flight.ground_station import GroundStation, Stopped
from lidaus_flight.mission.turnaround import Turnaround
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.journal import Journal
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep
from tests.mission.rig import room


@pytest.mark.parametrize(("key", "falls"), [(Request.CUT, 1), (Request.LAND, 0), (Request.RETURN, 0)])
def test_the_keys_work_while_the_app_lands_it(key, falls):
    mission = room()
    virtual, plan = VirtualCrazyflie(mission, 0), plan_mission(mission)
    with LockStep(virtual) as clock:
        killed = GroundStation(mission, clock.uri, clock, Unwatched())
        killed.drone.connect(clock.uri)
        killed.idle(1)
        killed.drone.take_off(1.2, 3)
        killed.idle(5)
        killed.drone.close()
        console = Unwatched()
        console.request = lambda: key
        station = GroundStation(mission, clock.uri, clock, console)
        with pytest.raises(Stopped, match="stopped by the operator"):
            Turnaround(station, plan, unattended=True).ready_drone(Journal(mission, plan.grid_lines_m), False)
        station.drone.close()
        clock.sleep(2)
    assert (virtual.truth().falls, virtual.truth().landed) == (falls, True)
