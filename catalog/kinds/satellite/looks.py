"""What is measured of a satellite, and the equations that tie it to a state: in km, seconds and radians."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.inference.least_squares import whitening
from catalog.kinds.base import Measurements
from catalog.sky.constants import AU_KM, LIGHT_KM_PER_SECOND
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, length, scaled, unit
from catalog.sky.near_earth import DAY_SECONDS, GM_EARTH
from catalog.sky.observers import Stations
from catalog.sky.rotation import SPIN_RAD_PER_S
from catalog.sky.satellites import PARAMETERS
from catalog.sky.tangent import Triple, axes, inner, triple
from catalog.sky.time import utc_to_tdb

_STEP_SECONDS = 20.0
"""An observer's velocity is the difference of its places so long before and after."""


class Posts(NamedTuple):
    """When and from where. The observer is geocentric, and the Earth's velocity barycentric."""

    mjd_tdb: Floats
    place: Floats
    velocity: Floats
    earth_velocity: Floats


class Looks(NamedTuple):
    """Directions, each with its rate if it is an attributable (Zittersteijn eq. 1)."""

    posts: Posts
    direction: Floats
    covariance: Floats
    motion: Floats
    """Of the unit vector."""
    rate_variance: Floats
    """Per axis; infinite for a single detection."""


def posts_at(stations: Stations, mjd_utc: Floats) -> Posts:
    def geocentric_km(seconds: float) -> Floats:
        then = mjd_utc + seconds / DAY_SECONDS
        return (stations.positions_au(then) - body_states(Body.EARTH, utc_to_tdb(then))[:, :3]) * AU_KM

    mjd_tdb = utc_to_tdb(mjd_utc)
    velocity = (geocentric_km(_STEP_SECONDS) - geocentric_km(-_STEP_SECONDS)) / (2 * _STEP_SECONDS)
    earth_velocity = body_states(Body.EARTH, mjd_tdb)[:, 3:] * (AU_KM / DAY_SECONDS)
    return Posts(mjd_tdb, geocentric_km(0.0), velocity, earth_velocity)


def posts_of(exposures: Exposures, rows: Ints) -> Posts:
    """Of these exposures. The observer turns about the pole of J2000, which is good enough within one."""
    place = (exposures.observer_au - exposures.earth[:, :3])[rows] * AU_KM
    earth_velocity = exposures.earth[rows, 3:] * (AU_KM / DAY_SECONDS)
    return Posts(exposures.mjd_tdb[rows], place, np.cross((0, 0, SPIN_RAD_PER_S), place), earth_velocity)


def single_looks(seen: Measurements, exposures: Exposures) -> Looks:
    """Detections, each at its own time."""
    posts, late = posts_of(exposures, seen.exposure), seen.mjd - exposures.mjd[seen.exposure]
    place = posts.place + posts.velocity * (late * DAY_SECONDS)[:, None]
    posts = posts._replace(mjd_tdb=posts.mjd_tdb + late, place=place)
    return Looks(posts, seen.direction, seen.covariance, np.zeros((len(seen), 3)), np.full(len(seen), np.inf))


@routine
def sight(posts: Posts, row: int, position: Triple, velocity: Triple) -> tuple[Triple, Triple, float, float]:
    """The astrometric direction and its motion, and the range and its rate.

    Light travels in the frame of the barycentre, through which the Earth has carried the satellite meanwhile.
    """
    line, relative = (
        added(position, -1.0, triple(posts.place, row)),
        added(velocity, -1.0, triple(posts.velocity, row)),
    )
    delay, delay_rate = length(line) / LIGHT_KM_PER_SECOND, inner(unit(line), relative) / LIGHT_KM_PER_SECOND
    whole = added(velocity, 1.0, triple(posts.earth_velocity, row))
    line = added(line, -delay, whole)
    relative = added(added(relative, -delay_rate, whole), delay * GM_EARTH / length(position) ** 3, position)
    distance, direction = length(line), unit(line)
    receding = inner(direction, relative)
    return direction, scaled(1 / distance, added(relative, -receding, direction)), distance, receding


@routine
def fill_equations(
    looks: Looks, row: int, position: Triple, velocity: Triple, partials: Floats, slack: float, array: Floats
) -> int:
    """Write a look's whitened equations [A | b] at the top of `array`, and count them.

    `slack` is a further error: in radians for the direction, and as a share of the rate.
    """
    direction, motion, distance, receding = sight(looks.posts, row, position, velocity)
    observed, moving = triple(looks.direction, row), triple(looks.motion, row)
    weight = 1 / math.sqrt(looks.rate_variance[row] + slack**2 * inner(moving, moving))
    for line, axis in enumerate(axes(observed)):
        offset, rate = inner(axis, direction), inner(axis, motion)
        by_place = scaled(1 / distance, added(axis, -offset, direction))
        turning = scaled(
            -1 / distance, added(added(scaled(receding, by_place), offset, motion), rate, direction)
        )
        for column in range(PARAMETERS):
            shift = partials[0, column], partials[1, column], partials[2, column]
            push = partials[3, column], partials[4, column], partials[5, column]
            array[line, column] = inner(by_place, shift)
            array[2 + line, column] = weight * (inner(by_place, push) + inner(turning, shift))
        array[line, PARAMETERS] = -offset if inner(observed, direction) > 0 else math.nan
        array[2 + line, PARAMETERS] = weight * (inner(axis, moving) - rate)

    ee, en, nn = triple(looks.covariance, row)
    a, b, c = whitening((ee + slack**2, en, nn + slack**2))
    for column in range(PARAMETERS + 1):
        east, north = array[0, column], array[1, column]
        array[0, column], array[1, column] = a * east, b * east + c * north
    return 4 if weight else 2
