import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose

from catalog.sky.tangent import axes, carried, offset


def test_offsets_are_standard_coordinates(place, around):
    points = np.random.default_rng(1).normal(0, 0.1, (50, 2))
    at = tuple(place.cartesian.xyz.value)
    assert_allclose([offset(at, tuple(seen)) for seen in around(*points.T)], points, atol=1e-12)


def test_a_direction_behind_the_plane_is_far_away_on_its_own_side():
    east, north = offset((1.0, 0.0, 0.0), (-0.8, 0.6, 0.0))
    assert 1e3 < east < np.inf
    assert north == 0


@pytest.mark.parametrize("z", [1.0, -1.0])
def test_the_axes_at_a_pole_are_those_of_ra_0(z):
    assert axes((0.0, 0.0, z)) == ((0, 1, 0), (-z, 0, 0))


@pytest.mark.parametrize("ra", [0.0, 30.0, 90.0, 200.0])
@pytest.mark.parametrize("dec", [89.9999, -89.9999])
def test_a_carried_covariance_is_that_of_the_same_cloud_seen_from_the_new_place(ra, dec):
    places = SkyCoord([0.0, ra], dec, unit="deg")
    source, target = map(tuple, places.cartesian.xyz.value.T)
    basis = places.represent_as("unitspherical").unit_vectors()
    old_axes, new_axes = np.stack([basis["lon"].xyz.value.T, basis["lat"].xyz.value.T], axis=1)
    cloud = np.random.default_rng(2).multivariate_normal([0, 0], [[4, 1.5], [1.5, 1]], 20) @ old_axes
    old, new = (np.cov(basis @ cloud.T)[np.triu_indices(2)] for basis in (old_axes, new_axes))
    assert_allclose(carried(tuple(old), source, target), new, rtol=1e-8)
