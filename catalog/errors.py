"""The failures that a user is told about in a sentence, without a traceback."""

import errno
import os

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
"""The disk is full, or the user's share of it."""
_LOST = ("08", "57P01", "57P02")
"""The SQLSTATEs of a broken connection, and of a server that was shut down or has crashed."""


class CatalogError(Exception):
    """The catalog or its server cannot do what was asked."""


class InputError(Exception):
    """A file, an option or a query is wrong. The message names the cause and the remedy."""


class BusyError(CatalogError):
    """The answer is not ready yet. The same question will do later."""


class VersionError(CatalogError):
    """The catalog's schema is not this release's."""


class CulledError(InputError):
    """The object is no longer believed, so it has no model to ask."""


class NotFoundError(InputError):
    """Nothing in the catalog has this id or name."""


def explain(error: Exception) -> str | None:
    """The sentence for a failure that is no bug."""
    import psycopg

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
