"""The flight's end of the line to the page's server, and the messages that pass along it.

The flight sends `Began`, then snapshots, notices and questions, then `Ended`. The server sends `Press` and `Pace`.
"""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Literal, Self

from shapely.geometry.base import BaseGeometry

from lidaus_flight.arrays import Floats
from lidaus_flight.events import Notice
from lidaus_flight.flight.console import Console, Request, Snapshot
from lidaus_flight.runs.results import Results, Truth
from lidaus_flight.settings.model import Space

POLL_S = 0.03
CLOSE_WITHIN_S = 3.0
MAX_WAITING = 20_000  # messages behind a server that has stopped; the oldest are dropped
MIN_SPEED, MAX_SPEED = 0.1, 1000.0  # of a dry run. No computer reaches the second, so it means "as fast as possible"

Button = Literal["pause", "go-on", "return", "land"]  # no page can arm the drone or cut its motors


@dataclass(frozen=True, eq=False)
class Began:
    folder: Path
    space: Space
    unreachable: BaseGeometry
    tour_m: Floats
    low_v: float
    speed: float | None  # of a dry run, in flown seconds for each second; None: a live flight


@dataclass(frozen=True)
class Question:
    text: str | None  # None: it has been answered


@dataclass(frozen=True)
class Ended:
    results: Results | None
    truth: Truth | None = None
    error: str = ""  # why there are no results


@dataclass(frozen=True)
class Press:
    button: Button


@dataclass(frozen=True)
class Pace:
    speed: float


FromFlight = Began | Snapshot | Notice | Question | Ended


class PageConsole:
    """A `Console` that adds the page to the terminal's. Its methods only queue, and a thread of its own sends."""

    def __init__(self, terminal: Console, connection: Connection) -> None:
        self._terminal, self._connection = terminal, connection
        self._outbox: deque[FromFlight] = deque(maxlen=MAX_WAITING)
        self._pressed: deque[Button] = deque()
        self._closing = threading.Event()
        self._paused = self._asking = False

    @contextmanager
    def running(self) -> Iterator[Self]:
        carrier = threading.Thread(target=self._carry, name="page", daemon=True)
        carrier.start()
        try:
            yield self
        finally:
            self._closing.set()
            carrier.join(CLOSE_WITHIN_S)

    def send(self, message: FromFlight) -> None:
        self._outbox.append(message)

    def show(self, snapshot: Snapshot) -> None:
        self._paused = snapshot.paused
        self.send(snapshot)
        self._terminal.show(snapshot)

    def notify(self, notice: Notice) -> None:
        self.send(notice)
        self._terminal.notify(notice)

    def request(self) -> Request | None:
        request = self._terminal.request()
        while request is None and self._pressed:
            request = self._meaning(self._pressed.popleft())
        if request is Request.PAUSE:
            self._paused = not self._paused
        return request

    def _meaning(self, button: Button) -> Request | None:
        """The pause key toggles. A page may be out of date, so its buttons say which of the two is wanted."""
        if button in ("pause", "go-on"):
            return Request.PAUSE if self._paused != (button == "pause") and not self._asking else None
        return Request(button)

    def ask(self, question: str) -> None:
        self._asking = True
        self.send(Question(question))
        self._terminal.ask(question)

    def answer(self) -> bool | None:
        """Only the terminal answers."""
        answer = self._terminal.answer()
        if answer is not None and self._asking:
            self._asking = False
            self.send(Question(None))
        return answer

    def receive(self, message: Press | Pace | None) -> None:
        """On the carrier's thread. None: the server has gone, which changes nothing for a flight."""
        if isinstance(message, Press):
            self._pressed.append(message.button)

    def _carry(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                closing = self._closing.is_set()
                while self._outbox:
                    self._connection.send(self._outbox.popleft())
                if closing:
                    return
                if self._connection.poll(POLL_S):
                    self.receive(self._connection.recv())
        self.receive(None)
