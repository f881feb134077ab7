"""A FITS binary table. Its header needs the number of rows and their width, so the server is asked first."""

import io
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from astropy.io import fits
from astropy.table import Table
from numpy.typing import NDArray

from catalog.queries.files.batches import batches
from catalog.queries.files.described import empty_table
from catalog.queries.files.selection import Selection

BLOCK_BYTES = 2880
BYTES_AT_ONCE = 1 << 24
"""One long label widens every row, so a batch is written in parts."""


def write(stream: BinaryIO, rows: Selection) -> None:
    count, widths = rows.extent()
    empty = empty_table(rows, widths)
    layout = empty.dtype.newbyteorder(">")
    stream.write(_headers(empty, rows, count))
    step = max(BYTES_AT_ONCE // layout.itemsize, 1)
    for batch in batches(rows):
        stream.writelines(
            _records(batch.slice(start, step), layout).tobytes() for start in range(0, len(batch), step)
        )
    stream.write(bytes(-count * layout.itemsize % BLOCK_BYTES))


def _headers(empty: Table, rows: Selection, count: int) -> bytes:
    """Astropy keeps descriptions and UCDs in comments. Other programs look for TCOMM and TUCD."""
    draft = io.BytesIO()
    empty.write(draft, format="fits")
    draft.seek(0)
    primary, header = fits.Header.fromfile(draft), fits.Header.fromfile(draft)
    header.update(NAXIS2=count, EXTNAME=rows.name.upper(), LONGSTRN="OGIP 1.0")
    for number, column in enumerate(rows.columns, 1):
        header[f"TCOMM{number}"] = column.meaning.encode("ascii", "replace").decode()
        if column.ucd:
            header[f"TUCD{number}"] = column.ucd
        if (dtype := empty[column.name].dtype).kind == "i":
            header[f"TNULL{number}"] = np.iinfo(dtype).min
    return f"{primary.tostring()}{header.tostring()}".encode("ascii")


def _records(batch: pa.Table, layout: np.dtype[Any]) -> NDArray[Any]:
    records = np.empty(len(batch), layout)
    for name in batch.column_names:
        records[name] = _filled(batch[name], layout[name]).to_numpy()
    return records


def _filled(column: pa.ChunkedArray, dtype: np.dtype[Any]) -> pa.ChunkedArray:
    """A null is empty text, the least integer, or NaN."""
    if dtype.kind == "S":
        return column.cast(pa.binary()).fill_null(b"")
    return column.fill_null(np.iinfo(dtype).min if dtype.kind == "i" else np.nan)
