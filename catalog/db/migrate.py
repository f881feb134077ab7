"""Building and upgrading a catalog's schema with Alembic."""

from collections.abc import Callable

import psycopg
import sqlalchemy
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from catalog.db import queue, versions
from catalog.errors import CatalogError


def upgrade(connect: Callable[[], psycopg.Connection]) -> str | None:
    """Bring the schema to the latest version, all or nothing, and return the version that it had."""
    conn = connect()
    conn.autocommit = False
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://", creator=lambda: conn, poolclass=sqlalchemy.NullPool, use_native_hstore=False
    )
    try:
        with engine.begin() as transaction:
            # Of two commands that meet a new catalog at once, the second waits and finds nothing to do.
            conn.execute("SELECT pg_advisory_xact_lock(hashtextextended('skyledger migration', 0))")
            if before := versions.installed(conn):
                versions.refuse_newer(before)
            config = Config(attributes={"connection": transaction})
            config.set_main_option("script_location", "migrations:")
            command.upgrade(config, "head")
            queue.build(conn)
    except (psycopg.Error, sqlalchemy.exc.DBAPIError, CommandError) as error:
        cause = getattr(error, "orig", error)  # SQLAlchemy wraps the driver's errors.
        raise CatalogError(f"The schema could not be built, and nothing was changed: {cause}") from error
    return before
