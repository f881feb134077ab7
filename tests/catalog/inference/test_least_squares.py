import numpy as np
import pytest
from numpy.testing import assert_allclose

from catalog.inference.least_squares import solve_triangular, triangularise, whitening


def solve(equations):
    array, unknowns = equations.copy(), equations.shape[1] - 1
    remainder = triangularise(array, len(array))
    solution, covariance = np.empty(unknowns), np.empty((unknowns, unknowns))
    solve_triangular(array, solution, covariance)
    return solution, covariance, remainder


@pytest.mark.parametrize(("rows", "unknowns"), [(1, 1), (5, 5), (6, 2), (40, 5)])
def test_solution_covariance_and_remainder_equal_lapacks(rows, unknowns):
    equations = np.random.default_rng(1).normal(size=(rows, unknowns + 1))
    design, data = equations[:, :-1], equations[:, -1]
    expected = np.linalg.lstsq(design, data)[0]
    solution, covariance, remainder = solve(equations)
    assert_allclose(solution, expected, rtol=1e-9)
    assert_allclose(covariance, np.linalg.inv(design.T @ design), rtol=1e-9)
    assert remainder == pytest.approx(np.sum((design @ expected - data) ** 2))


def test_two_reductions_stack_into_the_reduction_of_all_their_equations():
    halves = np.random.default_rng(2).normal(size=(2, 10, 4))
    whole = np.vstack(halves)
    expected, (squares,), *_ = np.linalg.lstsq(whole[:, :-1], whole[:, -1])
    apart = sum(triangularise(half, len(half)) for half in halves)
    solution, _, rise = solve(np.vstack(halves[:, :3]))
    assert_allclose(solution, expected)
    assert apart + rise == pytest.approx(squares)


def test_an_unknown_without_data_leaves_the_others_intact_and_later_rows_are_not_touched():
    equations = np.random.default_rng(3).normal(size=(9, 4)) * (1, 0, 1, 1)
    array = equations.copy()
    triangularise(array, 6)
    assert not np.tril(array[:6, :-1], -1).any()
    assert_allclose(array[:6].T @ array[:6], equations[:6].T @ equations[:6], atol=1e-12)
    assert np.array_equal(array[6:], equations[6:])


def test_a_problem_too_ill_conditioned_for_normal_equations_is_solved():
    design = np.vstack([np.ones(3), 1e-9 * np.eye(3)])  # Läuchli's matrix: its normals round to rank 1.
    solution, _, _ = solve(np.column_stack([design, design @ [1.0, 2.0, 3.0]]))
    assert_allclose(solution, [1, 2, 3], rtol=1e-6)


@pytest.mark.parametrize("correlation", [0.0, 0.6, -0.999])
def test_whitened_errors_are_independent_with_unit_variance(correlation):
    covariance = 1e-14 * np.array([[4, 6 * correlation], [6 * correlation, 9]])
    a, b, c = whitening(tuple(covariance[np.triu_indices(2)]))
    root = np.array([[a, 0], [b, c]])
    assert_allclose(root @ covariance @ root.T, np.eye(2), atol=1e-10)
