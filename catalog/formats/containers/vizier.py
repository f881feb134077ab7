"""VizieR's exports with tabs, semicolons or bars. One file may hold the tables of several catalogs."""

import re
from collections.abc import Iterator, Sequence

from catalog.formats import limits, lines
from catalog.formats.containers.choice import Candidate, Request, choose
from catalog.formats.containers.metadata import in_frame
from catalog.formats.delimited import read_rows
from catalog.formats.dialect import Dialect
from catalog.formats.table import Chunk, Header, Table

FORMAT = "CSV from VizieR"

# Comments that describe the columns, then their names, their units and a rule of dashes.
_TOP = re.compile(rb"(?m)^((?:#Column\t.*\n)++)(?:#.*\n|\n)*+(?:([^#\n].*)\n(?:(.*)\n)??(-[-;|\t, ]*)\n)?")
_SYSTEM = re.compile(r"(?m)^#Coosys\t(\S*):\s+(\S+)[ \t]*(\S*)")
_IN_DESCRIPTION = re.compile(r"\((ICRS|FK5|FK4)\b(?:, Equinox=([BJ][\d.]+))?|\b([BJ](?:19|20)\d\d)\b")
_EPOCH = re.compile(r"(?i)\bEp(?:och)?[= ]([BJ]?\d{4}(?:\.\d+)?)(?![\d.]*\+)")


def recognises(head: Sequence[str]) -> bool:
    ruled = any(re.fullmatch(r"-[-;|\t, ]*", line) for line in head)
    return ruled and any(line.startswith("#Column\t") for line in head)


def read(request: Request, first: bytes, rest: lines.Blocks) -> Table:
    content = lines.joined(request.file, first, rest)
    tops = []
    for top in _TOP.finditer(content):
        tops.append(top)
        limits.check_tables(request.file, len(tops))
    tables, line, at = [], 1, 0
    system: Sequence[str] = ("", "", "")
    for top, end in zip(tops, [*(top.start() for top in tops[1:]), len(content)], strict=True):
        above = b"\n".join(re.findall(rb"(?m)^#(?:Coosys|Name).*", content[at : top.start()])).decode()
        line, at = line + content.count(b"\n", at, top.end()), top.end()
        system = (_SYSTEM.findall(above) or [system])[-1]
        if top[2]:
            name = (re.findall(r"(?m)^#Name: *(.*\S)", above) or [""])[-1]
            tables.append(
                _candidate(request, name, _dialect(request.file, top, system), content, (line, at, end))
            )
    return choose(request, FORMAT, tables, "line")


def _candidate(
    request: Request, name: str, dialect: Dialect, content: bytes, place: tuple[int, int, int]
) -> Candidate:
    def blocks() -> lines.Blocks:
        line, at, end = place
        while at < end:
            stop = content.index(b"\n", min(at + lines.BLOCK_CHARACTERS, end - 1)) + 1
            yield line, content[at:stop]
            line, at = line + content.count(b"\n", at, stop), stop

    def chunks() -> Iterator[Chunk]:
        return read_rows(request, blocks(), dialect)

    has_rows = re.compile(rb"(?m)^(?!#) *\S").search(content, *place[1:]) is not None
    return Candidate(name, dialect.headers, has_rows, chunks)


def _dialect(file: str, top: re.Match[bytes], system: Sequence[str]) -> Dialect:
    separator = max("\t;|, ", key=top[4].decode().strip().count)
    names, units = ([cell.strip() for cell in (top[n] or b"").decode().split(separator)] for n in (2, 3))
    limits.check_columns(file, len(names))
    comments = {
        cells[1].strip(): cells[3:]
        for cells in (line.split("\t") for line in top[1].decode().split("\n")[:-1])
    }
    units = units if len(units) == len(names) else [""] * len(names)
    headers = [
        _header(name, unit, comments.get(name, []), system) for name, unit in zip(names, units, strict=True)
    ]
    return Dialect(separator, headers)


def _header(name: str, unit: str, comment: Sequence[str], system: Sequence[str]) -> Header:
    """A table has positions in several frames, and only their descriptions tell which is in which."""
    ucd = re.search(r"\[ucd=(.*?)\]", "\t".join(comment))
    description = comment[0].strip() if comment and not comment[0].startswith("[ucd=") else ""
    header = Header(name, unit.strip('"'), ucd[1] if ucd else "", description=description)
    if not re.match(r"(?i)pos.eq.(ra|dec)", header.ucd):
        return header
    label, frame, equinox = system if "main" in header.ucd.lower() else ("", "", "")
    epoch = label.partition("_")[2] if "epoch" not in description.lower() else ""
    if found := _EPOCH.search(description):
        epoch = found[1]
    if found := _IN_DESCRIPTION.search(_EPOCH.sub("", description)):
        frame, equinox = found[1] or (frame if found[3] == equinox else ""), found[2] or found[3]
    return in_frame(header, frame, equinox, epoch)
