"""The events in order of commit. Call this inside a `snapshot`."""

from psycopg import Connection
from psycopg.errors import InvalidParameterValue

from catalog.errors import InputError
from catalog.queries.reading import Record, records

EVENTS = "SELECT * FROM skyledger.events_after(%(cursor)s, %(limit)s, %(type)s, %(since)s)"


def events(
    conn: Connection,
    *,
    cursor: int = 0,
    limit: int = 100,
    since: int = 0,
    type: str | None = None,  # noqa: A002
) -> Record:
    """The events after the one whose id is the cursor, and after the revision `since`."""
    try:
        found = records(conn, EVENTS, {"cursor": cursor, "limit": limit + 1, "type": type, "since": since})
    except InvalidParameterValue as error:
        raise InputError(error.diag.message_primary) from error
    last = found[:limit][-1]["event_id"] if found else str(cursor)
    return {
        "items": found[:limit],
        "next_cursor": last if len(found) > limit else None,
        "resume_cursor": last,
    }
