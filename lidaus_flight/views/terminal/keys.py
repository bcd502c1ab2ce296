"""The keys that command the drone, read on a thread of their own so that they work while output is stuck."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lidaus_flight.flight.console import Request
from lidaus_flight.views.terminal import streams

KEYS = {"p": Request.PAUSE, " ": Request.PAUSE, "r": Request.RETURN, "l": Request.LAND}
CUT_KEY, CONFIRM_KEY = "x", "y"  # two different keys, so that one held down cuts nothing
CONFIRM_WITHIN_S = 3.0
CUT_QUESTION = f"CUT THE MOTORS? The drone will FALL. Press {CONFIRM_KEY} to cut."
_WAIT_S = 0.05


def key_meanings(paused: bool) -> dict[str, str]:
    pause = "go on" if paused else "pause"
    return {"p": pause, "r": "return home", "l": "land here", f"{CUT_KEY} then {CONFIRM_KEY}": "cut the motors"}


class Keyboard:
    def __init__(self, fd: int | None) -> None:
        """`fd` is a terminal, or None for no keys."""
        self._fd = fd
        self._requests: deque[Request] = deque()
        self._confirm_by_s = -math.inf
        self._on_answer: Callable[[bool], None] | None = None
        self._closing = threading.Event()

    @property
    def present(self) -> bool:
        return self._fd is not None

    @property
    def confirming_cut(self) -> bool:
        return time.monotonic() < self._confirm_by_s

    @contextmanager
    def listening(self) -> Iterator[None]:
        if self._fd is None:
            yield
            return
        with streams.single_keys(self._fd):
            reader = threading.Thread(target=self._read, args=[self._fd], name="keys", daemon=True)
            reader.start()
            try:
                yield
            finally:
                self._closing.set()
                reader.join(1.0)

    def request(self) -> Request | None:
        return self._requests.popleft() if self._requests else None

    def ask(self, on_answer: Callable[[bool], None]) -> None:
        """Until y or n is pressed, no other key does anything."""
        self._requests.clear()
        self._confirm_by_s, self._on_answer = -math.inf, on_answer

    def _read(self, fd: int) -> None:
        while not self._closing.is_set() and (keys := streams.read_keys(fd, _WAIT_S)) is not None:
            for key in keys:
                self._press(key)
        self._fd = None
        self._answer(False)

    def _press(self, key: str) -> None:
        confirming, self._confirm_by_s = self.confirming_cut, -math.inf
        if self._on_answer is not None:
            if key in ("y", "n", "\x04"):
                self._answer(key == "y")
        elif key == CONFIRM_KEY and confirming:
            self._requests.appendleft(Request.CUT)
        elif key == CUT_KEY:
            self._confirm_by_s = time.monotonic() + CONFIRM_WITHIN_S
        elif key in KEYS:
            self._requests.append(KEYS[key])

    def _answer(self, yes: bool) -> None:
        on_answer, self._on_answer = self._on_answer, None
        if on_answer is not None:
            on_answer(yes)
