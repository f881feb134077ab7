"""Writing rows as a VOTable, as CSV or as TSV. Each writer yields its text piece by piece."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain
from types import SimpleNamespace
from typing import Any

from catalog.queries.columns import Column
from catalog.queries.spreadsheet import as_text
from catalog.queries.votable import TEXT, Info, datatype_of, document, xml_text

VOTABLE_TYPE = "application/x-votable+xml"
CSV_TYPE = "text/csv;header=present"
TSV_TYPE = "text/tab-separated-values"

Rows = Iterable[Sequence[Any]]
TSV_ESCAPES = str.maketrans({"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"})


def as_votable(
    columns: Sequence[Column], rows: Rows, before: Iterable[Info] = (), after: Iterable[Info] = ()
) -> Iterator[str]:
    """A VOTable 1.4. `after` is read once the rows have run out. Without columns it has no table."""
    cells = ("</TD><TD>".join(map(_votable_cell, columns, row)) for row in rows)
    return document(columns, (f"<TR><TD>{row}</TD></TR>\n" for row in cells), before, after)


def as_csv(columns: Sequence[Column], rows: Rows) -> Iterator[str]:
    """CSV after RFC 4180, with a line of names. None begins with #, which many readers take for a comment."""
    returning = SimpleNamespace(write=str)  # `writerow` returns what `write` does: here, the line.
    plain, quoting = csv.writer(returning), csv.writer(returning, quoting=csv.QUOTE_ALL)
    for cells in map(list, _spreadsheet(columns, rows)):
        line = plain.writerow(cells)
        yield quoting.writerow(cells) if line.startswith("#") else line


def as_tsv(columns: Sequence[Column], rows: Rows) -> Iterator[str]:
    """TSV with a line of names. It has no quoting, so a tab, a line break or a backslash is escaped."""
    for cells in _spreadsheet(columns, rows):
        yield "\t".join(cell.translate(TSV_ESCAPES) for cell in cells) + "\n"


def _votable_cell(column: Column, value: Any) -> str:
    text = _cell(column, value)
    if column.type.startswith("timestamp"):
        return xml_text(text.removesuffix("Z"))  # DALI's times are UTC, and name no zone.
    return text if isinstance(value, int | float) else xml_text(text)


def _spreadsheet(columns: Sequence[Column], rows: Rows) -> Iterator[Iterable[str]]:
    def guarded(column: Column, value: Any) -> str:
        text = _cell(column, value)
        return text if isinstance(value, int | float) else as_text(text)

    names = [as_text(column.name) for column in columns]
    return chain([names], (map(guarded, columns, row) for row in rows))


def _cell(column: Column, value: Any) -> str:
    if value is None:
        return ""
    if column.type in {"json", "jsonb"}:
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list | tuple):  # A VOTable has arrays of numbers, but none of texts of any length.
        if datatype_of(column) == TEXT:
            return "|".join(_scalar(item) for item in value if item is not None)
        return " ".join("NaN" if item is None else _cell(column, item) for item in value)
    return _scalar(value)


def _scalar(value: Any) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case float() | Decimal() if not math.isfinite(value):
            return "NaN" if math.isnan(value) else "+Inf" if value > 0 else "-Inf"
        case datetime():
            return f"{(value.astimezone(UTC) if value.tzinfo else value).replace(tzinfo=None).isoformat()}Z"
        case _:
            return str(value)
