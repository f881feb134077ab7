import numpy as np
import pytest

from catalog.sky.time import SECOND, calendar_to_mjd, mjd_to_iso, to_utc, utc_to_tdb, year_to_mjd


@pytest.mark.parametrize(
    ("mjd", "scale", "ahead_seconds"),
    [(60000.5, "tai", 37), (51000.5, "tai", 31), (60000.5, "tt", 69.184), (90000.5, "tai", 37)],
)
def test_scales_differ_by_the_published_offsets_even_past_the_tables(mjd, scale, ahead_seconds, recwarn):
    utc = to_utc(np.array([mjd, np.nan]), scale)
    assert (mjd - utc[0]) / SECOND == pytest.approx(ahead_seconds, abs=1e-5)
    assert np.isnan(utc[1])
    assert not recwarn


def test_tdb_follows_the_almanacs_series():
    utc = np.linspace(60000, 60365, 12)
    anomaly = np.radians(357.53 + 0.9856003 * (utc - 51544.5))
    tdb = utc_to_tdb(utc)
    assert (tdb - utc) / SECOND == pytest.approx(69.184 + 0.001657 * np.sin(anomaly), abs=6e-5)
    assert to_utc(tdb, "tdb") == pytest.approx(utc, abs=1e-5 * SECOND, rel=0)


def test_second_sixty_exists_only_on_a_leap_second_day():
    times = np.array([[2016, 12, 31, 23, 59], [2017, 12, 31, 23, 59], [2023, 2, 30, 0, 0]])
    leap, ordinary, february = calendar_to_mjd(times, np.array([60.5, 60.5, 0]))
    assert (57754 - leap) / SECOND == pytest.approx(0.5, abs=1e-3)
    assert np.isnan([ordinary, february]).all()


def test_years_and_dates():
    assert year_to_mjd(np.array([2000.0, 2016.0])).tolist() == [51544.5, 57388.5]
    assert mjd_to_iso(60000.25) == "2023-02-25T06:00:00"
