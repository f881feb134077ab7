"""Parquet, a batch of rows at a time."""

import io
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catalog.formats import limits
from catalog.formats.containers.cells import chunk_rows, numbered
from catalog.formats.containers.choice import Candidate, Request, choose
from catalog.formats.containers.failures import parsed, parsing
from catalog.formats.containers.metadata import described, keywords_of
from catalog.formats.containers.yaml_headers import describe
from catalog.formats.table import Chunk, Header, Table

FORMAT = "Parquet"

_ASTROPY = "table_meta_yaml"
_VOPARQUET = "IVOA.VOTable-Parquet.content"
_LONGEST_KEYWORD = 200  # longer values are the schemas of other programs


def read(request: Request, path: Path, files: ExitStack) -> Table:
    file, size = request.file, path.stat().st_size
    with parsing(file, FORMAT):
        source = files.enter_context(pa.OSFile(str(path)))
        metadata = pq.read_metadata(source)
        _check_sizes(file, metadata, size)
        # Text stays a dictionary until its size is known: a few bytes can repeat a long value in every row.
        leaves = [metadata.schema.column(n) for n in range(metadata.num_columns)]
        coded = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        opened = pq.ParquetFile(
            source, metadata=metadata, read_dictionary=coded, buffer_size=1 << 16, pre_buffer=False
        )
        meta = _decoded(metadata.metadata)
        stated, keywords = dict[str, Header](), dict[str, str]()
        if _VOPARQUET in meta:
            stated = _voparquet_headers(file, meta[_VOPARQUET], opened.schema_arrow.names)
        elif _ASTROPY in meta:
            description = describe(file, meta[_ASTROPY])
            if description.has_objects:
                return choose(request, FORMAT, [_with_astropy(file, opened, size, meta[_ASTROPY])])
            stated = {header.name: header for header in description.headers}
            keywords.update(description.keywords)
        short = {name: value for name, value in meta.items() if len(value) <= _LONGEST_KEYWORD}
        headers = [_header(field, stated) for field in _flat(opened.schema_arrow.empty_table()).schema]
    chunks = parsed(file, FORMAT, _chunks(file, opened, size))
    table = Candidate("", headers, metadata.num_rows > 0, lambda: chunks, {**keywords_of(short), **keywords})
    return choose(request, FORMAT, [table])


def _check_sizes(file: str, metadata: pq.FileMetaData, size: int) -> None:
    limits.check_columns(file, metadata.num_columns)
    for field in metadata.schema.to_arrow_schema():
        _check_depth(file, field.type, 1)
    unpacked = values = 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        columns = [group.column(n) for n in range(group.num_columns)]
        unpacked += sum(column.total_uncompressed_size for column in columns)
        most = max([group.num_rows, *(column.num_values for column in columns)])
        limits.check_row(file, most // max(group.num_rows, 1))
        values += most
    # Columns of nulls take no room, and are no sign of harm. The longest column alone is.
    limits.check_expansion(file, size, max(unpacked, 8 * values))


def _check_depth(file: str, kind: pa.DataType, depth: int) -> None:
    limits.check_depth(file, depth)
    if pa.types.is_fixed_size_binary(kind):
        limits.check_row(file, kind.byte_width)
    for n in range(kind.num_fields):
        _check_depth(file, kind.field(n).type, depth + 1)


def _decoded(meta: Mapping[bytes, bytes] | None) -> dict[str, str]:
    return {
        name.decode(errors="replace"): text.decode(errors="replace") for name, text in (meta or {}).items()
    }


def _header(field: pa.Field, stated: Mapping[str, Header]) -> Header:
    meta = {name.lower(): value for name, value in _decoded(field.metadata).items()}
    unit, description = meta.get("unit") or meta.get("units"), meta.get("description") or meta.get("doc")
    header = stated.get(field.name) or described(field.name, unit, description, meta)
    is_utc = pa.types.is_timestamp(field.type) and field.type.tz
    return replace(header, time_scale="utc") if is_utc else header


def _voparquet_headers(file: str, content: str, names: list[str]) -> dict[str, Header]:
    """The VOTable without data that describes the columns, in their order."""
    from catalog.formats.containers.votable import headers_of  # astropy is slow to import

    headers = headers_of(file, io.BytesIO(content.encode()))
    if len(headers) != len(names):
        return {header.name: header for header in headers}
    return {name: replace(header, name=name) for name, header in zip(names, headers, strict=True)}


def _with_astropy(file: str, opened: pq.ParquetFile, size: int, description: str) -> Candidate:
    from catalog.formats.astropy_tables import from_arrow

    for _ in _batches(file, opened, size, whole=True):  # to check the size before anything is kept
        pass
    return from_arrow(file, FORMAT, opened.read(use_threads=False), description)


def _flat(table: pa.Table) -> pa.Table:
    """The members of a structure become columns, as in `position.ra`."""
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _chunks(file: str, opened: pq.ParquetFile, size: int) -> Iterator[Chunk]:
    rows = 0
    for batch in _batches(file, opened, size):
        columns = _flat(pa.Table.from_batches([batch])).columns
        yield numbered(file, [column.chunk(0) for column in columns], rows)
        rows += len(batch)
    if rows != opened.metadata.num_rows:
        raise ValueError(f"it has {rows:,} of the {opened.metadata.num_rows:,} rows that it declares")


def _batches(file: str, opened: pq.ParquetFile, size: int, whole: bool = False) -> Iterator[pa.RecordBatch]:
    text_bytes = held_bytes = 0
    for n in range(opened.num_row_groups):
        group = opened.metadata.row_group(n)
        values = sum(group.column(column).num_values for column in range(group.num_columns))
        for batch in opened.iter_batches(
            chunk_rows(values // max(group.num_rows, 1)), [n], use_threads=False
        ):
            batch.validate()
            decoded = sum(map(_text_bytes, batch.columns))
            text_bytes += decoded
            held_bytes = (held_bytes if whole else 0) + decoded + batch.nbytes
            limits.check_expansion(file, size, text_bytes)
            limits.check_whole(file, held_bytes)
            if len(batch):
                yield batch


def _text_bytes(column: pa.Array) -> int:
    """What the dictionaries in a column come to when they are written out."""
    if pa.types.is_dictionary(column.type):
        values = column.dictionary
        if pa.types.is_primitive(values.type):
            return 0
        return int(pc.sum(pc.binary_length(values).take(column.indices)).as_py() or 0)
    if pa.types.is_struct(column.type):
        return sum(map(_text_bytes, column.flatten()))
    return _text_bytes(column.values) if column.type.num_fields else 0
