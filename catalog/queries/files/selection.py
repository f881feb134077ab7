"""The rows of an export, on their way from the server."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from psycopg import Connection, Copy, sql

from catalog.queries.columns import Column

TEXT = "text"


@dataclass
class Selection:
    """A query inside a snapshot, so that every look at it finds the same rows."""

    conn: Connection
    name: str
    query: sql.Composable
    columns: list[Column]
    sent: int = 0
    """The number of rows, once they have been read."""

    @contextmanager
    def as_csv(self, cells: sql.Composable) -> Iterator[Copy]:
        """A header and then each row, one to a piece. The server formats them."""
        command = sql.SQL("COPY (SELECT {} FROM ({}) AS rows) TO STDOUT (FORMAT csv, HEADER)")
        with self.conn.cursor() as cursor:
            with cursor.copy(command.format(cells, self.query)) as copy:
                yield copy
            self.sent = cursor.rowcount

    def extent(self) -> tuple[int, dict[str, int]]:
        """The number of rows, and the bytes in the longest cell of each column of text; at least one."""
        names = [column.name for column in self.columns if column.type == TEXT]
        longest = [sql.SQL("greatest(max(octet_length({})), 1)").format(sql.Identifier(n)) for n in names]
        wanted = sql.SQL(", ").join([sql.SQL("count(*)"), *longest])
        [(count, *widths)] = self.conn.execute(
            sql.SQL("SELECT {} FROM ({}) AS rows").format(wanted, self.query)
        )
        return count, dict(zip(names, widths, strict=True))
