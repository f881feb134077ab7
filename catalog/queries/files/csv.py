"""CSV that is safe to open in a spreadsheet."""

from itertools import islice
from typing import BinaryIO

from psycopg import sql

from catalog.queries.files.selection import TEXT, Selection
from catalog.queries.spreadsheet import column_as_text

ROWS_AT_ONCE = 10_000


def write(stream: BinaryIO, rows: Selection) -> None:
    cells = (column_as_text(c.name) if c.type == TEXT else sql.Identifier(c.name) for c in rows.columns)
    with rows.as_csv(sql.SQL(", ").join(cells)) as copy:
        lines = iter(copy)
        while some := list(islice(lines, ROWS_AT_ONCE)):
            block = b"".join(some)
            stream.write(b"".join(map(_not_a_comment, map(bytes, some))) if b"#" in block else block)


def _not_a_comment(line: bytes) -> bytes:
    """Many readers skip a line that begins with #. The server left that cell bare, so it holds no comma."""
    return b'"' + line.replace(b",", b'",', 1) if line.startswith(b"#") else line
