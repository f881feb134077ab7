"""A real `skyledger worker` in a hurry, and waiting for what it does."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from psycopg import Connection
from served import SKYLEDGER

HURRIED = """
[schedule]
propose = "* * * * * *"
merge = "* * * * * *"
score = "* * * * * *"
cull = "* * * * * *"

[worker]
heartbeat_seconds = 0.5
first_retry_seconds = 0.2
longest_retry_seconds = 2

[watch]
settle_seconds = 0.3
series_seconds = 1
"""
PATIENCE_SECONDS = 600
"""Enough to compile every kernel on a busy machine. Only a failure waits so long."""
_WORK = """
    SELECT EXISTS (SELECT FROM ledger.backlog) OR EXISTS (SELECT FROM ledger.failures)
        OR EXISTS (SELECT FROM ledger.belief_scores WHERE ended_in IS NULL AND belief < 0.02)"""

Found = TypeVar("Found")


def eventually(look: Callable[[], Found], seconds: float = PATIENCE_SECONDS, every: float = 0.1) -> Found:
    """The first true thing that `look` gives."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds:g} s in vain.")
        time.sleep(every)
    return found


def has_work(conn: Connection) -> bool:
    return conn.execute(_WORK).fetchone() == (True,)


class Worker:
    """Its log goes on in one file from start to start."""

    def __init__(self, db: str | Path, folder: Path, *words: object, settings: str = HURRIED) -> None:
        folder.mkdir(exist_ok=True)
        (folder / "worker.toml").write_text(settings)
        self._words = [SKYLEDGER, "--db", db, "--config", folder / "worker.toml", "worker", *map(str, words)]
        self._log = folder / "worker.log"
        self.start()

    def start(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._words, stdout=log, stderr=log)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    @property
    def log(self) -> str:
        return self._log.read_text()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
