"""The committed jobs, and what each did. Call these inside one `snapshot`."""

from psycopg import Connection

from catalog.db.sql import statements
from catalog.errors import NotFoundError
from catalog.queries import status
from catalog.queries.reading import Record, records

SQL = statements(__file__)


def revisions(conn: Connection, before: int | None, limit: int) -> list[Record]:
    """From the last one below `before`, downward."""
    return records(conn, SQL["revisions"], {"before": before, "limit": limit})


def revision(conn: Connection, number: int) -> Record:
    last = status.last_revision(conn)
    if not 1 <= number <= last:
        raise NotFoundError(f"There is no revision {number}. The latest is {last}.")
    return revisions(conn, number + 1, 1)[0]


def events(
    conn: Connection, number: int, of_type: str | None, before: int | None, limit: int
) -> list[Record]:
    """A revision's events, from the last one below `before`, downward."""
    return records(conn, SQL["events"], {"number": number, "type": of_type, "before": before, "limit": limit})
