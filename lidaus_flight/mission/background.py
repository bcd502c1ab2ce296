"""Where long computations run: in a process beside a live flight, or on the spot when the clock waits for us."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from lidaus_flight.flight.signals import SIGNALS, held_back

Result = TypeVar("Result")


class OnTheSpot(Executor):
    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def beside_the_loop(*work: Callable[..., object]) -> Executor:
    """A process, since a thread would share the interpreter's lock with the flight loop.

    `work` are the functions that it will be given, which it then imports on the ground.
    """
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker, work)
    with held_back():  # the process inherits this, which covers the seconds until it has set itself to ignore them
        pool.submit(int)  # start it now, on the ground
    return pool


def _start_worker(*_work: Callable[..., object]) -> None:
    for number in SIGNALS:  # Ctrl-C and Ctrl-Z reach this process too, but only the flight loop should act on them
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    threadpool_limits(1)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
