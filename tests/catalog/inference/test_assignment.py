import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import block_diag
from scipy.sparse.csgraph import connected_components
from scipy.stats import multivariate_normal

from catalog.inference.assignment import GAIN_STEP, PAIRS_PER_SOLVE, best_assignment, connected_groups

GAINS = {
    "mixed signs": lambda random, shape: random.normal(1, 3, shape),
    "ties": lambda random, shape: random.integers(-1, 4, shape).astype(float),
    "near ties": lambda random, shape: 5 + random.normal(0, 1e-13, shape),
    "wide range": lambda random, shape: 10 ** random.uniform(-3, 3, shape),
}


def small_case(random, draw):
    """A matrix of gains, with NaN where there is no pair."""
    shape = random.integers(1, 6, 2)
    return np.where(random.random(shape) < 0.7, draw(random, shape), np.nan)


def brute_force(gains, taken=frozenset()):
    if not len(gains):
        return 0.0
    free = [column for column in np.flatnonzero(~np.isnan(gains[0])) if column not in taken]
    choices = [gains[0, column] + brute_force(gains[1:], taken | {column}) for column in free]
    return max([brute_force(gains[1:], taken), *choices])


def assign(gains):
    row, column = np.argwhere(~np.isnan(gains)).T.copy()
    chosen = best_assignment(row, column, gains[row, column])
    return row[chosen], column[chosen]


@pytest.mark.parametrize("draw", GAINS.values(), ids=GAINS)
def test_small_cases_equal_brute_force(draw):
    random = np.random.default_rng(1)
    for _ in range(150):
        gains = small_case(random, draw)
        row, column = assign(gains)
        assert len(set(row)) == len(set(column)) == len(row)
        assert gains[row, column].sum() == pytest.approx(brute_force(gains), abs=len(gains) * GAIN_STEP)


@pytest.mark.parametrize("gains", [np.empty((0, 0)), np.array([[-1.0, 0.0], [-1e-9, -np.inf]])])
def test_nothing_is_chosen_where_nothing_gains(gains):
    assert assign(gains)[0].tolist() == []


def test_a_miss_is_better_than_two_poor_pairs():
    row, column = assign(np.array([[10.0, 1.0], [2.0, np.nan]]))
    assert (row.tolist(), column.tolist()) == ([0], [0])


def test_interleaved_groups_across_several_solver_batches_are_each_optimal():
    random = np.random.default_rng(2)
    cases = random.normal(3, 2, (PAIRS_PER_SOLVE // 4, 4, 4))
    case, row, column = np.indices(cases.shape).reshape(3, -1)
    row, column = (random.permutation(4 * len(cases))[4 * case + index] for index in (row, column))
    order = np.argsort(row, kind="stable")
    case, row, column, gain = (values[order] for values in (case, row, column, cases.ravel()))

    chosen = best_assignment(row, column, gain)

    assert len(set(row[chosen])) == len(set(column[chosen])) == chosen.sum()
    best = [gains[linear_sum_assignment(gains, maximize=True)].sum() for gains in cases.clip(0)]
    assert np.bincount(case, gain * chosen) == pytest.approx(best, abs=4 * GAIN_STEP)


def test_one_group_larger_than_a_batch_is_solved_whole():
    side = int(np.sqrt(2 * PAIRS_PER_SOLVE))
    gains = np.random.default_rng(3).uniform(1, 20, (side, side + 5))
    best = gains[linear_sum_assignment(gains, maximize=True)].sum()
    assert gains[assign(gains)].sum() == pytest.approx(best, abs=side * GAIN_STEP)


def test_the_assignment_beats_greedy_on_barnards_figure_3():
    # The closest pair of all starts a chain that leaves the last orbit with the farthest detection.
    orbits = [(0.0, 0.0), (0.3, 2.0), (0.0, 4.0)]
    detections = [(0.2, 1.2), (0.1, 3.1), (0.4, 5.1)]
    log_g = np.array([multivariate_normal(at, [0.5, 1.0]).logpdf(detections) for at in orbits])
    chance, false_density = 0.9, 1e-7
    gains = log_g + np.log(chance / ((1 - chance) * false_density))

    greedy, left = np.zeros(3, dtype=int), gains.copy()
    for _ in orbits:
        orbit, detection = np.unravel_index(left.argmax(), left.shape)
        greedy[orbit] = detection
        left[orbit, :] = left[:, detection] = -np.inf
    row, column = assign(gains)

    assert greedy.tolist() == [2, 0, 1]
    assert column.tolist() == [0, 1, 2]
    assert gains[row, column].sum() > gains[row, greedy].sum() + 10


def test_groups_are_the_components_of_the_graph_named_by_their_first_pair():
    random = np.random.default_rng(4)
    graph = block_diag([random.random((40, 40)) < 0.03 for _ in range(5)]).toarray()
    row, column = np.argwhere(random.permutation(graph)).T.copy()
    _, component = connected_components((row[:, None] == row) | (column[:, None] == column))
    first_pair = np.unique(component, return_index=True)[1]
    assert connected_groups(row, column).tolist() == first_pair[component].tolist()
