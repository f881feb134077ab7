"""Text in any encoding, as UTF-8 without byte-order marks."""

import codecs
import io
import re
from typing import Any, BinaryIO

from catalog.errors import InputError
from catalog.formats.containers.packing import PIECE_BYTES
from catalog.formats.lines import count_lines

_MARKS = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UNMARKED = {  # wide encodings show without a mark too, by the zeros around plain letters
    rb"(?:[^\0]\0\0\0){3}": "utf-32-le",
    rb"(?:\0\0\0[^\0]){3}": "utf-32-be",
    rb"(?s)(?:..){0,8}?(?:[^\0]\0){4}": "utf-16-le",
    rb"(?s)(?:..){0,8}?(?:\0[^\0]){4}": "utf-16-be",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # as the error handler surrogateescape keeps it
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}

# Western text has its accents among plain letters. Other code pages, read as cp1252, give whole words of
# accents, capitals within words and rare signs.
_LETTER, _CAPITAL = "[À-ÖØ-öø-ÿŠšŒœŽžŸ]", "[À-ÖØ-ÞŠŒŽŸ]"
_SIGNS = "\xa0°±µ²³×÷§©®«»¿¡ºª´·¼½¾£€‘’“”„–—…•™"  # noqa: RUF001
_NOT_WESTERN = re.compile(
    rf"{_LETTER}{{4}}|(?<![A-Za-z])(?<!{_LETTER}){_LETTER}{{2,3}}(?![A-Za-z]|{_LETTER})|[a-z]{_CAPITAL}"
    rf"|[a-z][²³±£¼½¾¿][a-z]|(?:(?![\xa0–—])[^\0-\x7f]){{5}}|(?!{_LETTER})[^\0-\x7f{_SIGNS}]"  # noqa: RUF001
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that the first bytes of a file prove."""
    marked = (encoding for mark, encoding in _MARKS.items() if start.startswith(mark))
    unmarked = (encoding for zeros, encoding in _UNMARKED.items() if re.match(zeros, start))
    return next(marked, None) or next(unmarked, None)


def not_a_table(file: str) -> InputError:
    return InputError(f"{file} is not a table that can be read. Give CSV, ECSV, FITS, VOTable or Parquet.")


class Decoding(io.RawIOBase):
    """Without an `encoding`, what is not UTF-8 is read as cp1252 if it looks Western, with a note."""

    def __init__(self, file: str, stream: BinaryIO, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._file, self._stream = file, stream
        self._encoding = codecs.lookup(encoding or "utf-8").name
        self._may_guess, self._has_guessed = encoding is None, False
        self.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._given

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if offset or whence != io.SEEK_SET:
            raise io.UnsupportedOperation("decoded text can only be rewound")
        self._stream.seek(0)
        self._decoder = codecs.getincrementaldecoder(self._encoding)("surrogateescape")
        self._ready, self._given, self._line = memoryview(b""), 0, 1
        return 0

    def readinto(self, buffer: Any, /) -> int:
        while not self._ready:
            piece = self._stream.read(PIECE_BYTES)
            if piece[-1:] >= b"\x80":  # a word is judged whole
                piece += self._stream.readline(100)
            decoded = self._decoded(piece)
            self._line += count_lines(decoded) or decoded.count(b"\r")
            self._ready = memoryview(decoded)
            if not piece:
                break
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        self._given += size
        return size

    def _decoded(self, piece: bytes) -> bytes:
        if self._encoding == "utf-8" and piece.isascii() and not self._decoder.getstate()[0]:
            return piece
        text = self._decoder.decode(piece, final=not piece).replace("\ufeff", "")
        try:
            return text.encode()
        except UnicodeEncodeError as error:
            return self._as_western(text, error.start).encode()

    def _as_western(self, text: str, first: int) -> str:
        if "\0" in text[:1000]:
            raise not_a_table(self._file)
        western = text.translate(_AS_CP1252)
        as_bytes = text.encode("utf-8", "surrogateescape") if self._may_guess else b""
        # Files that were joined may be partly UTF-8. Those lines are no evidence against the others.
        for line in re.findall(rb"(?<![^\r\n])[^\r\n\x80-\xff]*[\x80-\xff][^\r\n]*", as_bytes)[:1000]:
            kept = line.decode("utf-8", "surrogateescape")
            if _STRAY_BYTE.search(kept) and _NOT_WESTERN.search(line.decode("cp1252", "replace")):
                raise self._refusal(text, text.find(kept) + _first_stray(kept))
        if not self._may_guess:
            raise self._refusal(text, first)
        if not self._has_guessed:
            self._has_guessed = True
            before = re.split(r"[\r\n]", western[max(first - 20, 0) : first])[-1]
            sample = before + re.split(r"[\r\n]", western[first : first + 20])[0]
            self.notes.append(
                f"Line {self._line_of(text, first)} is not UTF-8, and is read as Western text (cp1252): "
                f"{sample!r}. If that is wrong, name the encoding with --encoding."
            )
        return western

    def _refusal(self, text: str, at: int) -> InputError:
        return InputError(
            f"{self._file}, line {self._line_of(text, at)}: the byte {ord(text[at]) & 0xFF:#x} is not "
            f"{self._encoding} text. Name the file's encoding, as in --encoding cp1252 (Western), cp1251 "
            "(Cyrillic) or shift_jis, or save it as UTF-8."
        )

    def _line_of(self, text: str, at: int) -> int:
        return self._line + (text.count("\n", 0, at) or text.count("\r", 0, at))


def _first_stray(text: str) -> int:
    return next(_STRAY_BYTE.finditer(text)).start()
