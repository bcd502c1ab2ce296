"""The mission in a terminal: a full-screen dashboard."""

import os
import sys
from collections import deque
from contextlib import AbstractContextManager

import rich.console

from lidaus_flight.events import Notice
from lidaus_flight.flight.console import Console, Snapshot
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission
from lidaus_flight.views.terminal import streams
from lidaus_flight.views.terminal.dashboard import dashboard
from lidaus_flight.views.terminal.keys import CUT_QUESTION, key_meanings
from lidaus_flight.views.terminal.plain_view import PlainView, wrapped

TRAIL_S = 60
_ENTER_SCREEN, _LEAVE_SCREEN, _TOP_LEFT = "\x1b[?1049h\x1b[?25l", "\x1b[0m\x1b[?25h\x1b[?1049l", "\x1b[H"


def open_console(mission: Mission, keys_when_piped: bool = False) -> AbstractContextManager[Console]:
    """The dashboard on a terminal, and plain lines anywhere else. A pager would want the keys for itself."""
    capable = os.environ.get("TERM") not in ("dumb", "unknown") and not rich.console.detect_legacy_windows()
    if capable and streams.is_terminal(sys.stdout):
        return LiveView(mission).running()
    return PlainView(keys_when_piped).running()


class LiveView(PlainView):
    """The dashboard covers the plain lines. It lifts for a question and at the end, so every line can be read."""

    period_s = 0.25

    def __init__(self, mission: Mission) -> None:
        super().__init__(keys=True)
        self._mission = mission
        self._painter = rich.console.Console(file=streams.stand_in(self._output), force_terminal=True)
        self._notices: deque[Notice] = deque(maxlen=50)
        self._trail: deque[Point] = deque(maxlen=2 * TRAIL_S)
        self._covering = False

    def show(self, snapshot: Snapshot) -> None:
        if self._latest is None or int(2 * snapshot.time_s) != int(2 * self._latest.time_s):
            self._trail.append(snapshot.position_m)
        super().show(snapshot)

    def notify(self, notice: Notice) -> None:
        self._notices.append(notice)
        super().notify(notice)

    def _show_status(self, now: Snapshot) -> None:
        """The dashboard shows it."""

    def _refresh(self) -> None:
        if self._latest is None or self._answer is None:
            self._write_lines()
            return
        self._painter.size = size = streams.size(self._output)
        frame = dashboard(self._mission, self._latest, list(self._trail), list(self._notices), self._footer())
        with self._painter.capture() as capture:
            self._painter.print(frame, height=size[1])
        text = capture.get().removesuffix("\n")
        entering, self._covering = not self._covering, True
        streams.write(self._output, f"{_ENTER_SCREEN * entering}{_TOP_LEFT}{text}")

    def _footer(self) -> str:
        if self._keys.confirming_cut:
            return f"[bold white on red] {CUT_QUESTION} [/]"
        paused = bool(self._latest and self._latest.paused)
        keys = key_meanings(paused) if self._keys.present else {"Ctrl-C": "land and stop"}
        return "   ".join(f"[reverse] {key} [/] {meaning}" for key, meaning in keys.items())

    def _write_lines(self) -> None:
        if self._covering:
            self._covering = False
            streams.write(self._output, _LEAVE_SCREEN)
        super()._write_lines()

    def _write_line(self, line: str) -> None:
        super()._write_line("\n".join(wrapped(line, streams.size(self._output)[0])))
