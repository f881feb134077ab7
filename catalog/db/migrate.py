"""Building and upgrading a catalog's schema with Alembic."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import psycopg
import sqlalchemy
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from catalog.db import queue, versions
from catalog.db.failures import explain
from catalog.errors import CatalogError


@dataclass(frozen=True)
class Migration:
    """One transaction, in which the schema may be changed."""

    conn: psycopg.Connection
    config: Config
    before: str | None
    """The version that the catalog had; None if there was no catalog."""

    def advance(self, version: str) -> None:
        command.upgrade(self.config, version)

    def finish(self) -> None:
        """Go on to this release's version."""
        self.advance("head")
        queue.build(self.conn)


@contextmanager
def migrating(connect: Callable[[], psycopg.Connection], failure: str) -> Iterator[Migration]:
    """All or nothing. `failure` opens the message if the database refuses."""
    conn = connect()
    conn.autocommit = False
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://", creator=lambda: conn, poolclass=sqlalchemy.NullPool, use_native_hstore=False
    )
    try:
        with engine.begin() as transaction:
            conn.execute("SET LOCAL statement_timeout = 0")
            # Of two commands that meet a new catalog at once, the second waits and finds nothing to do.
            conn.execute("SELECT pg_advisory_xact_lock(hashtextextended('skyledger migration', 0))")
            if before := versions.installed(conn):
                versions.refuse_newer(before)
            config = Config(attributes={"connection": transaction})
            config.set_main_option("script_location", str(versions.SCRIPTS).replace("%", "%%"))
            yield Migration(conn, config, before)
    except (psycopg.Error, sqlalchemy.exc.DBAPIError, CommandError) as error:
        cause = getattr(error, "orig", error)  # SQLAlchemy wraps the driver's errors.
        raise CatalogError(f"{failure}, and nothing was changed. {explain(cause) or cause}") from cause


def upgrade(connect: Callable[[], psycopg.Connection]) -> str | None:
    """Bring the schema to the latest version, and return the version that it had."""
    with migrating(connect, "The schema could not be built") as migration:
        migration.finish()
    return migration.before
