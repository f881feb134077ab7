"""The stored tables of an SQLite database. Views, virtual tables and computed columns would run its code."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from catalog.errors import InputError
from catalog.formats import limits
from catalog.formats.containers.cells import chunk_rows, from_objects, numbered
from catalog.formats.containers.choice import Candidate, Request, choose
from catalog.formats.containers.failures import parsed, parsing
from catalog.formats.table import Chunk, Header, Table

FORMAT = "SQLite"

_TABLES = r"""
    SELECT name FROM sqlite_master
    WHERE type = 'table' AND rootpage > 0 AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
        AND sql LIKE 'CREATE TABLE%'
"""
_STORED_COLUMNS = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden IN (0, 3)"
_PYTHON_CELLS = 4  # a value takes about this many times more room in Python than in Arrow


def read(request: Request, path: Path, files: ExitStack) -> Table:
    file, log = request.file, path.with_name(f"{path.name}-wal")
    if log.exists() and log.stat().st_size:
        raise InputError(
            f"{file} has changes that are still in {log.name}. Close the program that has it open, or run "
            "PRAGMA wal_checkpoint(TRUNCATE) on it."
        )
    with parsing(file, FORMAT):
        address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        database = files.enter_context(closing(sqlite3.connect(address, uri=True, check_same_thread=False)))
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.MAX_LINE_CHARACTERS)
        database.execute("PRAGMA trusted_schema = OFF")
        database.execute("PRAGMA cell_size_check = ON")
        names = [name for (name,) in database.execute(_TABLES).fetchmany(limits.MAX_TABLES + 1)]
        limits.check_tables(file, len(names))
        tables = [_candidate(file, database, name, path.stat().st_size) for name in names]
    return choose(request, FORMAT, tables)


def _candidate(file: str, database: sqlite3.Connection, name: str, size: int) -> Candidate:
    columns = [column for (column,) in database.execute(_STORED_COLUMNS, [name])]
    source = f"FROM {_quoted(name)} NOT INDEXED"
    has_rows = database.execute(f"SELECT 1 {source} LIMIT 1").fetchone() is not None

    def chunks() -> Iterator[Chunk]:
        cursor = database.execute(f"SELECT {', '.join(map(_quoted, columns))} {source}")
        above, unpacked, step = 0, 0, 100  # few at first, as a column's default may be long and in every row
        while rows := _fetch(file, cursor, step):
            chunk = numbered(file, [_text(cells) for cells in zip(*rows, strict=True)], above)
            above, unpacked = above + len(rows), unpacked + sum(column.nbytes for column in chunk.columns)
            limits.check_expansion(file, size, unpacked)
            step = chunk_rows(max(_PYTHON_CELLS * len(columns), unpacked // above // 8))
            yield chunk

    return Candidate(
        name, [Header(column) for column in columns], has_rows, lambda: parsed(file, FORMAT, chunks())
    )


def _fetch(file: str, cursor: sqlite3.Cursor, rows: int) -> list[Any]:
    try:
        return cursor.fetchmany(rows)
    except sqlite3.DataError:
        raise InputError(
            f"{file} has a cell over the limit of {limits.MAX_LINE_CHARACTERS:,} bytes. Drop its column."
        ) from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _text(cells: Sequence[Any]) -> pa.Array:
    """Any cell may be of any type. As text, a column has one type throughout and numbers stay exact."""
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) == 1 and bytes not in kinds:
        return pa.array(cells).cast(pa.string())
    return from_objects(cells)
