"""Time scales and calendars, on modified Julian dates. ERFA carries its own leap seconds: no download.

Past the end of that table no further leap second is assumed, and before 1960 UTC is taken as TAI.
"""

from datetime import datetime, timedelta

import erfa
import numpy as np

from catalog.arrays import Floats, Ints

SECOND = 1 / 86_400
"""In days."""
YEAR_DAYS = 365.25
"""The Julian year."""
JD_OF_MJD_ZERO = 2_400_000.5
MJD_ZERO = datetime.fromisoformat("1858-11-17")
J2000_MJD = 51_544.5
TIME_SCALES = ("utc", "tai", "tt", "tdb")

_PAST_THE_DAYS_END = 2
"""The lowest status of `dtf2d` that is a fault. 1 only says that the year is outside the table."""


def to_utc(mjd: Floats, scale: str) -> Floats:
    """From one of `TIME_SCALES`. NaN stays NaN."""
    if scale == "utc":
        return mjd
    times, place = np.unique(np.where(np.isnan(mjd), J2000_MJD, mjd), return_inverse=True)
    if scale == "tdb":
        times = times - _tdb_less_tt(times)
    if scale != "tai":
        _, times, _ = erfa.ufunc.tttai(JD_OF_MJD_ZERO, times)
    _, times, _ = erfa.ufunc.taiutc(JD_OF_MJD_ZERO, times)
    return np.where(np.isnan(mjd), np.nan, times[place])


def utc_to_tdb(mjd_utc: Floats) -> Floats:
    """At the geocentre; a site on the ground differs by 2 microseconds."""
    _, tai, _ = erfa.ufunc.utctai(JD_OF_MJD_ZERO, mjd_utc)
    tt: Floats = erfa.ufunc.taitt(JD_OF_MJD_ZERO, tai)[1]
    return tt + _tdb_less_tt(tt)


def _tdb_less_tt(mjd: Floats) -> Floats:
    seconds: Floats = erfa.ufunc.dtdb(JD_OF_MJD_ZERO, mjd, 0.0, 0.0, 0.0, 0.0)
    return seconds * SECOND


def calendar_to_mjd(year_to_minute: Ints, second: Floats, scale: str = "utc") -> Floats:
    """From rows of (year, month, day, hour, minute) and seconds; NaN where there is no such time.

    23:59:60 is a time only in UTC, on a day that had a leap second.
    """
    day, fraction, status = erfa.ufunc.dtf2d(scale.upper(), *year_to_minute.astype(np.int32).T, second)
    valid = (status >= 0) & (status < _PAST_THE_DAYS_END)
    return np.where(valid, day, np.nan) - JD_OF_MJD_ZERO + np.where(valid, fraction, 0.0)


def year_to_mjd(julian_year: Floats) -> Floats:
    """From a Julian epoch such as 2015.5."""
    return J2000_MJD + (julian_year - 2000) * YEAR_DAYS


def mjd_to_iso(mjd: float) -> str:
    """To the second, for people to read."""
    return (MJD_ZERO + timedelta(seconds=round(mjd / SECOND))).isoformat()
