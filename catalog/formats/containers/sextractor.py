"""SExtractor's ASCII_HEAD: a numbered comment for each column, above rows with spaces between their cells."""

import itertools
import re
from collections.abc import Sequence

from catalog.errors import InputError
from catalog.formats.containers.choice import Request
from catalog.formats.delimited import read_rows
from catalog.formats.dialect import SPACES, Dialect
from catalog.formats.limits import check_columns
from catalog.formats.lines import Blocks, below
from catalog.formats.table import Header, Table

_COLUMN = re.compile(r"(?m)^# *(\d{1,9}) +([A-Za-z_][\w()]*)(?: +(.*))?$")


def recognises(head: Sequence[str]) -> bool:
    columns, row = _top(head)
    numbers = [int(column[1]) for column in columns]
    counts_up = len(numbers) > 1 and numbers[0] == 1 and all(a < b for a, b in itertools.pairwise(numbers))
    # Numbered comments may also stand above an ordinary table, whose first row is then its names.
    return counts_up and (
        not row or (len(row) > 1 and any(re.fullmatch(r"[-+]?\d[-+\d.e]*", cell) for cell in row))
    )


def read(request: Request, head: Sequence[str], first: bytes, rest: Blocks) -> Table:
    columns, row = _top(head)
    starts = [int(column[1]) for column in columns]
    # A vector, such as FLUX_APER, has one comment. Its length shows in the next one's number, or in the rows.
    lengths = [len(line.split()) for line in head if line.strip() and not line.startswith("#")]
    width = max(starts[-1], max(set(lengths), key=lengths.count) if row else 0)
    check_columns(request.file, width)
    headers = [
        _header(column, n)
        for column, (start, end) in zip(columns, itertools.pairwise([*starts, width + 1]), strict=True)
        for n in range(end - start)
    ]
    blocks = _alike(request.file, {(column[1], column[2]) for column in columns}, below(0, first, rest))
    return Table(request.file, "SExtractor", headers, read_rows(request, blocks, Dialect(SPACES, headers)))


def _top(head: Sequence[str]) -> tuple[list[re.Match[str]], list[str]]:
    """The comments that name columns, and the cells of the first row."""
    comments = list(itertools.takewhile(lambda line: line.startswith("#") or not line.strip(), head))
    row = head[len(comments)].split() if len(comments) < len(head) else []
    return list(_COLUMN.finditer("\n".join(comments))), row


def _header(column: re.Match[str], element: int) -> Header:
    description, unit = (column[3] or "").strip(), ""
    if description.endswith("]") and "[" in description:
        description, _, unit = description[:-1].rpartition("[")
    return Header(f"{column[2]}_{element}" if element else column[2], unit, description=description.strip())


def _alike(file: str, columns: set[tuple[str, str]], blocks: Blocks) -> Blocks:
    """Catalogs that were joined repeat their comments, which must name the same columns."""
    for line, block in blocks:
        for found in _COLUMN.finditer(text := block.decode()) if b"#" in block else ():
            if (found[1], found[2]) not in columns:
                at = line + text.count("\n", 0, found.start())
                raise InputError(f"{file}, line {at}: a table with other columns begins. Load each alone.")
        yield line, block
