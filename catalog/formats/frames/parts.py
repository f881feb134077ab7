"""The header and data units of a FITS file, found without reading their data."""

import gzip
import math
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from catalog.errors import InputError
from catalog.formats.frames.cards import BLOCK_BYTES, CARD_BYTES, Cards, UnusableError, in_blocks
from catalog.formats.opening import reading_errors

MAX_PIXELS = 160_000_000
MIN_SIDE = 32
MAX_EXTENSIONS = 1_000
MAX_CARDS = 36_000
MAX_HEADER_BYTES = 64_000_000
"""Of all the headers of a file together."""
MAX_GZIP_BYTES = 4_000_000_000
"""Gzip must be undone from its start to reach an extension."""
COPY_AGAIN = "Copy or export it again."
CUT_SHORT = f"is cut short: it has less data than its header promises. {COPY_AGAIN}"

_BEST_GZIP_RATIO = 1_032
_BITS = (8, 16, 32, 64, -32, -64)
_END = re.compile(rb"(?s)(?:.{%d})*?END[ \0]{5}" % CARD_BYTES)


@dataclass(frozen=True)
class Part:
    """One unit. The axes and bits are those of the image, also when it is stored as a table of tiles."""

    number: int
    cards: Cards
    header_at: int
    data_at: int
    data_bytes: int
    axes: tuple[int, ...]
    """Empty where it holds no image."""
    bits: int
    tiled: bool

    @property
    def is_table(self) -> bool:
        return "TABLE" in self.cards.text("XTENSION") and not self.tiled

    @property
    def is_large_enough(self) -> bool:
        return len(self.axes) >= 2 and min(self.axes[:2]) >= MIN_SIDE


class BrokenError(UnusableError):
    """The file cannot be followed any further. The parts that end before `sound_bytes` are whole."""

    def __init__(self, message: str, sound_bytes: int) -> None:
        super().__init__(message)
        self.sound_bytes = sound_bytes


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, with gzip undone."""
    with reading_errors(path):
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):
            raise InputError(f"{path} is a pipe or a device. Save its content in a file and give that.")
        with path.open("rb") as stream:
            if stream.peek(2).startswith(b"\x1f\x8b"):
                with gzip.open(stream) as unzipped:
                    yield cast(BinaryIO, unzipped)
            else:
                yield stream


def is_fits(stream: BinaryIO) -> bool:
    start = stream.read(9)
    stream.seek(0)
    return start == b"SIMPLE  ="


def walk(stream: BinaryIO) -> Iterator[Part]:
    """Each part is given before its data are passed over, so a caller that stops does not pay for them."""
    at = header_bytes = 0
    data_seen = False
    for number in range(MAX_EXTENSIONS + 1):
        header = _read_header(stream, at)
        if not header:
            return
        if (header_bytes := header_bytes + len(header)) > MAX_HEADER_BYTES:
            raise BrokenError(f"has over {MAX_HEADER_BYTES:,} bytes of headers. Split it.", 0)
        part = _describe(number, header, at)
        yield part
        if part.data_bytes and not data_seen and _gzip_ends_with(stream, part):
            return
        data_seen |= part.data_bytes > 0
        _pass_over(stream, part)
        at = in_blocks(part.data_at + part.data_bytes)
    if _read_header(stream, at):
        raise BrokenError(f"has more than {MAX_EXTENSIONS:,} extensions. Split it.", 0)


def _read_header(stream: BinaryIO, at: int) -> bytes:
    """Up to its END card. Empty at the end of the file, where the standard allows other records."""
    blocks: list[bytes] = []
    try:
        stream.seek(at)
        while len(blocks) * BLOCK_BYTES < MAX_CARDS * CARD_BYTES:
            block = stream.read(BLOCK_BYTES)
            if at and not blocks and not (block and b"XTENSION".startswith(block[:8])):
                return b""
            if end := _END.match(block):
                return b"".join([*blocks, block[: end.end()]])
            if len(block) < BLOCK_BYTES:
                raise EOFError
            blocks.append(block)
    except EOFError:
        raise BrokenError(f"is cut short, or has a header with no END card. {COPY_AGAIN}", at) from None
    raise BrokenError(f"has a header with no END in {MAX_CARDS:,} cards. Shorten it, or export it again.", at)


def _describe(number: int, header: bytes, at: int) -> Part:
    cards = Cards.parse(header)
    bits, axes = _array(cards, "", at)
    heap = cards.integer("PCOUNT", 0) if number else 0
    if heap < 0:
        raise BrokenError(f"has a damaged header: PCOUNT is negative. {COPY_AGAIN}", at)
    size = abs(bits) // 8 * (math.prod(axes) + heap) if axes else 0
    tiled = cards.text("XTENSION") == "BINTABLE" and cards.text("ZIMAGE") == "T"
    if tiled:
        bits, axes = _array(cards, "Z", at)
    is_image = (tiled or not number or cards.text("XTENSION") == "IMAGE") and all(axes)
    return Part(number, cards, at, at + in_blocks(len(header)), size, axes if is_image else (), bits, tiled)


def _array(cards: Cards, prefix: str, at: int) -> tuple[int, tuple[int, ...]]:
    bits, count = cards.integer(f"{prefix}BITPIX"), cards.integer(f"{prefix}NAXIS")
    axes = tuple(cards.integer(f"{prefix}NAXIS{n + 1}") for n in range(min(count, 9)))
    if bits not in _BITS or count != len(axes) or not all(0 <= length < 2**63 for length in axes):
        raise BrokenError(f"has a damaged header: BITPIX and NAXIS describe no array. {COPY_AGAIN}", at)
    return bits, axes


def _gzip_ends_with(stream: BinaryIO, part: Part) -> bool:
    """Gzip's last four bytes hold the length of its content, which spares undoing a lone image."""
    if not isinstance(stream, gzip.GzipFile):
        return False
    file, end = stream.fileno(), part.data_at + part.data_bytes
    length = int.from_bytes(os.pread(file, 4, os.fstat(file).st_size - 4), "little")
    return length in (end, in_blocks(end))


def _pass_over(stream: BinaryIO, part: Part) -> None:
    end, room = part.data_at + part.data_bytes, os.fstat(stream.fileno()).st_size
    if not part.data_bytes:
        return
    if isinstance(stream, gzip.GzipFile) and end <= room * _BEST_GZIP_RATIO:
        if end > MAX_GZIP_BYTES or math.prod(part.axes[:2]) > MAX_PIXELS:
            raise BrokenError("is too large to be searched inside gzip. Decompress it.", part.header_at)
        try:
            room = stream.seek(end)
        except EOFError:
            room = 0
    if end > room:
        raise BrokenError(CUT_SHORT, part.header_at)
