"""Writing a whole table to a file, in the format that its name ends in. The rows stream to the disk."""

import gzip
import io
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from psycopg import Connection, sql

from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.queries.columns import result_columns
from catalog.queries.files.selection import Selection
from catalog.queries.reading import snapshot
from catalog.queries.writing import BUFFER_BYTES, replacing

SQL = statements(__file__)
GZIP_LEVEL = 6  # That of the gzip command. Python's own 9 is far slower, and gains little.
FORMATS = {
    ".csv": "csv",
    ".ecsv": "ecsv",
    ".parquet": "parquet",
    **dict.fromkeys((".fits", ".fit"), "fits"),
    **dict.fromkeys((".vot", ".votable", ".xml"), "votable"),
}
"""The module of `catalog.queries.files` that writes each. Only the one in use is imported."""


def export(conn: Connection, what: str, path: Path) -> int:
    """Write `links`, `sources` or `unexplained`, and return the number of rows."""
    if what not in SQL:
        raise InputError(f"Cannot export {what!r}. Choose from: {', '.join(SQL)}, ades, mpc80, tdm.")
    write, compressed = _writer(path)
    with replacing(path) as stream, snapshot(conn):
        # Whole tables are joined best by hashing, whatever statistics from before a load may say.
        conn.execute("SET LOCAL enable_nestloop = off")
        conn.execute("SET LOCAL extra_float_digits = 1")  # A server may be set to round its floats.
        query = sql.SQL(SQL[what])
        rows = Selection(conn, what, query, result_columns(conn, query, what))
        if compressed:
            with io.BufferedWriter(gzip.GzipFile("", "wb", GZIP_LEVEL, stream, 0), BUFFER_BYTES) as packed:
                write(packed, rows)
        else:
            write(stream, rows)
        return rows.sent


def _writer(path: Path) -> tuple[Callable[[BinaryIO, Selection], None], bool]:
    """The writer that a name asks for, and whether it asks for gzip."""
    name = path.name.lower()
    compressed = name.endswith(".gz")
    module = FORMATS.get(Path(name.removesuffix(".gz")).suffix)
    if module is None:
        raise InputError(
            f"Cannot write {path}: its format is not known. End the name with one of {', '.join(FORMATS)}."
        )
    if compressed and module == "parquet":
        raise InputError(f"Cannot write {path}: Parquet is compressed already. End the name with .parquet.")
    return import_module(f"catalog.queries.files.{module}").write, compressed
