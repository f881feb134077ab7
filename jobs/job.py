"""What the five jobs of the loop share: one transaction, taken in turn."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, LiteralString

from numpy.typing import NDArray
from psycopg import Connection

from catalog.db import locks
from catalog.db.bulk import as_parameters, fetch
from catalog.db.revisions import Revision, revision
from catalog.settings import Settings


@dataclass(frozen=True)
class Job:
    """A job in progress."""

    conn: Connection
    revision: Revision
    settings: Settings
    kinds: tuple[str, ...]
    """The kinds of object to look for."""

    def fetch(self, query: LiteralString, **parameters: Any) -> dict[str, NDArray[Any]]:
        """The columns of a query."""
        return fetch(self.conn, query, parameters)

    def change(self, statement: LiteralString, **parameters: Any) -> int:
        """Run a statement that may name this job's %(revision)s, and count the rows that it touched."""
        values: Mapping[str, Any] = as_parameters({**parameters, "revision": self.revision.id})
        return self.conn.execute(statement, values, prepare=False).rowcount


def reader(conn: Connection, settings: Settings) -> Job:
    """A job that only fetches. Its revision is never used, so it never comes to exist."""
    return Job(conn, Revision(conn, "read", {}), settings, ())


@contextmanager
def transaction(conn: Connection, name: str, settings: Settings, kinds: tuple[str, ...]) -> Iterator[Job]:
    """Wait for any other job of the loop to finish. Ingest and readers neither wait nor are waited for."""
    with revision(conn, name, {**settings.as_dict(), "kinds": kinds}) as opened:
        locks.wait_for(conn, locks.LOOP)
        yield Job(conn, opened, settings, kinds)
