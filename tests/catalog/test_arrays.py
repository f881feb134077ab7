from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest

from catalog import arrays
from catalog.arrays import NONE, Columns

sizes = pytest.mark.parametrize("size", [0, 1, 200])


@dataclass(frozen=True)
class Inner(Columns):
    vector: np.ndarray


@dataclass(frozen=True)
class Outer(Columns):
    number: np.ndarray
    inner: Inner


@dataclass(frozen=True)
class Named(Columns):
    name: pa.Array


def table(numbers):
    numbers = np.array(numbers, dtype=np.int64)
    return Outer(numbers, Inner(np.column_stack([numbers, -numbers])))


def assert_holds(found, numbers):
    assert len(found) == len(numbers)
    assert found.number.tolist() == numbers
    assert found.inner.vector.tolist() == [[number, -number] for number in numbers]


def keys(size, seed=1):
    return np.random.default_rng(seed).integers(0, 100, size)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (slice(1, 3), [11, 12]),
        (np.array([3, 0, 3]), [13, 10, 13]),
        (np.array([True, False, False, True]), [10, 13]),
        (np.zeros(4, dtype=bool), []),
    ],
)
def test_selection_reaches_nested_and_text_columns(rows, expected):
    assert_holds(table([10, 11, 12, 13])[rows], expected)
    assert Named(pa.array(["10", "11", "12", "13"]))[rows].name.to_pylist() == list(map(str, expected))


@pytest.mark.parametrize("parts", [[[1, 2], [], [3]], [[], [4]], [[], []]])
def test_joining_keeps_the_order_of_the_parts(parts):
    assert_holds(Outer.join([table(part) for part in parts]), [number for part in parts for number in part])


def test_patching_leaves_the_original_alone():
    original = table([1, 2, 3])
    assert_holds(original.patched(np.array([2, 0]), table([9, 7])), [7, 2, 9])
    assert_holds(original, [1, 2, 3])


@sizes
def test_masks_starts_and_sums_equal_plain_loops(size):
    group, values = np.sort(keys(size)), np.random.default_rng(2).normal(size=size)
    assert arrays.mask_of(group, 110).tolist() == [n in group for n in range(110)]
    assert arrays.group_starts(group, 110).tolist() == [np.sum(group < n) for n in range(111)]
    sums = arrays.group_sums(group, values, 110)
    assert sums.dtype == np.float64
    assert sums == pytest.approx([values[group == n].sum() for n in range(110)])


@sizes
def test_the_best_of_each_group_is_its_first_highest(size):
    group, merit = keys(size), keys(size, seed=2) // 30 * 1.0
    expected = [max(np.flatnonzero(group == n), key=merit.__getitem__) for n in sorted(set(group))]
    assert arrays.group_best(group, merit).tolist() == expected


@sizes
def test_spans_list_every_integer_of_every_range(size):
    starts = keys(size)
    ends = starts + keys(size, seed=2) % 4
    expected = [(n, value) for n in range(size) for value in range(starts[n], ends[n])]
    assert list(zip(*arrays.spans(starts, ends), strict=True)) == expected


@sizes
def test_distinct_and_lookup_equal_a_set_and_a_dictionary(size):
    ordered = arrays.distinct(keys(size) - 50)
    assert ordered.tolist() == sorted(set(keys(size) - 50))
    rows, wanted = {key: row for row, key in enumerate(ordered)}, np.arange(60, -60, -1)
    assert arrays.lookup(ordered, wanted).tolist() == [rows.get(key, NONE) for key in wanted]


def test_a_majority_is_more_than_half_of_the_whole_group():
    group, choice = np.array([[0, 7], [0, 7], [0, 1], [1, 2], [1, NONE], [3, 0], [NONE, 5]]).T
    assert arrays.group_majority(group, choice, np.array([3, 2, 0, 1])).tolist() == [7, NONE, NONE, 0]
    assert not len(arrays.group_majority(group[:0], choice[:0], group[:0]))
