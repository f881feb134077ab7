"""ADES as XML. A file with a DTD is refused, so no entity is resolved and nothing is fetched."""

import io
import re
from typing import BinaryIO, TextIO
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from catalog.arrays import Ints, mask_of
from catalog.errors import InputError
from catalog.formats import ades
from catalog.formats.arrays import json_objects
from catalog.formats.table import MAX_COLUMNS, Chunk, Rejected, Table

MAX_CHARACTERS = 1_000_000_000  # the values are held in memory, as any record may bring a new field
MAX_DEPTH = 30  # the standard needs 5
CHUNK_ROWS = 20_000
_PIECE_CHARACTERS = 1 << 20

_CONTAINERS = ("ades", "obsBlock", "obsData")
_ALWAYS = ("obsTime", "stn", "ra", "dec")  # so that a file without records is an empty table


def recognises(opening: str) -> bool:
    """By the root element."""
    if not opening.startswith("<"):
        return False
    root = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?(-->|$)", "", opening))
    return root is not None and root[1] == "ades"


def declared_encoding(opening: str) -> str:
    """Text that opens in plain bytes is not UTF-16 or UTF-32, whatever it declares."""
    found = re.match(r"""<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf-?(?:16|32)))([\w.-]+)""", opening)
    return found[1] if found else "utf-8"


def read(file: str, stream: BinaryIO, encoding: str) -> Table:
    try:
        text = io.TextIOWrapper(stream, encoding)
        reader = _Reader(file)
        reader.parse(text)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{file} cannot be read as {encoding} text. Name its encoding, as in --encoding cp1252, "
            "or save it as UTF-8."
        ) from None
    chunks = (
        Chunk(ades.aligned(columns, reader.names, len(line)), line, _as_written(columns), malformed)
        for columns, line, malformed in reader.parts
    )
    return Table(file, "ADES XML", ades.headers(file, reader.names), chunks)


def _as_written(columns: dict[str, pa.Array]) -> pa.Array:
    return json_objects(list(columns), list(columns.values())).fill_null("{}")


class _Reader:
    """Gathers records, which are the children of the containers, into columns named for their elements."""

    def __init__(self, file: str) -> None:
        self.names = dict.fromkeys(_ALWAYS)
        self.parts: list[tuple[dict[str, pa.Array], Ints, Rejected]] = []
        self._file = file
        self._lines_above = self._depth = 0
        self._path: list[str] = []  # the open elements, from the record inward
        self._text: list[str] = []
        self._records: list[dict[str, str]] = []
        self._lines: list[int] = []
        self._twice: dict[int, str] = {}  # by record, a field that it has more than once

        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._refuse_dtd
        self._parser.StartElementHandler = self._open
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EndElementHandler = self._close

    def parse(self, stream: TextIO) -> None:
        first = stream.read(_PIECE_CHARACTERS)
        piece, size = first.lstrip(), 0  # XML allows nothing above its declaration, but editors do.
        self._lines_above = first.count("\n", 0, len(first) - len(piece))
        try:
            while piece:
                if (size := size + len(piece)) > MAX_CHARACTERS:
                    raise self._error(
                        f"the file is over the limit of {MAX_CHARACTERS:,} characters. Split it"
                    )
                self._parser.Parse(piece, False)
                piece = stream.read(_PIECE_CHARACTERS)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise self._error(f"the XML is damaged or cut short ({cause}). Export it again") from None
        self._flush()

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._file}, line {self._line()}: {problem}.")

    def _line(self) -> int:
        return self._lines_above + self._parser.CurrentLineNumber

    def _refuse_dtd(self, *_: object) -> None:
        raise self._error("a DOCTYPE may declare entities, which are never resolved. Remove it")

    def _open(self, tag: str, _: object) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"elements are nested deeper than the limit of {MAX_DEPTH}, so it is not ADES")
        self._text.clear()
        name = tag.rpartition(":")[2]
        if self._path or name not in _CONTAINERS:
            if not self._path and name != "obsContext":
                self._records.append({})
                self._lines.append(self._line())
            self._path.append(name)

    def _close(self, _: str) -> None:
        self._depth -= 1
        path, value = self._path, "".join(self._text).strip()
        self._text.clear()
        if value and len(path) > 1 and path[0] != "obsContext":
            self._keep(".".join(path[1:]), value)
        if path:
            path.pop()
        if not path and len(self._records) >= CHUNK_ROWS:
            self._flush()

    def _keep(self, name: str, value: str) -> None:
        record = self._records[-1]
        if name in record:
            value = f"{record[name]}; {value}"
            if "." not in name:  # Within localUse, elements may repeat.
                self._twice[len(self._records) - 1] = name
        elif name not in self.names:
            self.names[name] = None
            if len(self.names) > MAX_COLUMNS:
                raise self._error(f"there are more different fields than the limit of {MAX_COLUMNS:,}")
        record[name] = value

    def _flush(self) -> None:
        if not self._records:
            return
        records = pa.array(self._records, pa.struct(dict.fromkeys(self.names, pa.string())))
        line = np.array(self._lines, np.int64)
        bad = mask_of(np.array(list(self._twice), np.int64), len(line))
        reasons = pa.array([f"the record has {name} twice" for name in self._twice.values()], pa.string())
        good, others = (dict(zip(self.names, records.filter(m).flatten(), strict=True)) for m in (~bad, bad))
        self.parts.append((good, line[~bad], Rejected(line[bad], reasons, _as_written(others))))
        self._records, self._lines, self._twice = [], [], {}
