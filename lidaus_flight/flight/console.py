"""How the mission talks to its operator."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from lidaus_flight.events import Notice, Surprise
from lidaus_flight.runs.results import Device, Point


class Request(Enum):
    PAUSE = "pause"  # hover; a second one goes on
    RETURN = "return"
    LAND = "land"
    CUT = "cut"  # the drone falls


@dataclass(frozen=True)
class Snapshot:
    """The mission at one moment, for display."""

    time_s: float
    stage: str
    sortie: int
    progress: float  # 0 to 1, of the whole mission
    mission_left_s: float  # flying time, estimated
    sortie_left_s: float | None  # None: unlimited
    battery_v: float
    link_percent: float
    readings_hz: float
    anchors_left: int | None  # None: unlimited
    position_m: Point
    devices: Sequence[Device]
    anchors_m: Sequence[Point]
    paused: bool
    heading_deg: float = 0.0  # in the floor's frame, anticlockwise from +x
    covariance_m2: tuple[float, float, float] = (0.0, 0.0, 0.0)  # of the position: xx, xy and yy
    ranges_m: Sequence[float | None] = ()  # the level beams, in the order of events.BEAMS
    ahead_m: Sequence[Point] = ()  # the path that is still to fly
    surprises: Sequence[Surprise] = ()
    explored: int | None = None  # waypoints of the exploring tour that are behind


class Console(Protocol):
    """The flight loop calls these, so each returns at once."""

    def show(self, snapshot: Snapshot) -> None: ...

    def notify(self, notice: Notice) -> None: ...

    def request(self) -> Request | None:
        """The operator's next key press, if any."""

    def ask(self, question: str) -> None:
        """Put a yes-or-no question; `answer` has the reply."""

    def answer(self) -> bool | None:
        """None while the question is open. False if nobody can answer, as at the end of input."""


class Unwatched:
    """The console of a run that nobody looks at."""

    def show(self, snapshot: Snapshot) -> None:
        pass

    def notify(self, notice: Notice) -> None:
        pass

    def request(self) -> Request | None:
        return None

    def ask(self, question: str) -> None:
        pass

    def answer(self) -> bool | None:
        return False
