"""The tables that TAP offers: every published view, and TAP_SCHEMA, which describes them all."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

from psycopg import sql

from api.vo import tap_schema
from api.vo.adql.names import in_adql, quoted
from catalog.errors import InputError
from catalog.queries.columns import Column, View
from catalog.queries.reading import Record
from catalog.queries.votable import ASCII, datatype_of

CATALOG, TAP_SCHEMA = "skyledger", "TAP_SCHEMA"
SCHEMAS = {
    CATALOG: "Objects, the detections that they explain, and the evidence for each.",
    TAP_SCHEMA: "The tables and columns of this service.",
}
# The indexed keys between the views, and the view in which each is unique.
KEYS = {"linkage_id": "linkages", "observation_id": "observations", "exposure_id": "exposures"}
# The views whose positions are indexed. One that shows those columns unchanged has their comments too.
SPATIAL = ("linkages", "observations")
# ADQL has neither arrays of text nor JSON, so a query sees such a column as the text that a result shows.
AS_TEXT = {"text[]": "array_to_string({}, '|')", "jsonb": "CAST({} AS text)"}


class Key(NamedTuple):
    """A column that refers to one of another table, all by their names in ADQL."""

    from_table: str
    from_column: str
    target_table: str
    target_column: str

    @property
    def key_id(self) -> str:
        return f"{self.from_table}.{self.from_column}"


@dataclass(frozen=True)
class Table:
    """A view of the database or, if it brings its rows, a table of TAP_SCHEMA."""

    schema: str
    name: str
    meaning: str
    columns: list[Column]
    rows: Callable[[], list[Record]] | None = None

    @property
    def qualified(self) -> str:
        return f"{self.schema}.{in_adql(self.name)}"

    @property
    def type(self) -> str:
        return "table" if self.rows else "view"

    def sql(self) -> str:
        """What stands for it in FROM."""
        if self.rows:
            types = ", ".join(f"{quoted(one.name)} {one.type.replace(ASCII, 'text')}" for one in self.columns)
            return (
                f"(SELECT * FROM json_to_recordset({sql.quote(json.dumps(self.rows()))}) AS given ({types}))"
            )
        names = [(quoted(column.name), AS_TEXT.get(column.type, "{}")) for column in self.columns]
        shown = ", ".join(f"{form.format(name)} AS {name}" for name, form in names)
        return f"(SELECT {shown} FROM {quoted(self.schema, self.name)})"


class TableSet:
    """All of them. /tables and TAP_SCHEMA show the same records, so they cannot disagree."""

    def __init__(self, views: dict[str, View]) -> None:
        self.positions = {(views[name].columns["ra"], views[name].columns["dec"]) for name in SPATIAL}
        rows: dict[str, Callable[[], list[Record]]] = {
            "schemas": self.schema_rows,
            "tables": self.table_rows,
            "columns": lambda: [row for table in self.tables for row in self.column_rows(table)],
            "keys": self._key_rows,
            "key_columns": self._key_rows,
        }
        self.tables = [
            Table(CATALOG, one.name, one.meaning, [*one.columns.values()]) for one in views.values()
        ]
        self.tables += [
            Table(TAP_SCHEMA, one.name, one.meaning, [*one.columns.values()], rows[one.name])
            for one in tap_schema.TABLES
        ]

    def find(self, schema: str | None, name: str) -> Table:
        """A table without a schema is one of the catalog."""
        for table in self.tables:
            if (table.schema.lower(), table.name) == ((schema or CATALOG).lower(), name):
                return table
        known = {table.name: table.qualified for table in self.tables}
        advice = "".join(f" Did you mean {known[near]}?" for near in get_close_matches(name, known, n=1))
        raise InputError(f"There is no table {f'{schema}.' if schema else ''}{name}.{advice}")

    def schema_rows(self) -> list[Record]:
        return [
            {"schema_name": name, "description": meaning, "schema_index": index}
            for index, (name, meaning) in enumerate(SCHEMAS.items())
        ]

    def table_rows(self) -> list[Record]:
        return [
            {
                "schema_name": table.schema,
                "table_name": table.qualified,
                "table_type": table.type,
                "description": table.meaning or None,
                "table_index": index,
            }
            for index, table in enumerate(self.tables)
        ]

    def column_rows(self, table: Table) -> Iterator[Record]:
        for index, column in enumerate(table.columns):
            texts: dict[str, Any] = {"description": column.meaning, "unit": column.unit, "ucd": column.ucd}
            texts |= datatype_of(column)._asdict()
            yield {name: text or None for name, text in texts.items()} | {
                "table_name": table.qualified,
                "column_name": in_adql(column.name),
                "indexed": int(column.name in KEYS or any(column in pair for pair in self.positions)),
                "principal": 1,
                "std": int(table.schema == TAP_SCHEMA),
                "column_index": index,
            }

    def foreign_keys(self) -> list[Key]:
        between_views = [
            Key(table.qualified, column.name, f"{CATALOG}.{KEYS[column.name]}", column.name)
            for table in self.tables
            for column in table.columns
            if KEYS.get(column.name, table.name) != table.name
        ]
        return between_views + [
            Key(f"{TAP_SCHEMA}.{table}", column, f"{TAP_SCHEMA}.{target}", target_column)
            for table, column, target, target_column in tap_schema.KEYS
        ]

    def _key_rows(self) -> list[Record]:
        return [{"key_id": key.key_id, **key._asdict()} for key in self.foreign_keys()]
