"""What every table reader yields, whatever the format: headers, then chunks of columns with line numbers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa

from catalog.arrays import Ints

# How many of a line's cells are column names that the caller knows. It finds the header under title lines.
HeaderScore = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Header:
    """A column's name, with what the file states about it."""

    name: str
    unit: str = ""
    ucd: str = ""
    time_scale: str = ""
    time_origin_mjd: float = 0.0  # what its times count from, as by MJDREF or a VOTable's TIMESYS
    frame: str = ""  # of its angles: icrs, fk5, fk4, or any other name in lower case
    equinox: str = ""  # as in J2000 or B1950
    epoch_year: float | None = None  # when its positions hold
    description: str = ""


@dataclass(frozen=True)
class Rejected:
    """Rows set aside: the line of each, why, and what it held."""

    line: Ints
    reason: pa.Array
    text: pa.Array

    def __len__(self) -> int:
        return len(self.line)

    @classmethod
    def of(cls, line: Ints, reason: str, text: pa.Array) -> Self:
        """Rows that share a reason."""
        return cls(line, pa.repeat(reason, len(line)), text)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the rows of `parts`, in the order of the file."""
        nothing = pa.array([], pa.string())
        line = np.concatenate([np.empty(0, np.int64), *(part.line for part in parts)])
        order = np.argsort(line, kind="stable")
        return cls(
            line[order],
            pa.concat_arrays([nothing, *(part.reason for part in parts)]).take(order),
            pa.concat_arrays([nothing, *(part.text for part in parts)]).take(order),
        )


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows. A column holds trimmed text or numbers, and null where a cell is empty."""

    columns: Sequence[pa.Array]
    line: Ints
    text: pa.Array | None = None  # each row as it was written, in formats that have lines
    malformed: Rejected = field(default_factory=lambda: Rejected.join([]))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """One or more chunks of a table, as one."""
        return cls(
            [pa.concat_arrays(cells) for cells in zip(*(part.columns for part in parts), strict=True)],
            np.concatenate([part.line for part in parts]),
            None if parts[0].text is None else pa.concat_arrays([part.text for part in parts]),
            Rejected.join([part.malformed for part in parts]),
        )


@dataclass(frozen=True)
class Table:
    """An open table. Its chunks can be read once."""

    file: str
    format: str
    headers: Sequence[Header]
    chunks: Iterator[Chunk]
    counts_in: str = "line"  # what a chunk's line numbers count: "row" in a format without lines
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)  # may grow while the chunks are read
    keywords: Mapping[str, str] = field(default_factory=dict)  # about the whole table; names in upper case
