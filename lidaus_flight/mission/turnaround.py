"""Between sorties: tell the operator what to do, wait for the drone to come back up, and check it."""

from collections.abc import Callable

from lidaus_flight.flight.console import Request
from lidaus_flight.flight.ground_station import GroundStation, Stopped
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.safety import ADVICE
from lidaus_flight.mission import preflight
from lidaus_flight.mission.checks import Check, failures
from lidaus_flight.mission.place_check import UNCONFIRMED
from lidaus_flight.mission.settings_check import check_settings
from lidaus_flight.planning.plan import Plan
from lidaus_flight.runs.journal import Journal

PATIENCE_S = 900.0  # for the operator to change the battery
RETRY_S = 2.0
LANDING_WAIT_S = 15.0
_SLEPT = f"laptop-slept: {ADVICE['laptop-slept']}"


def _unvouched(warning: Check) -> Check:
    return Check(warning.item, "FAIL", f"{warning.detail}. With --yes nobody is asked, so fly without it")


class Turnaround:
    def __init__(
        self, station: GroundStation, plan: Plan, unattended: bool, crew: Callable[[int | None], None] | None = None
    ) -> None:
        """`unattended` asks no questions. `crew` stands in for the operator's hands, given the anchors to load."""
        self._station, self._plan, self.unattended, self._crew = station, plan, unattended, crew
        self._flown_boot: int | None = None

    def ready_drone(self, journal: Journal, with_anchors: bool) -> Magazine:
        """Return with the drone connected, checked and cleared for take-off, or raise Stopped."""
        station, on_floor = self._station, set(journal.anchors_s)
        anchors = self._anchors_to_load(len(on_floor)) if with_anchors else 0
        if self._flown_boot is None:
            station.drone.resolver.recall(journal.events)
        if journal.sortie:
            self._instruct(journal, anchors)
        if self._crew is not None:
            self._crew(anchors)
        first, deadline_s, told = self._flown_boot is None, station.clock.now_s() + PATIENCE_S, set[str]()
        while True:
            self._stop_after_sleep()
            checks = list(check_settings(station.mission, self._plan, station.uri)) if first else []
            more, magazine = self._inspect(on_floor, anchors != 0)
            checks += more
            for check in checks:
                if (first or check.verdict != "pass") and check.item not in told:
                    station.say(str(check), trigger="preflight" if check.verdict == "FAIL" else "")
            told |= {check.item for check in checks if check.verdict != "pass"}
            if magazine is not None and not failures(checks):
                break
            if first or station.clock.now_s() > deadline_s:
                raise Stopped("preflight: " + "; ".join(f"{c.item}: {c.detail}" for c in failures(checks)))
            station.drone.close()
            station.idle(RETRY_S)
        self._stop_after_sleep()
        if not self.unattended:
            magazine = self._ask(journal, anchors != 0)
        self._flown_boot = station.drone.stamps.boots
        return magazine

    def _stop_after_sleep(self) -> None:
        """Whoever cleared the room may have left long ago. An operator who is there is asked again in any case."""
        if self.unattended and self._station.slept:
            raise Stopped(_SLEPT)

    def _anchors_to_load(self, used: int) -> int | None:
        mission = self._station.mission
        if not preflight.wants_anchors(mission):
            return 0
        stock = None if mission.anchors.stock is None else max(mission.anchors.stock - used, 0)
        return min((limit for limit in (mission.drone.magazine, stock) if limit is not None), default=None)

    def _instruct(self, journal: Journal, anchors: int | None) -> None:
        load = {0: "", None: "fill the magazine, "}.get(anchors, f"fill the magazine to {anchors} unused anchors, ")
        if anchors != 0:
            load = load[:-2] + " (lowest number first out; leave those on the floor where they lie), "
        landed = ", once the drone is down and still" if self._flown_boot is None else ""  # after a killed process
        x_m, y_m = self._station.mission.space.home_m
        self._station.say(
            f"for sortie {journal.sortie + 1}{landed}: switch the drone off, change the battery, {load}"
            f"put it on the mark at ({x_m:g}, {y_m:g}) facing +x, switch it on, and stand back",
            trigger="turnaround",
        )

    def _inspect(self, on_floor: set[str], with_anchors: bool) -> tuple[list[Check], Magazine | None]:
        station, drone = self._station, self._station.drone
        checks = preflight.connect(station)
        if drone.connected and drone.pose.under_power:  # left by a process that was killed
            self._let_it_land()
            checks = preflight.connect(station)
        if not drone.connected:
            return checks, None
        if drone.stamps.boots == self._flown_boot:
            return [Check("restart", "FAIL", "waiting for the drone to be switched off and on")], None
        more, magazine = preflight.check_drone(station, on_floor, self.unattended, with_anchors)
        if any(check.item == "mark" for check in failures(more)):
            # Whoever carries the drone back is within its reach, so it must be switched off before it may fly.
            self._flown_boot = drone.stamps.boots
        if self.unattended and self._crew is None:
            more = [_unvouched(check) if check.item == UNCONFIRMED else check for check in more]
        return checks + more, magazine

    def _let_it_land(self) -> None:
        """No heartbeat goes out meanwhile, so the on-board app lands it."""
        station, drone = self._station, self._station.drone
        station.say("the drone is still in the air: waiting for the on-board app to land it")
        deadline_s = station.clock.now_s() + LANDING_WAIT_S
        while drone.pose.under_power and station.clock.now_s() < deadline_s:
            station.turn()
            if station.request is Request.CUT:
                drone.cut_motors()
        if station.request is not None:  # the app's landing was the answer to any other key
            raise Stopped("stopped by the operator")

    def _ask(self, journal: Journal, with_anchors: bool) -> Magazine:
        station = self._station
        if not station.confirm(
            f"Is the drone on the mark, facing +x, with everyone clear? Arm and fly sortie {journal.sortie + 1}?"
        ):
            raise Stopped(_SLEPT if station.slept else "not confirmed, so the drone was not armed")
        # The drone may have stood for long, or been moved, while the question was open.
        checks, magazine = preflight.check_drone(station, set(journal.anchors_s), False, with_anchors)
        if failed := failures(checks):
            raise Stopped(f"preflight: {failed[0].item}: {failed[0].detail}")
        return magazine
