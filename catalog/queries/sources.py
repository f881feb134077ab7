"""Finding sources, and telling all that is known of one. Call these inside one `snapshot`."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, LiteralString

from psycopg import Connection, sql

from catalog.db.sql import statements
from catalog.errors import InputError, NotFoundError
from catalog.queries.columns import commented
from catalog.queries.reading import Record, records
from catalog.queries.status import last_revision

SQL = statements(__file__)
ARCSEC_PER_DEGREE = 3600
DECIMALS = 20  # PostgreSQL raises an error where the square of a still smaller angle underflows.
ABSOLUTE_MAGNITUDE = "phys.magAbs"  # A model with this UCD takes distance and phase out of its magnitudes.


@dataclass(frozen=True)
class Page:
    """Part of a list. `next_cursor` asks for what follows, and is None when nothing does."""

    items: list[Record]
    next_cursor: int | None


def search(
    conn: Connection,
    *,
    ra: float | None = None,
    dec: float | None = None,
    radius_arcsec: float | None = None,
    kind: str | None = None,
    min_belief: float | None = None,
    name: str | None = None,
    as_of: int | datetime | None = None,
    cursor: int = 0,
    limit: int | None = None,
) -> Page:
    """The sources that pass every filter given, in the order of their ids.

    With `as_of` they are those of that revision, with their belief then. Fits and names have no history.
    """
    radius_deg = None if radius_arcsec is None else radius_arcsec / ARCSEC_PER_DEGREE
    given = {"ra": ra, "dec": dec, "radius_deg": radius_deg}
    cone = {key: degrees and round(degrees, DECIMALS) for key, degrees in given.items()}
    filters = {"kind": kind, "min_belief": min_belief, "name": name, "as_of": _revision(conn, as_of), **cone}
    sources = SQL["now" if as_of is None else "then"]
    return page(conn, f"{sources}\n{SQL['search']}", cursor, limit, **filters)


def resolve(conn: Connection, id_or_name: str) -> int:
    """The linkage that an id or name leads to now."""
    storable = id_or_name.replace("\0", "").encode(errors="ignore").decode() == id_or_name
    if storable and (linkage := records(conn, SQL["resolve"], {"name": id_or_name})[0]["linkage_id"]):
        return int(linkage)
    raise NotFoundError(f"No source has the id or name {id_or_name!r}. Ids look like SKY12 or L34.")


def describe(conn: Connection, linkage: int) -> Record:
    """An object's names, position, model and hazard, and its belief with the reasons."""
    key = {"linkage": linkage}
    [source] = records(conn, SQL["source"], key)
    table = f"{source['kind']}_fits"
    columns = [commented(*row) for row in conn.execute(SQL["model_columns"], {"table": table})]
    units = {column.name: column.unit for column in columns}
    model = sql.SQL(SQL["model"]).format(
        columns=sql.SQL(", ").join(map(sql.Identifier, units)), table=sql.Identifier("ledger", table)
    )
    fits = records(conn, model, key) if units else []
    return source | {
        "model": fits[0] if fits else None,
        "model_units": {name: unit for name, unit in units.items() if unit},
        "model_meanings": {column.name: column.meaning.removesuffix(".") for column in columns},
        "magnitudes_absolute": any(column.ucd == ABSOLUTE_MAGNITUDE for column in columns),
        "magnitudes": records(conn, SQL["magnitudes"], key),
        "hazard": next(iter(records(conn, SQL["hazard"], key)), None),
        "ejection": next(iter(records(conn, SQL["ejection"], key)), None),
    }


def list_of(
    conn: Connection,
    linkage: int,
    what: Literal["observations", "misses", "history"],
    *,
    cursor: int = 0,
    limit: int | None = None,
) -> Page:
    """An object's observations or misses in order of time, or its history revision by revision."""
    return page(conn, SQL[what], cursor, limit, linkage=linkage)


def evidence(
    conn: Connection,
    id_or_name: str,
    *,
    as_of: int | datetime | None = None,
    cursor: int = 0,
    limit: int | None = None,
) -> Page:
    """The parts of an object's log odds, now or as of a revision. A culled object has none."""
    resolve(conn, id_or_name)
    return page(conn, SQL["evidence"], cursor, limit, name=id_or_name, as_of=_revision(conn, as_of))


def _revision(conn: Connection, as_of: int | datetime | None) -> int | None:
    if isinstance(as_of, datetime):
        return int(records(conn, SQL["revision_at"], {"moment": as_of})[0]["number"])
    if as_of and as_of > (latest := last_revision(conn)):
        raise InputError(f"There is no revision {as_of}. The latest is {latest}.")
    return as_of


def page(conn: Connection, query: LiteralString, cursor: int, limit: int | None, **parameters: Any) -> Page:
    """Of a query that takes `cursor` and `limit`, and gives each row's `cursor`."""
    # One row beyond the limit tells a full last page from a list that goes on.
    rows = records(conn, query, {**parameters, "cursor": cursor, "limit": limit and limit + 1})
    cursors = [int(row.pop("cursor")) for row in rows]
    return Page(rows[:limit], cursors[-2] if limit and len(rows) > limit else None)
