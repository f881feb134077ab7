import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from catalog.kinds.star.ward import SCATTER_SIGMAS, Points, cluster

SIGMA = 5e-7
"""The error of a position, in radians. Places and motions below are in units of it."""
STILL = 1e-6


def roots(place, years, motion=STILL, weight=1.0, exposure=None, mag=None, edges=None, by_odds=False):
    """Cluster points of a flat chart. `mag` has a column for each band, with NaN where there is none."""
    count = len(place)
    mag = np.full((count, 1), np.nan) if mag is None else mag
    points = Points(
        direction=np.column_stack([np.ones(count), SIGMA * place]),
        weight=np.full(count, weight / SIGMA**2),
        years=years,
        exposure=np.arange(count) if exposure is None else exposure,
        mag=np.nan_to_num(mag),
        mag_weight=~np.isnan(mag) / 0.05**2,
    )
    edges = np.column_stack(np.triu_indices(count, 1)) if edges is None else edges
    return cluster(points, edges, motion * SIGMA, by_odds=by_odds)


def partition(labels):
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))


def direct_chi2(place, years, weight, motion):
    """Of one moving star, with the prior as one more equation in each axis."""
    root = np.sqrt(weight)[:, None]
    design = np.vstack([root * np.column_stack([np.ones(len(years)), years]), [0, 1 / motion]])
    return np.linalg.lstsq(design, np.vstack([root * place, [0, 0]]))[1].sum()


def test_still_stars_well_apart_are_divided_as_by_scipys_ward():
    random = np.random.default_rng(1)
    star = random.integers(9, size=90)
    place = 12 * np.column_stack(np.divmod(star, 3)) + random.normal(size=(len(star), 2))
    expected = fcluster(linkage(place, "ward"), 9, "maxclust")
    assert partition(roots(place, random.uniform(0, 5, len(star)))) == partition(expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_cluster_breaks_exactly_where_a_direct_fit_with_one_prior_passes_the_limit(seed):
    random, count, motion = np.random.default_rng(seed), 12, 1.0
    years, weight = random.uniform(0, 5, count), random.uniform(0.5, 2, count)
    place = years[:, None] * (0.8, -0.5) + random.normal(size=(count, 2))
    freedom = 2 * (count - 1)
    limit = freedom + SCATTER_SIGMAS * (1 + np.sqrt(2 * freedom))
    place *= np.sqrt(limit / direct_chi2(place, years, weight, motion))
    assert len(set(roots(0.9999 * place, years, motion, weight))) == 1
    assert len(set(roots(1.0001 * place, years, motion, weight))) > 1


def test_a_moving_star_is_whole_only_under_a_prior_that_lets_it_move():
    years = np.linspace(0, 5, 20)
    place = years[:, None] * (12, 5) + np.random.default_rng(2).normal(size=(20, 2))
    assert len(set(roots(place, years, motion=10))) == 1
    assert len(set(roots(place, years))) > 5


def test_fast_stars_whose_tracks_cross_are_told_apart_by_odds():
    star, exposure = np.indices((2, 12)).reshape(2, -1)
    years = exposure / 3
    place = np.array([(0, 0), (100, -150)])[star] + years[:, None] * np.array([(80, 0), (0, 80)])[star]
    place += np.random.default_rng(3).normal(size=place.shape)
    assert partition(roots(place, years, motion=80, exposure=exposure, by_odds=True)) == partition(star)


def test_two_stars_seen_in_the_same_exposures_stay_two_however_close():
    star, exposure = np.indices((2, 10)).reshape(2, -1)
    place = star[:, None] * (1.0, 0.0) + np.random.default_rng(4).normal(0, 0.05, (20, 2))
    assert len(set(roots(place, exposure / 2))) == 1
    assert partition(roots(place, exposure / 2, exposure=exposure)) == partition(star)


def test_only_points_joined_by_edges_are_clustered():
    found = roots(np.zeros((6, 2)), np.zeros(6), edges=np.array([(0, 4), (4, 2), (2, 4), (5, 1)]))
    assert partition(found) == [[0, 2, 4], [1, 5], [3]]


@pytest.mark.parametrize("by_odds", [False, True])
@pytest.mark.parametrize("motion", [STILL, 1.0, 30.0])
def test_crowded_points_with_ties_always_end_in_clusters_that_fit(motion, by_odds):
    random, count = np.random.default_rng(5), 80
    for _ in range(25):
        place, exposure = random.uniform(0, 12, (count, 2)).round(), random.integers(10, size=count)
        years, weight = exposure / 2, random.choice([0.2, 1.0, 5.0], count)
        mag, edges = random.normal(18, 0.2, (count, 1)).round(1), random.integers(count, size=(600, 2))
        found = roots(place, years, motion, weight, exposure, mag, edges, by_odds)
        assert np.array_equal(found[found], found)
        assert len(set(found)) < count / 2
        for rows in partition(found):
            freedom = 2 * (len(rows) - 1)
            limit = freedom + SCATTER_SIGMAS * (1 + np.sqrt(2 * freedom))
            assert direct_chi2(place[rows], years[rows], weight[rows], motion) <= limit + 1e-6


def test_still_stars_that_overlap_are_divided_as_by_scipys_ward():
    random, star, unlike_the_truth = np.random.default_rng(1), np.repeat(np.arange(4), 25), 0
    for _ in range(20):
        place = np.array([(0, 0), (4, 0), (0, 4), (4, 4)])[star] + random.normal(0, 0.9, (len(star), 2))
        expected = partition(fcluster(linkage(place, "ward"), 4, "maxclust"))
        assert partition(roots(place, random.uniform(0, 5, len(star)))) == expected
        unlike_the_truth += expected != partition(star)
    assert unlike_the_truth > 10
