"""The one way in for tables: undo compression and encoding, tell the format by content, pick a reader."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from catalog.errors import InputError
from catalog.formats import ades_psv, ades_xml, ccsds, mpc80, mpcorb, omm, tdm, tle
from catalog.formats.containers import cds, ipac, sextractor, vizier
from catalog.formats.containers.choice import Request
from catalog.formats.containers.decoding import Decoding, marked_encoding, not_a_table
from catalog.formats.containers.packing import on_disk, unpacked
from catalog.formats.delimited import read_delimited
from catalog.formats.limits import MAX_COLUMNS
from catalog.formats.lines import read_blocks
from catalog.formats.table import Chunk, HeaderScore, Table
from catalog.formats.xml_reading import declared_encoding, elements

_OPENING_BYTES = 1 << 15  # reaches past the headers of a submission to the Minor Planet Center
_HEAD_LINES = 3 * MAX_COLUMNS  # some formats describe each column in a line or two
_TAR_MARK_AT = 257
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save the table as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the table as CSV",
    b"\x89HDF": "an HDF5 file. Save the table as CSV, FITS or Parquet",
    b"ARROW1\0": "an Arrow or Feather file. Save the table as Parquet",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it",
    b"\x1f\x8b": "compressed twice. Decompress it",
}


@contextmanager
def open_table(
    path: Path, score: HeaderScore, encoding: str | None = None, table: str | None = None
) -> Iterator[Table]:
    """Open a table in any known format.

    `encoding` is for text that does not mark its own. `table` is a name or a number from 1, for a file
    that holds several.
    """
    with ExitStack() as files:
        with reading_errors(path):
            if path.is_fifo() or path.is_char_device():
                raise InputError(f"{path} is a pipe or a device. Save its content in a file and give that.")
            stream = unpacked(str(path), files.enter_context(path.open("rb")))
            request, start = Request(str(path), score, table), stream.read(_OPENING_BYTES)
            stream.seek(0)
            found = _read_binary(request, path, stream, start, files)
            found = found or _read_encoded(request, stream, start, encoding)
        yield replace(found, chunks=_guarded(path, found.chunks))


def _read_binary(
    request: Request, path: Path, stream: BinaryIO, start: bytes, files: ExitStack
) -> Table | None:
    """The libraries are slow to import, so each waits until it is needed."""
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{request.file} is {what}.")
    if start.startswith(b"SIMPLE  ="):
        from catalog.formats.containers import fits_tables

        return fits_tables.read(request, files.enter_context(on_disk(path, stream)), files)
    if re.match(rb"PAR1[^\w ,;|\t]", start):
        from catalog.formats.containers import parquet

        return parquet.read(request, files.enter_context(on_disk(path, stream)), files)
    if start.startswith(b"SQLite format 3\0"):
        from catalog.formats.containers import sqlite

        return sqlite.read(request, files.enter_context(on_disk(path, stream)), files)
    is_archive = start.startswith((b"ustar\0", b"ustar  \0"), _TAR_MARK_AT)
    if is_archive or start.startswith(b"Obj\x01"):
        from catalog.formats.containers import avro

        return (avro.read_archive if is_archive else avro.read)(request.file, stream)
    return None


def _read_encoded(request: Request, stream: BinaryIO, start: bytes, given: str | None) -> Table:
    marked = marked_encoding(start)
    # A file that begins with the mark of UTF-8 may have had others joined to it.
    encoding = None if marked == "utf-8" else marked or given
    try:
        opening = start.decode(encoding or "utf-8", "replace").replace("\ufeff", "").lstrip()
    except LookupError:
        raise InputError(f"--encoding {given} is not known. Try utf-8, cp1252 or latin-1.") from None
    if not marked and not given:
        encoding = declared_encoding(opening)
    decoding = Decoding(request.file, stream, encoding)
    table = _read_text(request, io.BufferedReader(decoding), opening)
    table.notes[:0], decoding.notes = decoding.notes, table.notes  # it may have more to say further on
    return table


def _read_text(request: Request, stream: BinaryIO, opening: str) -> Table:
    """From a stream of UTF-8."""
    file = request.file
    if ades_xml.recognises(opening):
        return ades_xml.read(file, stream)
    if message := ccsds.recognise(opening):
        return _read_message(file, stream, message, opening)
    if "VOTABLE" in elements(opening)[:1] or opening.startswith(("<?xml", "<!")):
        from catalog.formats.containers import votable

        return votable.read(request, stream)
    text = io.TextIOWrapper(stream, "utf-8")
    if not opening.startswith("# %ECSV"):
        for reader in (omm, tle, mpcorb, ades_psv, mpc80):
            if reader.recognises(opening):
                return cast(Table, reader.read(file, text))
    return _read_lines(request, text, opening)


def _read_lines(request: Request, text: TextIO, opening: str) -> Table:
    rest = read_blocks(request.file, text)
    _, first = next(rest, (1, b""))
    if first.count(b"\0") > len(first) // 100:
        raise not_a_table(request.file)
    if opening.startswith("# %ECSV"):
        from catalog.formats.containers import ecsv

        return ecsv.read(request, first, rest)
    head = [line.decode() for line in first.split(b"\n", _HEAD_LINES)[:-1]]
    if vizier.recognises(head):
        return vizier.read(request, first, rest)
    if cds.recognises(head):
        return cds.read(request, first, rest)
    if ipac.recognises(head):
        return ipac.read(request.file, head, first, rest)
    if sextractor.recognises(head):
        return sextractor.read(request, head, first, rest)
    return read_delimited(request, head, first, rest)


def _read_message(file: str, stream: BinaryIO, message: str, opening: str) -> Table:
    readers = {"TDM": tdm.read, "OMM": omm.read_message}
    if message not in readers:
        raise InputError(
            f"{file} is a CCSDS {message}. Give a TDM to `ingest`, or an OMM or TLE to `import`."
        )
    if opening.startswith("<"):
        return readers[message](ccsds.read_xml(file, stream, message))
    return readers[message](ccsds.read_kvn(file, io.TextIOWrapper(stream, "utf-8")))


def _guarded(path: Path, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    with reading_errors(path):
        yield from chunks


@contextmanager
def reading_errors(path: Path) -> Iterator[None]:
    """Turn what can go wrong with a file into a message about it."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy or export it again.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name the files in it, as in {path / '*.csv'}.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
