"""How a delimited text file is laid out, worked out from its first lines."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from catalog.errors import InputError
from catalog.formats.limits import check_columns
from catalog.formats.table import Header, HeaderScore
from catalog.formats.units import is_unit

SPACES = " "  # any run of spaces and tabs
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
SAMPLE_LINES = 1_000  # the header must be among these

_MARKS = [separator for separator in SEPARATORS if separator != SPACES]
_ROWS_TRIED = 20  # against a header, to see whether they fit it
_NUMBER = re.compile(r"[+-]?(\d*[.,])?\d+([eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_WITH_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_RULE = re.compile(r"[-=+|:\s]*")

# Cells with spaces in them, and how to quote them: a date with its time, and a sexagesimal position.
Quoting = tuple[tuple[str, str], ...]
_DATE = (r"(^| )(\d{4}-\d\d-\d\d \d\d?:\d\d\S*)", r'\1"\2"')
_POSITION = (r"(^| )(\d\d? \d\d \d\d(?:\.\d*)?) ([+-]?\d\d? \d\d \d\d(?:\.\d*)?)( |$)", r'\1"\2" "\3"\4')
_QUOTINGS: tuple[Quoting, ...] = ((), (_DATE,), (_POSITION,), (_DATE, _POSITION))


@dataclass(frozen=True)
class Dialect:
    """What a reader must know before it cuts lines into cells."""

    separator: str
    headers: Sequence[Header]
    first_row: int = 0  # how many lines come before the data
    titles: Sequence[str] = ()  # lines above the header, blank lines and comments aside
    decimal_comma: bool = False
    spaced_cells: Quoting = ()

    def repeats_header(self, line: str) -> bool:
        """Whether a line gives the names or the units again."""
        written = [cell.casefold() for cell in names_in(line, self.separator) if cell]
        names = [header.name.casefold() for header in self.headers if header.name]
        return written in (names, [header.unit.casefold() for header in self.headers if header.unit])


def cells(line: str, separator: str) -> list[str]:
    """The trimmed fields of one record."""
    if separator == SPACES:
        line = re.sub(r'("[^"]*")|\s', lambda found: found[1] or " ", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def names_in(line: str, separator: str) -> list[str]:
    """The cells of a header, which may be a comment. Among spaces, `ra (deg)` is one name."""
    names: list[str] = []
    for cell in cells(line.lstrip("# "), separator):
        if separator == SPACES and names and re.fullmatch(r"[(\[].*[)\]]", cell) and " " not in names[-1]:
            cell = f"{names.pop()} {cell}" if names[-1][:1] not in "([" else cell  # noqa: PLW2901
        names.append(cell)
    return names


def sniff(file: str, lines: Sequence[str], score: HeaderScore) -> Dialect:
    """Find the header, the separator, a row of units and the decimal mark."""
    at, separator = _find_header(file, lines, score)
    names = names_in(lines[at], separator)
    check_columns(file, len(names))
    quoting = (_fitting_quoting(lines, at, len(names)) or ()) if separator == SPACES else ()
    below = {
        number: row
        for number, line in enumerate(lines[at + 1 :], at + 1)
        if not _is_comment(line) and any(row := cells(_quoted(line, quoting), separator))
    }
    first_row, units = at + 1, [""] * len(names)
    if below and _is_unit_row(row := below[min(below)]) and len(row) == len(names):
        first_row, units = min(below) + 1, below.pop(min(below))
    elif _is_comment(line := "".join(lines[at + 1 : at + 2])):
        row = cells(line.lstrip("# "), separator)
        units = row if len(row) == len(names) and _is_unit_row(row) else units
    headers = [
        Header(name, "" if _RULE.fullmatch(unit) else unit) for name, unit in zip(names, units, strict=True)
    ]
    rows = list(below.values())
    if rows and all(len(row) == len(names) + 1 and not row[-1] for row in rows):
        headers.append(Header(""))  # every row ends with a separator that the header lacks
    while rows and not headers[-1].name and all(len(row) < len(headers) for row in rows):
        headers.pop()
    titles = [
        line.strip() if separator != SPACES else " ".join(line.split())
        for line in lines[:at]
        if any(cells(line, separator)) and not _is_comment(line) and not _RULE.fullmatch(line)
    ]
    return Dialect(separator, headers, first_row, titles, _has_decimal_comma(rows, separator), quoting)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "```"))


def _find_header(file: str, lines: Sequence[str], score: HeaderScore) -> tuple[int, str]:
    """Prose has spaces too, so they separate only where the rows fit and no other separator does as well."""
    known, found = _best_header(lines, score, _MARKS)
    if found and known > 1 and _fits(lines, found[0], found[1], len(names_in(lines[found[0]], found[1]))):
        return found
    known_spaced, spaced = _best_header(lines, score, [SPACES])
    if found := spaced if spaced and known_spaced >= max(known, 2) else found or spaced:
        return found
    return _unknown_header(file, lines, score)


def _unknown_header(file: str, lines: Sequence[str], score: HeaderScore) -> tuple[int, str]:
    """The first line of text, or the comment above it, so that the caller can list the names."""
    for at, line in enumerate(lines):
        if line.strip() and not _is_comment(line):
            names, row = names_in(line, SPACES), next(_rows_below(lines, at), "")
            if row and score(names) > 2:
                raise InputError(
                    f"{file}, line {at + 1} has {len(names)} names between spaces, but most rows do not have "
                    f"as many cells: {row[:80]!r}. Put quotes around each name or cell that has spaces."
                )
            for start in (at - 1, at) if at and _has_number(line, SPACES) else (at,):
                width = len(names_in(lines[start], SPACES))
                if (
                    width > 2
                    and not any(mark in line for mark in _MARKS)
                    and _fits(lines, start, SPACES, width)
                ):
                    return start, SPACES
            if not any(mark in line for mark in _MARKS):
                raise InputError(
                    f"{file}, line {at + 1}: {line[:60]!r} is not a row of column names. Give a table with a "
                    "header, and commas, semicolons, tabs or spaces between its fields."
                )
            return at, max(_MARKS, key=line.count)
    raise InputError(f"{file} is empty: a table needs at least a row of column names.")


def _best_header(
    lines: Sequence[str], score: HeaderScore, separators: Sequence[str]
) -> tuple[int, tuple[int, str] | None]:
    """The line above the data that names most known columns. It may be written as a comment."""
    best, found, width = (0, False), None, 0
    for at, line in enumerate(lines):
        if found and best[0] > 1 and not _is_comment(line):
            fitting = found[1] == SPACES or len(cells(line, found[1])) == width
            if fitting and _has_number(line, found[1]):
                break
        for separator in separators:
            row = names_in(line, separator)
            if (known := score(row)) and (known, not _is_comment(line)) > best:
                if separator == SPACES and not _heads_spaced_rows(lines, at, len(row), known):
                    continue
                best, found, width = (known, not _is_comment(line)), (at, separator), len(row)
    return best[0], found


def _heads_spaced_rows(lines: Sequence[str], at: int, width: int, known: int) -> bool:
    if next(_rows_below(lines, at), None) is None:
        return known > 1 and not any(mark in lines[at] for mark in _MARKS)
    return _fitting_quoting(lines, at, width) is not None


def _fitting_quoting(lines: Sequence[str], at: int, width: int) -> Quoting | None:
    return next((quoting for quoting in _QUOTINGS if _fits(lines, at, SPACES, width, quoting)), None)


def _fits(lines: Sequence[str], at: int, separator: str, width: int, quoting: Quoting = ()) -> bool:
    """Whether at least half of the next rows have a cell for each of `width` names."""
    rows = [cells(_quoted(line, quoting), separator) for line in _rows_below(lines, at)]
    fitting = sum(len(row) == width for row in rows)
    return width > 1 and fitting > 0 and 2 * fitting >= len(rows)


def _rows_below(lines: Sequence[str], at: int) -> Iterator[str]:
    rows = (line for line in lines[at + 1 :] if not _is_comment(line) and re.search(r"\d", line))
    return itertools.islice(rows, _ROWS_TRIED)


def _quoted(line: str, quoting: Quoting) -> str:
    for pattern, quoted in quoting:
        line = re.sub(pattern, quoted, " ".join(line.split()))
    return line


def _has_number(line: str, separator: str) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells(line, separator))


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
