"""The mission in a terminal: a full-screen dashboard, and the keys that command the drone."""

import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Self

import rich.console

from lidaus_flight.cli import _terminal as terminal
from lidaus_flight.cli._dashboard import dashboard
from lidaus_flight.cli.plain_view import CLOSE_WITHIN_S, PlainView, wrapped
from lidaus_flight.events import Notice
from lidaus_flight.files.printable import printable
from lidaus_flight.mission.console import Console, Request, Snapshot
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission

KEYS = {"p": Request.PAUSE, " ": Request.PAUSE, "r": Request.RETURN, "l": Request.LAND}
CUT_KEY, CONFIRM_KEY = "x", "y"  # two different keys, so that one held down cuts nothing
CONFIRM_WITHIN_S = 3.0
TRAIL_S = 60
_KEY_WAIT_S = 0.05
_ENTER_SCREEN, _LEAVE_SCREEN, _TOP_LEFT = "\x1b[?1049h\x1b[?25l", "\x1b[0m\x1b[?25h\x1b[?1049l", "\x1b[H"


def open_console(mission: Mission, keys: bool = True) -> AbstractContextManager[Console]:
    """The dashboard on a terminal, and plain lines anywhere else."""
    capable = os.environ.get("TERM") not in ("dumb", "unknown") and not rich.console.detect_legacy_windows()
    if capable and terminal.is_terminal(sys.stdout):
        return LiveView(mission, keys).running()
    return PlainView().running()


class LiveView(PlainView):
    """The dashboard covers the plain lines. It lifts for a question and at the end, so every line can be read."""

    period_s = 0.25

    def __init__(self, mission: Mission, keys: bool) -> None:
        super().__init__()
        self._mission = mission
        self._keyboard = terminal.descriptor(self._input) if keys and terminal.is_terminal(self._input) else None
        self._painter = rich.console.Console(file=terminal.stand_in(self._output), force_terminal=True)
        self._notices: deque[Notice] = deque(maxlen=50)
        self._trail: deque[Point] = deque(maxlen=2 * TRAIL_S)
        self._requests: deque[Request] = deque()
        self._confirm_by_s = -math.inf
        self._covering = False

    @contextmanager
    def running(self) -> Iterator[Self]:
        with ExitStack() as stack:
            if self._keyboard is not None:  # on a thread apart from the drawing, so keys work while output is stuck
                stack.enter_context(terminal.single_keys(self._keyboard))
                reader = threading.Thread(target=self._read_keys, args=[self._keyboard], name="keys", daemon=True)
                reader.start()
                stack.callback(reader.join, CLOSE_WITHIN_S)
            yield stack.enter_context(super().running())

    def show(self, snapshot: Snapshot) -> None:
        if self._latest is None or int(2 * snapshot.time_s) != int(2 * self._latest.time_s):
            self._trail.append(snapshot.position_m)
        super().show(snapshot)

    def notify(self, notice: Notice) -> None:
        self._notices.append(notice)
        super().notify(notice)

    def request(self) -> Request | None:
        return self._requests.popleft() if self._requests else None

    def ask(self, question: str) -> None:
        self._requests.clear()
        self._confirm_by_s = -math.inf
        self._answer = None
        if self._keyboard is None:
            super().ask(question)
        else:
            self._lines.append(f"{printable(question)} Press y or n.")

    def _press(self, key: str) -> None:
        confirming, self._confirm_by_s = time.monotonic() < self._confirm_by_s, -math.inf
        if self._answer is None:
            if key in ("y", "n", "\x04"):
                self._lines.append("Yes." if key == "y" else "No.")
                self._answer = key == "y"
        elif key == CONFIRM_KEY and confirming:
            self._requests.appendleft(Request.CUT)
        elif key == CUT_KEY:
            self._confirm_by_s = time.monotonic() + CONFIRM_WITHIN_S
        elif key in KEYS:
            self._requests.append(KEYS[key])

    def _read_keys(self, keyboard: int) -> None:
        while not self._closing.is_set() and (keys := terminal.read_keys(keyboard, _KEY_WAIT_S)) is not None:
            for key in keys:
                self._press(key)
        self._keyboard = None
        self._answer = bool(self._answer)

    def _show_status(self, now: Snapshot) -> None:
        """The dashboard shows it."""

    def _refresh(self) -> None:
        if self._latest is None or self._answer is None:
            self._write_lines()
            return
        self._painter.size = size = terminal.size(self._output)
        frame = dashboard(self._mission, self._latest, list(self._trail), list(self._notices), self._footer())
        with self._painter.capture() as capture:
            self._painter.print(frame, height=size[1])
        text = capture.get().removesuffix("\n")
        entering, self._covering = not self._covering, True
        terminal.write(self._output, f"{_ENTER_SCREEN * entering}{_TOP_LEFT}{text}")

    def _footer(self) -> str:
        if time.monotonic() < self._confirm_by_s:
            return f"[bold white on red] CUT THE MOTORS? The drone will FALL. Press {CONFIRM_KEY} to cut. [/]"
        keys = {"Ctrl-C": "land and stop"}
        if self._keyboard is not None:
            pause = "go on" if self._latest and self._latest.paused else "pause"
            keys = {"p": pause, "r": "return home", "l": "land here", f"{CUT_KEY} then {CONFIRM_KEY}": "cut the motors"}
        return "   ".join(f"[reverse] {key} [/] {meaning}" for key, meaning in keys.items())

    def _write_lines(self) -> None:
        if self._covering:
            self._covering = False
            terminal.write(self._output, _LEAVE_SCREEN)
        super()._write_lines()

    def _write_line(self, line: str) -> None:
        super()._write_line("\n".join(wrapped(line, terminal.size(self._output)[0])))
