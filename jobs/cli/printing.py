"""Rows as a table, CSV or JSON on standard output."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jobs.cli.context import say

Rows = Iterable[Sequence[Any]]


def print_table(columns: Sequence[str], rows: Rows) -> None:
    """Aligned columns, numbers to the right. Nothing is cut to fit the terminal."""
    values = list(rows)
    lines = [[printable(_text(value)) for value in row] for row in (columns, *values)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(type(row[n]) in {int, float} for row in values) for n in range(len(columns))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        say("  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in cells).rstrip())


def print_section(title: str, records: Sequence[Mapping[str, Any]]) -> None:
    """A titled table; nothing if there are no records."""
    if records:
        say(f"\n{title}")
        print_table(list(records[0]), [list(record.values()) for record in records])


def print_csv(columns: Sequence[str], rows: Rows) -> None:
    from catalog.queries.spreadsheet import as_text

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    writer.writerows([as_text(_text(value)) for value in row] for row in rows)


def print_json_list(records: Iterable[Mapping[str, Any]]) -> None:
    """One array, with a record on each line."""
    opening = "["
    for record in records:
        sys.stdout.write(f"{opening}\n{json.dumps(record)}")
        opening = ","
    say("[]" if opening == "[" else "\n]")


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot command the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value, ensure_ascii=False)
