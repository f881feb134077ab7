"""ADES as XML."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa

from catalog.arrays import Ints, mask_of
from catalog.formats import ades
from catalog.formats.arrays import json_objects
from catalog.formats.limits import MAX_COLUMNS
from catalog.formats.table import Chunk, Rejected, Table
from catalog.formats.xml_reading import XmlReader, elements

CHUNK_ROWS = 20_000

_CONTAINERS = ("ades", "obsBlock", "obsData")
_ALWAYS = ("obsTime", "stn", "ra", "dec")  # so that a file without records is an empty table


def recognises(opening: str) -> bool:
    """By the root element."""
    return elements(opening)[:1] == ["ades"]


def read(file: str, stream: BinaryIO) -> Table:
    reader = _Reader(file)
    reader.read(stream)
    reader.flush()
    chunks = (
        Chunk(ades.aligned(columns, reader.names, len(line)), line, _as_written(columns), malformed)
        for columns, line, malformed in reader.parts
    )
    return Table(file, "ADES XML", ades.headers(file, reader.names), chunks)


def _as_written(columns: dict[str, pa.Array]) -> pa.Array:
    return json_objects(list(columns), list(columns.values())).fill_null("{}")


class _Reader(XmlReader):
    """Gathers records, which are the children of the containers, into columns named for their elements."""

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.names = dict.fromkeys(_ALWAYS)
        self.parts: list[tuple[dict[str, pa.Array], Ints, Rejected]] = []
        self._path: list[str] = []  # the open elements, from the record inward
        self._records: list[dict[str, str]] = []
        self._lines: list[int] = []
        self._twice: dict[int, str] = {}  # by record, a field that it has more than once

    def opened(self, name: str, _: dict[str, str]) -> None:
        if self._path or name not in _CONTAINERS:
            if not self._path and name != "obsContext":
                self._records.append({})
                self._lines.append(self.line())
            self._path.append(name)

    def closed(self, _: str, value: str) -> None:
        path = self._path
        if value and len(path) > 1 and path[0] != "obsContext":
            self._keep(".".join(path[1:]), value)
        if path:
            path.pop()
        if not path and len(self._records) >= CHUNK_ROWS:
            self.flush()

    def _keep(self, name: str, value: str) -> None:
        record = self._records[-1]
        if name in record:
            value = f"{record[name]}; {value}"
            if "." not in name:  # Within localUse, elements may repeat.
                self._twice[len(self._records) - 1] = name
        elif name not in self.names:
            self.names[name] = None
            if len(self.names) > MAX_COLUMNS:
                raise self.error(f"there are more different fields than the limit of {MAX_COLUMNS:,}")
        record[name] = value

    def flush(self) -> None:
        if not self._records:
            return
        records = pa.array(self._records, pa.struct(dict.fromkeys(self.names, pa.string())))
        line = np.array(self._lines, np.int64)
        bad = mask_of(np.array(list(self._twice), np.int64), len(line))
        reasons = pa.array([f"the record has {name} twice" for name in self._twice.values()], pa.string())
        good, others = (dict(zip(self.names, records.filter(m).flatten(), strict=True)) for m in (~bad, bad))
        self.parts.append((good, line[~bad], Rejected(line[bad], reasons, _as_written(others))))
        self._records, self._lines, self._twice = [], [], {}
