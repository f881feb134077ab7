"""XML, element by element. A file with a DTD is refused, so no entity is resolved and nothing is fetched."""

import io
import re
from abc import ABC, abstractmethod
from typing import BinaryIO, TextIO
from xml.parsers import expat

from catalog.errors import InputError
from catalog.formats.limits import MAX_DEPTH, MAX_LINE_CHARACTERS, check_whole

_PIECE_CHARACTERS = 1 << 20


def elements(opening: str) -> list[str]:
    """The elements that start in the opening of a file, the root first; none if it is not XML."""
    if not opening.startswith("<"):
        return []
    return re.findall(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?(-->|$)", "", opening))


def declared_encoding(opening: str) -> str | None:
    """A code page that XML declares. Text that opens in plain bytes is not UTF-16, whatever it says."""
    found = re.match(r"""<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf|(us-)?ascii))([\w.-]+)""", opening)
    try:
        return found[2] if found and b"<".decode(found[2], "replace") == "<" else None
    except (LookupError, UnicodeError):
        return None


class XmlReader(ABC):
    """Tells a subclass of each element, by its name without a namespace."""

    holders_of_rows: tuple[str, ...] = ()  # elements whose text is a whole table, and so of any length

    def __init__(self, file: str) -> None:
        self._file = file
        self._lines_above = self._depth = 0
        self._text: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self.doctype
        self._parser.StartElementHandler = self._start
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EndElementHandler = self._end

    @abstractmethod
    def opened(self, name: str, attributes: dict[str, str], /) -> None: ...

    @abstractmethod
    def closed(self, name: str, text: str, /) -> None: ...

    def read(self, stream: BinaryIO) -> None:
        """From a stream of UTF-8, whatever its declaration says."""
        text = io.TextIOWrapper(stream, "utf-8")
        try:
            self._parse(text)
        finally:
            text.detach()  # or it would close the stream

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._file}, line {self.line()}: {problem}.")

    def line(self) -> int:
        return self._lines_above + self._parser.CurrentLineNumber

    def _parse(self, stream: TextIO) -> None:
        first = stream.read(_PIECE_CHARACTERS)
        piece, size = first.lstrip(), 0  # XML allows nothing above its declaration, but editors do.
        self._lines_above = first.count("\n", 0, len(first) - len(piece))
        try:
            while piece:
                check_whole(self._file, size := size + len(piece))
                self._parser.Parse(piece, False)
                # expat holds an unfinished tag back, and reads it again from its start with every piece.
                if size - self._parser.CurrentByteIndex > 4 * MAX_LINE_CHARACTERS:
                    raise self._too_long("a tag")
                piece = stream.read(_PIECE_CHARACTERS)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise self.error(f"the XML is damaged or cut short ({cause}). Export it again") from None

    def _too_long(self, what: str) -> InputError:
        return self.error(
            f"{what} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. Shorten it"
        )

    def doctype(self, _name: str, _system: str | None, _public: str | None, _declares: bool, /) -> None:
        raise self.error("a DOCTYPE may declare entities, which are never resolved. Remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"elements are nested deeper than the limit of {MAX_DEPTH}. Export it again")
        self._text.clear()
        self.opened(tag.rpartition(":")[2], attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        text = "".join(self._text).strip()
        self._text.clear()
        name = tag.rpartition(":")[2]
        if len(text) > MAX_LINE_CHARACTERS and name not in self.holders_of_rows:
            raise self._too_long(f"the text of {name}")
        self.closed(name, text)
