"""ADES as pipe-separated values. Each block of a file has its own context, and its own row of field names."""

import re
from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np
import pyarrow.compute as pc

from catalog.errors import InputError
from catalog.formats import ades
from catalog.formats.arrays import trimmed
from catalog.formats.lines import Records, read_blocks
from catalog.formats.table import Chunk, Rejected, Table

_NAMES = r"(?i)^(?:[\w ]*\|)* *obsTime *(?:\|[\w ]*)*\s*$"
_CONTEXT_OR_BLANK = r"^(?:\s*[#!]|[\s\p{Zs}\x1a|]*$)"

Names = tuple[str, ...]


def recognises(opening: str) -> bool:
    lines = (line for line in opening.splitlines() if "|" in line)
    return any(re.match(_NAMES, line, re.ASCII) and re.search(r"\b(stn|trx)\b", line) for line in lines)


def read(file: str, stream: TextIO) -> Table:
    """Go through the file twice: for the fields of all its blocks, and then for the records."""
    every: dict[str, None] = {}
    for line, block in read_blocks(file, stream):
        records = Records(block, line)
        for text in records.text.filter(records.matching(_NAMES)).unique().to_pylist():
            every |= dict.fromkeys(_names(file, text))
    stream.seek(0)
    return Table(file, "ADES PSV", ades.headers(file, every), _chunks(file, stream, list(every)))


def _names(file: str, text: str) -> Names:
    names = tuple(name.strip() for name in text.split("|"))
    names = tuple(name or f"column {place}" for place, name in enumerate(names, 1))
    if len(set(names)) < len(names):
        raise InputError(f"{file} names a field twice in {text.strip()[:200]!r}. Rename or drop one.")
    return names


def _chunks(file: str, stream: TextIO, every: Sequence[str]) -> Iterator[Chunk]:
    """One chunk for each different row of names in a block of lines, however often the row is repeated."""
    in_force: Names = ()
    for line, block in read_blocks(file, stream):
        records = Records(block, line)
        records.drop(records.matching(_CONTEXT_OR_BLANK))
        is_names = records.matching(_NAMES)
        written = [in_force, *(_names(file, text) for text in records.text.filter(is_names).to_pylist())]
        number = {names: n for n, names in enumerate(dict.fromkeys(written))}
        under = np.array([number[names] for names in written])[np.cumsum(is_names)]
        in_force = written[-1]

        width = np.array([len(names) for names in number])[under]
        found = pc.count_substring(records.text, "|").to_numpy() + 1
        misfit = ~is_names & (found != width)
        reasons = [_misfit(*counts) for counts in zip(found[misfit], width[misfit], strict=True)]
        records.set_aside(misfit, reasons)
        records.drop(is_names[~misfit])
        under = under[~misfit & ~is_names]

        malformed = Rejected.join(records.malformed)
        for names, n in number.items():
            text, lines = records.text.filter(under == n), records.line[under == n]
            if len(lines) or (len(malformed) and n == len(number) - 1):
                cells = pc.split_pattern(text, "|")
                columns = {name: trimmed(pc.list_element(cells, at)) for at, name in enumerate(names)}
                yield Chunk(ades.aligned(columns, every, len(lines)), lines, text, malformed)
                malformed = Rejected.join([])


def _misfit(found: int, width: int) -> str:
    return (
        f"the row has {found} fields and the header {width}" if width else "no field names are above the row"
    )
