import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, TEME, TETE, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers

from catalog.sky import rotation
from catalog.sky.directions import ARCSEC, normalised, separation

LEAP_DAY = 57_753  # 2016-12-31


@pytest.fixture(autouse=True)
def final_values():
    """The IERS's other series, as astropy reads it."""
    with iers.conf.set_temp("auto_download", False), iers.earth_orientation_table.set(iers.IERS_B.open()):
        yield


def test_ut1_is_astropys_even_around_a_leap_second():
    around = LEAP_DAY + np.array([-0.5, 0, 0.5, 0.99999, 1, 1.5])
    mjd = np.append(np.random.default_rng(1).uniform(50_000, 60_000, 50), around)
    expected = Time(mjd, format="mjd", scale="utc").delta_ut1_utc
    np.testing.assert_allclose(rotation.orientation(mjd).ut1_less_utc_s, expected, atol=3e-4)


def test_the_earth_turns_evenly_through_a_leap_second():
    times = Time("2016-12-31T23:59:58") + np.arange(6) * u.s
    greenwich = rotation.to_terrestrial(times.mjd)[:, 0]
    np.testing.assert_allclose(separation(greenwich[1:], greenwich[:-1]), rotation.SPIN_RAD_PER_S, rtol=1e-5)


def test_outside_the_table_there_is_an_answer_and_no_warning(recwarn):
    last = rotation.last_tabulated_mjd()
    mjd = np.array([20_000, last, last + 0.001, last + 20_000])
    early, at_the_end, *later = rotation.orientation(mjd).ut1_less_utc_s
    assert (early, later) == (0, [at_the_end] * 2)
    assert np.isfinite(rotation.to_terrestrial(mjd)).all()
    assert not recwarn


@pytest.mark.parametrize(("matrices", "frame"), [(rotation.to_teme, TEME), (rotation.to_true_of_date, TETE)])
def test_axes_of_date_are_astropys(matrices, frame):
    rng = np.random.default_rng(2)
    times = Time(rng.uniform(50_000, 60_000, 20), format="mjd", scale="utc")
    given = normalised(rng.normal(size=(20, 3)))
    expected = frame(CartesianRepresentation(given.T * u.km), obstime=times).transform_to(GCRS(obstime=times))
    ours = rotation.turned_back(matrices(times.mjd), given)
    assert separation(ours, expected.cartesian.xyz.value.T).max() < 0.003 * ARCSEC
