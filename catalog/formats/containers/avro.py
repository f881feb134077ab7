"""Avro as a table: the alerts of ZTF and Rubin, a tar archive of them, or any other records."""

import itertools
import re
import tarfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

import pyarrow as pa

from catalog.errors import InputError
from catalog.formats.containers.avro_records import MARK, Schema, open_records
from catalog.formats.containers.cells import chunk_rows, from_objects, numbered
from catalog.formats.containers.failures import parsed, parsing
from catalog.formats.containers.packing import PIECE_BYTES
from catalog.formats.limits import check_columns
from catalog.formats.table import Chunk, Header, Table
from catalog.formats.units import is_unit

ZTF, RUBIN, PLAIN = "ZTF alert", "Rubin alert", "Avro"

_ALERTS = {ZTF: ("candidate", "prv_candidates"), RUBIN: ("diaSource", "prvDiaSources")}
_OBJECT = "objectId"
_TYPES = {
    "boolean": pa.bool_(),
    "int": pa.int64(),
    "long": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
}
_PYTHON_CELLS = 8  # a value takes about this many times more room in a dict than in Arrow

_Source = tuple[str, Schema, Iterator[Any]]


def read(file: str, stream: BinaryIO) -> Table:
    with parsing(file, PLAIN):
        return _table(file, iter([(file, *open_records(file, stream))]), [])


def read_archive(file: str, stream: BinaryIO) -> Table:
    """In one pass, as a night of ZTF has hundreds of thousands of files."""
    notes: list[str] = []
    with parsing(file, "tar"):
        return _table(file, _members(file, stream, notes), notes)


class _Member(tarfile.TarInfo):
    """tarfile takes a damaged header for the end of the archive, which would lose the rest without a word."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        try:
            return super().frombuf(buf, encoding, errors)
        except tarfile.HeaderError:
            if buf == bytes(tarfile.BLOCKSIZE):
                raise
            raise tarfile.ReadError("it is damaged or cut short") from None


def _members(file: str, stream: BinaryIO, notes: list[str]) -> Iterator[_Source]:
    others = 0
    with tarfile.open(fileobj=stream, mode="r|", tarinfo=_Member) as archive:
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps them all
            content: Any = archive.extractfile(member) if member.isfile() and not member.issparse() else None
            if content and content.peek(len(MARK)).startswith(MARK):
                name = f"{file}: {member.name[-200:]}"
                with parsing(name, PLAIN):
                    opened = open_records(name, content)
                yield name, *opened
            else:
                others += not member.isdir()
    while stream.read(PIECE_BYTES):  # gzip's checksum comes last
        pass
    if others:
        notes.append(f"Files in the archive that are not Avro, and are skipped: {others:,}.")


@dataclass(frozen=True)
class _Shape:
    """The columns that a schema gives."""

    format: str
    headers: list[Header]
    types: dict[str, pa.DataType | None]  # None for what has to become text

    @classmethod
    def of(cls, schema: Schema) -> Self:
        fields, format_name = schema.fields(schema.root), PLAIN
        for survey, (latest, earlier) in _ALERTS.items():
            if "ra" in (own := schema.fields(fields.get(latest, {}).get("type", []))):
                more = schema.fields(fields.get(earlier, {}).get("type", []))
                named = {_OBJECT: fields[_OBJECT]} if _OBJECT in fields else {}
                fields, format_name = {**named, **own, **more, **own}, survey
                break
        types = {name: _type(schema, field["type"]) for name, field in fields.items()}
        return cls(format_name, [_header(field) for field in fields.values()], types)

    def rows(self, record: dict[str, Any]) -> list[dict[str, Any]]:
        if self.format == PLAIN:
            return [record]
        latest, earlier = _ALERTS[self.format]
        # ZTF lists the exposures that showed nothing too, as upper limits without a position.
        seen = [row for row in record.get(earlier) or () if row and row.get("ra") is not None]
        rows = [record[latest] or {}, *seen]
        return [{_OBJECT: record[_OBJECT]} | row for row in rows] if _OBJECT in record else rows


def _type(schema: Schema, kind: Any) -> pa.DataType | None:
    branches = schema.branches(kind)
    return _TYPES.get(branches[0]) if len(branches) == 1 and isinstance(branches[0], str) else None


def _header(field: Mapping[str, Any]) -> Header:
    """Both surveys end a field's description with its unit, in brackets."""
    description = " ".join(str(field.get("doc") or "").split())
    found = re.search(r"\[([^\[\]]+)\]\.?$", description)
    unit = field.get("unit") or (found[1] if found and is_unit(found[1]) else "")
    scale = "utc" if "'timestamp-" in str(field["type"]) else ""
    return Header(str(field["name"]), str(unit), str(field.get("ucd", "")), scale, description=description)


def _table(file: str, sources: Iterator[_Source], notes: list[str]) -> Table:
    first = next(sources, None)
    if first is None:
        raise InputError(f"{file} is a tar archive without Avro alerts. Unpack it and give the folder.")
    shape = _Shape.of(first[1])
    if not shape.headers:
        raise InputError(f"{file} is Avro, but holds no records with fields. Give alerts or a table.")
    check_columns(file, len(shape.headers))
    rows = _rows(shape, first[1], itertools.chain([first], sources), notes)
    chunks = parsed(file, PLAIN, _chunks(file, shape, rows))
    return Table(file, shape.format, shape.headers, chunks, "row", notes=notes)


def _rows(shape: _Shape, known: Schema, sources: Iterator[_Source], notes: list[str]) -> Iterator[Any]:
    for name, schema, records in sources:
        if schema is not known:
            _compare(name, shape, _Shape.of(known := schema), notes)
        try:
            for record in records:
                yield from shape.rows(record)
        except Exception:
            with parsing(name, PLAIN):  # to name the file within an archive
                raise


def _compare(name: str, first: _Shape, other: _Shape, notes: list[str]) -> None:
    """Versions of an alert's schema add fields. Anything else is another table."""
    changed = any(first.types.get(field, kind) != kind for field, kind in other.types.items())
    if changed or other.format != first.format or (first.format == PLAIN and other != first):
        raise InputError(
            f"{name} has other fields than the archive's first file. Unpack it and give the folder."
        )
    if added := [field for field in other.types if field not in first.types]:
        note = f"Fields that the archive's first alert lacks are not kept: {', '.join(added)}."
        notes.extend([note] * (note not in notes))


def _chunks(file: str, shape: _Shape, rows: Iterator[dict[str, Any]]) -> Iterator[Chunk]:
    typed = pa.struct({name: kind for name, kind in shape.types.items() if kind is not None})
    above = 0
    while some := list(itertools.islice(rows, chunk_rows(_PYTHON_CELLS * len(shape.types)))):
        converted = pa.array(some, typed)
        columns = [
            from_objects([row.get(name) for row in some]) if kind is None else converted.field(name)
            for name, kind in shape.types.items()
        ]
        yield numbered(file, columns, above)
        above += len(some)
