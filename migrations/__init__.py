"""Alembic's scripts, which build and upgrade the schema."""
