"""Typed columns as a chunk holds them: numbers, or trimmed text."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.formats.arrays import no_text, trimmed
from catalog.formats.limits import check_row
from catalog.formats.table import Chunk

_CHUNK_ROWS = 60_000
_CHUNK_CELLS = 2_000_000


def chunk_rows(cells_in_a_row: int) -> int:
    """Fewer rows at a time of a wide table, so that memory does not grow with the width."""
    return max(1, min(_CHUNK_ROWS, _CHUNK_CELLS // max(cells_in_a_row, 1)))


def numbered(file: str, columns: Sequence[pa.Array], rows_above: int) -> Chunk:
    """A chunk of a format that has no lines."""
    plains = [plain(column) for column in columns]
    for column in plains:
        if pa.types.is_string(column.type):
            check_row(file, pc.max(pc.binary_length(column)).as_py() or 0)
    return Chunk(plains, rows_above + 1 + np.arange(len(columns[0]), dtype=np.int64))


def plain(column: pa.Array) -> pa.Array:
    """Integers stay integers, so that a 64-bit id never passes through a float."""
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return _as_json(column) if kind.extension_name == "arrow.uuid" else plain(column.storage)
    if pa.types.is_dictionary(kind):
        return plain(column.dictionary).take(column.indices)
    if pa.types.is_integer(kind):
        return column
    if pa.types.is_floating(kind):
        column = column.cast(pa.float32()) if pa.types.is_float16(kind) else column
        return pc.if_else(pc.is_nan(column), None, column)
    return trimmed(pc.replace_substring(_text(column), "\0", " "))


def _text(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_null(kind):
        return no_text(len(column))
    if pa.types.is_timestamp(kind):  # one with a zone is stored in UTC
        return pc.replace_substring(column.cast(pa.timestamp(kind.unit)).cast(pa.string()), " ", "T")
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return _listed(column)
    try:
        text = column.cast(pa.string())
        text.validate(full=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return _as_json(column)
    return text


def _listed(column: pa.Array) -> pa.Array:
    """As in `[1, 2]`."""
    starts = np.append(0, np.cumsum(pc.list_value_length(column).fill_null(0).to_numpy()))
    items = plain(column.flatten()).cast(pa.string()).fill_null("null")
    lists = pa.ListArray.from_arrays(starts.astype(np.int32), items, mask=column.is_null())
    return pc.binary_join_element_wise("[", pc.binary_join(lists, ", "), "]", "")


def _as_json(column: pa.Array) -> pa.Array:
    return from_objects(column.to_pylist())


def from_objects(values: Sequence[Any]) -> pa.Array:
    """Python's values as text. It is slow, and only for what Arrow cannot turn into text itself."""
    return pa.array([None if value is None else _written(value) for value in values], pa.string())


def _written(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeError:
            return value.hex()
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=_written, ensure_ascii=False)
    return str(value.isoformat() if hasattr(value, "isoformat") else value)


def from_numpy(column: Any) -> pa.Array:
    """An array, which may be masked, big-endian or have arrays in its cells."""
    values, missing = np.asarray(np.ma.getdata(column)), np.asarray(np.ma.getmaskarray(column))
    if values.ndim > 1:
        if not values.size:
            return no_text(len(values))
        items = from_numpy(np.ma.array(values.ravel(), mask=missing.ravel()))
        lists = pa.FixedSizeListArray.from_arrays(items, values.size // len(values))
        return pc.if_else(missing.reshape(len(values), -1).all(axis=1), None, _listed(lists))
    if values.dtype.kind in "biufSU":
        return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=missing)
    return pc.if_else(missing, None, from_objects(list(values)))
