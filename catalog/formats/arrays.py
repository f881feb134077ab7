"""Small bridges between Arrow, which holds text, and NumPy, which holds numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Floats, Ints

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def flags(array: pa.Array) -> Bools:
    """Arrow booleans as a writable mask, false where they are null."""
    return np.array(pc.fill_null(array, False).to_numpy(zero_copy_only=False), dtype=bool)


def floats(array: pa.Array) -> Floats:
    """Arrow numbers, or text that holds only numbers, with NaN for null."""
    return np.array(pc.cast(array, pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def numbers_among(text: pa.Array) -> Floats:
    """NaN for null, and for text that is no plain number."""
    return floats(pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None))


def objects(text: pa.Array) -> NDArray[Any]:
    """Text without nulls as Python strings, with one object for each distinct value."""
    coded = pc.dictionary_encode(text)
    strings: NDArray[Any] = coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]
    return strings


def converted(text: pa.Array, convert: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    """What a Python function makes of each row. It is called once for each distinct text, never for null."""
    coded = pc.dictionary_encode(text)
    return pa.array(list(map(convert, coded.dictionary.to_pylist())), kind).take(coded.indices)


def lists(starts: Ints, values: Floats) -> pa.Array:
    """A list of numbers for each row: row n is values[starts[n]:starts[n + 1]]."""
    return pa.LargeListArray.from_arrays(starts, values)


def codes(column: NDArray[Any] | pa.Array) -> Ints:
    """A small number for each distinct value, NaN among them."""
    coded: Ints = pc.dictionary_encode(pa.array(column)).indices.to_numpy(zero_copy_only=False)
    return coded.astype(np.int64)


def first_alike(columns: Sequence[NDArray[Any] | pa.Array]) -> Ints:
    """For each row, the first row that has the same value in every column."""
    group = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        group = codes(group * len(group) + codes(column))
    return np.unique(group, return_index=True)[1][group]


def no_text(rows: int) -> pa.Array:
    return pa.nulls(rows, pa.string())


def trimmed(text: pa.Array) -> pa.Array:
    """Without the blanks around it; null where nothing else is there."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.equal(text, ""), None, text)


def only(which: Bools, values: pa.Array | str) -> pa.Array:
    """The values in these rows, and null in the others."""
    return pc.if_else(pa.array(which, pa.bool_()), values, None)


def concatenate(*parts: pa.Array | str, between: str = "") -> pa.Array:
    """Join texts row by row, a null counting as empty."""
    return pc.binary_join_element_wise(*parts, between, null_handling="replace")


def json_objects(keys: Sequence[str], columns: Sequence[pa.Array]) -> pa.Array:
    """A JSON object of strings for each row, without its null cells; null where none is left."""
    members = [
        pc.binary_join_element_wise(',"', key, '":"', _escaped(column), '"', "")
        for key, column in zip(_escaped(pa.array(keys)), columns, strict=True)
    ]
    body = concatenate(*members)
    objects = concatenate(pc.utf8_replace_slice(body, 0, 1, "{"), "}")
    return pc.if_else(pc.equal(body, ""), None, objects)


def _escaped(text: pa.Array) -> pa.Array:
    if not len(text) or text.null_count == len(text):
        return text
    used = np.frombuffer(text.buffers()[2], np.uint8)
    special = np.unique(used[(used < ord(" ")) | (used == ord('"')) | (used == ord("\\"))])
    for code in special[::-1].tolist():  # the backslash first, as the others bring their own
        text = pc.replace_substring(text, chr(code), f"\\u{code:04x}")
    return text
