"""ECSV, FITS tables and VOTable. astropy parses them, whole; this hands them on in chunks."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import astropy.table
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from astropy.io import fits, votable
from astropy.time import Time
from astropy.utils import data, iers

from catalog.arrays import Ints
from catalog.errors import InputError
from catalog.formats.arrays import trimmed
from catalog.formats.table import MAX_COLUMNS, Chunk, Header, HeaderScore, Table

MAX_BYTES = 1_000_000_000  # after decompression; these formats are held in memory, unlike CSV
CHUNK_ROWS = 60_000


def read_ecsv(file: str, stream: BinaryIO, encoding: str) -> Table:
    content = _content(file, stream)
    with _parsing(file, "ECSV"):
        lines = [line.rstrip("\n") for line in io.StringIO(content.decode(encoding), newline=None)]
        table = astropy.table.Table.read(lines, format="ascii.ecsv", guess=False)
    rows = [n for n, line in enumerate(lines, 1) if line.strip() and not line.lstrip().startswith("#")][1:]
    return _chunked(file, "ECSV", table, lines=np.array(rows, np.int64) if len(rows) == len(table) else None)


def read_fits(file: str, stream: BinaryIO, score: HeaderScore) -> Table:
    content = _content(file, stream)
    with _parsing(file, "FITS"), fits.open(io.BytesIO(content)) as parts:
        tables = [part for part in parts if isinstance(part, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise InputError(f"{file} holds no table. Measure its frames and give the detections as a table.")
        best, notes = _choose([score(part.columns.names) for part in tables])
        table = astropy.table.Table.read(tables[best], unit_parse_strict="silent")
        scale = tables[best].header.get("TIMESYS", parts[0].header.get("TIMESYS", ""))
    return _chunked(file, "FITS table", table, notes, time_scale=str(scale).strip().lower())


def read_votable(file: str, stream: BinaryIO, encoding: str, score: HeaderScore) -> Table:
    content = _content(file, stream)
    text = content.decode(encoding, "replace")
    if not re.search(r"<(\w+:)?VOTABLE", text):
        raise InputError(
            f"{file} is XML but not a VOTable or ADES. Save the table as CSV, ECSV, FITS or VOTable."
        )
    if re.search(r"""<!(ENTITY|ATTLIST)|<(\w+:)?STREAM(?:[^<>"']|"[^"<]*"|'[^'<]*')*?href""", text):
        raise InputError(
            f"{file} declares entities or keeps its rows in another file, and neither is followed. "
            "Save it with its data inline."
        )
    with _parsing(file, "VOTable"):
        tables = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
        if not tables:
            raise InputError(f"{file} holds no table. Did the query that made it fail?")
        best, notes = _choose([score([field.name for field in table.fields]) for table in tables])
        return _chunked(file, "VOTable", tables[best].to_table(use_names_over_ids=True), notes)


def _content(file: str, stream: BinaryIO) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(1 << 24):
        if content.write(piece) and content.tell() > MAX_BYTES:
            raise InputError(f"{file} is over the limit of {MAX_BYTES:,} bytes. Split it, or save it as CSV.")
    return content.getvalue()


@contextmanager
def _parsing(file: str, format_name: str) -> Iterator[None]:
    """Keep astropy quiet and offline. On a damaged file it raises nearly any kind of exception."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            data.conf.set_temp("allow_internet", False),
            iers.conf.set_temp("auto_download", False),
        ):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{file} is not valid {format_name} ({cause}). Export it again.") from error


def _choose(scores: Sequence[int]) -> tuple[int, list[str]]:
    """Of a file's tables, the first with most known columns."""
    best = int(np.argmax(scores))
    return best, [f"Only table {best + 1} of the file's {len(scores)} is read."] if len(scores) > 1 else []


def _chunked(
    file: str,
    format_name: str,
    table: astropy.table.Table,
    notes: Sequence[str] = (),
    lines: Ints | None = None,
    time_scale: str = "",
) -> Table:
    if len(table.colnames) > MAX_COLUMNS:
        raise InputError(f"{file} has {len(table.colnames):,} columns; the limit is {MAX_COLUMNS:,}.")
    columns = [part for name in table.colnames for part in _plain_columns(name, table[name], time_scale)]
    line = np.arange(1, len(table) + 1, dtype=np.int64) if lines is None else lines
    chunks = (
        Chunk([_arrow(values[at : at + CHUNK_ROWS]) for _, values in columns], line[at : at + CHUNK_ROWS])
        for at in range(0, len(table), CHUNK_ROWS)
    )
    headers = [header for header, _ in columns]
    return Table(file, format_name, headers, chunks, "row" if lines is None else "line", notes=notes)


def _plain_columns(name: str, column: Any, time_scale: str) -> list[tuple[Header, Any]]:
    """A column as arrays; astropy makes objects of the times and coordinates that it wrote itself."""
    if isinstance(column, Time):
        return [(Header(name, "d", "time.epoch", column.scale), column.mjd)]
    if hasattr(column, "icrs"):
        return [
            (Header(f"{name}.ra", "deg", "pos.eq.ra;meta.main"), column.icrs.ra.deg),
            (Header(f"{name}.dec", "deg", "pos.eq.dec;meta.main"), column.icrs.dec.deg),
        ]
    ucd = (column.info.meta or {}).get("ucd", "")
    return [(Header(name, str(getattr(column, "unit", None) or ""), str(ucd), time_scale), column)]


def _arrow(column: Any) -> pa.Array:
    """Numbers in native byte order, and anything else as trimmed text."""
    values, missing = np.asarray(np.ma.getdata(column)), np.asarray(np.ma.getmaskarray(column))
    if values.ndim == 1 and values.dtype.kind in "iuf":
        return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=missing)
    if values.ndim == 1 and values.dtype.kind in "SU":
        text = np.strings.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values
        cells = pa.array(text, pa.string(), mask=missing)
    else:  # arrays and objects in cells
        listed = [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in values]
        cells = pa.array(map(str, listed), pa.string(), mask=missing.reshape(len(values), -1).all(axis=1))
    return trimmed(pc.replace_substring(cells, "\0", " "))
