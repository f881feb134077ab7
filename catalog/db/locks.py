"""The turns that writers take. Each lasts until the end of the transaction."""

from psycopg import Connection

LOOP = "skyledger: loop"
"""Held by each of the five jobs."""
INGEST = "skyledger: ingest"
"""Held by each load. A job may wait for it, so a load never waits for `LOOP`."""


def wait_for(conn: Connection, turn: str) -> None:
    conn.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [turn])


def take_if_free(conn: Connection, turn: str) -> bool:
    return bool(conn.execute("SELECT WHERE pg_try_advisory_xact_lock(hashtext(%s))", [turn]).rowcount)
