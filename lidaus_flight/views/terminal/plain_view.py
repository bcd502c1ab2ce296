"""The mission as plain lines, for a pipe, a file or a service's journal."""

import math
import sys
import textwrap
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from lidaus_flight.events import Notice
from lidaus_flight.files.printable import printable
from lidaus_flight.flight.console import Request, Snapshot
from lidaus_flight.views.terminal import streams
from lidaus_flight.views.terminal.keys import CUT_QUESTION, Keyboard, key_meanings
from lidaus_flight.views.words import clock_text

STATUS_EVERY_S = 30.0  # of mission time, so that a dry run prints the same lines however fast it goes
CLOSE_WITHIN_S = 3.0
MAX_WAITING_LINES = 5000  # behind a reader that has stopped, the oldest are dropped
_INDENT = " " * 8


class PlainView:
    """A `Console` whose methods only queue; a thread of its own does the writing."""

    period_s = 0.1

    def __init__(self, keys: bool) -> None:
        self._input, self._output = sys.stdin, sys.stdout
        self._keys = Keyboard(streams.descriptor(self._input) if keys and streams.is_terminal(self._input) else None)
        self._hint = ""
        self._lines: deque[str] = deque(maxlen=MAX_WAITING_LINES)
        self._closing = threading.Event()
        self._answer: bool | None = False
        self._latest: Snapshot | None = None
        self._status_s = -math.inf

    @contextmanager
    def running(self) -> Iterator[Self]:
        if self._output:
            self._output.flush()
        writer = threading.Thread(target=self._write_until_closed, name="view", daemon=True)
        with self._keys.listening():
            writer.start()
            try:
                yield self
            finally:
                self._closing.set()
                writer.join(CLOSE_WITHIN_S)

    def show(self, snapshot: Snapshot) -> None:
        before, self._latest = self._latest, snapshot
        if before is None or _heading(before) != _heading(snapshot):
            self._lines.append(f"{clock_text(snapshot.time_s):>6}  {_heading(snapshot)}")
        if snapshot.time_s >= self._status_s + STATUS_EVERY_S:
            self._status_s = snapshot.time_s
            if before is not None:
                self._show_status(snapshot)

    def notify(self, notice: Notice) -> None:
        self._lines.extend(notice_lines(notice))

    def request(self) -> Request | None:
        return self._keys.request()

    def ask(self, question: str) -> None:
        self._answer = None
        if self._keys.present:
            self._keys.ask(self._take_key)
            self._lines.append(f"{printable(question)} Press y or n.")
        else:
            self._lines.append(f"{printable(question)} [y/N]")
            threading.Thread(target=self._read_answer, name="answer", daemon=True).start()

    def answer(self) -> bool | None:
        return self._answer

    def _show_status(self, now: Snapshot) -> None:
        found = sum(device.status == "found" for device in now.devices)
        self._lines.append(
            f"{clock_text(now.time_s):>6}  {now.progress:4.0%}, {clock_text(now.mission_left_s)} left, "
            f"{now.battery_v:.2f} V, link {now.link_percent:.0f}%, {now.readings_hz:.0f} readings/s, "
            f"{found} of {len(now.devices)} found"
        )

    def _take_key(self, yes: bool) -> None:
        self._lines.append("Yes." if yes else "No.")
        self._answer = yes

    def _read_answer(self) -> None:
        self._answer = streams.read_line(self._input).strip().lower() in ("y", "yes")

    def _write_until_closed(self) -> None:
        try:
            while not self._closing.wait(self.period_s):
                self._refresh()
        finally:
            self._write_lines()

    def _refresh(self) -> None:
        if self._keys.present:
            keys = "Keys: " + ", ".join(f"{key} {meaning}" for key, meaning in key_meanings(paused=False).items())
            if (hint := CUT_QUESTION if self._keys.confirming_cut else keys) != self._hint:
                self._hint = hint
                self._lines.append(hint)
        self._write_lines()

    def _write_lines(self) -> None:
        while self._lines:
            self._write_line(self._lines.popleft())

    def _write_line(self, line: str) -> None:
        streams.write(self._output, f"{line}\n")


def wrapped(line: str, columns: int) -> list[str]:
    """Broken between words, and indented clear of the times."""
    return textwrap.wrap(line, max(columns, 20), subsequent_indent=_INDENT, break_on_hyphens=False)


def notice_lines(notice: Notice) -> list[str]:
    first, *rest = map(printable, notice.text.split("\n"))
    warning = f"WARNING ({printable(notice.action)}) " if notice.action else ""
    return [f"{clock_text(notice.time_s):>6}  {warning}{first}", *(_INDENT + line for line in rest)]


def _heading(snapshot: Snapshot) -> str:
    return f"Sortie {snapshot.sortie}: {printable(snapshot.stage)}{', paused' if snapshot.paused else ''}"
