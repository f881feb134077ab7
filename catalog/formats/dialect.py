"""How a delimited text file is laid out, worked out from its first lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from catalog.errors import InputError
from catalog.formats.table import MAX_COLUMNS, Header, HeaderScore
from catalog.formats.units import is_unit

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
SAMPLE_LINES = 1_000  # the header must be among these

_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_WITH_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Dialect:
    """What a reader must know before it cuts lines into cells."""

    separator: str
    headers: Sequence[Header]
    title_lines: int  # lines above the header, blank lines and comments aside
    first_row: int  # how many lines come before the data
    decimal_comma: bool


def cells(line: str, separator: str) -> list[str]:
    """The trimmed fields of one record."""
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def sniff(file: str, lines: Sequence[str], score: HeaderScore) -> Dialect:
    """Find the header, the separator, a row of units and the decimal mark."""
    at, separator = _find_header(file, lines, score)
    names = cells(lines[at].lstrip("# "), separator)
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{file} has {len(names):,} columns; the limit is {MAX_COLUMNS:,}. Drop some.")
    below = {
        number: row
        for number, line in enumerate(lines[at + 1 :], at + 1)
        if not _is_comment(line) and any(row := cells(line, separator))
    }
    if lines[at].startswith("|") and any(len(row) == 1 for row in below.values()):
        raise InputError(f"{file} is an IPAC table. Save it as CSV, ECSV, FITS or VOTable.")
    first_row, units = at + 1, [""] * len(names)
    if below and _is_unit_row(row := below[min(below)]) and len(row) == len(names):
        first_row, units = min(below) + 1, below.pop(min(below))
    headers = [Header(name, unit) for name, unit in zip(names, units, strict=True)]
    rows = list(below.values())
    if rows and all(len(row) == len(names) + 1 and not row[-1] for row in rows):
        headers.append(Header(""))  # every row ends with a separator that the header lacks
    while rows and not headers[-1].name and all(len(row) < len(headers) for row in rows):
        headers.pop()
    titles = sum(any(cells(line, separator)) and not _is_comment(line) for line in lines[:at])
    return Dialect(separator, headers, titles, first_row, _has_decimal_comma(rows, separator))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "```"))


def _find_header(file: str, lines: Sequence[str], score: HeaderScore) -> tuple[int, str]:
    """The line above the data that names most known columns. It may be written as a comment."""
    best, found, width = (0, False), None, 0
    for at, line in enumerate(lines):
        if found and best[0] > 1 and not _is_comment(line):
            row = cells(line, found[1])
            if len(row) == width and any(_NUMBER.fullmatch(cell) for cell in row):
                break
        for separator in SEPARATORS:
            row = cells(line.lstrip("# "), separator)
            if (known := score(row)) and (known, not _is_comment(line)) > best:
                best, found, width = (known, not _is_comment(line)), (at, separator), len(row)
    if found:
        return found
    for at, line in enumerate(lines):
        if line.strip() and not _is_comment(line):
            if not any(separator in line for separator in SEPARATORS):
                raise InputError(
                    f"{file}, line {at + 1}: {line[:60]!r} is not a row of column names. Give a table with "
                    "a header and commas, semicolons or tabs between its fields, or ECSV, FITS or VOTable."
                )
            return at, max(SEPARATORS, key=line.count)
    raise InputError(f"{file} is empty: a table needs at least a row of column names.")


def _is_unit_row(row: Sequence[str]) -> bool:
    if any(_NUMBER.fullmatch(cell) for cell in row):
        return False
    return sum(map(is_unit, row)) > 1 or all(is_unit(cell) or not cell.strip("-") for cell in row)


def _has_decimal_comma(rows: Sequence[Sequence[str]], separator: str) -> bool:
    """Whether commas mark decimals. A cell such as 1,234 proves nothing, as it may be a thousand."""
    values = [cell for row in rows for cell in row]
    if not any("," in cell for cell in values):
        return False
    commas = sum(
        bool(_WITH_COMMA.fullmatch(cell)) and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in values
    )
    if separator == ",":  # quoted lists of integers look the same, so the points must be outnumbered
        return commas > sum(bool(_WITH_POINT.fullmatch(cell)) for cell in values)
    return commas > 0
