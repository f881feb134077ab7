from math import comb, perm

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from catalog.inference.marginals import EXACT_PAIRS, EXACT_WIDTH, marginals


def solve(odds):
    """The marginals of a matrix of odds, in which 0 is no pair."""
    row, column = np.argwhere(odds).T.copy()
    return np.array(marginals(row, column, odds[row, column]))


def enumerate_assignments(odds):
    """The same, from a list of every assignment. Choice 0 is a miss."""
    rows, columns = odds.shape
    choice = np.indices([columns + 1] * rows).reshape(rows, -1)
    weight = np.take_along_axis(np.column_stack([np.ones(rows), odds]), choice, axis=1).prod(axis=0)
    ordered = np.sort(choice, axis=0)
    weight[((ordered[1:] == ordered[:-1]) & (ordered[1:] > 0)).any(axis=0)] = 0
    chance = np.array([np.bincount(chosen, weight) for chosen in choice]) / weight.sum()
    row, column = np.nonzero(odds)
    return np.array([chance[row, column + 1], chance[row, 0]])


def small_case(random, exponents):
    shape = random.integers(1, 6, 2)
    return 10 ** random.uniform(*exponents, shape) * (random.random(shape) < 0.7)


def chain(odds):
    """Each row shares one column with the next, so each pair excludes only the pairs beside it."""
    pair = np.arange(len(odds))
    return pair // 2, (pair + 1) // 2, odds


def chain_probabilities(odds):
    def log_totals(odds):
        totals = [0.0, 0.0]
        for value in np.log(odds):
            totals.append(np.logaddexp(totals[-1], totals[-2] + value))
        return np.array(totals)

    before, after = log_totals(odds), log_totals(odds[::-1])
    return odds * np.exp(before[:-2] + after[:-2][::-1] - before[-1])


@pytest.mark.parametrize("exponents", [(-2, 3), (-12, 11)], ids=["ordinary odds", "extreme odds"])
def test_small_groups_equal_enumeration(exponents):
    random = np.random.default_rng(1)
    for _ in range(150):
        odds = small_case(random, exponents)
        assert_allclose(solve(odds), enumerate_assignments(odds), rtol=1e-9)


def test_two_stars_that_can_swap_are_not_overconfident():
    probability, _ = solve(1e6 * np.array([[2.0, 1.0], [1.0, 2.0]]))
    assert probability == pytest.approx([0.8, 0.2, 0.2, 0.8], abs=1e-5)


def test_no_pairs_give_no_probabilities():
    assert solve(np.empty((0, 0))).shape == (2, 0)


def test_interleaved_groups_do_not_disturb_one_another():
    random = np.random.default_rng(2)
    cases = [small_case(random, (-2, 3)) for _ in range(40)]
    whole = block_diag(*cases)
    row, column = np.nonzero(whole)
    odds = whole[row, column]
    row, column = random.permutation(len(whole))[row], random.permutation(whole.shape[1])[column]
    order = np.argsort(row, kind="stable")
    expected = np.hstack([enumerate_assignments(case) for case in cases])
    assert_allclose(marginals(row[order], column[order], odds[order]), expected[:, order], rtol=1e-9)


def test_the_widest_exact_group_equals_enumeration():
    odds = 10 ** np.random.default_rng(3).uniform(-2, 3, (3, EXACT_WIDTH))
    assert_allclose(solve(odds), enumerate_assignments(odds), rtol=1e-9)


@pytest.mark.parametrize("exponents", [(-2, 3), (-12, 11), (10, 11)])
def test_the_longest_exact_group_neither_overflows_nor_loses_accuracy(exponents):
    odds = 10 ** np.random.default_rng(4).uniform(*exponents, EXACT_PAIRS)
    assert_allclose(marginals(*chain(odds))[0], chain_probabilities(odds), rtol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_propagation_is_close_to_enumeration_on_a_wide_group(seed):
    odds = 10 ** np.random.default_rng(seed).uniform(-2, 3, (4, EXACT_WIDTH + 2))
    assert_allclose(solve(odds), enumerate_assignments(odds), atol=0.05)


def test_propagation_is_close_to_the_closed_form_where_all_pairs_are_alike():
    side, odds = 2 * EXACT_WIDTH, 0.5
    weights = [comb(side, pairs) * perm(side, pairs) * odds**pairs for pairs in range(side + 1)]
    matched = np.average(range(side + 1), weights=weights) / side
    probability, alone = solve(np.full((side, side), odds))
    assert_allclose(probability, matched / side, rtol=0.01)
    assert_allclose(alone, 1 - matched, atol=0.01)


@pytest.mark.parametrize("exponents", [(-2, 3), (-12, 11)], ids=["ordinary odds", "extreme odds"])
def test_propagation_is_right_on_a_long_group_without_loops(exponents):
    odds = 10 ** np.random.default_rng(5).uniform(*exponents, 2 * EXACT_PAIRS)
    row, column, _ = chain(odds)
    probability, alone = marginals(row, column, odds)
    assert_allclose(probability, chain_probabilities(odds), atol=1e-3)
    assert_allclose(np.bincount(row, probability)[row] + alone, 1)
