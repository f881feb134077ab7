"""A text file as blocks of numbered lines, which the readers of text formats work on whole."""

from collections.abc import Iterator
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools
from catalog.errors import InputError
from catalog.formats.arrays import flags
from catalog.formats.limits import MAX_LINE_CHARACTERS, MAX_LINES_IN_A_CELL, check_whole
from catalog.formats.table import Rejected

BLOCK_CHARACTERS = 4_000_000  # some 60,000 plain rows: bounds the memory, and lets COPY start early

Blocks = Iterator[tuple[int, bytes]]  # whole lines in UTF-8, with the number of the first


def read_blocks(file: str, stream: TextIO) -> Blocks:
    line = 1
    while text := stream.read(BLOCK_CHARACTERS):
        text += stream.readline(MAX_LINE_CHARACTERS)
        if '"' in text and text.count('"') % 2:  # do not cut through a quoted cell of several lines
            for _ in range(MAX_LINES_IN_A_CELL):
                text += (more := stream.readline(MAX_LINE_CHARACTERS))
                if more.count('"') % 2 or not more.endswith("\n"):
                    break
        block = (text if text.endswith("\n") else text + "\n").encode()
        _check_lengths(file, line, block)
        yield line, block
        line += count_lines(block)


def count_lines(block: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _check_lengths(file: str, first_line: int, block: bytes) -> None:
    """In strides of the longest line, each back to the last line end within it."""
    at = 0
    while at < len(block):
        if (end := block.rfind(b"\n", at, at + MAX_LINE_CHARACTERS)) < 0:
            raise InputError(
                f"{file}, line {first_line + count_lines(block[:at])} is longer than the limit of "
                f"{MAX_LINE_CHARACTERS:,} characters. Is it a table?"
            )
        at = end + 1


def read_bytes(file: str, stream: TextIO) -> bytes:
    """All of a file in UTF-8, for the formats in which a line depends on others far from it."""
    return joined(file, b"", read_blocks(file, stream))


def below(lines: int, first: bytes, rest: Blocks) -> Blocks:
    """A file's first block without so many lines, and then the others."""
    if body := first.split(b"\n", lines)[-1]:
        yield lines + 1, body
    yield from rest


def joined(file: str, first: bytes, rest: Blocks) -> bytes:
    """A file's first block and all the others, within the limit for what is read whole."""
    whole = bytearray(first)
    for _, block in rest:
        whole += block
        check_whole(file, len(whole))
    return bytes(whole)


def read_whole(file: str, stream: TextIO) -> "Records":
    """All lines of a file, without the blanks around them."""
    records = Records(read_bytes(file, stream), 1)
    records.text = pc.utf8_trim_whitespace(pc.replace_substring_regex(records.text, "[\t\xa0]", " "))
    return records


def _line_starts(block: bytes) -> NDArray[np.int32]:
    """The offset of each line, and that of the end."""
    return np.append(0, np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1).astype(np.int32)


class Records:
    """The lines of a block, each with its line end, on their way to becoming one record a row."""

    def __init__(self, block: bytes, first_line: int) -> None:
        starts = _line_starts(block)
        self.text = pa.StringArray.from_buffers(len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(block))
        self.line = first_line + np.arange(len(self.text), dtype=np.int64)
        self.malformed: list[Rejected] = []
        if b"\0" in block:
            self.set_aside(self.matching(r"\x00"), "the row holds a NUL byte; the file may be damaged")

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
