"""Running a user's own query, which can read anything and change nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import psycopg
from psycopg import Connection

from catalog.errors import InputError
from catalog.queries.reading import snapshot

FIRST_WORD = re.compile(r"(?:[\s(]|--[^\n]*|/\*.*?\*/)*+(\w*)", re.DOTALL)
QUERIES = {"select", "table", "values", "with"}
REPORTS = {"explain", "show"}
ROWS_PER_FETCH = 5000


class Result(NamedTuple):
    """A query's column names, and its rows as they arrive."""

    columns: list[str]
    rows: Iterator[tuple[Any, ...]]


@contextmanager
def run_query(conn: Connection, query: str) -> Iterator[Result]:
    """Run one statement.

    Its first word only rules out commands that act outside the database, as COPY does. The server enforces
    the rest: the transaction is read-only, and a prepared statement or a cursor cannot hold two statements.
    """
    found = FIRST_WORD.match(query)
    word = found[1].lower() if found else ""
    if word not in QUERIES | REPORTS:
        raise InputError("`sql` only reads. Give one SELECT, WITH, TABLE, VALUES, EXPLAIN or SHOW statement.")
    statement = query.encode(errors="surrogateescape")
    try:
        with snapshot(conn):
            # The views, then the user's own tables. Once a query has run, nothing can lift READ ONLY.
            conn.execute("SELECT set_config('search_path', 'skyledger, ledger, public', true)")
            if word in REPORTS:
                report = conn.execute(statement, prepare=True)
                yield Result([column.name for column in report.description or []], iter(report))
                return
            conn.execute("SET LOCAL cursor_tuple_fraction = 1")
            with conn.cursor(name="answer") as cursor:
                cursor.itersize = ROWS_PER_FETCH
                cursor.execute(statement)
                yield Result([column.name for column in cursor.description or []], iter(cursor))
    except psycopg.OperationalError:
        raise  # The server's trouble, not the query's.
    except psycopg.Error as error:
        advice = f" {error.diag.message_hint}" if error.diag.message_hint else ""
        raise InputError(f"The query failed: {error.diag.message_primary or error}.{advice}") from error
