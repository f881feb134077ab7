import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose

from catalog.sky import directions


@pytest.fixture(scope="module")
def sky():
    random = np.random.default_rng(1)
    return SkyCoord(random.uniform(0, 360, 200), random.uniform(-90, 90, 200), unit="deg")


def vectors(coordinates):
    return coordinates.cartesian.xyz.value.T


def test_units_are_astropys():
    ours = directions.DEGREE, directions.ARCSEC, directions.MAS, directions.SQUARE_DEGREE
    assert_allclose(ours, [u.deg.to(u.rad), u.arcsec.to(u.rad), u.mas.to(u.rad), (u.deg**2).to(u.sr)])


def test_angles_and_vectors_convert_as_in_astropy(sky):
    assert_allclose(directions.unit_vectors(sky.ra.deg, sky.dec.deg), vectors(sky), atol=1e-15)
    assert_allclose(directions.ra_dec(7 * vectors(sky)), [sky.ra.deg, sky.dec.deg], rtol=0, atol=1e-12)


def test_declination_keeps_its_precision_beside_the_pole():
    _, dec = directions.ra_dec(np.array([1e-10, 0.0, 1.0]))
    assert_allclose(np.radians(90 - dec), 1e-10, rtol=1e-4)


def test_right_ascension_never_reaches_360():
    assert directions.wrap_ra(np.array([-1e-20, 360.0, -90.0, 725.0])).tolist() == [0, 0, 270, 5]
    assert directions.ra_dec(np.array([1.0, -1e-20, 0.0])) == (0, 0)


@pytest.mark.parametrize("angle", [0.0, 1e-10, 1e-3, 2.0, np.pi - 1e-9, np.pi])
def test_separation_and_chord_are_accurate_at_every_angle(angle):
    a, b = np.array([1.0, 0.0, 0.0]), np.array([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)])
    assert_allclose(directions.separation(a, b), angle, rtol=1e-14)
    assert_allclose(directions.chord(angle), np.linalg.norm(a - b), rtol=1e-14)


def test_no_chord_is_longer_than_the_diameter():
    assert directions.chord(np.array([4.0, np.inf])).tolist() == [2, 2]


def test_east_and_north_are_astropys(sky):
    expected = sky.represent_as("unitspherical").unit_vectors()
    east, north = directions.east_north(vectors(sky))
    assert_allclose(east, expected["lon"].xyz.value.T, atol=1e-14)
    assert_allclose(north, expected["lat"].xyz.value.T, atol=1e-14)


@pytest.mark.parametrize("z", [1.0, -1.0])
def test_the_axes_at_a_pole_are_those_of_ra_0(z):
    assert_allclose(directions.east_north(np.array([0.0, 0.0, z])), [[0, 1, 0], [-z, 0, 0]])


def test_displacement_is_in_standard_coordinates(place, around):
    east, north = np.random.default_rng(2).normal(0, 0.1, (2, 50))
    assert_allclose(directions.displaced(vectors(place), east, north), around(east, north), atol=1e-12)
