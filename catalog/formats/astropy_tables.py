"""A table that astropy has read, as headers and chunks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import astropy.table
import numpy as np
import pyarrow as pa
from astropy.table import meta, serialize
from astropy.time import Time
from astropy.utils import data, iers

from catalog.formats.containers.cells import chunk_rows, from_numpy, numbered
from catalog.formats.containers.choice import Candidate
from catalog.formats.containers.failures import parsed, parsing
from catalog.formats.containers.metadata import described, keywords_of
from catalog.formats.table import Chunk, Header

Column = tuple[Header, Any]


@contextmanager
def offline(file: str, format_name: str) -> Iterator[None]:
    """`parsing`, for astropy, which would otherwise download what it lacks."""
    with (
        parsing(file, format_name),
        data.conf.set_temp("allow_internet", False),
        iers.conf.set_temp("auto_download", False),
    ):
        yield


def from_astropy(file: str, format_name: str, table: astropy.table.Table) -> Candidate:
    return candidate(file, format_name, "", columns_of(table), keywords_of(table.meta))


def from_arrow(file: str, format_name: str, stored: pa.Table, description: str) -> Candidate:
    """With the objects that the YAML describes. astropy's own reader of Parquet would need pandas."""
    with offline(file, format_name):
        header = meta.get_header_from_yaml(description.splitlines())
        table = astropy.table.Table(meta=header["meta"])
        for column in header["datatype"]:
            values = np.array(stored[column["name"]].to_pylist())
            table[column["name"]] = astropy.table.Column(
                values,
                unit=column.get("unit"),
                description=column.get("description"),
                meta=column.get("meta"),
            )
        return from_astropy(file, format_name, serialize._construct_mixins_from_columns(table))  # noqa: SLF001


def candidate(
    file: str, format_name: str, name: str, columns: Sequence[Column], keywords: Mapping[str, str]
) -> Candidate:
    rows = len(columns[0][1]) if columns else 0
    step = chunk_rows(sum(math.prod(values.shape[1:]) for _, values in columns))

    def chunks() -> Iterator[Chunk]:
        for at in range(0, rows, step):
            yield numbered(file, [from_numpy(values[at : at + step]) for _, values in columns], at)

    headers = [header for header, _ in columns]
    return Candidate(name, headers, rows > 0, lambda: parsed(file, format_name, chunks()), keywords)


def columns_of(table: astropy.table.Table) -> list[Column]:
    return [part for name in table.colnames for part in _plain_columns(name, table[name])]


def _plain_columns(name: str, column: Any) -> list[Column]:
    """A column as arrays; astropy makes objects of the times and coordinates that it wrote itself."""
    if isinstance(column, Time):
        return [(Header(name, "d", "time.epoch", column.scale), _unwrapped(column.mjd))]
    if hasattr(column, "icrs"):
        return _coordinates(name, column)
    header = described(name, getattr(column, "unit", None), column.info.description, column.info.meta or {})
    return [(header, _unwrapped(column))]


def _coordinates(name: str, column: Any) -> list[Column]:
    # FK4 has a time of observation even where none was given: its equinox.
    when = None if column.frame.name.startswith("fk4") else column.obstime
    epoch = float(when.jyear) if when is not None and when.isscalar else None
    icrs = column.icrs
    columns = [
        (
            Header(f"{name}.{axis}", "deg", f"pos.eq.{axis};meta.main", frame="icrs", epoch_year=epoch),
            _unwrapped(getattr(icrs, axis).deg),
        )
        for axis in ("ra", "dec")
    ]
    if icrs.data.differentials:
        columns += [
            (
                Header(f"{name}.{part}", "mas/yr", f"pos.pm;pos.eq.{axis}"),
                getattr(icrs, part).to_value("mas/yr"),
            )
            for part, axis in (("pm_ra_cosdec", "ra"), ("pm_dec", "dec"))
        ]
    return columns


def _unwrapped(values: Any) -> Any:
    """Astropy has masked arrays of its own, which NumPy's functions do not know."""
    return (
        np.ma.array(np.asarray(values.unmasked), mask=values.mask) if hasattr(values, "unmasked") else values
    )
