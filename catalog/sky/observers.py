"""Where the observer is, in au from the barycentre and in ICRS axes.

No table of the Earth's rotation is read: UT1 is taken as UTC and the pole as fixed in the crust. That
misplaces a site by at most 0.45 km, which is 0.006 arcsec at 0.1 au. Given UT1, it is within 20 m of astropy.
"""

import warnings

import erfa
import numpy as np

from catalog.arrays import Floats
from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import EARTH_RADIUS_KM, Body, body_states
from catalog.sky.time import utc_to_tdb


def earth_au(mjd: Floats) -> Floats:
    """The Earth from the barycentre, in ICRS axes, good to 1 part in 10,000: ample for a parallax."""
    # ERFA's series is slow, and many exposures share a day.
    days = np.unique(np.concatenate([np.floor(mjd), np.floor(mjd) + 1]))
    if not len(days):
        return np.empty((0, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Before 1900 it errs by kilometres more.
        position = erfa.epv00(erfa.DJM0, days)[1]["p"]
    return np.column_stack([np.interp(mjd, days, axis) for axis in position.T])


def barycentric_au(mjd_utc: Floats, geocentric_au: Floats) -> Floats:
    """Observers at these offsets from the Earth's centre, as a spacecraft reports them."""
    times, place = np.unique(mjd_utc, return_inverse=True)
    return body_states(Body.EARTH, utc_to_tdb(times))[place, :3] + geocentric_au


def ground_site_au(mjd_utc: Floats, longitude_deg: Floats, rho_cos: Floats, rho_sin: Floats) -> Floats:
    """Observers on the ground, each by east longitude and parallax constants as `sites.Site` has them."""
    times, place = np.unique(mjd_utc, return_inverse=True)
    # The short series for nutation is good to 3 cm here, and TDB serves it as TT.
    to_terrestrial = erfa.ufunc.c2t00b(erfa.DJM0, utc_to_tdb(times), erfa.DJM0, times, 0.0, 0.0)
    longitude = np.radians(longitude_deg)
    radii = np.column_stack([rho_cos * np.cos(longitude), rho_cos * np.sin(longitude), rho_sin])
    geocentric_radii = np.einsum("nji,nj->ni", to_terrestrial[place], radii)
    return barycentric_au(mjd_utc, geocentric_radii * (EARTH_RADIUS_KM / AU_KM))
