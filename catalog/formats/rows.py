"""One chunk of a table on its way in: cells become values, and bad rows are set aside with a reason."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Columns, Floats
from catalog.formats.arrays import concatenate, flags, floats, json_objects, no_text, numbers_among
from catalog.formats.columns import Layout
from catalog.formats.table import Chunk, Rejected

MAX_NAME_BYTES = 500  # names are indexed, and PostgreSQL limits the size of an index entry
_SHOWN_CHARACTERS = 60
NO_VALUE = r"(?i)^([+-]?nan|null|none|n/?a|#n/a|masked|indef|-+|\\N)$"
_GUARDED = r"""(?s)^(?:'('*[=+\-@\t\r\n].*)|="([^"]*)")$"""


def _grouped(mark: str, point: str) -> str:
    """A number of up to nine digits in groups, which its decimals show to be no angle or list."""
    return rf"^([+-]?[1-9]\d{{0,2}}){mark}(?:(\d{{3}}){mark})?(\d{{3}})({point}\d+)$"


_NUMBERS_OTHERWISE = (
    (_grouped(r"[,'\x{2019}\p{Zs}]", r"\."), r"\1\2\3\4"),
    (r"^([+-]?[\d.]+)[dD]([+-]\d+)$", r"\1e\2"),  # Fortran's exponent
)


T = TypeVar("T", bound=Columns)


@dataclass(frozen=True)
class Batch(Generic[T]):
    """A chunk, read: its valid rows, the rows set aside, and how many only repeated one above."""

    valid: T
    rejected: Rejected
    repeated: int = 0


@dataclass(frozen=True)
class Reading(Generic[T]):
    """An open file. The layout gains notes as the batches are read."""

    layout: Layout
    batches: Iterator[Batch[T]]
    time_scale: str = "utc"


class Rows:
    """Reads plain columns from a chunk. `good` marks the rows that nothing has rejected yet."""

    def __init__(self, layout: Layout, chunk: Chunk) -> None:
        self.layout = layout
        self.line = chunk.line
        self.good = np.ones(len(chunk.line), bool)
        self._chunk = chunk
        self._rejected = [chunk.malformed]

    def __len__(self) -> int:
        return len(self.good)

    def __contains__(self, name: str) -> bool:
        return name in self.layout

    def text(self, name: str) -> pa.Array:
        """A column as it was written; null where it is empty or the table lacks it."""
        if name not in self:
            return no_text(len(self))
        text = self._as_text(self.layout.columns[name].index)
        if codes := self.layout.convention.codes.get(name):
            meanings = pa.array(codes.values()).take(pc.index_in(text, pa.array(codes.keys())))
            text = pc.coalesce(meanings, text)
        return text

    def _as_text(self, index: int) -> pa.Array:
        """Without what keeps a spreadsheet from reading text as a formula or a number: '=1+1 and ="026"."""
        text = pc.cast(self._chunk.columns[index], pa.string())
        is_csv = self.layout.table.format.startswith("CSV")
        if is_csv and any(pc.any(pc.starts_with(text, start)).as_py() for start in ("'", '="')):
            return pc.replace_substring_regex(text, _GUARDED, r"\1\2")
        return text

    def name(self, name: str) -> pa.Array:
        """A column of names, which are text of a bounded length."""
        text = self.text(name)
        long = flags(pc.greater(pc.binary_length(text), MAX_NAME_BYTES))
        self.reject(long, name, f"is longer than the limit of {MAX_NAME_BYTES} bytes")
        return text

    def number(
        self,
        name: str,
        otherwise: Callable[[pa.Array], Floats] | None = None,
        expected: str = "a number such as -12.5",
    ) -> Floats:
        """A column in its plain unit, NaN where it has no value.

        `otherwise` reads the cells that are not numbers, and gives NaN for those it cannot read either.
        """
        values, other = self.numbers_and_others(name)
        if other.any():
            if otherwise:
                values[other] = otherwise(self._tidied(self.text(name).filter(other)))
            if self.layout.table.decimal_comma:
                expected = expected.replace("12.5", "12,5")
            self.reject(other & np.isnan(values), name, f"is not {expected}")
        return values

    def numbers_and_others(self, name: str) -> tuple[Floats, Bools]:
        """A column's numbers in its plain unit, and which cells hold some other text."""
        other = np.zeros(len(self), bool)
        if name not in self:
            return np.full(len(self), np.nan), other
        column = self.layout.columns[name]
        try:
            values = floats(self._chunk.columns[column.index])
        except pa.ArrowInvalid:
            cells = self._tidied(self.text(name))
            for pattern, replacement in _NUMBERS_OTHERWISE:
                cells = pc.replace_substring_regex(cells, pattern, replacement)
            values = numbers_among(cells)
            other = np.isnan(values) & flags(pc.invert(pc.match_substring_regex(cells, NO_VALUE)))
        with np.errstate(over="ignore"):
            values = values * column.factor
        self.reject(np.isinf(values), name, "is not finite")
        return np.where(np.isinf(values), np.nan, values), other

    def _tidied(self, cells: pa.Array) -> pa.Array:
        cells = pc.replace_substring_regex(cells, "^[\N{MINUS SIGN}\N{EN DASH}]", "-")
        if self.layout.table.decimal_comma:
            # Beside decimal commas, the point in 1.234 may mark a thousand: spoil it rather than guess.
            cells = pc.replace_substring_regex(cells, r"^([+-]?[1-9]\d{0,2}\.\d{3})$", r"\1?")
            cells = pc.replace_substring_regex(cells, _grouped(r"\.", ","), r"\1\2\3\4")
            cells = pc.replace_substring(cells, ",", ".")
        return cells

    def reject(self, which: Bools, name: str, problem: str) -> None:
        """Set rows aside for their value in a column. A row keeps the first reason that it is given."""
        which = which & self.good
        if not which.any():
            return
        header = self.layout.columns[name].header.name if name in self else name
        value = pc.utf8_slice_codeunits(self.text(name).filter(which), 0, _SHOWN_CHARACTERS)
        shown = pc.binary_join_element_wise("'", value, "' ", "")
        reason = concatenate(f"{header} ", shown, problem)
        self._rejected.append(Rejected(self.line[which], reason, self._written(which)))
        self.good &= ~which

    def require(self, name: str, values: Floats, where: Bools | np.bool_ | bool = True) -> None:
        self.reject(np.isnan(values) & where, name, "has no value")

    def batch(self, values: T, repeats: Bools | bool = False) -> Batch[T]:
        """The outcome for the chunk, given values for all of its rows."""
        kept = self.good & np.logical_not(repeats)
        repeated = int(self.good.sum() - kept.sum())
        return Batch(values if kept.all() else values[kept], self.rejected(), repeated)

    def rejected(self) -> Rejected:
        return Rejected.join(self._rejected)

    def extras(self) -> pa.Array:
        """The columns that have no plain name, as one JSON object of text for each row."""
        extras = self.layout.extras()
        if not extras:
            return no_text(len(self))
        names = [self.layout.table.headers[index].name or f"column {index + 1}" for index in extras]
        uses = Counter(names)
        keys = [
            f"{name} ({n + 1})" if uses[name] > 1 else name for n, name in zip(extras, names, strict=True)
        ]
        return json_objects(keys, [self._as_text(index) for index in extras])

    def _written(self, which: Bools) -> pa.Array:
        if self._chunk.text is not None:
            return pc.utf8_rtrim(self._chunk.text.filter(which), "\n")
        cells = [pc.cast(column.filter(which), pa.string()) for column in self._chunk.columns]
        return concatenate(*cells, between=",")
