"""Locking a file against other processes. The system ends the lock when the file is closed or the process dies."""

import errno
import sys
from pathlib import Path
from typing import BinaryIO

_PAST_THE_END = 1 << 30  # Windows lets nobody else read a locked byte, so we lock one that the file does not have


def open_locked(path: Path) -> BinaryIO | None:
    """The open file that holds the lock, or None if another holds it. The file is not changed and stays readable."""
    stream = path.open("rb", buffering=0)
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(_PAST_THE_END)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # any other error means a file system without locks
            stream.close()
            return None
    return stream
