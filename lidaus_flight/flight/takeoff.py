"""Arming the drone and lifting it off the floor."""

import math
from collections import deque
from statistics import median
from typing import NoReturn

from lidaus_flight import events as ev
from lidaus_flight.drone.crazyflie import FRESH_S, Command, Reply
from lidaus_flight.drone.frame import LIFTED_M
from lidaus_flight.flight.loop import Interrupt
from lidaus_flight.flight.pilot import Pilot
from lidaus_flight.flight.safety import RULE

ARM_S = 5.0
CLIMB_S = 2.0  # as commanded
LIFT_OFF_S = 3.5  # at the latest. A loaded drone takes 1.1 to 1.7 s, while its controller finds the thrust
RISE_S = 3.0  # from the lift-off to the height, at the latest
RISEN_SHARE = 0.75  # of the height; the first leg flies the rest
CEILING_NEARER_M, PRESSURE_HIGHER_M = 0.25, 0.7  # well beyond the noise of a median of WITNESSES samples
WITNESSES = 5
ESTIMATE_HIGHER_M = 0.25  # the accelerometer alone can lift the firmware's estimate this far


class TakeOff:
    """One launch. The landing reads how far it got."""

    def __init__(self, pilot: Pilot) -> None:
        self.pilot, self.loop = pilot, pilot.loop
        self.arming_sent = False
        self.airborne = False  # a take-off was sent
        self._commanded_s = -math.inf
        self.drone, self.clock = self.loop.drone, self.loop.clock
        self._height = _HeightWitness()

    @property
    def last_command_s(self) -> float:
        """When the drone was last told to move, by the take-off or by the pilot."""
        return max(self._commanded_s, self.pilot.commanded_s)

    def climb_to(self, height_m: float) -> None:
        self.drone.frame.pin(self.loop.odometry_m[:2])
        try:
            while not self._height.ready:  # this also lets the safety table stop it before anything turns
                self._tick()
            self._arm()
            self._command(height_m)
            self._wait_for_lift_off()
        except Interrupt:  # it may fly on unheard, and then its estimate is all that tells where it went
            self.drone.frame.unpin()
            raise
        self._wait_for_height(height_m)

    def _tick(self) -> None:
        self.loop.tick()
        self._height.update(self.drone.sensors)

    def _arm(self) -> None:
        drone, self.arming_sent = self.drone, True
        if not self.pilot.insist(
            lambda: drone.arm(True), lambda: bool(drone.pose.supervisor & ev.Supervisor.CAN_FLY), ARM_S
        ):
            self._give_up("refused", " (it did not arm)")

    def _command(self, height_m: float) -> None:
        drone, self.airborne = self.drone, True
        self.loop.record(ev.Airborne(drone.time_s, True))

        def send() -> None:
            self._commanded_s = self.clock.now_s()
            drone.take_off(height_m, CLIMB_S)

        def accepted() -> bool:  # if only the first reply was lost, the firmware refuses the repeat
            reply = drone.reply(Command.TAKE_OFF)
            return reply == Reply.ACCEPTED or (reply == Reply.PLANNER_REFUSED and drone.pose.under_power)

        if not self.pilot.insist(send, accepted, ARM_S):
            self._give_up("refused", f" (the take-off got the reply {drone.reply(Command.TAKE_OFF)})")

    def _wait_for_lift_off(self) -> None:
        while self.drone.sensors.tof_m < LIFTED_M:
            if self._height.risen or self.drone.pose.z_m > ESTIMATE_HIGHER_M:
                # The height sensor is stuck, and the firmware might climb until it hit the ceiling.
                self._give_up("tof-lost")
            if self._overdue(self._commanded_s + LIFT_OFF_S):
                self._give_up("no-lift", f" (it is still on the floor after {LIFT_OFF_S:g} s)")
            self._tick()

    def _wait_for_height(self, height_m: float) -> None:
        loop, drone, lifted_s = self.loop, self.drone, self.clock.now_s()
        loop.aim((*loop.setpoint_m[:2], height_m))
        while drone.pose.z_m < RISEN_SHARE * height_m or self.clock.now_s() - self._commanded_s < CLIMB_S:
            if self._overdue(lifted_s + RISE_S):
                self._give_up("no-lift", f" (it has only reached {drone.pose.z_m:.2f} m)")
            self._tick()

    def _overdue(self, deadline_s: float) -> bool:
        """Old telemetry proves nothing. If it stays away, the safety table ends the wait."""
        return self.clock.now_s() > deadline_s and self.drone.telemetry_age_s < FRESH_S

    def _give_up(self, trigger: str, detail: str = "") -> NoReturn:
        self.loop.invoke(RULE[trigger], detail)
        raise Interrupt


class _HeightWitness:
    """Whether the drone has risen, going by the upward beam and the barometer instead of its height sensor."""

    def __init__(self) -> None:
        self._on_floor: list[ev.Sensors] = []
        self._recent: deque[ev.Sensors] = deque(maxlen=WITNESSES)

    @property
    def ready(self) -> bool:
        return len(self._on_floor) == WITNESSES

    def update(self, sensors: ev.Sensors) -> None:
        if not self._recent or sensors is not self._recent[-1]:
            self._recent.append(sensors)
            if not self.ready:
                self._on_floor.append(sensors)

    @property
    def risen(self) -> bool:
        then, now = self._on_floor, self._recent
        higher_m = median(s.baro_m for s in now) - median(s.baro_m for s in then)
        nearer_m = median(s.up_m or 0.0 for s in then) - median(s.up_m or math.inf for s in now)
        return higher_m > PRESSURE_HIGHER_M or nearer_m > CEILING_NEARER_M
