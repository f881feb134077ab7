"""An export without its rows, from which astropy writes the headers that it will read back."""

from collections.abc import Mapping

import numpy as np
from astropy.table import Column, Table

from catalog.queries.files.batches import TYPES
from catalog.queries.files.selection import TEXT, Selection


def keywords(rows: Selection) -> dict[str, str | float]:
    """The frame and the time scale, as FITS names them. A scale is stated only if every time is in it."""
    stated: dict[str, str | float] = {}
    if frame := max(column.frame for column in rows.columns):
        stated["RADESYS"] = frame
    scales = {column.time_scale for column in rows.columns if "(MJD" in column.meaning}
    if len(scales) == 1 and "" not in scales:
        stated |= {"TIMESYS": scales.pop(), "MJDREF": 0.0}
    return stated


def empty_table(rows: Selection, widths: Mapping[str, int] | None = None) -> Table:
    """Its text is bytes of these widths, or else Unicode."""
    columns = []
    for column in rows.columns:
        if column.type == TEXT:
            dtype = np.dtype(f"S{widths[column.name]}" if widths else "U1")
        else:
            dtype = np.dtype(TYPES[column.type].to_pandas_dtype())
        meta = {"ucd": column.ucd} if column.ucd else {}
        columns.append(
            Column(
                np.empty(0, dtype),
                column.name,
                unit=column.unit or None,
                description=column.meaning,
                meta=meta,
            )
        )
    return Table(columns, meta=keywords(rows))
