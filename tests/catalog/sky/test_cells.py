import numpy as np
import pytest
from scipy.spatial import KDTree

from catalog.sky.cells import FINEST, Region, cell_of, cell_width, level_for

AXES = np.vstack([np.eye(3), -np.eye(3)])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def all_sky(count, seed=1):
    return np.vstack([AXES, unit(np.random.default_rng(seed).normal(size=(count, 3)))])


def region_of(directions, level):
    return Region(level, np.unique(cell_of(directions, level)))


def in_ranges(cells, first, end):
    return ((first <= cells[:, None]) & (cells[:, None] < end)).any(axis=1)


@pytest.mark.parametrize("level", [0, 1, 7, FINEST])
def test_a_cells_number_records_each_halving_of_the_cube(level):
    directions = all_sky(300)
    expected, centre = np.zeros(len(directions), dtype=np.int64), np.zeros_like(directions)
    for step in range(1, level + 1):
        upper = directions >= centre
        expected = 8 * expected + upper @ (4, 2, 1)
        centre += np.where(upper, 1, -1) / 2**step
    assert cell_of(directions, level).tolist() == expected.tolist()


def test_the_level_for_a_width_is_the_finest_that_is_wide_enough():
    for width in [*np.geomspace(2e-6, 2, 40), 2.0**-7]:
        assert width <= cell_width(level_for(width)) < 2 * width
    assert (level_for(1e-12), level_for(10.0)) == (FINEST, 0)


def test_a_region_holds_the_directions_in_its_cubes():
    chosen, directions = all_sky(40), all_sky(2000, seed=2)

    def cube(directions):
        return np.minimum(np.floor(4 * directions), 3)

    expected = (cube(directions)[:, None] == cube(chosen)).all(axis=2).any(axis=1)
    assert region_of(chosen, 3).holds(directions).tolist() == expected.tolist()


@pytest.mark.parametrize("level", [2, 11, FINEST])
def test_each_direction_lies_in_the_ball_of_its_cell(level):
    directions = all_sky(500)
    region = region_of(directions, level)
    centre, radius = region.balls()
    row = np.searchsorted(region.cells, cell_of(directions, level))
    assert np.all(np.linalg.norm(directions - centre[row], axis=1) <= radius[row] * (1 + 1e-9))
    assert radius.max() < cell_width(level)


@pytest.mark.parametrize("level", [4, 12, FINEST])
def test_the_margin_is_at_least_one_cell_wide_and_not_much_more(around, level):
    random, width = np.random.default_rng(3), cell_width(level)
    for start in around(*random.normal(0, width, (2, 20))):
        padded = region_of(start[None], level).padded()
        aside = unit(np.cross(start, random.normal(size=(200, 3))))
        assert padded.holds(np.cos(width) * start + np.sin(width) * aside).all()
        assert not padded.holds(np.cos(4 * width) * start + np.sin(4 * width) * aside).any()


@pytest.mark.parametrize("level", [4, 12])
def test_a_close_margin_holds_all_within_reach_and_little_beyond(around, level):
    random, width = np.random.default_rng(4), cell_width(level)
    for start in around(*random.normal(0, width, (2, 5))):
        core, margin = region_of(start[None], level), 0.6 * width
        near = unit(start + random.uniform(-3 * width, 3 * width, (20_000, 3)))
        inside = np.vstack([start, near[core.holds(near)]])
        distance = KDTree(inside).query(near)[0]
        held = core.padded_by(margin, 5000).holds(near)
        assert held[distance <= margin].all()
        assert held.sum() < 0.8 * core.padded().holds(near).sum()


@pytest.mark.parametrize("most", [1, 10, 100, 10_000])
def test_a_coarsened_region_is_the_finest_cover_within_its_budget(most):
    directions = all_sky(300)
    level = max(level for level in range(7) if len(set(cell_of(directions, level))) <= most)
    coarse = region_of(directions, 10).coarsened(6, most)
    assert coarse.level == level
    assert coarse.cells.tolist() == sorted(set(cell_of(directions, level)))


def test_ranges_hold_the_finest_cells_of_the_region_and_no_others():
    region, directions = region_of(all_sky(150), 3), all_sky(2000, seed=2)
    first, end = region.ranges()
    assert in_ranges(cell_of(directions), first, end).tolist() == region.holds(directions).tolist()
    assert np.all(first[1:] > end[:-1])


@pytest.mark.parametrize(
    ("most", "expected"),
    [
        (4, [(1, 3), (4, 5), (20, 21), (25, 27)]),
        (3, [(1, 5), (20, 21), (25, 27)]),
        (2, [(1, 5), (20, 27)]),
        (1, [(1, 27)]),
    ],
)
def test_fewer_ranges_bridge_the_narrowest_gaps(most, expected):
    assert list(zip(*Region(FINEST, np.array([1, 2, 4, 20, 25, 26])).ranges(most), strict=True)) == expected


def test_an_empty_region_stays_empty():
    region = Region(5, np.empty(0, dtype=np.int64)).padded().coarsened(3, 10)
    assert not region.holds(AXES).any()
    assert np.size(region.ranges(4)) == 0
