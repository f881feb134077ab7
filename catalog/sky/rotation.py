"""How the Earth is turned in space, from the IERS table that the package `astropy-iers-data` installs.

The table gives UT1 and the pole for each day from 1973 to a year after the package's release, the last year
as a forecast. Nothing is downloaded. After its end its last values hold, and before its start UT1 is taken as
UTC. Each second that this is wrong by moves a site by up to 0.47 km, or a GPS satellite by 4 arcsec.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import erfa
import numpy as np
from astropy_iers_data import IERS_A_FILE

from catalog.arrays import Columns, Floats
from catalog.sky.directions import ARCSEC
from catalog.sky.time import utc_to_tdb

SPIN_RAD_PER_S = 7.292115e-5

# Where a line of finals2000A.all has the values of Bulletin A.
_MJD, _POLE_X, _POLE_Y, _UT1 = slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68)


@dataclass(frozen=True)
class Orientation(Columns):
    """What cannot be foreseen of the Earth's turning. The pole is in radians."""

    mjd_utc: Floats
    ut1_less_utc_s: Floats
    pole_x: Floats
    pole_y: Floats


@cache
def _table() -> Orientation:
    """Astropy's own reader takes about a second, and may start a download."""
    lines = np.array(Path(IERS_A_FILE).read_bytes().splitlines())
    characters = lines.view(np.uint8).reshape(len(lines), -1)
    filled = characters[:, _UT1.stop - 1] > ord(" ")
    mjd, ut1, x, y = (
        characters[filled, at].view(f"S{at.stop - at.start}").ravel().astype(np.float64)
        for at in (_MJD, _UT1, _POLE_X, _POLE_Y)
    )
    return Orientation(mjd, ut1, x * ARCSEC, y * ARCSEC)


def last_tabulated_mjd() -> float:
    return float(_table().mjd_utc[-1])


def orientation(mjd_utc: Floats) -> Orientation:
    """Between the table's days, along straight lines. A leap second is a step at the end of its day."""
    table = _table()
    leaps = np.append(0, np.cumsum(np.round(np.diff(table.ut1_less_utc_s))))
    steady, leapt, x, y = (
        np.interp(at, table.mjd_utc, column, left=0)
        for at, column in (
            (mjd_utc, table.ut1_less_utc_s - leaps),
            (np.floor(mjd_utc), leaps),
            (mjd_utc, table.pole_x),
            (mjd_utc, table.pole_y),
        )
    )
    return Orientation(mjd_utc, steady + leapt, x, y)


def to_terrestrial(mjd_utc: Floats) -> Floats:
    """The matrix at each time that turns ICRS axes into those of the crust (ITRS)."""
    times, place = np.unique(mjd_utc, return_inverse=True)
    earth = orientation(times)
    _, ut1, _ = erfa.ufunc.utcut1(erfa.DJM0, times, earth.ut1_less_utc_s)
    # The short series for nutation is good to 3 cm on the ground, and TDB serves it as TT.
    turn: Floats = erfa.ufunc.c2t00b(erfa.DJM0, utc_to_tdb(times), erfa.DJM0, ut1, earth.pole_x, earth.pole_y)
    return turn[place]


def to_true_of_date(mjd_utc: Floats) -> Floats:
    """The matrix at each time that turns ICRS axes into the true equator and equinox of that time."""
    turn: Floats = erfa.ufunc.pnm00b(erfa.DJM0, utc_to_tdb(mjd_utc))
    return turn


def to_mean_of_date(mjd_utc: Floats) -> Floats:
    """Likewise into the mean equator and equinox, which have precession but no nutation."""
    turn: Floats = erfa.ufunc.pmat06(erfa.DJM0, utc_to_tdb(mjd_utc))
    return turn


def to_teme(mjd_utc: Floats) -> Floats:
    """Likewise into SGP4's axes, where the sidereal time of 1982 is Greenwich's RA (Vallado et al. 2006).

    That time and the angle of rotation grow alike, so UTC serves both as UT1.
    """
    to_intermediate = erfa.ufunc.c2i00b(erfa.DJM0, utc_to_tdb(mjd_utc))
    angle = erfa.ufunc.era00(erfa.DJM0, mjd_utc) - erfa.ufunc.gmst82(erfa.DJM0, mjd_utc)
    turn: Floats = erfa.ufunc.rz(angle, to_intermediate)
    return turn


def turned_back(matrices: Floats, vectors: Floats) -> Floats:
    """Vectors on ICRS axes, from those on the axes that one of these matrices each leads to."""
    turned: Floats = np.einsum("...ji,...j->...i", matrices, vectors)
    return turned
