"""The ground station: the drone, the clock and the operator, and one turn of the loop that joins them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from lidaus_flight.clock import Clock, SleepWatch
from lidaus_flight.drone.crazyflie import Drone
from lidaus_flight.errors import LidausError
from lidaus_flight.events import Event, Notice
from lidaus_flight.flight.console import Console, Request
from lidaus_flight.settings.model import Mission

if TYPE_CHECKING:
    from lidaus_flight.ble.scanner import HostScanner

PERIOD_S = 0.08
ANSWER_S = 1800.0
FROZEN_S = 15.0  # a turn that takes this long counts as sleep: a paused process or virtual machine parts no clocks
TRIES, TRY_S = 5, 0.2


class Stopped(LidausError):
    """The mission ends early, with the drone on the ground."""


class GroundStation:
    def __init__(
        self,
        mission: Mission,
        uri: str,
        clock: Clock,
        console: Console,
        host_scanner: "HostScanner | None" = None,
        start_s: float = 0.0,
    ) -> None:
        self.mission, self.uri, self.clock, self.console = mission, uri, clock, console
        self.drone = Drone(mission, clock, start_s)
        self.request: Request | None = None  # the gravest that the operator has made
        self.paused = False
        self.host_heard_s = clock.now_s()
        self._host_scanner = host_scanner
        self._due_s = clock.now_s()
        self._sleep_watch = SleepWatch(clock)
        self._slept = False

    @property
    def slept(self) -> bool:
        """Whether this computer has slept since the operator last said yes. Nothing may take off then."""
        self._watch_for_sleep()
        return self._slept

    def _watch_for_sleep(self, frozen: bool = False) -> None:
        if self._sleep_watch.has_slept() or frozen:
            self._slept = True
            self.drone.drop_backlog()

    def demand(self, request: Request) -> None:
        """Safe to call from a signal handler."""
        order = list(Request)
        if request is Request.PAUSE:
            self.paused = not self.paused
        elif self.request is None or order.index(request) > order.index(self.request):
            self.request = request

    def turn(self) -> list[Event]:
        """Sleep out the period, then collect what the drone, the scanner and the operator have sent."""
        now_s = self.clock.now_s()
        self._due_s = max(self._due_s + PERIOD_S, now_s + PERIOD_S / 4)
        self.clock.sleep(self._due_s - now_s)
        self._watch_for_sleep(frozen=self.clock.now_s() - now_s > FROZEN_S)
        events = self.drone.poll()
        if self._host_scanner is not None:
            events += self._from_host(self._host_scanner)
        if (request := self.console.request()) is not None:
            self.demand(request)
        return events

    def _from_host(self, scanner: "HostScanner") -> list[Event]:
        events: list[Event] = []
        for advert in scanner.drain():
            self.host_heard_s = self.clock.now_s()
            events += self.drone.resolver.hear(self.drone.stamps.from_host_s(advert.time_s), advert)
        return events

    def begin_log(self) -> None:
        """Each log names its beacons afresh."""
        self.drone.resolver.begin_log()

    def idle(self, duration_s: float) -> list[Event]:
        """Wait on the ground, where any request to stop ends the mission."""
        events: list[Event] = []
        until_s = self.clock.now_s() + duration_s
        while True:
            events += self.turn()
            if self.request is not None:
                raise Stopped("stopped by the operator")
            self.drone.heartbeat()
            if self.clock.now_s() >= until_s:
                return events

    def insist(self, send: Callable[[], None], done: Callable[[], bool]) -> bool:
        """On the ground, repeat a request a few times until it is answered."""
        for _ in range(TRIES):
            send()
            self.idle(TRY_S)
            if done():
                return True
        return False

    def set_param(self, name: str, value: float) -> bool:
        link = self.drone.link
        return self.insist(lambda: link.write_param(name, value), lambda: link.param_echoed(name, value))

    def say(self, text: str, trigger: str = "", action: str = "") -> Notice:
        notice = Notice(self.drone.time_s, trigger, action, text)
        self.console.notify(notice)
        return notice

    def confirm(self, question: str) -> bool:
        """A yes does not count if the computer slept while the question was open: it may be from long ago."""
        self._watch_for_sleep()
        self._slept = False
        self.console.ask(question)
        deadline_s = self.clock.now_s() + ANSWER_S
        while (answer := self.console.answer()) is None and self.clock.now_s() < deadline_s:
            self.idle(0)
        return bool(answer) and not self.slept
