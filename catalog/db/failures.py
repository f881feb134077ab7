"""Which failures are no bug, and the sentence that a user gets for each."""

import os

import psycopg

from catalog.errors import NO_ROOM, CatalogError, InputError

_LOST = ("08", "57P01", "57P02")
"""The SQLSTATEs of a broken connection, and of a server that was shut down or has crashed."""


def explain(error: Exception) -> str | None:
    """The sentence for a failure that is no bug."""
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return f"The disk is full: {error}. Free some space, and run the command again."
    if isinstance(error, InputError | CatalogError | OSError):
        return str(error)
    if not isinstance(error, psycopg.Error):
        return None
    said = str(error).strip()
    if isinstance(error, psycopg.errors.DiskFull) or (
        isinstance(error, psycopg.OperationalError) and any(os.strerror(number) in said for number in NO_ROOM)
    ):
        return (
            "The database's disk is full. What was committed is safe. Free some space, and run the command "
            f"again. PostgreSQL said: {said.splitlines()[0]}"
        )
    if isinstance(error, psycopg.OperationalError) and _was_lost(error.sqlstate, said):
        return (
            "The connection to the database was lost. What was committed is safe, and the command can be run "
            f"again. If the server has stopped, its log says why. The cause: {said.splitlines()[0]}"
        )
    return f"The database failed: {said}"


def _was_lost(sqlstate: str | None, said: str) -> bool:
    """The driver's own errors have no SQLSTATE, be it for a connection that broke or one that never was."""
    if sqlstate:
        return sqlstate.startswith(_LOST)
    return bool(said) and not said.startswith(
        ("connection failed", "connection is bad", "connection timeout", "failed to resolve")
    )
