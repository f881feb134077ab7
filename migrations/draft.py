"""Prints the SQL of declared tables, to start a new migration: `python -m migrations.draft TABLE...`."""

import re
import sys

from sqlalchemy import create_mock_engine
from sqlalchemy.schema import (
    CreateIndex,
    CreateTable,
    ExecutableDDLElement,
    SetColumnComment,
    SetTableComment,
)

from catalog.db.tables import metadata


def draft(name: str) -> str:
    """The statements that make one table of `ledger`, with its indexes and comments."""
    dialect = create_mock_engine("postgresql+psycopg://", executor=print, paramstyle="named").dialect
    table = metadata.tables[f"ledger.{name}"]
    statements: list[ExecutableDDLElement] = [
        CreateTable(table),
        *map(CreateIndex, sorted(table.indexes, key=lambda index: str(index.name))),
        SetTableComment(table),
        *map(SetColumnComment, table.columns),
    ]
    text = "\n".join(f"{str(one.compile(dialect=dialect)).strip()};" for one in statements)
    return re.sub(r" +$", "", text.expandtabs(4), flags=re.MULTILINE)


if __name__ == "__main__":
    declared = sorted(table.name for table in metadata.tables.values())
    if not sys.argv[1:] or not set(sys.argv[1:]) <= set(declared):
        sys.exit(f"Name some of these tables: {', '.join(declared)}.")
    sys.stdout.write("\n\n".join(map(draft, sys.argv[1:])) + "\n")
