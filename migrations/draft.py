"""Writes the first migration's tables.sql from the declared tables: `make schema`.

This is for the time before the first release. After it, a change to the tables is a new migration.
"""

import re
from pathlib import Path

from sqlalchemy import create_mock_engine
from sqlalchemy.schema import (
    CreateIndex,
    CreateTable,
    ExecutableDDLElement,
    SetColumnComment,
    SetTableComment,
)

from catalog.db.tables import metadata

SCRIPT = Path(__file__).parent / "versions" / "0001" / "tables.sql"
HEADING = "-- Written by `make schema` from catalog/db/tables."


def draft() -> str:
    dialect = create_mock_engine("postgresql+psycopg://", executor=print, paramstyle="named").dialect
    blocks = [HEADING]
    for table in metadata.sorted_tables:
        statements: list[ExecutableDDLElement] = [
            CreateTable(table),
            *map(CreateIndex, sorted(table.indexes, key=lambda index: str(index.name))),
            SetTableComment(table),
            *map(SetColumnComment, table.columns),
        ]
        blocks.append("\n".join(f"{str(one.compile(dialect=dialect)).strip()};" for one in statements))
    return re.sub(r" +$", "", "\n\n".join(blocks).expandtabs(4), flags=re.MULTILINE) + "\n"


if __name__ == "__main__":
    SCRIPT.write_text(draft(), encoding="utf-8")
