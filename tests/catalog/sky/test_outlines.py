import numpy as np
import pytest
from scipy.spatial import ConvexHull

from catalog.sky import outlines
from catalog.sky.directions import displaced, separation, unit_vectors

PLACES = [(0.0, 0.0), (359.999, 20.0), (120.0, -90.0), (10.0, 89.999)]
ELL = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]) * 1e-3


def on_sky(place, offsets):
    return displaced(unit_vectors(*np.array(place)), *np.transpose(offsets))


def whole(points):
    return np.array([0, len(points)])


def test_areas_in_closed_form():
    assert outlines.cone_area(np.array([np.pi / 2, np.pi])) == pytest.approx([2 * np.pi, 4 * np.pi])
    assert outlines.polygon_areas(np.eye(3), np.array([0, 3])) == pytest.approx([np.pi / 2])


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("winding", [1, -1])
def test_a_concave_polygon(place, winding):
    corners = on_sky(place, ELL[::winding])
    points = on_sky(place, np.array([(0.5, 1.5), (1.5, 0.5), (1.5, 1.5), (-0.1, 1)]) * 1e-3)
    inside = outlines.inside_polygons(points, np.zeros(4, int), corners, whole(corners))
    assert inside.tolist() == [True, True, False, False]
    assert outlines.polygon_areas(corners, whole(corners)) == pytest.approx([3e-6], rel=1e-4)


def test_a_bow_tie_crosses_itself():
    corners = on_sky((0.0, 0.0), np.concatenate([ELL, ELL[[0, 2, 1, 5]]]))
    assert outlines.crosses_itself(corners, np.array([0, 6, 10])).tolist() == [False, True]


def test_a_cone_across_ra_zero_and_one_around_the_whole_sky():
    points = unit_vectors(np.array([359.0, 1.0, 0.0, 180.0]), np.zeros(4))
    centre, radius = outlines.bounding_cones(points, np.array([0, 2, 4]))
    assert separation(centre[0], points[2]) == pytest.approx(0, abs=1e-12)
    assert np.degrees(radius) == pytest.approx([1, 180], abs=1e-5)


@pytest.mark.parametrize("place", PLACES)
def test_a_fitted_polygon_holds_every_point_and_little_more_than_their_hull(place):
    random = np.random.default_rng(1)
    groups = []
    for n in range(40):
        offsets = random.uniform(-1, 1, (random.integers(60, 900), 2))
        offsets = offsets[np.hypot(*offsets.T) < 1] if n % 2 else offsets
        turn = random.uniform(0, np.pi)
        rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        groups.append(
            offsets * (1, random.choice([1, 0.3, 0.02])) @ rotation * 10 ** random.uniform(-4, -1.5)
        )
    points, sizes = on_sky(place, np.concatenate(groups)), list(map(len, groups))
    starts = np.cumsum([0, *sizes])

    corners, at = outlines.enclosing_polygons(points, starts, outlines.bounding_cones(points, starts)[0])

    assert outlines.inside_polygons(points, np.repeat(np.arange(40), sizes), corners, at).all()
    assert np.diff(at).max() <= outlines.MOST_CORNERS
    assert not outlines.crosses_itself(corners, at).any()
    excess = outlines.polygon_areas(corners, at) / [ConvexHull(group).volume for group in groups]
    assert excess.min() > 0.998
    assert excess.max() < 1.05
