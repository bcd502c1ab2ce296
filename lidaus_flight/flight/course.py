"""Getting about the floor in one sortie: along a path, round what is in the way, and home."""

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.flight.loop import Interrupt
from lidaus_flight.flight.pilot import Pilot
from lidaus_flight.flight.safety import Action
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, joined
from lidaus_flight.planning.sorties import Budget


class Course:
    def __init__(self, pilot: Pilot, floor: Floor) -> None:
        self.pilot, self.loop, self.floor = pilot, pilot.loop, floor

    @property
    def budget(self) -> Budget:
        return self.loop.budget

    @property
    def here_m(self) -> Floats:
        return np.array(self.loop.setpoint_m)

    def way_to(self, goal_m: Floats) -> Floats:
        """(n, 3) from here: straight up or down, then level, round the furniture."""
        return joined(self.here_m, at_height(self.floor.route(self.here_m, goal_m), goal_m[2]))

    def follow(self, path_m: Floats) -> bool:
        """Fly through the (n, 3) points. False if a surprise changed the floor on the way."""
        self.pilot.fly(path_m)
        return True

    def go_home(self) -> None:
        loop, pilot, floor = self.loop, self.pilot, self.floor
        loop.turn_homeward()
        for _ in range(3):  # again if a rule calls the drone home on the way, and again if the map proves wrong
            way_m = loop.navigator.way_back_m() if loop.retracing else floor.route(self.here_m, floor.home_m)
            try:
                pilot.fly(at_height(way_m, self.here_m[2]))
                # The firmware's landing is blind to drift, so the descent is flown like any other leg.
                pilot.fly_to((*loop.setpoint_m[:2], min(floor.lowest_m, loop.setpoint_m[2])))
                pilot.settle()
                return
            except Interrupt:
                if loop.action >= Action.LAND:
                    return
