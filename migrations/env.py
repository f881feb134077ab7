"""Alembic's entry point. It runs inside the transaction that `catalog.db.migrate` opens."""

from alembic import context

connection = context.config.attributes["connection"]
connection.exec_driver_sql("CREATE SCHEMA IF NOT EXISTS ledger")
context.configure(connection=connection, version_table_schema="ledger")
context.run_migrations()
