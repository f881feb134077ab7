"""Whole columns to and from PostgreSQL in its binary format, with no Python work per row."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, LiteralString

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from psycopg import Connection, sql

from catalog.arrays import NONE, Ints

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_ROWS_PER_WRITE = 1 << 15
_LAYOUTS = {16: "?", 20: ">i8", 21: ">i2", 23: ">i4", 700: ">f4", 701: ">f8"}
"""The layout on the wire of each fixed-width type, by its oid."""
_ELEMENT_OIDS = {1016: 20, 1022: 701}
_BYTES, _TEXT, _JSONB = 17, 25, 3802
_NULL = pa.scalar(b"\xff" * 4, pa.large_binary())
_NOTHING = pa.scalar(b"", pa.large_binary())


@dataclass(frozen=True)
class Ragged:
    """An array column whose rows differ in length: row n is values[starts[n]:starts[n + 1]]."""

    starts: Ints
    values: NDArray[Any]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: slice) -> "Ragged":
        starts = self.starts[rows.start : rows.stop + 1]
        return Ragged(starts - starts[0], self.values[starts[0] : starts[-1]])


def copy_in(conn: Connection, table: str, columns: Mapping[str, Any]) -> None:
    """Add rows by binary COPY, converting each column to the type that the table declares.

    A column is a NumPy array (NaN is null; rows of a 2-d one are arrays), a `Ragged` (an empty
    row is null), an Arrow array for text, jsonb or bytea, or one value for all rows.
    """
    rows = max(len(column) for column in columns.values() if not _is_scalar(column))
    if not rows:
        return
    target = sql.Identifier(*table.split("."))
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    probe = conn.execute(sql.SQL("SELECT {} FROM {} LIMIT 0").format(names, target))
    oids = [column.type_code for column in probe.description or []]
    command = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(target, names)
    with conn.cursor() as cursor, cursor.copy(command) as copy:
        copy.write(_HEADER)
        for start in range(0, rows, _ROWS_PER_WRITE):
            part = slice(start, min(start + _ROWS_PER_WRITE, rows))
            chunk = [column if _is_scalar(column) else column[part] for column in columns.values()]
            copy.write(_encode(chunk, oids, part.stop - start))
        copy.write(_TRAILER)


def fetch(
    conn: Connection, query: LiteralString, parameters: Mapping[str, Any] | None = None
) -> dict[str, NDArray[Any]]:
    """The columns of a SELECT as arrays, which may be given arrays as parameters.

    Integers come as int64 (null is NONE), reals as float64 (null is NaN), text as objects, and
    arrays of reals as the rows of a 2-d array, so they must be of one length and never null.
    """
    values = as_parameters(parameters or {})
    probe = conn.execute(f"SELECT * FROM ({query}\n) q LIMIT 0", values, prepare=False)
    oids = {column.name: column.type_code for column in probe.description or []}
    gathered = sql.SQL(", ").join(_aggregate(name, oid) for name, oid in oids.items())
    whole = sql.SQL("SELECT {} FROM ({}\n) q").format(gathered, sql.SQL(query))
    cursor = conn.execute(whole, values, binary=True, prepare=False)
    assert cursor.pgresult is not None
    return {name: _decode(cursor.pgresult.get_value(0, n), oid) for n, (name, oid) in enumerate(oids.items())}


def as_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Turn numeric arrays into array literals; the statement casts each to its type."""
    return {
        name: "{" + ",".join(map(repr, value.tolist())) + "}" if isinstance(value, np.ndarray) else value
        for name, value in parameters.items()
    }


def reserve_ids(conn: Connection, table: str, count: int) -> Ints:
    """Draw ids for rows that are about to be copied in, in rising order."""
    query = """
        SELECT nextval((SELECT pg_get_serial_sequence(%(table)s, 'id')::regclass)) AS id
        FROM generate_series(1, %(count)s)"""
    return np.sort(fetch(conn, query, {"table": table, "count": count})["id"])


def _is_scalar(column: object) -> bool:
    return column is None or np.isscalar(column)


