"""What there is to back up. The database is asked, so that it holds for a schema of any version."""

from graphlib import TopologicalSorter

from psycopg import Connection, sql

from catalog.db.sql import statements

SQL = statements(__file__)
LEFT_OUT = ["alembic_version", "failures", "workers"]
"""The manifest has the version, and the others describe processes that a restore does not bring back."""


def tables(conn: Connection) -> dict[str, list[str]]:
    """The columns of each table. A table comes after those that its foreign keys refer to."""
    found = conn.execute(SQL["tables"], {"left_out": LEFT_OUT}).fetchall()
    columns = {name: own for name, own, _ in found}
    order = TopologicalSorter({name: referred for name, _, referred in found}).static_order()
    return {name: columns[name] for name in order}


def sequences(conn: Connection) -> list[str]:
    return [name for (name,) in conn.execute(SQL["sequences"])]


def in_ledger(*names: str) -> sql.Composed:
    return sql.SQL(", ").join(sql.Identifier("ledger", name) for name in names)


def listed(columns: list[str]) -> sql.Composed:
    return sql.SQL(", ").join(map(sql.Identifier, columns))
