"""A process that does a worker's heavy work.

However long it holds the GIL, the worker's heartbeat goes on. If it runs out of memory or must stop, it
alone ends, and PostgreSQL rolls its transaction back.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from catalog.db.failures import explain
from catalog.errors import CatalogError
from jobs import logs

IDLE_SECONDS = 600
"""It is kept for this long, since starting takes seconds, and then gives its memory back."""

Result = TypeVar("Result")


class Child:
    """Runs one call at a time. The process is started when it is needed."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None
        self._idle_since: float | None = None

    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Any failure is a `CatalogError`. Cancelling the call ends the process."""
        if self._running and not self._running[0].is_alive():
            self.close()
        process, pipe = self._running or self._start()
        loop, answered, self._idle_since = asyncio.get_running_loop(), asyncio.Event(), None
        loop.add_reader(descriptor := pipe.fileno(), answered.set)
        try:
            try:
                pipe.send((function, arguments))
                await answered.wait()
            finally:
                loop.remove_reader(descriptor)
            result: Result
            result, failure = pipe.recv()
        except (EOFError, OSError):
            self.close()
            raise CatalogError(
                f"Its process ended with the status {process.exitcode}. If that is -9, memory may have run "
                "out; a lower loop.tile_observations needs less."
            ) from None
        except asyncio.CancelledError:
            self.close()
            raise
        self._idle_since = time.monotonic()
        if failure:
            raise CatalogError(failure)
        return result

    def close_if_idle(self) -> None:
        if self._idle_since is not None and time.monotonic() - self._idle_since > IDLE_SECONDS:
            self.close()

    def close(self) -> None:
        if self._running:
            process, pipe = self._running
            process.kill()
            process.join()
            pipe.close()
        self._running = self._idle_since = None

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, logs.level()), daemon=True)
        process.start()
        theirs.close()
        self._running = process, ours
        return self._running


def _serve(pipe: Connection, level: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # Sent to the whole group, these are for the worker.
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logs.configure(level, stamped=True)
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send((function(*arguments), None))
        except Exception as error:
            if (message := explain(error)) is None:
                logging.getLogger(__name__).exception("A fault in Skyledger")
            pipe.send((None, message or f"{type(error).__name__}: {error}"))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
