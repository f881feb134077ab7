"""The best assignment of detections to objects, with misses and false detections (Barnard section 4.3).

A problem is a list of pairs (row, column, gain), sorted by row: a row is an object in an exposure,
a column is a detection, and the gain is the log odds of the pair against leaving both out.
"""

import itertools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from catalog.arrays import NONE, Bools, Floats, Ints, group_best, mask_of
from catalog.compiled import kernel, routine

GAIN_STEP = 1e-4
"""Costs are whole multiples of this: on near ties in floating point the solver's bidding may never end."""
PAIRS_PER_SOLVE = 2000
"""The solver is quadratic in the size of its matrix, even when the matrix is block-diagonal."""


def best_assignment(row: Ints, column: Ints, gain: Floats) -> Bools:
    """The pairs of greatest total gain that use no row and no column twice."""
    useful = np.flatnonzero(gain > 0)
    if not len(useful):
        return np.zeros(len(gain), dtype=np.bool_)
    row, column, worth = row[useful], column[useful], gain[useful]

    # Where every row of a group can have its first choice, or else every column, nothing could be better.
    chosen, group = _first_choices(row, worth), connected_groups(row, column)
    contested = np.flatnonzero(_clashes(group, column, chosen))
    chosen[contested] = mask_of(group_best(column[contested], worth[contested]), len(contested))
    contested = contested[_clashes(group[contested], row[contested], chosen[contested])]
    contested = contested[np.argsort(group[contested], kind="stable")]

    cuts = np.unique(np.searchsorted(group[contested], group[contested[::PAIRS_PER_SOLVE]]))
    for start, end in itertools.pairwise([*cuts, len(contested)]):
        pairs = contested[start:end]
        chosen[pairs] = _solve(row[pairs], column[pairs], worth[pairs])
    return mask_of(useful[chosen], len(gain))


def _clashes(group: Ints, wanted: Ints, chosen: Bools) -> Bools:
    """The pairs of each group in which two chosen pairs want the same thing."""
    twice = np.bincount(wanted[chosen], minlength=wanted.max(initial=0) + 1)[wanted] > 1
    return mask_of(group[twice], group.max(initial=0) + 1)[group]


def _solve(row: Ints, column: Ints, gain: Floats) -> Bools:
    """Jonker and Volgenant's method, with one private "missed" column for each row."""
    row, column = np.unique_inverse(row)[1], np.unique_inverse(column)[1]
    rows, columns = row.max() + 1, column.max() + 1
    steps = np.ceil(gain / GAIN_STEP)
    missed = np.arange(rows)
    cost = steps.max() + 1 - np.concatenate([steps, np.zeros(rows)])
    where = np.concatenate([row, missed]), np.concatenate([column, columns + missed])
    _, matched = min_weight_full_bipartite_matching(csr_array((cost, where)))
    chosen: Bools = matched[row] == column
    return chosen


@kernel
def _first_choices(row: Ints, gain: Floats) -> Bools:
    chosen = np.zeros(len(row), dtype=np.bool_)
    best = 0
    for pair in range(len(row)):
        if row[pair] != row[best]:
            best = pair
        elif gain[pair] > gain[best]:
            chosen[best], best = False, pair
        chosen[best] = True
    return chosen


@kernel
def connected_groups(row: Ints, column: Ints) -> Ints:
    """For each pair, the first pair that a chain of shared rows and columns joins it to."""
    parent = np.arange(len(row))
    columns = 0
    for used in column:
        columns = max(columns, used + 1)
    latest = np.full(columns, NONE)
    for pair in range(len(row)):
        if pair and row[pair] == row[pair - 1]:
            parent[pair] = find_root(parent, pair - 1)
        if latest[column[pair]] != NONE:
            a, b = find_root(parent, pair), find_root(parent, latest[column[pair]])
            parent[max(a, b)] = min(a, b)
        latest[column[pair]] = pair
    for pair in range(len(row)):
        parent[pair] = parent[parent[pair]]
    return parent


@routine
def find_root(parent: Ints, item: int) -> int:
    """The item that stands for this one's set, in a forest of disjoint sets."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
