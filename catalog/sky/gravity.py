"""The pull of the solar system on a massless body, for use inside kernels.

The Sun, the planets, Pluto and the Moon are points. To them are added the Sun's relativity and the Earth's
flattening. Asteroids' masses and non-gravitational forces are left out. `bodies` holds the state of each
`Body` at one instant.
"""

import math

import numpy as np

from catalog.arrays import NONE, Floats
from catalog.compiled import routine
from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import EARTH_RADIUS_KM, GM, GM_SUN, LIGHT_AU_PER_DAY, Body
from catalog.sky.motion import added, read_state, scaled
from catalog.sky.tangent import Triple, inner, triple

_RADIUS_AU = (
    np.array([695_700, 2_440, 6_052, EARTH_RADIUS_KM, 1_737, 3_396, 71_492, 60_268, 25_559, 24_764, 1_188])
    / AU_KM
)
"""By `Body`, at the equator."""
_EARTH_J2 = 1.08262539e-3
_NUDGE = 2.0**-36
"""2 m, or 2 m a day: a power of two, so that adding it is exact."""
_AXES = np.eye(3)
_SUN, _EARTH = Body.SUN.value, Body.EARTH.value


@routine
def acceleration(bodies: Floats, position: Triple, velocity: Triple) -> Triple:
    """In au per day squared."""
    total = _corrections(bodies, position, velocity)
    for body in range(len(GM)):
        away = added(position, -1.0, triple(bodies, body))
        square = inner(away, away)
        total = added(total, -GM[body] / (square * math.sqrt(square)), away)
    return total


@routine
def fill_tide(bodies: Floats, position: Triple, velocity: Triple, tide: Floats) -> None:
    """The partials of the acceleration: a row of three for each part of the state.

    The corrections are small enough to difference. Left out, they would put the partials 1% off after
    a graze of the Earth, and 10% after one of the Sun.
    """
    here = _corrections(bodies, position, velocity)
    for i in range(3):
        by_position = _corrections(bodies, added(position, _NUDGE, triple(_AXES, i)), velocity)
        by_velocity = _corrections(bodies, position, added(velocity, _NUDGE, triple(_AXES, i)))
        for j in range(3):
            tide[i, j] = (by_position[j] - here[j]) / _NUDGE
            tide[3 + i, j] = (by_velocity[j] - here[j]) / _NUDGE
    for body in range(len(GM)):
        away = added(position, -1.0, triple(bodies, body))
        square = inner(away, away)
        squeeze = GM[body] / (square * math.sqrt(square))
        stretch = 3 * squeeze / square
        for i in range(3):
            tide[i, i] -= squeeze
            for j in range(3):
                tide[i, j] += stretch * away[i] * away[j]


@routine
def enclosing_body(bodies: Floats, position: Triple) -> int:
    """The `Body` that a position lies inside, or NONE."""
    for body in range(len(GM)):
        away = added(position, -1.0, triple(bodies, body))
        if inner(away, away) < _RADIUS_AU[body] * _RADIUS_AU[body]:
            return body
    return NONE


@routine
def _corrections(bodies: Floats, position: Triple, velocity: Triple) -> Triple:
    """What is added to the pull of the points."""
    sun, sun_velocity = read_state(bodies, _SUN)
    relativity = _relativity(added(position, -1.0, sun), added(velocity, -1.0, sun_velocity))
    return added(relativity, 1.0, _flattening(added(position, -1.0, triple(bodies, _EARTH))))


@routine
def _relativity(position: Triple, velocity: Triple) -> Triple:
    """The Schwarzschild term (IERS Conventions 2010, equation 10.12), from a heliocentric state."""
    distance = math.sqrt(inner(position, position))
    outward = scaled(4 * GM_SUN / distance - inner(velocity, velocity), position)
    strength = GM_SUN / (LIGHT_AU_PER_DAY**2 * distance**3)
    return scaled(strength, added(outward, 4 * inner(position, velocity), velocity))


@routine
def _flattening(geocentric: Triple) -> Triple:
    """The Earth's J2, about the ICRS pole. The true pole leaves that by 0.56 degrees a century."""
    x, y, z = geocentric
    square = inner(geocentric, geocentric)
    strength = 1.5 * _EARTH_J2 * GM[_EARTH] * _RADIUS_AU[_EARTH] ** 2 / (square * square * math.sqrt(square))
    polar = 5 * z * z / square
    return scaled(strength, (x * (polar - 1), y * (polar - 1), z * (polar - 3)))
