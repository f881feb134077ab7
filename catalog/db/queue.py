"""Procrastinate's queue, in a schema of its own.

It only says when a job should look at the backlog, which holds the work itself. So it can be emptied or
rebuilt without loss, and needs no migrations. This module does not import Procrastinate, which is slow to.
"""

import hashlib
import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from psycopg import Connection

from catalog.db.sql import statements

SQL = statements(__file__)
SCHEMA = "ledger_queue"


def build(conn: Connection) -> None:
    """Make the queue, unless it is that of the installed Procrastinate already."""
    package = importlib.util.find_spec("procrastinate")
    assert package is not None
    assert package.origin is not None
    script = Path(package.origin).with_name("sql").joinpath("schema.sql").read_bytes()
    digest = hashlib.sha256(script).hexdigest()
    with _entered(conn):
        conn.execute(SQL["take_turn"])
        if conn.execute(SQL["digest"]).fetchone() != (digest,):
            conn.execute(SQL["renew"])
            conn.execute(script)
            conn.execute(f"COMMENT ON SCHEMA {SCHEMA} IS '{digest}'".encode())


def defer(conn: Connection, job: str) -> None:
    """Queue a job within the caller's transaction. A worker is woken when that commits."""
    _inside(conn, "defer", job)


def absorb(conn: Connection, job: str) -> None:
    """Drop the other calls for a job that is about to start, since it will do their work too."""
    _inside(conn, "absorb", job)


def is_called(conn: Connection, job: str) -> bool:
    """Whether the job is queued or running."""
    return _inside(conn, "calls", job) > 0


def is_backing_off(conn: Connection, job: str) -> bool:
    """Whether the job has failed, and its next attempt is queued."""
    return _inside(conn, "retries", job) > 0


def clear_failure(conn: Connection, job: str) -> None:
    conn.execute(SQL["clear_failure"], [job])


def _inside(conn: Connection, statement: str, job: str) -> int:
    with _entered(conn):
        return conn.execute(SQL[statement], {"job": job}).rowcount


@contextmanager
def _entered(conn: Connection) -> Iterator[None]:
    """Procrastinate's functions and triggers find their tables by the search path."""
    with conn.transaction():
        [(path,)] = conn.execute(SQL["path"])
        conn.execute(SQL["set_path"], [SCHEMA])
        yield
        conn.execute(SQL["set_path"], [path])
