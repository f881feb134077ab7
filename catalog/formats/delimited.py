"""CSV and its relatives, a block of lines at a time. pyarrow parses; this keeps the true line numbers."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from catalog.errors import InputError
from catalog.formats.arrays import flags, trimmed
from catalog.formats.containers.choice import Request
from catalog.formats.dialect import SAMPLE_LINES, SEPARATORS, SPACES, Dialect, cells, names_in, sniff
from catalog.formats.limits import MAX_LINES_IN_A_CELL
from catalog.formats.lines import Blocks, Records, below
from catalog.formats.table import Chunk, Rejected, Table

_MOST_WORDY_LINES = 200  # different ones in a block that are looked at one by one
_MOST_FOOTER_LINES = 20


def read_delimited(request: Request, head: Sequence[str], first: bytes, rest: Blocks) -> Table:
    """Open a table, given the lines at the start of its first block."""
    dialect = sniff(request.file, head[:SAMPLE_LINES], request.score)
    notes = [f"Lines skipped above the header: {len(dialect.titles)}."] if dialect.titles else []
    return Table(
        request.file,
        "CSV"
        + (f" with {SEPARATORS[dialect.separator]}" if dialect.separator != "," else "")
        + (", decimal commas" if dialect.decimal_comma else ""),
        dialect.headers,
        read_rows(request, below(dialect.first_row, first, rest), dialect, notes),
        decimal_comma=dialect.decimal_comma,
        notes=notes,
    )


def read_rows(
    request: Request, blocks: Blocks, dialect: Dialect, notes: list[str] | None = None
) -> Iterator[Chunk]:
    """With `notes` to say so in, a footer is skipped; without, it is set aside like a bad row."""
    filled = ((line, block) for line, block in blocks if not block.isspace())
    for (line, block), (_, following) in itertools.pairwise(itertools.chain(filled, [(0, b"")])):
        records = Records(block, line)
        if b'"' in block:
            _join_quoted_lines(records, dialect)
        if b"#" in block and dialect.separator != SPACES:
            _set_aside_commented_rows(records, dialect)
        if dialect.separator == SPACES:
            _squeeze(records, dialect, has_quotes=b'"' in block)
        _drop_all_but_rows(request, records, dialect)
        if notes is not None and not following:
            _drop_footer(records, dialect, notes)
        columns = _split(records, dialect)
        if not block.isascii() or b" " in block or (b"\t" in block and dialect.separator != "\t"):
            columns = [trimmed(column) for column in columns]
        yield Chunk(columns, records.line, records.text, Rejected.join(records.malformed))


def _set_aside_commented_rows(records: Records, dialect: Dialect) -> None:
    separator = dialect.separator
    like_a_row = flags(pc.equal(pc.count_substring(records.text, separator), len(dialect.headers) - 1))
    records.set_aside(
        like_a_row & records.matching(rf"^\s*#.*[{separator}]\s*[+-]?\d"),
        "the row begins with #, as a comment does; to load it, put its first cell in quotes",
    )


def _squeeze(records: Records, dialect: Dialect, has_quotes: bool) -> None:
    """Leave one space between cells, and put quotes around those that have spaces of their own."""
    text = pc.utf8_trim_whitespace(records.text)
    if has_quotes:
        cell = r'((?:"[^"]*")+|[^"\s\p{Zs}][^\s\p{Zs}]*)(?:[\s\p{Zs}]+|$)'
        text = pc.utf8_rtrim(pc.replace_substring_regex(text, cell, r"\1 "), " ")
    else:
        text = pc.binary_join(pc.utf8_split_whitespace(text), " ")
    for pattern, quoted in dialect.spaced_cells:
        text = pc.replace_substring_regex(text, pattern, quoted)
    records.text = pc.binary_join_element_wise(text, "\n", "")


def _drop_all_but_rows(request: Request, records: Records, dialect: Dialect) -> None:
    """Empty rows, rules, comments, and the headers of files that were joined.

    One pass finds the few lines in which no cell begins like a number, and only those are looked at again.
    """
    separator = dialect.separator
    word = rf'[ "+.-]*(?:[^\d "+.{separator}-][^{separator}]*)?'
    odd = records.matching(rf"^(?:\s*(?:#|```)|{word}(?:[{separator}]{word})*$)")
    if dialect.titles:
        odd |= flags(pc.is_in(pc.utf8_trim_whitespace(records.text), pa.array(dialect.titles)))
    if not odd.any():
        return
    text, line = pc.utf8_trim_whitespace(records.text.filter(odd)), records.line[odd]
    empty = rf'^(?:(?:[\s\p{{Zs}}\x1a=+:{separator}-]|"")*$|```)'
    skipped = flags(pc.match_substring_regex(text, empty))
    for written in text.filter(~skipped).unique()[:_MOST_WORDY_LINES].to_pylist():
        if written in dialect.titles or dialect.repeats_header(written):
            skipped |= flags(pc.equal(text, written))
        elif _is_other_header(request, written, dialect):
            raise InputError(
                f"{request.file}, line {line[pc.index(text, written).as_py()]}: a table with other columns "
                f"begins ({written[:60]!r}). Load each alone."
            )
    skipped |= flags(pc.starts_with(text, "#"))
    dropped = np.zeros(len(odd), bool)
    dropped[odd] = skipped
    records.drop(dropped)


def _drop_footer(records: Records, dialect: Dialect, notes: list[str]) -> None:
    """The last lines, if they hold words in their first cell and nothing else."""
    separator, last = dialect.separator, records.text[-_MOST_FOOTER_LINES:]
    if separator == SPACES:
        words = pc.not_equal(pc.count_substring(last, SPACES), len(dialect.headers) - 1)
        words = pc.and_(words, pc.match_substring_regex(last, r"^\(|^\D+ \pL{2}"))
    else:
        words = pc.match_substring_regex(
            last, rf"^[^\d{separator}][^{separator}]* [^\s{separator}][^{separator}]*[{separator}]*\s*$"
        )
    lines = int(np.logical_and.accumulate(flags(words)[::-1]).sum())
    if lines and len(dialect.headers) > 1:
        notes.append(f"Lines skipped below the table, from line {records.line[-lines]}: {lines}.")
        records.drop(records.line >= records.line[-lines])


def _is_other_header(request: Request, line: str, dialect: Dialect) -> bool:
    """The rows below it would be read into the wrong columns."""
    names = names_in(line, dialect.separator)
    if line.startswith("#"):  # prose names columns too, so a comment must name these very ones
        return sorted(names) == sorted(header.name for header in dialect.headers)
    return request.score(names) > 2


def _join_quoted_lines(records: Records, dialect: Dialect) -> None:
    """Make one record of a row whose quoted cell holds line ends. A stray quote costs only its own line."""
    separator, quoted = dialect.separator, r'"(?:[^"]|"")*"'
    cell = rf'(?: *{quoted}(?:[^"{separator}][^{separator}]*)?| *(?:[^" {separator}][^{separator}]*)?)'
    if separator == SPACES:
        cell = rf'(?:{quoted}(?:[^"\s]\S*)?|[^"\s]\S*)'
    row = rf"\s*(?:{cell}(?:\s+|$))*" if separator == SPACES else rf"{cell}(?:[{separator}]{cell})*"
    opened = ~records.matching(rf"^(?:\s*#|{row}$)")
    if opened.any():
        padding = "" if separator == SPACES else " *"
        closed_cell = rf'(?:{padding}{quoted}{padding}|[^"{separator}\n]*)'
        closed = re.compile(rf"{closed_cell}(?:[{separator}]{closed_cell})*\n")
        lines = records.text.to_pylist()
        joined = np.zeros(len(lines), bool)
        for start in np.flatnonzero(opened).tolist():
            if joined[start]:
                continue
            for end in range(start + 1, min(start + MAX_LINES_IN_A_CELL, len(lines))):
                if lines[end].count('"') % 2 and closed.fullmatch(record := "".join(lines[start : end + 1])):
                    if len(cells(record, separator)) == len(dialect.headers):
                        lines[start], joined[start + 1 : end + 1], opened[start] = record, True, False
                    break
        records.text = pa.array(lines, pa.string())
        records.drop(joined)
        records.set_aside(opened[~joined], "a quote is opened and never closed")
    # pyarrow sees a quote only at a cell's start
    if separator != SPACES and records.matching(rf'(?:^|[{separator}]) +"').any():
        records.text = pc.replace_substring_regex(records.text, rf"(^|[{separator}]) *({quoted})", r"\1\2")


def _split(records: Records, dialect: Dialect) -> list[pa.Array]:
    """Cut the records into columns of text, and set aside those with too few or too many fields."""
    names = [str(n) for n in range(len(dialect.headers))]
    if not len(records.text):
        return [pa.array([], pa.string()) for _ in names]
    misfits: dict[int, str] = {}

    def note(row: pyarrow.csv.InvalidRow) -> str:
        misfits[row.number - 1] = f"the row has {row.actual_columns} fields and the header {len(names)}"
        return "skip"

    size = pc.sum(pc.binary_length(records.text)).as_py()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(records.text.buffers()[2][:size]),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=size + 1),
        pyarrow.csv.ParseOptions(
            delimiter=dialect.separator, newlines_in_values=True, invalid_row_handler=note
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    records.set_aside(np.isin(np.arange(len(records.line)), list(misfits)), list(misfits.values()))
    return [column.combine_chunks() for column in table.columns]
