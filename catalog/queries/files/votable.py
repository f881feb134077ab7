"""A VOTable, declared as the API declares its own. The rows are made a column at a time."""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from catalog.formats.arrays import concatenate
from catalog.queries.files.batches import batches
from catalog.queries.files.selection import Selection
from catalog.queries.votable import document, xml_text

_SPECIAL = r'[&<>"\x00-\x1f\x{fffe}\x{ffff}]'


def write(stream: BinaryIO, rows: Selection) -> None:
    stream.writelines(
        piece.encode() for piece in document(rows.columns, map(_elements, batches(rows)), with_systems=True)
    )


def _elements(batch: pa.Table) -> str:
    cells = concatenate(*(_cells(column.chunk(0)) for column in batch.columns), between="</TD><TD>")
    return "".join(concatenate("<TR><TD>", cells, "</TD></TR>\n").to_pylist())


def _cells(values: pa.Array) -> pa.Array:
    if pa.types.is_string(values.type):
        special = pc.match_substring_regex(values, _SPECIAL).fill_null(False)
        escaped = pa.array(map(xml_text, values.filter(special).to_pylist()), pa.string())
        return pc.replace_with_mask(values, special, escaped)
    text = values.cast(pa.string())
    if pa.types.is_floating(values.type) and not pc.all(pc.is_finite(values), min_count=0).as_py():
        text = pc.replace_substring(pc.replace_substring_regex(text, "^inf", "+inf"), "inf", "Inf")
        text = pc.replace_substring(text, "nan", "NaN")
    return text
