import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from catalog.sky.footprints import Footprints

SIZE = 0.005
ELL = SIZE * np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])
"""A square without its north-east quarter."""


def depth_in_one(centre, radius, corners, directions):
    footprints = Footprints(centre[None], np.array([radius]), np.array([0, len(corners)]), corners)
    return footprints.depth_inside(np.zeros(len(directions), dtype=np.int64), directions)


@pytest.mark.parametrize("radius", [1e-5, 0.02, 2.0])
def test_depth_in_a_circle_is_its_radius_less_the_separation(place, around, radius):
    directions = around(*np.random.default_rng(1).normal(0, radius, (2, 100)))
    directions[::10] *= -1
    separation = place.separation(SkyCoord(*directions.T, representation_type="cartesian")).rad
    depth = depth_in_one(place.cartesian.xyz.value, radius, np.empty((0, 3)), directions)
    assert_allclose(depth, radius - separation, atol=1e-7 * radius + 1e-10)


@pytest.mark.parametrize("outline", [ELL, ELL[::-1], ELL[[*range(6), 0]]], ids=["open", "reversed", "closed"])
def test_depth_in_a_concave_polygon_is_the_signed_distance_to_its_edge(around, outline):
    east, north = np.random.default_rng(2).uniform(-1.5 * SIZE, 1.5 * SIZE, (2, 500))
    inside = (np.maximum(abs(east), abs(north)) < SIZE) & ((east < 0) | (north < 0))
    edge = around(*np.vstack(np.linspace(ELL, np.roll(ELL, 1, axis=0), 1000)).T)
    directions = around(east, north)
    distance, _ = KDTree(edge).query(directions)
    depth = depth_in_one(around(-SIZE / 3, -SIZE / 4), 2 * SIZE, around(*outline.T), directions)
    assert (depth > 0).tolist() == inside.tolist()
    assert_allclose(abs(depth), distance, atol=SIZE / 1000)


def test_a_point_level_with_two_corners_is_on_the_right_side():
    diamond = np.array([(0.8, 0.6, 0), (0.8, 0, 0.6), (0.8, -0.6, 0), (0.8, 0, -0.6)])
    equator = np.array([(0.6, -0.8, 0), (1, 0, 0), (0.6, 0.8, 0)])
    assert np.sign(depth_in_one(equator[1], 0.7, diamond, equator)).tolist() == [-1, 1, -1]


def test_the_far_side_of_the_sky_is_outside_a_polygon(around):
    centre = around(-SIZE / 2, -SIZE / 2)
    assert depth_in_one(centre, 3 * SIZE, around(*ELL.T), -centre[None]) < -3


def test_each_direction_is_tested_against_its_own_footprint(around):
    corners = around(*np.vstack([ELL, -ELL]).T)
    footprints = Footprints(around(*np.zeros((2, 3))), np.full(3, 2 * SIZE), np.array([0, 6, 6, 12]), corners)
    north_east = around(*np.full((2, 3), SIZE / 2))
    depth = footprints.depth_inside(np.array([2, 0, 1]), north_east)
    assert_allclose(depth / SIZE, [0.5, -0.5, 2 - np.sqrt(0.5)], rtol=1e-4)
