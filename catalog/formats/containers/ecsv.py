"""ECSV: a header in YAML above a delimited table."""

import re
from dataclasses import replace

import numpy as np

from catalog.errors import InputError
from catalog.formats.containers.choice import Request, choose
from catalog.formats.containers.failures import parsing
from catalog.formats.containers.yaml_headers import Description, describe
from catalog.formats.delimited import read_rows
from catalog.formats.dialect import SEPARATORS, Dialect, cells
from catalog.formats.limits import check_description
from catalog.formats.lines import Blocks, below, joined
from catalog.formats.table import Table

FORMAT = "ECSV"

_HEADER = re.compile(rb"(?:[ \t]*(?:#.*)?\n)*+")


def read(request: Request, first: bytes, rest: Blocks) -> Table:
    file = request.file
    top = first[: next(_HEADER.finditer(first)).end()]
    check_description(file, len(top))
    if top == first:
        raise InputError(f"{file} is cut short: no row of column names follows its header. Export it again.")
    with parsing(file, FORMAT):
        description = _describe(file, top)
    if description.has_objects:
        return _read_with_astropy(request, first, rest)
    line = first[len(top) :].partition(b"\n")[0].decode()
    names = [header.name.strip() for header in description.headers]
    # A spreadsheet that saves the file again changes the separator, and leaves the header as it was.
    separator = next((one for one in SEPARATORS if cells(line, one) == names), None)
    above = top.count(b"\n") + 1
    if separator is None:
        raise InputError(
            f"{file}, line {above}: {line[:60]!r} does not name the columns that the header describes "
            f"({', '.join(names)[:200]}). Export it again."
        )
    if len(names) == 1:
        separator = description.delimiter if description.delimiter in SEPARATORS else separator
    blocks = _alike(file, description, below(above, first, rest))
    chunks = read_rows(request, blocks, Dialect(separator, description.headers))
    return Table(file, FORMAT, description.headers, chunks, keywords=description.keywords)


def _describe(file: str, top: bytes) -> Description:
    lines = [line.strip() for line in top.decode().split("\n")]
    kept = [line[1:].removeprefix(" ") for line in lines if line and not line.startswith("##")]
    return describe(file, "\n".join(kept[1:]))


def _alike(file: str, description: Description, blocks: Blocks) -> Blocks:
    """Files that were joined must agree in their units too, which their rows of names do not show."""
    for line, block in blocks:
        for found in re.finditer(rb"(?m)^# %ECSV.*\n(?:#.*\n)*+(?=.)", block) if b"%ECSV" in block else ():
            with parsing(file, FORMAT):
                same = _describe(file, found[0]).headers == description.headers
            if not same:
                at = line + block.count(b"\n", 0, found.start())
                raise InputError(f"{file}, line {at}: a table with other columns begins. Load each alone.")
        yield line, block


def _read_with_astropy(request: Request, first: bytes, rest: Blocks) -> Table:
    import astropy.table  # slow to import, so only when it is needed

    from catalog.formats.astropy_tables import from_astropy, offline

    file = request.file
    lines = joined(file, first, rest).decode().split("\n")[:-1]
    with offline(file, FORMAT):
        found = astropy.table.Table.read(lines, format="ascii.ecsv", guess=False)
        table = choose(request, FORMAT, [from_astropy(file, FORMAT, found)])
    rows = np.array([n for n, line in enumerate(lines, 1) if line.lstrip()[:1] not in ("", "#")])
    if len(rows) != len(found) + 1:  # a cell has several lines
        return table
    chunks = (replace(chunk, line=rows[chunk.line]) for chunk in table.chunks)
    return replace(table, chunks=chunks, counts_in="line")
