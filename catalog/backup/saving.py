"""Writing a backup from one snapshot, while jobs go on."""

from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import islice
from pathlib import Path

from psycopg import Connection, Copy, sql

from catalog.backup import archive, contents
from catalog.db import versions
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.queries.reading import plain, snapshot
from catalog.queries.writing import replacing

SQL = statements(__file__)
ROWS_AT_ONCE = 5000


def back_up(conn: Connection, path: Path, advance: Callable[[float], None]) -> archive.Manifest:
    """Write the catalog, at whichever version it has. `advance` is told of the rows as they are written."""
    with snapshot(conn):
        conn.execute(SQL["settings"])
        if (schema := versions.installed(conn)) is None:
            raise InputError("This database holds no catalog to back up. Check --db.")
        versions.refuse_newer(schema)
        tables = contents.tables(conn)
        # An upgrade that rewrote a table meanwhile would leave it empty in this snapshot.
        conn.execute(sql.SQL(SQL["hold"]).format(contents.in_ledger(*tables)))
        [(made_at, revision)] = conn.execute(SQL["moment"])
        # Sequences stand outside snapshots. Read now, each is past every id that this one holds.
        sequences = {name: _next_value(conn, name) for name in contents.sequences(conn)}
        with replacing(path, private=True) as stream, archive.writing(stream) as writer:
            saved = {name: _save(conn, writer, name, columns, advance) for name, columns in tables.items()}
            made = archive.Manifest(version("skyledger"), schema, plain(made_at), revision, saved, sequences)
            writer.finish(made)
    return made


def _next_value(conn: Connection, sequence: str) -> int:
    [(value,)] = conn.execute(sql.SQL(SQL["next_value"]).format(contents.in_ledger(sequence)))
    return int(value)


def _save(
    conn: Connection, writer: archive.Writer, name: str, columns: list[str], advance: Callable[[float], None]
) -> archive.Table:
    command = sql.SQL(SQL["rows"]).format(contents.listed(columns), contents.in_ledger(name))
    with conn.cursor() as cursor:
        with cursor.copy(command) as copy:
            digest = writer.add(name, _blocks(copy, advance))
        return archive.Table(columns, cursor.rowcount, digest)


def _blocks(copy: Copy, advance: Callable[[float], None]) -> Iterator[bytes]:
    lines = iter(copy)
    while some := list(islice(lines, ROWS_AT_ONCE)):
        yield b"".join(some)
        advance(len(some))
