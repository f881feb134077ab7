"""VOTable. A first pass checks what the file declares, and notes its systems; astropy then reads the rows."""

import io
import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

from astropy.io import votable

from catalog.errors import InputError
from catalog.formats import limits
from catalog.formats.astropy_tables import candidate, offline
from catalog.formats.containers.choice import Candidate, Request, choose
from catalog.formats.containers.metadata import in_frame
from catalog.formats.table import Header, Table
from catalog.formats.xml_reading import XmlReader
from catalog.sky.time import JD_OF_MJD_ZERO

_ORIGINS_JD = {"MJD-origin": JD_OF_MJD_ZERO, "JD-origin": 0.0}
_ITEM_BYTES = 4  # of a character or a float, as NumPy holds it
_NOT_FOLLOWED = (
    "the file declares entities or keeps its rows in another file, and neither is followed. "
    "Save it with its data inline"
)


def read(request: Request, stream: BinaryIO) -> Table:
    """From a stream of UTF-8, whatever its declaration says."""
    file, outline = request.file, _Outline(request.file)
    outline.read(stream)
    stream.seek(0)
    content = re.sub(rb"\A\s*<\?xml[^>]*>|\A\s+", b"", stream.read(), count=1)
    declared = sum(table.row_bytes * max(table.rows, table.stated_rows) for table in outline.tables)
    limits.check_expansion(file, len(content), declared + outline.param_bytes)
    limits.check_whole(file, declared // _ITEM_BYTES)
    with offline(file, "VOTable"):
        found = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
        tables = [_candidate(file, *pair, outline) for pair in zip(found, outline.tables, strict=True)]
    if outline.failure and not any(table.has_rows for table in tables):
        raise InputError(f"{file} holds no table, as the query that made it failed: {outline.failure[:300]}")
    table = choose(request, "VOTable", tables)
    if outline.overflow:
        table.notes.append("The server that made the file cut it at a limit on rows (OVERFLOW).")
    return table


def headers_of(file: str, stream: BinaryIO) -> list[Header]:
    """The columns of the first table."""
    outline = _Outline(file)
    outline.read(stream)
    return [outline.header(column) for table in outline.tables[:1] for column in table.fields]


@dataclass
class _Declared:
    """A table's elements, as their attributes were written: astropy respells units and drops some UCDs."""

    name: str
    stated_rows: int
    fields: list[dict[str, str]] = field(default_factory=list)
    keywords: dict[str, str] = field(default_factory=dict)
    row_bytes: int = 0
    rows: int = 0


def _candidate(file: str, table: Any, declared: _Declared, outline: "_Outline") -> Candidate:
    cells = [table.array[name] for name in table.array.dtype.names or ()] if declared.fields else []
    columns = list(zip(map(outline.header, declared.fields), cells, strict=True))
    return candidate(file, "VOTable", declared.name, columns, outline.keywords | declared.keywords)


class _Outline(XmlReader):
    """All of a VOTable but its cells."""

    holders_of_rows = ("STREAM",)

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.tables: list[_Declared] = []
        self.keywords: dict[str, str] = {}  # the parameters outside any table
        self.param_bytes, self.failure, self.overflow = 0, "", False
        self._path: list[tuple[str, dict[str, str]]] = []
        self._by_id: dict[str, dict[str, str]] = {}
        self._tables_by_id: dict[str, _Declared] = {}
        self._systems: list[dict[str, str]] = []
        self._in_table = False

    def header(self, column: dict[str, str]) -> Header:
        name, ucd = column.get("name") or column.get("ID", ""), column.get("ucd", "")
        header = Header(name, column.get("unit", ""), ucd, description=column.get("description", ""))
        system = self._by_id.get(column.get("ref", ""), {})
        system = self._by_id.get(system.get("ref", ""), system)  # by way of a group
        if "timescale" in system:
            origin = system.get("timeorigin", "MJD-origin")
            origin_mjd = float(_ORIGINS_JD.get(origin, origin)) - JD_OF_MJD_ZERO
            scale = system["timescale"].lower().replace("unknown", "")
            return replace(header, time_scale=scale, time_origin_mjd=origin_mjd)
        if not system and len(self._systems) == 1 and re.match(r"(?i)pos.eq.(ra|dec).(meta.)?main", ucd):
            system = self._systems[0]  # older files leave the reference out
        return in_frame(header, system.get("system"), system.get("equinox"), system.get("epoch"))

    def doctype(self, _name: str, _system: str | None, _public: str | None, declares: bool, /) -> None:
        """Old files name the standard's DTD, which is not fetched."""
        if declares:
            raise self.error(_NOT_FOLLOWED)

    def opened(self, name: str, attributes: dict[str, str], /) -> None:
        if not self._path and name != "VOTABLE":
            raise self.error(f"the file is XML, but <{name}> is not a VOTable or ADES. Save the table as CSV")
        self._path.append((name, attributes))
        if name == "TD":
            return
        if name == "STREAM" and any(key.endswith("href") for key in attributes):
            raise self.error(_NOT_FOLLOWED)
        if name in ("COOSYS", "TIMESYS", "GROUP") and "ID" in attributes:
            self._by_id[attributes["ID"]] = attributes
        if name == "COOSYS":
            self._systems.append(attributes)
        elif name == "TABLE":
            self._open_table(attributes)
        elif name == "PARAM":
            self.param_bytes += self._bytes(attributes)
            keywords = self.tables[-1].keywords if self._in_table else self.keywords
            keywords[attributes.get("name", "").upper()] = attributes.get("value", "").strip()
        elif self._in_table:
            self._open_in_table(self.tables[-1], name, attributes)

    def closed(self, name: str, text: str, /) -> None:
        _, attributes = self._path.pop()
        if name == "TABLE":
            self._in_table = False
        elif name == "DESCRIPTION" and self._path:
            self._path[-1][1]["description"] = " ".join(text.split())
        elif name == "INFO" and attributes.get("name") == "QUERY_STATUS":
            self.overflow |= attributes.get("value") == "OVERFLOW"
            if attributes.get("value") == "ERROR":
                self.failure = " ".join(text.split()) or "no reason is given."

    def _open_table(self, attributes: dict[str, str]) -> None:
        name = attributes.get("name") or attributes.get("ID", "")
        table = _Declared(name, _product(attributes.get("nrows", "0")))
        if model := self._tables_by_id.get(attributes.get("ref", "")):
            table.fields, table.row_bytes = list(model.fields), model.row_bytes
        if "ID" in attributes:
            self._tables_by_id[attributes["ID"]] = table
        self.tables.append(table)
        self._in_table = True
        limits.check_tables(self._file, len(self.tables))

    def _open_in_table(self, table: _Declared, name: str, attributes: dict[str, str]) -> None:
        if name == "TR":
            table.rows += 1
        elif name == "FIELD":
            table.fields.append(attributes)
            table.row_bytes += self._bytes(attributes)
            limits.check_columns(self._file, len(table.fields))
            limits.check_row(self._file, table.row_bytes // _ITEM_BYTES)
        elif name == "STREAM" and not table.row_bytes:  # astropy would read rows of no bytes for ever
            raise self.error("the table has data but no FIELD to hold them. Export it again")

    def _bytes(self, attributes: dict[str, str]) -> int:
        items = _product(attributes.get("arraysize", "1"))
        limits.check_row(self._file, items)
        return _ITEM_BYTES * items


def _product(sizes: str) -> int:
    """Of `3x4`, or `20*`, or `*`."""
    return math.prod(int(size[:18]) for size in re.findall(r"[1-9]\d*|\b0+\b", sizes.replace("_", ""))[:50])
