import numpy as np
import pytest
from scipy.spatial.distance import cdist

from catalog.sky.cells import cell_of
from catalog.sky.neighbours import BallIndex


def scan(queries, query_radii, centres, radii):
    return cdist(queries, centres) <= query_radii[:, None] + radii


def assert_same_pairs(found, expected):
    assert np.all(np.diff(found[0]) >= 0)
    assert sorted(np.column_stack(found).tolist()) == np.argwhere(expected).tolist()


@pytest.mark.parametrize("field", [1e-6, 1e-3, 2.0], ids=["within a cell", "a small field", "a hemisphere"])
def test_overlaps_equal_a_full_scan(around, field):
    random = np.random.default_rng(1)
    centres, queries = (around(*random.normal(0, field, (2, count))) for count in (600, 200))
    radii, query_radii = (field * 10 ** random.uniform(-4, -0.7, count) for count in (600, 200))
    expected = scan(queries, query_radii, centres, radii)
    assert 0 < expected.mean() < 0.1
    assert_same_pairs(BallIndex(centres, radii).overlaps(queries, query_radii), expected)


@pytest.mark.parametrize("presorted", [False, True])
def test_a_query_finds_only_its_own_group_which_may_be_empty(around, presorted):
    random = np.random.default_rng(2)
    centres, group = around(*random.normal(0, 0.01, (2, 400))), random.choice([1, 2, 4], 400)
    if presorted:
        order = np.lexsort((cell_of(centres), group))
        centres, group = centres[order], group[order]
    radii, query_group = np.full(400, 1e-3), random.integers(6, size=400)
    found = BallIndex(centres, radii, group, 6).overlaps(centres, radii, query_group)
    assert_same_pairs(found, scan(centres, radii, centres, radii) & (query_group[:, None] == group))


def test_hundreds_of_balls_at_one_point_are_all_found():
    centres, radii = np.tile([0.0, 0.0, 1.0], (300, 1)), np.zeros(300)
    assert_same_pairs(BallIndex(centres, radii).overlaps(centres[:3], radii[:3]), np.ones((3, 300)))


@pytest.mark.parametrize(("entries", "queries"), [(0, 3), (3, 0), (0, 0)])
def test_nothing_overlaps_nothing(entries, queries):
    index = BallIndex(np.eye(3)[:entries], np.ones(entries))
    assert np.shape(index.overlaps(np.eye(3)[:queries], np.ones(queries))) == (2, 0)
