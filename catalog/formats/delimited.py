"""CSV and its relatives, a block of lines at a time. pyarrow parses; this keeps the true line numbers."""

import itertools
import re
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from catalog.errors import InputError
from catalog.formats.arrays import flags, trimmed
from catalog.formats.dialect import SAMPLE_LINES, SEPARATORS, Dialect, cells, sniff
from catalog.formats.lines import MAX_LINES_IN_A_CELL, Records, read_blocks
from catalog.formats.table import Chunk, HeaderScore, Rejected, Table


def read_delimited(file: str, stream: TextIO, score: HeaderScore) -> Table:
    """Open a table whose stream has universal newlines and keeps undecodable bytes as surrogates."""
    blocks = read_blocks(file, stream)
    _, first = next(blocks, (1, b""))
    if first.count(b"\0") > len(first) // 100:
        raise InputError(f"{file} is not a table that can be read. Give CSV, ECSV, FITS or VOTable.")
    head = first.split(b"\n", SAMPLE_LINES)
    dialect = sniff(file, [line.decode() for line in head[:SAMPLE_LINES]], score)
    body = (dialect.first_row + 1, first[sum(len(line) + 1 for line in head[: dialect.first_row]) :])
    return Table(
        file,
        "CSV"
        + (f" with {SEPARATORS[dialect.separator]}" if dialect.separator != "," else "")
        + (", decimal commas" if dialect.decimal_comma else ""),
        dialect.headers,
        (_parse(block, line, dialect) for line, block in itertools.chain([body], blocks) if block),
        decimal_comma=dialect.decimal_comma,
        notes=[f"Lines skipped above the header: {dialect.title_lines}."] if dialect.title_lines else [],
    )


def _parse(block: bytes, first_line: int, dialect: Dialect) -> Chunk:
    records, separator = Records(block, first_line), f"[{dialect.separator}]"
    if b'"' in block:
        _join_quoted_lines(records, dialect)
    if b"#" in block:
        comment = records.matching(r"^\s*#")
        like_a_row = flags(
            pc.equal(pc.count_substring(records.text, dialect.separator), len(dialect.headers) - 1)
        )
        records.set_aside(
            comment & like_a_row & records.matching(rf"{separator}\s*[+-]?\d"),
            "the row begins with #, as a comment does; to load it, put its first cell in quotes",
        )
    records.drop(records.matching(rf'^(?:(?:[\s\p{{Zs}}\x1a{dialect.separator}-]|"")*$|\s*(?:#|```))'))
    columns = _split(records, dialect)
    if not block.isascii() or b" " in block or (b"\t" in block and dialect.separator != "\t"):
        columns = [trimmed(column) for column in columns]
    return Chunk(columns, records.line, records.text, Rejected.join(records.malformed))


def _join_quoted_lines(records: Records, dialect: Dialect) -> None:
    """Make one record of a row whose quoted cell holds line ends. A stray quote costs only its own line."""
    separator, quoted = dialect.separator, r'"(?:[^"]|"")*"'
    cell = rf'(?: *{quoted}(?:[^"{separator}][^{separator}]*)?| *(?:[^" {separator}][^{separator}]*)?)'
    opened = ~records.matching(rf"^(?:\s*#|{cell}(?:[{separator}]{cell})*$)")
    if opened.any():
        closed_cell = rf'(?: *{quoted} *|[^"{separator}\n]*)'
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
    if records.matching(rf'(?:^|[{separator}]) +"').any():  # pyarrow sees a quote only at a cell's start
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
