"""CSV and its relatives, a block of lines at a time. pyarrow parses; this keeps the true line numbers."""

import itertools
import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from catalog.arrays import Bools
from catalog.errors import InputError
from catalog.formats.arrays import flags
from catalog.formats.dialect import SAMPLE_LINES, SEPARATORS, Dialect, cells, sniff
from catalog.formats.table import Chunk, HeaderScore, Rejected, Table

BLOCK_CHARACTERS = 4_000_000  # some 60,000 plain rows: bounds the memory, and lets COPY start early
MAX_LINE_CHARACTERS = 1_000_000
MAX_LINES_IN_A_CELL = 100  # a quote that stays open for longer is a stray one


def read_delimited(file: str, stream: TextIO, score: HeaderScore) -> Table:
    """Open a table whose stream has universal newlines and keeps undecodable bytes as surrogates."""
    blocks = _blocks(file, stream)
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


def _blocks(file: str, stream: TextIO) -> Iterator[tuple[int, bytes]]:
    """Whole lines in UTF-8, with the number of the first."""
    line = 1
    while text := stream.read(BLOCK_CHARACTERS):
        text += stream.readline(MAX_LINE_CHARACTERS)
        if '"' in text and text.count('"') % 2:  # do not cut through a quoted cell of several lines
            for _ in range(MAX_LINES_IN_A_CELL):
                text += (more := stream.readline(MAX_LINE_CHARACTERS))
                if more.count('"') % 2 or not more.endswith("\n"):
                    break
        try:
            block = (text if text.endswith("\n") else text + "\n").encode()
        except UnicodeEncodeError as error:
            if "\0" in text[:1000]:
                raise InputError(
                    f"{file} is not a table that can be read. Give CSV, ECSV, FITS or VOTable."
                ) from None
            line += text.count("\n", 0, error.start)
            raise InputError(
                f"{file}, line {line}: the byte {ord(text[error.start]) & 0xFF:#x} is not "
                f"{stream.encoding.removesuffix('-sig')} text. Name the file's encoding, as in "
                "--encoding cp1252, or save it as UTF-8."
            ) from None
        lengths = np.diff(_line_starts(block))
        if lengths.max() > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{file}, line {line + lengths.argmax()} is longer than the limit of "
                f"{MAX_LINE_CHARACTERS:,} characters. Is it a table?"
            )
        yield line, block
        line += len(lengths)


def _line_starts(block: bytes) -> NDArray[np.int32]:
    """The offset of each line, and that of the end."""
    return np.append(0, np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1).astype(np.int32)


class _Records:
    """The lines of a block, each with its line end, on their way to becoming one record a row."""

    def __init__(self, block: bytes, first_line: int) -> None:
        starts = _line_starts(block)
        self.text = pa.StringArray.from_buffers(len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(block))
        self.line = first_line + np.arange(len(self.text), dtype=np.int64)
        self.malformed: list[Rejected] = []

    def matching(self, pattern: str) -> Bools:
        return flags(pc.match_substring_regex(self.text, pattern))

    def drop(self, which: Bools) -> None:
        if which.any():
            self.text, self.line = self.text.filter(~which), self.line[~which]

    def set_aside(self, which: Bools, reason: str | list[str]) -> None:
        if which.any():
            reasons = pa.array([reason] * int(which.sum()) if isinstance(reason, str) else reason)
            text = pc.replace_substring(pc.utf8_rtrim(self.text.filter(which), "\n"), "\0", "\ufffd")
            self.malformed.append(Rejected(self.line[which], reasons, text))
            self.drop(which)


def _parse(block: bytes, first_line: int, dialect: Dialect) -> Chunk:
    records, separator = _Records(block, first_line), f"[{dialect.separator}]"
    if b"\0" in block:
        records.set_aside(records.matching(r"\x00"), "the row holds a NUL byte; the file may be damaged")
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
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
        columns = [pc.if_else(pc.equal(column, ""), None, column) for column in columns]
    return Chunk(columns, records.line, records.text, Rejected.join(records.malformed))


def _join_quoted_lines(records: _Records, dialect: Dialect) -> None:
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


def _split(records: _Records, dialect: Dialect) -> list[pa.Array]:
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
