"""The records of an Avro file. fastavro decodes them; the blocks are unpacked here, within the limits."""

import bz2
import io
import json
import lzma
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any, cast

import fastavro
import pyarrow as pa

from catalog.errors import InputError
from catalog.formats import limits

MARK = b"Obj\x01"

_SYNC_BYTES = 16
_CHECKSUM_BYTES = 4
_METADATA = fastavro.parse_schema({"type": "map", "values": "bytes"})


@dataclass(frozen=True, eq=False)
class Schema:
    """As fastavro has parsed it, with its named types."""

    root: Any
    named: dict[str, Any]

    def branches(self, kind: Any) -> list[Any]:
        """What a value of this type may be, other than null."""
        every = kind if isinstance(kind, list) else [kind]
        return [self.named.get(one, one) if isinstance(one, str) else one for one in every if one != "null"]

    def fields(self, kind: Any) -> dict[str, Any]:
        """Those of a record, or of the records in an array; none for other types."""
        for branch in self.branches(kind):
            if isinstance(branch, dict) and "items" in branch:
                return self.fields(branch["items"])
            if isinstance(branch, dict) and "fields" in branch:
                return {field["name"]: field for field in branch["fields"]}
        return {}


def open_records(file: str, stream: IO[bytes]) -> tuple[Schema, Iterator[Any]]:
    stream.read(len(MARK))
    header = cast(IO[bytes], _Header(file, stream))
    metadata = cast(dict[str, bytes], fastavro.schemaless_reader(header, _METADATA))
    try:
        schema = _parse(metadata["avro.schema"])
    except InputError as error:
        raise InputError(f"{file}{error}") from None
    codec = metadata.get("avro.codec", b"null").decode()
    return schema, _records(file, stream, schema, codec, stream.read(_SYNC_BYTES))


class _Header:
    """A stream that does not believe a length until it has checked it."""

    def __init__(self, file: str, stream: IO[bytes]) -> None:
        self._file, self._stream, self._bytes = file, stream, 0

    def read(self, size: int) -> bytes:
        if size < 0:
            raise ValueError("a length is negative")
        self._bytes += size
        limits.check_description(self._file, self._bytes)
        return self._stream.read(size)


@lru_cache(maxsize=8)
def _parse(text: bytes) -> Schema:
    """Each alert of an archive has the same schema, which takes longer to parse than the alert."""
    named: dict[str, Any] = {}
    try:
        schema = Schema(fastavro.parse_schema(json.loads(text), named), named)
    except RecursionError:
        limits.check_depth("", limits.MAX_DEPTH + 1)
        raise
    if not _least_bytes(schema, schema.root, 1, [0]):
        raise ValueError("its records hold nothing")
    return schema


def _least_bytes(schema: Schema, kind: Any, depth: int, nodes: list[int]) -> int:
    """Whether a value takes room. Billions that take none, or a type within itself, would fit any file."""
    nodes[0] += 1
    limits.check_depth("", depth)
    limits.check_description("", nodes=nodes[0])
    if isinstance(kind, list):
        return 1 + min((_least_bytes(schema, branch, depth, nodes) for branch in kind), default=0)
    kind = schema.named.get(kind, kind) if isinstance(kind, str) else kind
    if isinstance(kind, str):
        return int(kind != "null")
    if kind["type"] in ("record", "error"):
        return sum(_least_bytes(schema, field["type"], depth + 1, nodes) for field in kind["fields"])
    if kind["type"] == "array" and not _least_bytes(schema, kind["items"], depth + 1, nodes):
        raise ValueError("the items of an array hold nothing")
    if kind["type"] == "map":
        _least_bytes(schema, kind["values"], depth + 1, nodes)
    return int(kind["size"] > 0 if kind["type"] == "fixed" else kind["type"] != "null")


def _records(file: str, stream: IO[bytes], schema: Schema, codec: str, sync: bytes) -> Iterator[Any]:
    if len(sync) < _SYNC_BYTES:
        raise EOFError("it is cut short")
    packed = unpacked = 0
    while (count := _long(stream)) is not None:
        size = _long(stream)
        if size is None or size < 0 or count < 0:
            raise ValueError("a block has no length")
        limits.check_whole(file, size)
        block = stream.read(size)
        if stream.read(_SYNC_BYTES) != sync:
            raise EOFError("a block is damaged or cut short")
        packed += size
        room = min(limits.most_unpacked(packed) - unpacked, limits.MAX_WHOLE_BYTES)
        block = _unpack(file, block, codec, room + 1)
        unpacked += len(block)
        limits.check_expansion(file, packed, unpacked)
        limits.check_whole(file, len(block))
        content = io.BytesIO(block)
        for _ in range(count):
            yield fastavro.schemaless_reader(content, schema.root)
        if content.tell() != len(block):
            raise ValueError("a block holds more than its records")


def _long(stream: IO[bytes]) -> int | None:
    """None at the end of the file."""
    written = stream.read(1)
    while written[-1:] >= b"\x80" and len(written) < 10:
        written += stream.read(1) or b"\x80"
    return cast(int, fastavro.schemaless_reader(io.BytesIO(written), "long")) if written else None


def _unpack(file: str, block: bytes, codec: str, most_bytes: int) -> bytes:
    match codec:
        case "null":
            return block
        case "deflate":
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(block, most_bytes)
        case "bzip2":
            return bz2.BZ2Decompressor().decompress(block, most_bytes)
        case "xz":
            return lzma.LZMADecompressor().decompress(block, most_bytes)
        case "zstandard":
            return bytes(pa.CompressedInputStream(pa.BufferReader(block), "zstd").read(most_bytes))
        case "snappy":
            return _unpack_snappy(file, block)
    raise InputError(f"{file} is compressed with {codec[:40]!r}. Save it with deflate, snappy or zstandard.")


def _unpack_snappy(file: str, block: bytes) -> bytes:
    """It begins with its length, seven bits to a byte, and Avro ends it with a checksum."""
    digits = next(n for n, byte in enumerate(block[:5] + b"\0", 1) if byte < 0x80)
    size = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(block[:digits]))
    limits.check_expansion(file, len(block), size)
    content: bytes = pa.decompress(block[:-_CHECKSUM_BYTES], size, "snappy", asbytes=True)
    if zlib.crc32(content).to_bytes(_CHECKSUM_BYTES) != block[-_CHECKSUM_BYTES:]:
        raise ValueError("a block's checksum is wrong")
    return content
