"""Backups, in a format that no version of PostgreSQL has a say in."""