def _encode(columns: list[Any], oids: list[int], rows: int) -> memoryview:
    fields = [_field(column, oid, rows) for column, oid in zip(columns, oids, strict=True)]
    count = pa.scalar(struct.pack(">h", len(columns)), pa.large_binary())
    tuples = pc.binary_join_element_wise(count, *fields, _NOTHING)
    _, offsets, data = tuples.buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int64)[rows]]


def _field(column: Any, oid: int, rows: int) -> Any:
    """Each row's length word and value, as one Arrow binary array or scalar."""
    if column is None:
        return _NULL
    if _is_scalar(column):
        return _field(np.array([column]), oid, 1)[0]
    if oid in _LAYOUTS:
        return _binary(_words(column, _LAYOUTS[oid]), missing=column != column)
    if oid in _ELEMENT_OIDS:
        if not isinstance(column, Ragged):
            column = Ragged(np.arange(rows + 1) * column[0].size, column.ravel())
        payload = _arrays(column, _ELEMENT_OIDS[oid])
    elif oid == _BYTES:
        payload = column.cast(pa.large_binary())
    else:
        text = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column, pa.string())
        payload = text.cast(pa.large_string()).cast(pa.large_binary())
        payload = payload.combine_chunks() if isinstance(payload, pa.ChunkedArray) else payload
        if oid == _JSONB:
            payload = pc.binary_join_element_wise(pa.scalar(b"\1", pa.large_binary()), payload, _NOTHING)
    lengths = _binary(pc.binary_length(payload).fill_null(0).to_numpy().astype(">i4"))
    return pc.binary_join_element_wise(lengths, payload, _NOTHING).fill_null(_NULL)


def _arrays(column: Ragged, element_oid: int) -> Any:
    sizes = np.diff(column.starts)
    header = np.zeros(len(column), dtype=[("words", ">i4", 5)])
    header["words"] = (1, 0, element_oid, 0, 1)
    header["words"][:, 3] = sizes
    elements = _binary(_words(column.values, _LAYOUTS[element_oid]), starts=column.starts)
    joined = pc.binary_join_element_wise(_binary(header), elements, _NOTHING)
    return pc.if_else(sizes > 0, joined, None)


def _words(values: NDArray[Any], layout: str) -> NDArray[Any]:
    words = np.empty(len(values), dtype=[("length", ">i4"), ("value", layout)])
    words["length"] = np.dtype(layout).itemsize
    with np.errstate(invalid="ignore"):  # A NaN bound for an integer column is replaced by null.
        words["value"] = values
    return words


def _binary(items: NDArray[Any], *, starts: Ints | None = None, missing: Any = False) -> Any:
    offsets = (np.arange(len(items) + 1) if starts is None else starts) * items.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(items.view(np.uint8))]
    array = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
    return pc.if_else(missing, _NULL, array) if np.any(missing) else array


def _aggregate(name: str, oid: int) -> sql.Composed:
    """One value that holds a whole column. psycopg would spend a Python call on every row."""
    templates: dict[int, LiteralString] = {
        16: "array_agg(coalesce({}, false))",
        **dict.fromkeys((20, 21, 23), f"array_agg(coalesce({{}}, '{NONE}'))"),
        **dict.fromkeys((700, 701), "array_agg(coalesce({}, 'NaN'))"),
        **dict.fromkeys(_ELEMENT_OIDS, "array_agg({})"),
        _TEXT: "string_agg(convert_to(coalesce({}, ''), 'UTF8') || '\\x00'::bytea, '')",
    }
    return sql.SQL(templates[oid]).format(sql.Identifier(name))


def _decode(data: bytes | None, oid: int) -> NDArray[Any]:
    if oid == _TEXT:
        return np.array((data or b"").decode().split("\0")[:-1], dtype=object)
    layout = np.dtype(_LAYOUTS[_ELEMENT_OIDS.get(oid, oid)])
    wide = {"b": np.bool_, "i": np.int64, "f": np.float64}[layout.kind]
    if data is None:
        return np.empty((0, 0) if oid in _ELEMENT_OIDS else 0, dtype=wide)
    (dimensions,) = struct.unpack_from(">i", data)
    shape = struct.unpack_from(f">{2 * dimensions}i", data, 12)[::2]
    words = np.frombuffer(data, [("length", ">i4"), ("value", layout)], offset=12 + 8 * dimensions)
    return words["value"].astype(wide).reshape(shape)
