"""Tables of columns: the form in which data passes between SQL and numeric code."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Selection = Ints | Bools | slice

NONE = -1
"""Stands for "no row" in a column of row numbers or ids."""


@dataclass(frozen=True)
class Columns:
    """A frozen dataclass whose fields are arrays, or other `Columns`, of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Selection) -> Self:
        if isinstance(rows, slice):
            return replace(self, **{name: column[rows] for name, column in _columns(self)})
        chosen = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return replace(self, **{name: _take(column, chosen) for name, column in _columns(self)})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts, in order."""
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        columns = {}
        for name, first in _columns(filled[0]):
            concatenate = first.join if isinstance(first, Columns) else np.concatenate
            columns[name] = concatenate([getattr(part, name) for part in filled])
        return cls(**columns)

    def patched(self, rows: Selection, values: Self) -> Self:
        """A copy with these rows replaced."""
        columns = {name: patched(column, rows, getattr(values, name)) for name, column in _columns(self)}
        return replace(self, **columns)


@dataclass(frozen=True)
class Groups(Columns):
    """Sets of rows, sorted by set. Sets are numbered from 0 without gaps, and may overlap."""

    group: Ints
    member: Ints

    @classmethod
    def none(cls) -> "Groups":
        """No sets."""
        return cls(*np.empty((2, 0), dtype=np.int64))

    @cached_property
    def starts(self) -> Ints:
        """Where each set begins, and where the last one ends."""
        return group_starts(self.group, 0)

    def pick(self, groups: Ints) -> "Groups":
        """Set n is set groups[n] of these."""
        group, place = spans(self.starts[groups], self.starts[groups + 1])
        return Groups(group, self.member[place])


def _columns(table: Columns) -> list[tuple[str, Any]]:
    return [(field.name, getattr(table, field.name)) for field in fields(table)]


def _take(column: Any, rows: NDArray[Any]) -> Any:
    if isinstance(column, np.ndarray):
        return column.take(rows, axis=0)  # Several times faster than indexing, for a 2-d array.
    return column[rows] if isinstance(column, Columns) else column.take(rows)  # Text is an Arrow array.


def patched(column: Any, rows: Selection, values: Any) -> Any:
    """A copy of a column with these rows replaced."""
    if isinstance(column, Columns):
        return column.patched(rows, values)
    copy = column.copy()
    copy[rows] = values
    return copy


def mask_of(rows: Selection, size: int) -> Bools:
    """True at the given rows."""
    mask = np.zeros(size, dtype=np.bool_)
    mask[rows] = True
    return mask


def group_starts(group: Ints, groups: int) -> Ints:
    """Where each group begins in a column sorted by group, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(group, minlength=groups))])


def group_sums(group: Ints, values: Floats | Bools, groups: int) -> Floats:
    """The sum of the values in each group."""
    return np.bincount(group, weights=values, minlength=groups).astype(np.float64, copy=False)


def group_range(group: Ints, values: Floats, groups: int) -> tuple[Floats, Floats]:
    """The least and the greatest value in each group of a sorted column; NaN for an empty group."""
    starts = np.flatnonzero(np.diff(group, prepend=NONE))
    least, greatest = np.full((2, groups), np.nan)
    least[group[starts]] = np.minimum.reduceat(values, starts)
    greatest[group[starts]] = np.maximum.reduceat(values, starts)
    return least, greatest


def group_best(group: Ints, merit: Floats) -> Ints:
    """The row of highest merit in each group that occurs, in order of group."""
    order = np.lexsort((-merit, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=NONE))]


def group_majority(group: Ints, choice: Ints, sizes: Floats | Ints) -> Ints:
    """For each group of these sizes, what more than half of it has chosen, or NONE. Either may be NONE."""
    both, choices = (group != NONE) & (choice != NONE), choice.max(initial=0) + 1
    keys, times = np.unique(group[both] * choices + choice[both], return_counts=True)
    group, choice = np.divmod(keys[2 * times > sizes[keys // choices]], choices)
    majority: Ints = patched(np.full(len(sizes), NONE), group, choice)
    return majority


def spans(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every integer of every half-open range, and before that the range that each belongs to."""
    owner = np.repeat(np.arange(len(starts)), ends - starts)
    return owner, np.arange(len(owner)) + (ends - np.cumsum(ends - starts))[owner]


def distinct(keys: Ints) -> Ints:
    """The sorted distinct keys. Sorting beats the hash table of `np.unique` on large integer arrays."""
    ordered = np.sort(keys)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def lookup(keys: Ints, wanted: Ints) -> Ints:
    """The row of each wanted key in a sorted column, or NONE."""
    if not len(keys):
        return np.full(len(wanted), NONE)
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[rows] == wanted, rows, NONE)


def fingerprints(ids: Ints, group: Ints, groups: int) -> Ints:
    """For each group a hash of its positive ids, whatever their order."""
    bits = ids.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):  # Odd, with well-mixed bits.
        bits *= np.uint64(multiplier)
        bits ^= bits >> np.uint64(32)
    sums = np.zeros(groups, dtype=np.uint64)
    np.add.at(sums, group, bits)
    return (sums >> np.uint64(1)).astype(np.int64)
