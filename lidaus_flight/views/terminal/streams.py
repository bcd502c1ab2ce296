"""Standard input and output for threads that may block on them for ever.

Both go round Python's buffers: a thread stuck inside one holds its lock, and the interpreter then aborts as it exits.
"""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

if sys.platform == "win32":
    import msvcrt
    import time
else:
    import select
    import termios

_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[\[?[0-?]*[ -/]*[@-~]|O.|.)?")  # an arrow or function key ends in a letter too


def descriptor(stream: TextIO | None) -> int | None:
    try:
        return stream.fileno() if stream else None
    except (OSError, ValueError):
        return None


def is_terminal(stream: TextIO | None) -> bool:
    """False for a job in the background too, which the terminal would stop for touching it."""
    fd = descriptor(stream)
    if fd is None or not os.isatty(fd):
        return False
    if sys.platform != "win32":
        with suppress(OSError):  # not the controlling terminal, so it stops nobody
            return os.tcgetpgrp(fd) == os.getpgrp()
    return True


def size(stream: TextIO) -> tuple[int, int]:
    """Columns and rows."""
    try:
        columns, rows = os.get_terminal_size(stream.fileno())
    except (OSError, ValueError):
        columns = rows = 0
    return columns or 80, rows or 24


def stand_in(stream: TextIO) -> TextIO:
    """A stream with the same encoding, for a library that would otherwise flush the real one."""
    return io.TextIOWrapper(io.BytesIO(), encoding=stream.encoding)


def write(stream: TextIO | None, text: str) -> None:
    """Output that nobody can take any more is dropped."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    data, fd = text.encode(encoding, "backslashreplace"), descriptor(stream)
    with suppress(OSError, ValueError):
        if fd is None or sys.platform == "win32":  # a Windows console takes Unicode only through the stream
            stream.write(data.decode(encoding))
            stream.flush()
        else:
            while data:
                data = data[os.write(fd, data) :]


def read_line(stream: TextIO | None) -> str:
    """Empty at the end of input. It reads no further than the line, which leaves later answers in the pipe."""
    fd, line = descriptor(stream), b""
    with suppress(OSError, ValueError):
        if fd is None:
            return stream.readline() if stream else ""
        while len(line) < 1000 and not line.endswith(b"\n") and (byte := os.read(fd, 1)):
            line += byte
    return line.decode(errors="replace")


@contextmanager
def single_keys(fd: int) -> Iterator[None]:
    """Keys arrive at once and unseen. Ctrl-C still interrupts, but no key suspends, kills or stalls the program."""
    if sys.platform == "win32":
        yield
    else:
        saved, mode = termios.tcgetattr(fd), termios.tcgetattr(fd)
        mode[0] &= ~termios.IXON
        mode[3] &= ~(termios.ICANON | termios.ECHO | termios.IEXTEN)
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        mode[6][termios.VSUSP] = mode[6][termios.VQUIT] = os.fpathconf(fd, "PC_VDISABLE")
        try:
            termios.tcsetattr(fd, termios.TCSANOW, mode)
            termios.tcflush(fd, termios.TCIFLUSH)  # what was typed for the shell is no command to a drone
            yield
        finally:
            with suppress(termios.error):  # the terminal has gone
                termios.tcsetattr(fd, termios.TCSANOW, saved)


def read_keys(fd: int, wait_s: float) -> str | None:
    """The keys pressed within this time, in lower case. None once the terminal has gone."""
    if sys.platform == "win32":
        if not msvcrt.kbhit():
            time.sleep(wait_s)
            return ""
        key = msvcrt.getwch()
        if key in "\0\xe0":  # an arrow or function key, whose second half looks like a letter
            msvcrt.getwch()
            return ""
        return key.lower()
    else:
        try:
            if not select.select([fd], [], [], wait_s)[0]:
                return ""
            data = os.read(fd, 1024)
        except OSError:
            return None
        return _ESCAPE_SEQUENCE.sub("", data.decode(errors="replace")).lower() if data else None
