"""The planner's statistics. The next job is planned long before autovacuum would notice a bulk load."""

from psycopg import Connection

from catalog.db.sql import statements

SQL = statements(__file__)


def refresh_statistics(conn: Connection) -> None:
    """Sample the tables that have grown much since they were last sampled."""
    with conn.transaction():
        conn.execute(SQL["sample_lightly"])
        for (statement,) in conn.execute(SQL["outgrown"]).fetchall():
            conn.execute(statement)
