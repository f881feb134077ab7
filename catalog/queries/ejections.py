"""The ejections of small bodies, and their particles. Call these inside one `snapshot`."""

import re

from psycopg import Connection

from catalog.db.sql import statements
from catalog.errors import NotFoundError
from catalog.queries.reading import Record, records
from catalog.queries.sources import Page, page

SQL = statements(__file__)


def search(
    conn: Connection,
    *,
    body: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    min_probability: float | None = None,
    cursor: int = 0,
    limit: int | None = None,
) -> Page:
    """The current ejections that pass every filter given, in the order of their ids."""
    filters = {"body": body, "start": start, "stop": stop, "min_probability": min_probability}
    return page(conn, SQL["search"], cursor, limit, **filters)


def describe(conn: Connection, ejection_id: str) -> Record:
    """One current ejection, with its particles under `items`."""
    key = {"ejection": int(ejection_id) if re.fullmatch(r"[0-9]{1,18}", ejection_id) else None}
    if not (found := records(conn, SQL["ejection"], key)):
        raise NotFoundError(f"No current ejection has the id {ejection_id!r}.")
    return found[0] | {"items": records(conn, SQL["particles"], key)}


def nearest(conn: Connection, body: str, mjd_utc: float, limit: int) -> list[Record]:
    """So many of a body's ejections around a time, in order of time."""
    return records(conn, SQL["nearest"], {"body": body, "mjd": mjd_utc, "limit": limit})
