"""The five tables in which a TAP service describes itself (TAP 1.1, section 4)."""

from catalog.queries.columns import Column, View
from catalog.queries.votable import ASCII


def _table(name: str, meaning: str, *columns: Column) -> View:
    return View(name, meaning, {column.name: column for column in columns})


def _text(name: str, meaning: str) -> Column:
    return Column(name, ASCII, meaning)


def _integer(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


UTYPE = _text("utype", "Its place in a data model.")
DESCRIPTION = Column("description", "text", "What it is.")

TABLES = [
    _table(
        "schemas",
        "A schema of this service.",
        _text("schema_name", "Its name."),
        UTYPE,
        DESCRIPTION,
        _integer("schema_index", "Its place in a listing."),
    ),
    _table(
        "tables",
        "A table of this service.",
        _text("schema_name", "Its schema."),
        _text("table_name", "Its name, as a query writes it."),
        _text("table_type", "table or view."),
        UTYPE,
        DESCRIPTION,
        _integer("table_index", "Its place in a listing."),
    ),
    _table(
        "columns",
        "A column of a table of this service.",
        _text("table_name", "Its table."),
        _text("column_name", "Its name, as a query writes it."),
        _text("datatype", "Its type in a VOTable."),
        _text("arraysize", "Its shape in a VOTable; null for a single value."),
        _text("xtype", "Its extended type, such as timestamp."),
        _integer("size", "Its length, where that is fixed."),
        DESCRIPTION,
        UTYPE,
        _text("unit", "Its unit."),
        _text("ucd", "Its Unified Content Descriptor."),
        _integer("indexed", "1 if a condition on it can use an index."),
        _integer("principal", "1 if it is a core part of the table."),
        _integer("std", "1 if a standard defines it."),
        _integer("column_index", "Its place in the table."),
    ),
    _table(
        "keys",
        "A way to join two tables.",
        _text("key_id", "Its name."),
        _text("from_table", "The table that refers."),
        _text("target_table", "The table that is referred to."),
        DESCRIPTION,
        UTYPE,
    ),
    _table(
        "key_columns",
        "The columns on which a key joins its tables.",
        _text("key_id", "The key."),
        _text("from_column", "The column that refers."),
        _text("target_column", "The column that is referred to."),
    ),
]

# From a table and its column, to a table and its column.
KEYS = [
    ("tables", "schema_name", "schemas", "schema_name"),
    ("columns", "table_name", "tables", "table_name"),
    ("keys", "from_table", "tables", "table_name"),
    ("keys", "target_table", "tables", "table_name"),
    ("key_columns", "key_id", "keys", "key_id"),
]
