"""A process for the server's long computations, so that a press of Land never waits behind one."""

import asyncio
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from lidaus_flight.errors import LidausError
from lidaus_flight.flight.signals import SIGNALS

Result = TypeVar("Result")


def start_process(main: Callable[..., None], *args: object) -> tuple[BaseProcess, Connection]:
    """Run `main(connection, *args)` in a process that yields to any flight. It is to end when the connection does."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_in_the_background, args=(main, theirs, *args))
    process.start()
    theirs.close()
    return process, ours


def end_process(process: BaseProcess, within_s: float) -> None:
    process.join(within_s)
    process.kill()
    process.join()


def _in_the_background(main: Callable[..., None], *args: object) -> None:
    for number in SIGNALS:  # they reach the whole group, and are the first process's business
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(2)
    logging.disable(logging.WARNING)  # the page shows what matters, and the terminal may be a dashboard
    threadpool_limits(1)
    main(*args)


class Worker:
    """Does one thing at a time. A process that fails or runs late is replaced at the next call."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s, self._turn = patience_s, asyncio.Lock()
        self._started: tuple[BaseProcess, Connection] | None = None

    async def call(self, function: Callable[..., Result], *args: object) -> Result:
        async with self._turn:
            self._started = self._started or start_process(_work)
            try:
                result, error = await asyncio.to_thread(self._exchange, self._started[1], (function, args))
            except TimeoutError:
                self.close()
                raise LidausError(f"This took more than {self._patience_s:.0f} s, and was given up.") from None
            except (EOFError, OSError):
                self.close()
                raise LidausError("The work stopped unexpectedly, perhaps for lack of memory. Try again.") from None
            except asyncio.CancelledError:  # its answer would be taken for that of the next call
                self.close()
                raise
        if error is not None:
            raise error
        return result  # type: ignore[no-any-return]

    def _exchange(self, connection: Connection, call: object) -> Any:
        connection.send(call)
        if not connection.poll(self._patience_s):
            raise TimeoutError
        return connection.recv()

    def close(self) -> None:
        if self._started is not None:
            end_process(self._started[0], within_s=0)
            self._started = None


def _work(connection: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            function, args = connection.recv()
            answer: tuple[object, Exception | None]
            try:
                answer = function(*args), None
            except (LidausError, OSError) as error:
                answer = None, error
            except Exception as error:
                answer = None, LidausError(f"This is a fault in LIDAUS Flight: {error!r}")
            connection.send(answer)
