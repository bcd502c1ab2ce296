"""Arming the drone and lifting it off the floor."""

import math

from lidaus_flight import events as ev
from lidaus_flight.drone.crazyflie import Command, Reply
from lidaus_flight.flight.loop import Interrupt
from lidaus_flight.flight.pilot import Pilot
from lidaus_flight.flight.safety import RULE
from lidaus_flight.flight.vitals import LAG_S
from lidaus_flight.planning.sorties import TAKEOFF_S

ARM_S = 5.0
CLIMB_S = 2.0


class TakeOff:
    """One launch. The landing reads how far it got."""

    def __init__(self, pilot: Pilot) -> None:
        self.pilot, self.loop = pilot, pilot.loop
        self.arming_sent = False
        self.airborne = False  # a take-off was sent
        self.commanded_s = -math.inf
        self._drone, self._clock = self.loop.drone, self.loop.clock

    def climb_to(self, height_m: float) -> None:
        loop, drone, self.arming_sent = self.loop, self._drone, True
        if not self.pilot.insist(
            lambda: drone.arm(True), lambda: bool(drone.pose.supervisor & ev.Supervisor.CAN_FLY), ARM_S
        ):
            self._refused(": it did not arm")
        self.airborne = True
        loop.record(ev.Airborne(drone.time_s, True))

        def send() -> None:
            self.commanded_s = self._clock.now_s()
            drone.take_off(height_m, CLIMB_S)

        def accepted() -> bool:  # a repeat is refused if only the first reply was lost
            reply = drone.reply(Command.TAKE_OFF)
            return reply == Reply.ACCEPTED or (reply == Reply.PLANNER_REFUSED and drone.pose.under_power)

        if not self.pilot.insist(send, accepted, ARM_S):
            self._refused(f": take-off got the reply {drone.reply(Command.TAKE_OFF)}")
        x_m, y_m, _ = loop.navigator.position_m
        while (elapsed_s := self._clock.now_s() - self.commanded_s) < TAKEOFF_S - 0.3:
            # The lowest that a sound drone can be by now: the gauges hold the ToF against it.
            loop.aim((x_m, y_m, height_m * min(max(2 * (elapsed_s - LAG_S) / CLIMB_S - 0.5, 0), 1)))
            loop.tick()
        loop.aim((x_m, y_m, height_m))
        if drone.pose.z_m < height_m / 2 and not loop.holding:
            self._refused(f": it is at {drone.pose.z_m:.2f} m")

    def _refused(self, detail: str) -> None:
        self.loop.invoke(RULE["refused"], detail)
        raise Interrupt
