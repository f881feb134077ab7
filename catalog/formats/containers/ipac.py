"""IPAC tables, as IRSA gives them: keywords, then up to four lines whose bars mark the columns."""

import itertools
import re
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from catalog.errors import InputError
from catalog.formats.arrays import flags, trimmed
from catalog.formats.containers.metadata import in_frame_of_table
from catalog.formats.limits import check_columns
from catalog.formats.lines import Blocks, Records, below
from catalog.formats.table import Chunk, Header, Rejected, Table

_BAR_LINES = 4  # names, types, units, and the words for no value
_TYPES = ("char", "date", "double", "float", "integer", "long", "real")


def recognises(head: Sequence[str]) -> bool:
    """A table in Markdown has bars too, but in every row, and no types."""
    at, barred = _barred(head)
    if not barred or barred[0].count("|") < 2:
        return False
    if len(barred) > 1:
        kinds = [cell.lower() for cell in _cells(barred[1])]
        return all(kind and any(name.startswith(kind) for name in _TYPES) for kind in kinds)
    rows = [line for line in head[at + 1 :] if line.strip()]
    return not any("|" in row for row in rows[:1]) and all(line[:1] in "\\#" for line in head[:at])


def read(file: str, head: Sequence[str], first: bytes, rest: Blocks) -> Table:
    at, barred = _barred(head)
    names = _cells(barred[0])
    check_columns(file, len(names))
    units, nulls = (_cells(barred[n], " ") if len(barred) > n else [""] * len(names) for n in (2, 3))
    if len(units) != len(names) or len(nulls) != len(names):
        raise InputError(
            f"{file}, line {at + 1}: the lines of the header differ in their bars. Export it again."
        )
    keywords = _keywords(head[:at])
    # IRSA describes a column in two comments: its name, and then ___ and the text.
    descriptions = dict(re.findall(r"(?m)^\\ +(\S+).*\n\\ +___ *(.*\S)", "\n".join(head[:at])))
    headers = [
        in_frame_of_table(Header(name, unit.strip("-"), description=descriptions.get(name, "")), keywords)
        for name, unit in zip(names, units, strict=True)
    ]
    chunks = _chunks(file, below(at + len(barred), first, rest), barred, nulls)
    return Table(file, "IPAC", headers, chunks, keywords=keywords)


def _barred(head: Sequence[str]) -> tuple[int, list[str]]:
    at = next((n for n, line in enumerate(head) if line.startswith("|")), len(head))
    lines = itertools.takewhile(lambda line: line.startswith("|"), head[at : at + _BAR_LINES])
    return at, [line.rstrip() for line in lines]


def _cells(line: str, filling: str = " -") -> list[str]:
    return [cell.strip(filling) for cell in line[1:].removesuffix("|").split("|")]


def _keywords(lines: Sequence[str]) -> dict[str, str]:
    found = (re.match(r"\\([^\s=]+)\s*=(.*)", line) for line in lines)
    return {one[1].upper(): one[2].strip().strip("'\"").strip() for one in found if one}


def _chunks(file: str, blocks: Blocks, barred: Sequence[str], nulls: Sequence[str]) -> Iterator[Chunk]:
    bars = [found.start() for found in re.finditer(r"\|", barred[0])][1 : len(nulls)]
    for line, block in blocks:
        records = Records(block, line)
        _drop_headers(file, records, barred)
        cut = _Cutter(records.text, block.isascii())
        astray = flags(pc.match_substring_regex(cut.under(bars), r"\S")) | records.matching(r"\t.*\S")
        records.set_aside(astray, "the row has a tab, or a value under a bar of the header")
        cut = _Cutter(records.text, block.isascii())
        spans = zip([0, *bars], [*bars, len(block)], nulls, strict=True)
        columns = [_without(trimmed(cut(start, end)), null or "null") for start, end, null in spans]
        yield Chunk(columns, records.line, records.text, Rejected.join(records.malformed))


def _drop_headers(file: str, records: Records, barred: Sequence[str]) -> None:
    """Files that were joined repeat theirs."""
    again = records.matching(r"^\|")
    for line, text in zip(records.line[again], records.text.filter(again).to_pylist(), strict=True):
        if text.rstrip() not in barred:
            raise InputError(f"{file}, line {line}: a table with other columns begins. Load each alone.")
    records.drop(records.matching(r"^(?:[|\\]|[\s\x1a]*$)"))


class _Cutter:
    """Cuts by bytes where it can: to find a character, Arrow must pass all those before it."""

    def __init__(self, text: pa.Array, is_ascii: bool) -> None:
        self._text, self._is_ascii = text, is_ascii

    def __call__(self, start: int, end: int) -> pa.Array:
        if self._is_ascii:
            return pc.binary_slice(self._text.view(pa.binary()), start, end).view(pa.string())
        return pc.utf8_slice_codeunits(self._text, start, end)

    def under(self, places: Sequence[int]) -> pa.Array:
        return pc.binary_join_element_wise(self(0, 0), *(self(at, at + 1) for at in places), "")


def _without(cells: pa.Array, null: str) -> pa.Array:
    return pc.if_else(pc.equal(cells, null), None, cells)
