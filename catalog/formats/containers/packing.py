"""Compression, undone within the limits."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from catalog.errors import InputError
from catalog.formats.limits import MAX_COPY_BYTES, check_expansion

PIECE_BYTES = 1 << 20

_OPENERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def unpacked(file: str, stream: BinaryIO) -> BinaryIO:
    """The content of a compressed stream; any other stream as it is."""
    start = stream.read(10)
    stream.seek(0)
    for mark, opener in _OPENERS.items():
        if re.match(mark, start):
            return io.BufferedReader(_Unpacking(file, stream, opener(stream)))
    return stream


@contextmanager
def on_disk(path: Path, stream: BinaryIO) -> Iterator[Path]:
    """A plain file with the content of `unpacked`, for the formats that are not read from start to end."""
    if not isinstance(getattr(stream, "raw", None), _Unpacking):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="skyledger-") as folder:
        copy = Path(folder) / "unpacked"
        with copy.open("wb") as written:
            while written.write(stream.read(PIECE_BYTES)):
                if written.tell() > MAX_COPY_BYTES:
                    raise InputError(
                        f"{path} unpacks to more than the limit of {MAX_COPY_BYTES:,} bytes. Decompress it."
                    )
        yield copy


class _Unpacking(io.RawIOBase):
    """Compares what has come out with what has gone in, so a bomb is stopped at its start."""

    def __init__(self, file: str, packed: BinaryIO, content: BinaryIO) -> None:
        self._file, self._packed, self._content = file, packed, content

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._content.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self._content.seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        try:
            piece = self._content.read(min(len(buffer), PIECE_BYTES))
        except (EOFError, OSError, MemoryError, zlib.error, lzma.LZMAError) as error:
            raise InputError(
                f"{self._file} is damaged or cut short ({error}). Copy or export it again."
            ) from None
        check_expansion(self._file, self._packed.tell(), self._content.tell())
        buffer[: len(piece)] = piece
        return len(piece)
