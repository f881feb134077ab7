"""The file of a backup: a ZIP archive of a manifest, and of each table in COPY's text format.

The format is released. A change that an older reader would misread needs a new `FORMAT_VERSION`.
"""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from catalog.errors import InputError, VersionError

Value = TypeVar("Value")

FORMAT, FORMAT_VERSION = "skyledger backup", 1
MANIFEST = "manifest.json"
LARGEST_MANIFEST_BYTES = 1 << 24
BLOCK_BYTES = 1 << 20
DEFLATE_LEVEL = 1  # Digits gain little from a harder search.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, TypeError, ValueError)
"""What zipfile and json raise for bytes that are not as they were written."""


@dataclass(frozen=True)
class Table:
    """What the manifest says of one table."""

    columns: list[str]
    rows: int
    sha256: str


@dataclass(frozen=True)
class Manifest:
    """What a backup holds."""

    release: str
    schema: str
    made_at: str
    revision: int
    tables: dict[str, Table]
    sequences: dict[str, int]
    """The next value of each."""

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


class Writer:
    """Adds tables, and then the manifest."""

    def __init__(self, packed: zipfile.ZipFile) -> None:
        self._packed = packed

    def add(self, name: str, blocks: Iterable[bytes]) -> str:
        """Write a table, and give its SHA-256."""
        digest = hashlib.sha256()
        with self._packed.open(_member(name), "w", force_zip64=True) as member:
            for block in blocks:
                digest.update(block)
                member.write(block)
        return digest.hexdigest()

    def finish(self, manifest: Manifest) -> None:
        content = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(manifest)}
        self._packed.writestr(MANIFEST, json.dumps(content, indent=1))


class Reader:
    """A backup whose manifest has been read."""

    def __init__(self, path: Path, packed: zipfile.ZipFile) -> None:
        self.path, self._packed = path, packed
        with _blaming(path), packed.open(MANIFEST) as member:
            self.manifest = _parse(path, json.loads(member.read(LARGEST_MANIFEST_BYTES)))

    def blocks(self, name: str) -> Iterator[bytes]:
        """A table's text. After the last block, its checksum is compared."""
        digest = hashlib.sha256()
        with _blaming(self.path), self._packed.open(_member(name)) as member:
            while block := member.read(BLOCK_BYTES):
                digest.update(block)
                yield block
        if digest.hexdigest() != self.manifest.tables[name].sha256:
            raise damaged(self.path, f"the checksum of {name} is wrong")

    def verify(self) -> None:
        for name in self.manifest.tables:
            for _ in self.blocks(name):
                pass


@contextmanager
def writing(stream: BinaryIO) -> Iterator[Writer]:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=DEFLATE_LEVEL) as packed:
        yield Writer(packed)


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    with stream:
        with _blaming(path):
            packed = zipfile.ZipFile(stream)
        yield Reader(path, packed)


def damaged(path: Path, why: str) -> InputError:
    return InputError(
        f"{path} is cut short, damaged, or no backup of Skyledger's: {why}. Nothing was restored. "
        "Use another copy of what `db backup` wrote."
    )


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise damaged(path, str(error) or "it ends early") from error


def _member(table: str) -> str:
    return f"tables/{table}.tsv"


def _parse(path: Path, content: Any) -> Manifest:
    if content["format"] != FORMAT:
        raise ValueError("its manifest is of something else")
    if (version := _typed(content["format_version"], int)) > FORMAT_VERSION:
        raise VersionError(
            f"{path} was written by a newer Skyledger: its format is version {version}, "
            f"and this release reads up to {FORMAT_VERSION}. Install the newer release."
        )
    tables = {
        name: Table(
            [_typed(column, str) for column in table["columns"]],
            _typed(table["rows"], int),
            _typed(table["sha256"], str),
        )
        for name, table in _typed(content["tables"], dict).items()
    }
    sequences = {name: _typed(value, int) for name, value in _typed(content["sequences"], dict).items()}
    release, schema, made_at = (_typed(content[key], str) for key in ("release", "schema", "made_at"))
    return Manifest(release, schema, made_at, _typed(content["revision"], int), tables, sequences)


def _typed(value: object, wanted: type[Value]) -> Value:
    if type(value) is not wanted:
        raise TypeError(f"its manifest holds {value!r:.40} in the place of a value of type {wanted.__name__}")
    return value
