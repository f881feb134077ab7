"""Parquet, described three ways: on each Arrow field, for astropy, and by the IVOA's VOParquet convention."""

from typing import BinaryIO

import pyarrow as pa
from astropy.table.meta import get_yaml_from_table
from pyarrow import parquet

from catalog.queries.columns import Column
from catalog.queries.files.batches import TYPES, batches
from catalog.queries.files.described import empty_table
from catalog.queries.files.selection import Selection
from catalog.queries.votable import document


def write(stream: BinaryIO, rows: Selection) -> None:
    _, widths = rows.extent()
    metadata = {
        "table_meta_yaml": "\n".join(get_yaml_from_table(empty_table(rows))),
        # astropy fails on null text without a length. It shows a null as None, which must not be cut short.
        **{f"table::len::{name}": str(max(width, len("None"))) for name, width in widths.items()},
        "IVOA.VOTable-Parquet.version": "1.0",
        "IVOA.VOTable-Parquet.content": "".join(document(rows.columns, None, with_systems=True)),
    }
    with parquet.ParquetWriter(stream, pa.schema(map(_field, rows.columns), metadata)) as writer:
        for batch in batches(rows):
            writer.write_table(batch)


def _field(column: Column) -> pa.Field:
    stated = {"unit": column.unit, "ucd": column.ucd, "description": column.meaning}
    return pa.field(column.name, TYPES[column.type], metadata={k: text for k, text in stated.items() if text})
