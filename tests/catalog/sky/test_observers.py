import astropy.units as u
import numpy as np
from astropy.coordinates import get_body_barycentric
from astropy.time import Time

from catalog.sky.observers import earth_au


def test_the_earth_is_within_a_ten_thousandth_of_astropys():
    mjd = np.append(np.random.default_rng(1).uniform(33_000, 70_000, 100), [60_000.0, 60_000.5, 60_000.5])
    expected = get_body_barycentric("earth", Time(mjd, format="mjd", scale="tdb"), ephemeris="builtin")
    assert np.linalg.norm(earth_au(mjd) - expected.xyz.to_value(u.au).T, axis=1).max() < 1e-4


def test_at_the_march_equinox_of_1890_the_earth_is_opposite_ra_0_without_a_warning(recwarn):
    assert np.linalg.norm(earth_au(np.array([11_446.65])) - (-1, 0, 0)) < 0.05
    assert not recwarn


def test_no_times_give_no_places():
    assert earth_au(np.empty(0)).shape == (0, 3)
