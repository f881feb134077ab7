"""Columns as text. A number is rounded as a whole number of its last digit, so carries are right."""

from collections.abc import Mapping
from typing import BinaryIO
from xml.sax.saxutils import escape

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Floats, Ints
from catalog.formats.arrays import concatenate, only
from catalog.sky.time import JD_OF_MJD_ZERO


def digits(numbers: Ints, width: int) -> pa.Array:
    """Whole numbers from zero up, with leading zeros."""
    return pc.utf8_lpad(pc.cast(pa.array(numbers), pa.string()), width, "0")


def decimal(values: Floats, places: int, *, wrap: int | None = None) -> pa.Array:
    """Null for NaN. An angle that rounds to `wrap` becomes zero."""
    units = np.round(np.nan_to_num(values) * 10**places).astype(np.int64)
    if wrap:
        units %= wrap * 10**places
    whole, fraction = np.divmod(np.abs(units), 10**places)
    point = (".", digits(fraction, places)) if places else ()
    return only(~np.isnan(values), concatenate(only(units < 0, "-"), digits(whole, 1), *point))


def fitted(values: Floats, width: int, most_places: int) -> pa.Array:
    """With as many decimals as fit in a width that does not count the sign; null where nothing fits."""
    options = [decimal(values, places) for places in range(most_places, -1, -1)]
    fits = [pc.less_equal(pc.utf8_length(pc.utf8_ltrim(text, "-")), width) for text in options]
    return pc.coalesce(*(pc.if_else(fit, text, None) for fit, text in zip(fits, options, strict=True)))


def calendar(mjd_utc: Floats, places: int = 3) -> Ints:
    """Rows of year, month, day, hour, minute, second and its decimals. Only a leap second is 60."""
    year, month, day, clock, _ = erfa.ufunc.d2dtf("UTC", places, JD_OF_MJD_ZERO, mjd_utc)
    return np.column_stack([year, month, day, *(clock[part] for part in "hmsf")]).astype(np.int64)


def iso_time(mjd_utc: Floats, places: int) -> pa.Array:
    """As in 2023-02-25T06:00:00.000, with so many decimals of a second."""
    widths, marks = (4, 2, 2, 2, 2, 2, places), (*"--T::.", "")
    parts = zip(calendar(mjd_utc, places).T, widths, marks, strict=True)
    return concatenate(*(concatenate(digits(number, width), mark) for number, width, mark in parts))


def xml_element(name: str, text: pa.Array | str, before: str = "", after: str = "") -> pa.Array:
    """Null where the text is."""
    for character in "&<>":
        text = pc.replace_substring(text, character, escape(character))
    return pc.binary_join_element_wise(f"{before}<{name}>", text, f"</{name}>{after}", "")


def translated(text: pa.Array, meanings: Mapping[str, str]) -> pa.Array:
    """Null for text that has no meaning."""
    return pa.array(list(meanings.values()), pa.string()).take(pc.index_in(text, pa.array(list(meanings))))


def matching(text: pa.Array, pattern: str) -> pa.Array:
    """Null for text that is not wholly of this pattern."""
    return pc.if_else(pc.match_substring_regex(text, f"^(?:{pattern})$"), text, None)


def write_rows(stream: BinaryIO, rows: pa.Array) -> None:
    stream.write("".join(rows.to_pylist()).encode())
