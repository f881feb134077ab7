"""A revision: one job's transaction, with the record of what it changed."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from psycopg import Connection
from psycopg.types.json import Jsonb

from catalog.db.sql import statements

SQL = statements(__file__)


@dataclass
class Revision:
    """The open transaction of a job. Its row is written when its id is first asked for."""

    conn: Connection
    job: str
    settings: Mapping[str, Any]
    summary: Counter[str] = field(default_factory=Counter)
    number: int | None = None
    """The public number, once committed; None if the job changed nothing."""

    @cached_property
    def id(self) -> int:
        """The id that rows made or ended by this job carry."""
        [(new_id,)] = self.conn.execute(SQL["begin"], [self.job, Jsonb(self.settings)])
        return int(new_id)

    @property
    def changed(self) -> bool:
        return "id" in vars(self)

    def close(self) -> None:
        """Take the next public number, and hold back other jobs' numbers until this one commits.

        PostgreSQL delivers the announcement on commit, and drops it on rollback.
        """
        if self.changed:
            events = self.conn.execute(SQL["count_events"], [self.id], prepare=False).fetchall()
            self.conn.execute(SQL["take_turn"])
            summary = Jsonb({what: int(count) for what, count in self.summary.items() if count})
            [(self.number,)] = self.conn.execute(SQL["number"], [summary, self.id])
            news = {"revision": self.number, "job": self.job, "events": dict(events)}
            self.conn.execute(SQL["announce"], [json.dumps(news)])


@contextmanager
def revision(conn: Connection, job: str, settings: Mapping[str, Any]) -> Iterator[Revision]:
    """Run a job in one transaction. A job that changes nothing leaves no revision."""
    with conn.transaction():
        opened = Revision(conn, job, settings)
        yield opened
        opened.close()
