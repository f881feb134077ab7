"""The forces on a high satellite, beside the Earth's central pull. Units are km and seconds, axes GCRS.

There is no air, so nothing here holds in a low orbit.
"""

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from catalog.arrays import Floats
from catalog.compiled import routine
from catalog.sky.constants import AU_KM
from catalog.sky.directions import ARCSEC
from catalog.sky.ephemeris import EARTH_RADIUS_KM, GM, Body, Ephemeris, body_state
from catalog.sky.motion import added, length, scaled, unit
from catalog.sky.tangent import Triple, inner, triple
from catalog.sky.time import J2000_MJD, YEAR_DAYS

DAY_SECONDS = 86_400.0
GM_EARTH = 398_600.4355
_GM_SUN, _GM_MOON = GM[[Body.SUN, Body.MOON]] * AU_KM**3 / DAY_SECONDS**2
_SUNLIGHT = 4.56e-9
"""The push on 1 m^2/kg at 1 au."""
_PENUMBRA = 0.0093
"""The Sun's width in radians, by which the edge of the shadow blurs."""
_NUDGE_KM, _AXES = 0.01, np.eye(3)
_CENTURY_DAYS = 100 * YEAR_DAYS
_UT1_LAG_DAYS = 69 / DAY_SECONDS
"""Behind TDB. A minute's error would turn the equator's ellipse by a harmless quarter of a degree."""

_HARMONICS = np.array(
    [
        (2, 0, -1.08262668e-3, 0.0),
        (3, 0, 2.532656e-6, 0.0),
        (4, 0, 1.619622e-6, 0.0),
        (2, 2, 1.574460e-6, -9.038038e-7),
        (3, 1, 2.192639e-6, 2.684249e-7),
        (3, 2, 3.089892e-7, -2.114376e-7),
        (3, 3, 1.005488e-7, 1.972226e-7),
        (4, 2, 7.841759e-8, 1.481779e-7),
        (4, 4, -3.984074e-9, 6.525714e-9),
    ]
)
"""Degree, order, C and S of EGM96, not normalised: the flattening, and what resonates in 12 or 24 hours."""
_LEGENDRE = np.array(
    [
        np.pad(Legendre.basis(int(n)).deriv(int(m)).convert(kind=Polynomial).coef, (0, int(4 - n + m)))
        for n, m, *_ in _HARMONICS
    ]
)
"""Of each, the m-th derivative of the n-th polynomial, lowest power first."""


@routine
def perturbation(sky: Ephemeris, mjd_tdb: float, position: Triple, gradient: Floats) -> tuple[Triple, Triple]:
    """The pull of the Earth's figure, the Sun and the Moon; and the push of sunlight on 1 m^2/kg.

    Row n of `gradient` is filled with the change of the pull along axis n.
    """
    earth = body_state(sky, Body.EARTH, mjd_tdb, 0.0)[0]
    sun = scaled(AU_KM, added(body_state(sky, Body.SUN, mjd_tdb, 0.0)[0], -1.0, earth))
    moon = scaled(AU_KM, added(body_state(sky, Body.MOON, mjd_tdb, 0.0)[0], -1.0, earth))
    pull, from_sun = _pull(sun, moon, mjd_tdb, position), added(position, -1.0, sun)
    for row in range(3):
        beside = _pull(sun, moon, mjd_tdb, added(position, _NUDGE_KM, triple(_AXES, row)))
        gradient[row, 0], gradient[row, 1], gradient[row, 2] = scaled(
            1 / _NUDGE_KM, added(beside, -1.0, pull)
        )
    return pull, scaled(sunlit(position, sun) * _SUNLIGHT * AU_KM**2 / length(from_sun) ** 3, from_sun)


@routine
def _pull(sun: Triple, moon: Triple, mjd_tdb: float, position: Triple) -> Triple:
    return added(
        added(_figure(mjd_tdb, position), _GM_SUN, _tide(sun, position)), _GM_MOON, _tide(moon, position)
    )


@routine
def sunlit(position: Triple, sun: Triple) -> float:
    """The share of the Sun that the Earth leaves in view. Both places are geocentric."""
    behind = -inner(position, unit(sun))
    if behind <= 0:
        return 1.0
    off_axis = math.sqrt(max(inner(position, position) - behind * behind, 0.0))
    return min(max(0.5 + (off_axis - EARTH_RADIUS_KM) / (_PENUMBRA * behind), 0.0), 1.0)


@routine
def of_date(mjd: float, vector: Triple, sense: float = 1.0) -> Triple:
    """From GCRS to the equator of the date, or with a sense of -1 back. Nutation, 9 arcsec, is left out."""
    centuries = (mjd - J2000_MJD) / _CENTURY_DAYS
    x, y = sense * 2004.19 * ARCSEC * centuries, sense * -22.41 * ARCSEC * centuries**2
    level = 1 - x * x / 2
    return (
        level * vector[0] - x * vector[2],
        vector[1] - y * vector[2],
        level * vector[2] + x * vector[0] + y * vector[1],
    )


@routine
def rotation_angle(mjd_tdb: float) -> float:
    """Of the Earth about its pole (IERS Conventions 2010, eq. 5.15)."""
    return 2 * math.pi * (0.779057273264 + 1.00273781191135448 * (mjd_tdb - _UT1_LAG_DAYS - J2000_MJD))


@routine
def _tide(body: Triple, position: Triple) -> Triple:
    towards = added(body, -1.0, position)
    return added(scaled(length(towards) ** -3, towards), -(length(body) ** -3), body)


@routine
def _figure(mjd_tdb: float, position: Triple) -> Triple:
    """The gradient of GM/r (R/r)^n P_n^(m)(z/r) Re[(C - iS) w^m], with w = (x + iy)/r fixed in the Earth."""
    distance, up = length(position), unit(of_date(mjd_tdb, position))
    angle = rotation_angle(mjd_tdb)
    turn = complex(math.cos(angle), -math.sin(angle))
    w, across, polar, radial = complex(up[0], up[1]) * turn, 0j, 0.0, 0.0
    for term in range(len(_HARMONICS)):
        n, m = int(_HARMONICS[term, 0]), int(_HARMONICS[term, 1])
        wave = complex(_HARMONICS[term, 2], -_HARMONICS[term, 3]) * (EARTH_RADIUS_KM / distance) ** n
        value = slope = 0.0
        for power in range(4, -1, -1):
            value, slope = value * up[2] + _LEGENDRE[term, power], slope * up[2] + value
        for power in range(m):
            across += value * m * wave if power == m - 1 else 0j
            wave *= w
        polar += wave.real * slope
        radial -= wave.real * (slope * up[2] + (n + m + 1) * value)
    across *= turn
    gradient = added((across.real, -across.imag, polar), radial, up)
    return of_date(mjd_tdb, scaled(GM_EARTH / distance**2, gradient), -1.0)
