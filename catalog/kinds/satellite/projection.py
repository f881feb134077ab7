"""Where satellites are on the sky, and whether the Sun shines on them there."""

import math

import numpy as np

from catalog.arrays import Bools, Floats, Ints
from catalog.compiled import kernel
from catalog.kinds.base import Predictions, States
from catalog.kinds.satellite.looks import Posts, posts_of, sight
from catalog.sky.constants import AU_KM
from catalog.sky.directions import DEGREE, normalised, separation, sky_covariance
from catalog.sky.ephemeris import Ephemeris, ephemeris, geocentric_sun_au
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, length, read_state, unit
from catalog.sky.near_earth import DAY_SECONDS, sunlit
from catalog.sky.satellites import PARAMETERS, along, follow, trace
from catalog.sky.tangent import axes, inner, triple

LIFE_DAYS = 60.0
"""An orbit is not trusted further from its epoch."""
STANDARD_KM = 36_000.0
"""A satellite's own magnitude is that of a matt sphere at this range and full phase."""
LEAST_LIT = 0.02
"""A sphere goes dark toward the Sun, but panels and edges still glint."""
SWEEP_MARGIN = 0.1 * DEGREE
"""Far more than the error of a prediction that can pick out one detection."""


def locate(states: States) -> Floats:
    """The direction of each satellite at its epoch, from the Earth's centre."""
    return normalised(states.state[:, :3])


def sweep(states: States, exposures: Exposures) -> tuple[Ints, Ints]:
    """The exposures that hold each satellite. It crosses the sky too quickly for blocks of time to help."""
    order = np.argsort(exposures.mjd_tdb, kind="stable")
    posts, epoch = posts_of(exposures, order), np.ascontiguousarray(states.epoch_mjd)
    spans = np.searchsorted(posts.mjd_tdb, [epoch - LIFE_DAYS, epoch + LIFE_DAYS])
    fields = exposures.footprints.centre[order], exposures.reach[order] + SWEEP_MARGIN
    rows, places = _sweep(ephemeris(), epoch, np.ascontiguousarray(states.state), spans, posts, *fields)
    return rows, order[places]


@kernel
def _sweep(
    sky: Ephemeris, epoch: Floats, state: Floats, spans: Ints, posts: Posts, centre: Floats, reach: Floats
) -> tuple[Ints, Ints]:
    rows, places, no_partials = [0][:0], [0][:0], np.empty((6, 0))
    for row in range(len(state)):
        seconds = (posts.mjd_tdb[spans[0, row] : spans[1, row]] - epoch[row]) * DAY_SECONDS
        if not len(seconds):
            continue
        path = trace(sky, epoch[row], state[row], seconds[0], seconds[-1])
        for place in range(spans[0, row], spans[1, row]):
            position = along(path, seconds[place - spans[0, row]], no_partials)[0]
            direction = unit(added(position, -1.0, triple(posts.place, place)))
            if length(added(direction, -1.0, triple(centre, place))) < reach[place]:
                rows.append(row)
                places.append(place)
    return np.array(rows), np.array(places)


def predict(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
    """Each satellite in an exposure. One that has met its end by then is given no place worth the name."""
    posts = posts_of(exposures, exposure_rows)
    sun = (geocentric_sun_au(exposures.mjd_tdb) * AU_KM)[exposure_rows]
    motion = follow(states.epoch_mjd, states.state, rows, posts.mjd_tdb, partials=True)
    direction, velocity, by_state, distance, hidden = _look(posts, sun, motion.state, motion.transition)
    covariance = sky_covariance(by_state, states.covariance[rows])
    phase = separation(direction, -normalised(sun))
    lit = np.maximum((np.sin(phase) + (np.pi - phase) * np.cos(phase)) / np.pi, LEAST_LIT)
    dimming = 5 * np.log10(distance / STANDARD_KM) - 2.5 * np.log10(lit)
    found = Predictions(direction, covariance, dimming, velocity * DAY_SECONDS, hidden)
    found.blank_the_ended()
    return found


@kernel
def _look(
    posts: Posts, sun: Floats, state: Floats, partials: Floats
) -> tuple[Floats, Floats, Floats, Floats, Bools]:
    count = len(state)
    direction, velocity, by_state = (
        np.empty((count, 3)),
        np.empty((count, 3)),
        np.empty((count, 2, PARAMETERS)),
    )
    distance, hidden = np.empty(count), np.empty(count, dtype=np.bool_)
    for row in range(count):
        position, moving = read_state(state, row)
        at, motion, distance[row], _ = sight(posts, row, position, moving)
        hidden[row] = sunlit(position, triple(sun, row)) < 1 or math.isnan(at[0])
        for axis in range(3):
            direction[row, axis], velocity[row, axis] = at[axis], motion[axis]
        for line, towards in enumerate(axes(at)):
            for column in range(PARAMETERS):
                shift = partials[row, 0, column], partials[row, 1, column], partials[row, 2, column]
                by_state[row, line, column] = inner(towards, shift) / distance[row]
    return direction, velocity, by_state, distance, hidden
