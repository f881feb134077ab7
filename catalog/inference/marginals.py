"""The probability of each pair, summed over all assignments.

The problem is that of `assignment`, with odds in place of log odds. A small connected group is
summed exactly. A large one is left to loopy belief propagation (Williams and Lau 2014), which is
overconfident where two objects can swap detections.
"""

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, routine, slices
from catalog.inference.assignment import connected_groups
from catalog.spreading import spread

EXACT_WIDTH = 12
"""A group is summed exactly if the sweep through it never has to remember more columns than this."""
EXACT_PAIRS = 400
PROPAGATION_ROUNDS = 200
GROUPS_AT_ONCE = 100_000


def marginals(row: Ints, column: Ints, odds: Floats) -> tuple[Floats, Floats]:
    """For each pair, its probability, and the probability that its row is left without a column."""
    group = connected_groups(row, column)
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=NONE, append=NONE))
    row, column, odds = row[order], column[order], odds[order]
    chunks = []
    for part in slices(max(len(starts) - 1, 0), GROUPS_AT_ONCE) if len(row) else ():
        own = starts[part.start : part.stop + 1]
        pairs = slice(own[0], own[-1])
        chunks.append((own - own[0], row[pairs], column[pairs], odds[pairs]))
    result = np.empty((len(row), 2))
    result[order] = np.concatenate([result[:0], *spread(_solve, chunks)])
    return result[:, 0], result[:, 1]


def _solve(chunk: tuple[Ints, Ints, Ints, Floats]) -> Floats:
    starts, row, column, odds = chunk
    result = np.empty((len(row), 2))
    _solve_groups(starts, row, column, odds, int(column.max()) + 1, result)
    return result


@kernel
def _solve_groups(starts: Ints, row: Ints, column: Ints, odds: Floats, columns: int, result: Floats) -> None:
    per_column = np.full(columns, NONE)
    for group in range(len(starts) - 1):
        first, end = starts[group], starts[group + 1]
        if row[first] == row[end - 1]:
            total = 1.0
            for pair in range(first, end):
                total += odds[pair]
            for pair in range(first, end):
                result[pair, 0], result[pair, 1] = odds[pair] / total, 1 / total
            continue
        local = _renumber(column[first:end], per_column)
        bit, leaving, width = _sweep_plan(row[first:end], local)
        if width <= EXACT_WIDTH and end - first <= EXACT_PAIRS:
            _sum_exactly(row[first:end], bit, leaving, width, odds[first:end], result[first:end])
        else:
            _propagate(row[first:end], local, odds[first:end], result[first:end])


@kernel
def _renumber(column: Ints, per_column: Ints) -> Ints:
    """Number a group's columns by the first of its pairs that uses each."""
    local = np.empty(len(column), dtype=np.int64)
    for pair in range(len(column)):
        if per_column[column[pair]] == NONE:
            per_column[column[pair]] = pair
        local[pair] = per_column[column[pair]]
    return local


@kernel
def _sweep_plan(row: Ints, column: Ints) -> tuple[Ints, Ints, int]:
    """Lend each column a bit from its first row to its last.

    Returns each pair's bit (0 if no other row wants its column), the same where the pair is its
    column's last, and the number of bits in use.
    """
    last = np.full(len(row), NONE)
    for pair in range(len(row)):
        last[column[pair]] = pair
    bit, leaving = np.full(len(row), 0), np.full(len(row), 0)
    lent, returned, width = 0, 0, 0
    for pair in range(len(row)):
        if pair and row[pair] != row[pair - 1]:
            lent, returned = lent & ~returned, 0
        if column[pair] != pair:
            bit[pair] = bit[column[pair]]
        elif last[pair] != pair:
            bit[pair] = ~lent & (lent + 1)
            lent |= bit[pair]
            width += bit[pair] >> width
            if width > EXACT_WIDTH:
                break
        if last[column[pair]] == pair:
            leaving[pair] = bit[pair]
            returned |= bit[pair]
    return bit, leaving, width


@kernel
def _sum_exactly(row: Ints, bit: Ints, leaving: Ints, width: int, odds: Floats, result: Floats) -> None:
    """Sweep the rows forward and then back, summing over the sets of columns already taken."""
    starts, kept, rows = np.full(len(row) + 1, len(row)), np.full(len(row), -1), 0
    for pair in range(len(row)):
        if pair == 0 or row[pair] != row[pair - 1]:
            starts[rows] = pair
            rows += 1
        kept[rows - 1] &= ~leaving[pair]
    before, after = np.zeros((rows + 1, 1 << width)), np.zeros((rows + 1, 1 << width))
    before[0, 0] = after[rows, 0] = 1.0
    _sweep_forward(starts, kept, bit, odds, before)
    _sweep_back(starts, kept, bit, odds, before, after, result)


@routine
def _sweep_forward(starts: Ints, kept: Ints, bit: Ints, odds: Floats, before: Floats) -> None:
    """The weight of each set of columns that the rows before each row can have taken."""
    rows, sets = len(before) - 1, before.shape[1]
    for n in range(rows):
        total = 0.0
        for taken in range(sets):
            total += before[n, taken]
        for taken in range(sets):
            weight = before[n, taken] / total
            if weight:
                before[n + 1, taken & kept[n]] += weight
                for pair in range(starts[n], starts[n + 1]):
                    if not taken & bit[pair]:
                        before[n + 1, (taken | bit[pair]) & kept[n]] += weight * odds[pair]


@routine
def _sweep_back(
    starts: Ints, kept: Ints, bit: Ints, odds: Floats, before: Floats, after: Floats, result: Floats
) -> None:
    """The weight of what the remaining rows can do given each set, and from both each pair's probability."""
    rows, sets = len(before) - 1, before.shape[1]
    for n in range(rows - 1, -1, -1):
        alone, total = 0.0, 0.0
        for pair in range(starts[n], starts[n + 1]):
            result[pair, 0] = 0.0
        for taken in range(sets):
            if before[n, taken]:
                after[n, taken] = after[n + 1, taken & kept[n]]
                alone += before[n, taken] * after[n, taken]
                for pair in range(starts[n], starts[n + 1]):
                    if not taken & bit[pair]:
                        onward = odds[pair] * after[n + 1, (taken | bit[pair]) & kept[n]]
                        after[n, taken] += onward
                        result[pair, 0] += before[n, taken] * onward
                total += before[n, taken] * after[n, taken]
        for taken in range(sets):
            after[n, taken] /= total
        for pair in range(starts[n], starts[n + 1]):
            result[pair, 0], result[pair, 1] = result[pair, 0] / total, alone / total


@kernel
def _propagate(row: Ints, column: Ints, odds: Floats, result: Floats) -> None:
    """Pass messages until they stand still. `claim` is a row's odds on a column, given its other choices."""
    claim, claimed, offer = np.zeros(len(row)), np.zeros(len(row)), np.zeros(len(row))
    for _ in range(PROPAGATION_ROUNDS):
        first, moved = 0, 0.0
        while first < len(row):
            end, total = first, 1.0
            while end < len(row) and row[end] == row[first]:
                offer[end] = odds[end] / (1 + max(claimed[column[end]] - claim[end], 0.0))
                total += offer[end]
                end += 1
            for pair in range(first, end):
                fresh = odds[pair] / max(total - offer[pair], 1.0)
                moved = max(moved, abs(fresh - claim[pair]) / (1 + fresh))
                claimed[column[pair]] += fresh - claim[pair]
                claim[pair] = fresh
                result[pair, 0], result[pair, 1] = offer[pair] / total, 1 / total
            first = end
        if moved < 1e-4:
            break
