"""The rows of an export as Arrow tables."""

from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
from psycopg import sql
from pyarrow import csv

from catalog.queries.files.selection import TEXT, Selection

ROWS_AT_ONCE = 50_000
TYPES = {
    TEXT: pa.string(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "real": pa.float32(),
    "double precision": pa.float64(),
}


def schema_of(rows: Selection) -> pa.Schema:
    return pa.schema({column.name: TYPES[column.type] for column in rows.columns})


def batches(rows: Selection) -> Iterator[pa.Table]:
    """Arrow parses the server's CSV, whose floats have all their digits, with no Python work per cell."""
    parsing = csv.ParseOptions(newlines_in_values=True)
    types = csv.ConvertOptions(column_types=schema_of(rows), null_values=[""], strings_can_be_null=True)
    with rows.as_csv(sql.SQL("*")) as copy:
        lines = iter(copy)
        header = bytes(next(lines))
        while body := b"".join(islice(lines, ROWS_AT_ONCE)):
            whole = csv.ReadOptions(use_threads=False, block_size=len(header) + len(body))
            yield csv.read_csv(pa.BufferReader(header + body), whole, parsing, types).combine_chunks()
