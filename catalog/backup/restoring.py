"""Restoring a backup, all or nothing.

The file gives only rows and numbers. The schema is built by this release's own migrations, and a name in the
manifest is compared with it, never put in a statement.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg
from psycopg import Connection, sql

from catalog.backup import archive, contents
from catalog.db import queue, versions
from catalog.db.migrate import Migration, migrating
from catalog.db.sql import statements
from catalog.errors import InputError

SQL = statements(__file__)


def examine(backup: archive.Reader) -> None:
    """Refuse a backup that cannot be restored, before any catalog is touched."""
    schema = backup.manifest.schema
    if schema.isdigit():
        versions.refuse_newer(schema, str(backup.path))
    if schema not in versions.known():
        raise archive.damaged(backup.path, f"no release has a schema of version {schema!r:.40}")
    backup.verify()


def restore(
    connect: Callable[[], psycopg.Connection], backup: archive.Reader, advance: Callable[[float], None]
) -> None:
    """Build the backup's schema, fill it and upgrade it. `advance` is told of each table's rows."""
    with migrating(connect, "The backup could not be restored") as migration:
        conn, manifest = migration.conn, backup.manifest
        _clear_the_way(migration, manifest.schema)
        migration.advance(manifest.schema)
        tables, sequences = contents.tables(conn), contents.sequences(conn)
        saved = {name: table.columns for name, table in manifest.tables.items()}
        if saved != tables or set(manifest.sequences) != set(sequences):
            raise archive.damaged(backup.path, f"its tables are not those of schema {manifest.schema}")

        with _unguarded(conn):
            for name, columns in tables.items():
                _fill(conn, backup, name, columns)
                advance(manifest.tables[name].rows)
        for name in sequences:
            conn.execute(sql.SQL(SQL["restart"]).format(contents.in_ledger(name), manifest.sequences[name]))
        conn.execute(sql.SQL(SQL["analyze"]).format(contents.in_ledger(*tables)))
        migration.finish()
        queue.defer(conn, "match")  # The backlog is back, but the call that it once had is not.


def _clear_the_way(migration: Migration, schema: str) -> None:
    """Only an empty catalog will do. Migrations never go back, so one of a later version is built anew."""
    if migration.before is None:
        return
    conn = migration.conn
    tables = list(contents.tables(conn))
    _require_empty(conn, tables)  # A catalog that is in use is refused without waiting for its jobs.
    conn.execute(sql.SQL(SQL["hold"]).format(contents.in_ledger(*tables)))
    _require_empty(conn, tables)
    if migration.before > schema:
        others = conn.execute(SQL["count_others"]).fetchone()
        conn.execute(SQL["drop"])
        if conn.execute(SQL["count_others"]).fetchone() != others:
            raise InputError(
                "The backup is of an older schema, and building that would drop objects of yours that "
                "depend on this empty catalog. Give --db a new folder or database."
            )


def _require_empty(conn: Connection, tables: list[str]) -> None:
    probes = (sql.SQL(SQL["any_row"]).format(contents.in_ledger(name)) for name in tables)
    if conn.execute(sql.SQL(" UNION ALL ").join(probes)).rowcount:
        raise InputError(
            "This catalog is not empty, and a restore never overwrites. Give --db a new folder or database."
        )


@contextmanager
def _unguarded(conn: Connection) -> Iterator[None]:
    """Without triggers, which these rows have passed before; and without indexes, which are quicker built."""
    steps = conn.execute(SQL["guards"]).fetchall()
    for take_down, _ in steps:
        conn.execute(take_down.encode())
    yield
    for _, put_up in steps:
        conn.execute(put_up.encode())


def _fill(conn: Connection, backup: archive.Reader, name: str, columns: list[str]) -> None:
    command = sql.SQL(SQL["fill"]).format(contents.in_ledger(name), contents.listed(columns))
    with conn.cursor() as cursor:
        with cursor.copy(command) as copy:
            for block in backup.blocks(name):
                copy.write(block)
        if cursor.rowcount != (rows := backup.manifest.tables[name].rows):
            raise archive.damaged(backup.path, f"{name} has {cursor.rowcount:,} rows, not {rows:,}")
