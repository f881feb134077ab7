"""From the parameters of a TAP query to its result, in a file."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import IO, NamedTuple

from api import tabular
from api.vo import limits
from api.vo.adql.geometry import SHAPES
from api.vo.adql.names import Named
from api.vo.adql.queries import translate
from api.vo.protocol import Cut, whole_number
from api.vo.sandbox import Sandbox, column_types, stream
from api.vo.tables import TableSet
from catalog.errors import InputError
from catalog.queries.columns import Column, published_views
from catalog.queries.votable import ASCII

PARAMETERS = ("REQUEST", "VERSION", "LANG", "QUERY", "RESPONSEFORMAT", "FORMAT", "MAXREC", "RUNID", "UPLOAD")
LANGUAGES = ("ADQL", "ADQL-2.0", "ADQL-2.1")


class Format(NamedTuple):
    """A way to write a result."""

    content_type: str
    write: Callable[[Sequence[Column], Cut], Iterator[str]]


VOTABLE = Format(tabular.VOTABLE_TYPE, lambda columns, rows: rows.votable(columns))
CSV = Format(f"{tabular.CSV_TYPE};charset=utf-8", tabular.as_csv)
TSV = Format(f"{tabular.TSV_TYPE};charset=utf-8", tabular.as_tsv)
FORMATS = {
    **dict.fromkeys(("votable", "votable/td", tabular.VOTABLE_TYPE), VOTABLE),
    f"{tabular.VOTABLE_TYPE};serialization=tabledata": VOTABLE,
    "text/xml": VOTABLE._replace(content_type="text/xml"),
    **dict.fromkeys(("csv", "text/csv", tabular.CSV_TYPE), CSV),
    **dict.fromkeys(("tsv", tabular.TSV_TYPE), TSV),
}


@dataclass(frozen=True)
class Order:
    """What a client asks for."""

    adql: str
    most_rows: int
    format: Format


def read_order(given: Mapping[str, str]) -> Order:
    if given.get("REQUEST", "doQuery").lower() != "doquery":
        raise InputError("REQUEST, if it is given, must be doQuery.")
    if given.get("VERSION", "1.1") not in {"1.0", "1.1"}:
        raise InputError("VERSION, if it is given, must be 1.0 or 1.1.")
    if given.get("LANG", "").upper() not in LANGUAGES:
        raise InputError("Missing or unknown query language. Give LANG=ADQL.")
    if "UPLOAD" in given:
        raise InputError("UPLOAD is not offered here.")
    if not given.get("QUERY"):
        raise InputError("QUERY is missing.")
    name = given.get("RESPONSEFORMAT", given.get("FORMAT", "votable"))
    spelled = name.lower().replace("; ", ";").replace(" ", "+")  # A URL's + is a space.
    if not (chosen := FORMATS.get(spelled)):
        raise InputError(f"RESPONSEFORMAT must be votable, csv or tsv, not {name[:60]!r}.")
    return Order(given["QUERY"], whole_number(given, "MAXREC", limits.DEFAULT_ROWS, limits.MOST_ROWS), chosen)


def write_result(
    order: Order, sandbox: Sandbox, file: IO[bytes], seconds: float, stop: threading.Event | None = None
) -> None:
    """The result goes to a file first, so that a slow client holds neither a connection nor a thread."""
    with sandbox.open(seconds, stop) as conn:
        query = translate(order.adql, TableSet(published_views(conn)))
        columns = _described(column_types(conn, query.sql), query.columns)
        size, batch = 0, limits.CELLS_AT_ONCE // len(columns)
        with closing(stream(conn, query.sql, order.most_rows + 1, batch)) as rows:
            for piece in order.format.write(columns, Cut(rows, order.most_rows)):
                size += file.write(piece.encode())
                if size > limits.LARGEST_RESULT_BYTES:
                    raise InputError(
                        f"The result is larger than {limits.LARGEST_RESULT_BYTES / limits.MEGABYTE:g} MB. "
                        "Ask for fewer rows or columns."
                    )


def _described(typed: list[tuple[str, str]], known: list[Named]) -> list[Column]:
    """The columns that the database reports, with what the translator knows of them, under unique names.

    They are paired by name, because USING and NATURAL change the order of `*`.
    """
    namesakes = defaultdict(list)
    for name, column in known:
        namesakes[name].append(column)
    columns: dict[str, Column] = {}
    for name, sql_type in typed:
        column = namesakes[name].pop(0) if namesakes[name] else Column(name, "")
        if column.type not in {ASCII, *SHAPES}:
            column = replace(column, type=sql_type)
        unique, count = column.name, 1
        while unique.lower() in columns:
            count += 1
            unique = f"{column.name}_{count}"
        columns[unique.lower()] = replace(column, name=unique)
    return list(columns.values())
