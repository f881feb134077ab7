"""What the CCSDS navigation messages share: keywords with values, as lines of text (KVN) or as XML.

Both forms are read into the keywords of KVN, so that a message has one reader whichever form it came in.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import NONE, Bools, Columns, Ints, group_starts, mask_of
from catalog.formats import xml_reading
from catalog.formats.arrays import concatenate, first_alike, flags, trimmed
from catalog.formats.lines import read_whole
from catalog.formats.table import Rejected

_ASSIGNMENT = r"^(?P<keyword>\w{1,60})\s*(?:=(?P<value>.*))?$"
_MARKER = r"(?i)^(?:META|DATA)_(?:START|STOP)$"
_COMMENT_OR_BLANK = r"(?i)^(?:COMMENT\b|#|```|\x1a?$)"
_MESSAGES = ("tdm", "omm", "oem", "opm", "ocm", "aem", "apm", "acm", "cdm", "rdm")
_MARKERS_OF_ELEMENTS = {"metadata": ("META_START", "META_STOP"), "data": ("DATA_START", "DATA_STOP")}
_KEYWORDS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Keywords(Columns):
    """In the order of the file. A keyword is in upper case, and a value null where there is none."""

    line: Ints
    keyword: pa.Array
    value: pa.Array

    def matching(self, pattern: str) -> Bools:
        return flags(pc.match_substring_regex(self.keyword, f"^(?:{pattern})$"))

    def written(self) -> pa.Array:
        return pc.utf8_rtrim(concatenate(self.keyword, self.value, between=" = "), " =")

    def written_together(self, group: Ints, count: int) -> pa.Array:
        """The lines of each group, as one text."""
        order = np.argsort(group, kind="stable")
        lines = pa.LargeListArray.from_arrays(group_starts(group[order], count), self.written().take(order))
        return pc.binary_join(lines, "\n")

    def columns(self, group: Ints, count: int, names: Sequence[str]) -> dict[str, pa.Array]:
        """For each of these keywords, its value in each group."""
        name = pc.index_in(self.keyword, pa.array(names, pa.string())).fill_null(NONE).to_numpy()
        wanted = np.flatnonzero(name != NONE)
        place = np.full((len(names), count), NONE)
        place[name[wanted], group[wanted]] = wanted
        return {
            name: self.value.take(pa.array(at, mask=at == NONE))
            for name, at in zip(names, place, strict=True)
        }

    def contradicted(self, group: Ints, count: int) -> Bools:
        """The groups that give a keyword two different values."""
        value = self.value.fill_null("")
        differs = flags(pc.not_equal(value, value.take(first_alike([group, self.keyword]))))
        return mask_of(group[differs], count)


@dataclass(frozen=True)
class Message:
    """A file's keywords, and its lines that are none."""

    file: str
    form: str
    keywords: Keywords
    malformed: Rejected


def recognise(opening: str) -> str | None:
    """Which message a file holds, such as TDM."""
    if names := xml_reading.elements(opening):
        inside = names[1:] if names[0] == "ndm" else names[:1]
        return next((name.upper() for name in inside if name in _MESSAGES), None)
    version = re.search(r"(?i)(?:^|[\r\n])[ \t\xa0]*CCSDS_([A-Z]{3})_VERS\s*=", opening)
    return version[1].upper() if version else None


def read_kvn(file: str, stream: TextIO) -> Message:
    records = read_whole(file, stream)
    records.drop(records.matching(_COMMENT_OR_BLANK))
    sound = records.matching(_MARKER) | (records.matching(_ASSIGNMENT) & records.matching("="))
    records.set_aside(~sound, "the line is not KEYWORD = value")
    keyword, value = pc.extract_regex(records.text, _ASSIGNMENT).flatten()
    keywords = Keywords(records.line, pc.ascii_upper(keyword), trimmed(value))
    return Message(file, "KVN", keywords, Rejected.join(records.malformed))


def read_xml(file: str, stream: BinaryIO, message: str) -> Message:
    """Of a file that combines several sorts of message, those of this sort."""
    reader = _Reader(file, message)
    reader.read(stream)
    return Message(file, "XML", reader.keywords(), Rejected.join([]))


def without_unit(value: pa.Array, units: str) -> pa.Array:
    """A value may end in its unit, in brackets. One that is not among these stays, and spoils the number."""
    return pc.replace_substring_regex(value, rf"(?i)\s*\[(?:{units})\]$", "")


class _Reader(xml_reading.XmlReader):
    """Writes elements down as the lines that KVN would have."""

    def __init__(self, file: str, message: str) -> None:
        super().__init__(file)
        self._message, self._inside = message, False
        self._unit = ""
        self._found: list[tuple[int, str, str | None]] = []
        self._observation: int | None = None  # where in _found the open one starts
        self._parts: list[Keywords] = []

    def keywords(self) -> Keywords:
        self._flush()
        return Keywords(
            np.concatenate([part.line for part in self._parts]),
            pa.concat_arrays([part.keyword for part in self._parts]),
            pa.concat_arrays([part.value for part in self._parts]),
        )

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        self._unit = f" [{attributes['units']}]" if "units" in attributes else ""
        if name == self._message.lower():
            self._inside = True
            self._add(f"CCSDS_{self._message}_VERS", attributes.get("version"))
        elif name in _MARKERS_OF_ELEMENTS:
            self._add(_MARKERS_OF_ELEMENTS[name][0])
        elif name == "observation":
            self._observation = len(self._found)

    def closed(self, name: str, text: str) -> None:
        if name == self._message.lower():
            self._inside = False
        elif name in _MARKERS_OF_ELEMENTS:
            self._add(_MARKERS_OF_ELEMENTS[name][1])
        elif name == "observation" and self._observation is not None:
            self._put_epoch_in_front(self._observation)
            self._observation = None
        elif text and name != "COMMENT":
            self._add(name.upper(), " ".join(text.split("\n")) + self._unit)
        if self._observation is None and len(self._found) >= _KEYWORDS_AT_ONCE:
            self._flush()

    def _add(self, keyword: str, value: str | None = None) -> None:
        if self._inside:
            self._found.append((self.line(), keyword, value))

    def _put_epoch_in_front(self, start: int) -> None:
        parts = self._found[start:]
        epoch = next((value for _, keyword, value in parts if keyword == "EPOCH"), "")
        self._found[start:] = [(at, key, f"{epoch} {value}") for at, key, value in parts if key != "EPOCH"]

    def _flush(self) -> None:
        line, keyword, value = zip(*self._found, strict=True) if self._found else ((), (), ())
        texts = (pa.array(column, pa.string()) for column in (keyword, value))
        self._parts.append(Keywords(np.array(line, np.int64), *texts))
        self._found = []
