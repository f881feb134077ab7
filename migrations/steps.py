"""The steps that migrations are made of."""

from pathlib import Path
from typing import cast

import psycopg
from alembic import op
from psycopg import sql

VIEWS = """
    SELECT oid, relname, pg_get_viewdef(oid) FROM pg_class
    WHERE relnamespace = 'skyledger'::regnamespace AND relkind = 'v' ORDER BY oid"""
MISSING_COMMENTS = """
    SELECT attname, col_description(base, base_column)
    FROM unnest(%s::oid[], %s::int[]) WITH ORDINALITY AS origin (base, base_column, attnum)
    JOIN pg_attribute USING (attnum)
    WHERE attrelid = %s AND col_description(attrelid, attnum::int) IS NULL"""


def run_script(path: Path) -> None:
    _connection().execute(path.read_bytes())


def inherit_view_comments() -> None:
    """Give each view column that has no comment the one of the column that it shows unchanged.

    PostgreSQL names that column in its description of any result. Older views go first,
    so a view on a view inherits too.
    """
    conn = _connection()
    for oid, view, query in conn.execute(VIEWS).fetchall():
        result = conn.execute(f"{query.rstrip(';')} LIMIT 0").pgresult
        assert result is not None
        columns = range(result.nfields)
        origins = [[result.ftable(n) for n in columns], [result.ftablecol(n) for n in columns]]
        comments = (
            sql.SQL("COMMENT ON COLUMN {} IS {}").format(sql.Identifier("skyledger", view, column), comment)
            for column, comment in conn.execute(MISSING_COMMENTS, [*origins, oid])
        )
        conn.execute(sql.SQL("; ").join(comments))


def _connection() -> psycopg.Connection:
    return cast("psycopg.Connection", op.get_bind().connection.driver_connection)
