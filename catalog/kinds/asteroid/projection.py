"""Where orbits are on the sky: coarsely for each block of time, then exactly (Barnard section 4.1)."""

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import slices
from catalog.kinds.asteroid.coordinates import jacobians, stepped
from catalog.kinds.base import Predictions, States
from catalog.sky.astrometry import Sightings, observe
from catalog.sky.directions import ARCSEC, DEGREE, across, dot, east_north, normalised, sky_covariance
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.exposures import Exposures
from catalog.sky.kepler import two_body
from catalog.sky.nbody import perturbed

LOST = 1 * DEGREE
"""An object whose place is less sure than this is not looked for in an exposure."""
SURELY_LOST = 2 * DEGREE
"""Under the Sun alone. The planets seldom make an ellipse smaller."""
SOON_DAYS = 32.0
"""So long an integration costs no more than the test that might spare it."""
SIGMAS = 4
"""How many times its error the sweep looks around it."""
CURVED = 30 * ARCSEC
"""A longer ellipse may bend by more than its width."""
PLACES_AT_ONCE = 100_000


def locate(states: States) -> Floats:
    """The direction of each object at its epoch, from the Earth's centre."""
    return normalised(states.state[:, :3] - body_states(Body.EARTH, states.epoch_mjd)[:, :3])


def worth_following(states: States, mjd_tdb: Floats, earth: Floats) -> tuple[Ints, Ints]:
    """Each object with each time, but for those at which its conic shows that it is lost.

    Otherwise every short arc would be integrated through all the years of a catalog.
    """
    row, time = (grid.ravel() for grid in np.indices((len(states), len(mjd_tdb))))
    far = np.flatnonzero(np.abs(mjd_tdb[time] - states.epoch_mjd[row]) > SOON_DAYS)
    motion = two_body(states.epoch_mjd, states.state[:, :6], row[far], mjd_tdb[time[far]], partials=True)
    sighted = observe(motion, mjd_tdb[time[far]], earth[time[far], :3])
    variance = sky_covariance(sighted.partials, states.covariance[row[far], :6, :6]) @ (1, 0, 1)
    lost = far[variance > SURELY_LOST**2]
    return np.delete(row, lost), np.delete(time, lost)


def sweep(states: States, exposures: Exposures) -> tuple[Ints, Ints]:
    """The exposures that each object can reach from its place in the middle of their block."""
    blocks = exposures.blocks
    earth, count = body_states(Body.EARTH, blocks.mjd_tdb), len(blocks.mjd_tdb)
    found = [np.empty((2, 0), dtype=np.int64)]
    for part in slices(len(states), max(PLACES_AT_ONCE // max(count, 1), 1)):
        some = states[part]
        row, block = worth_following(some, blocks.mjd_tdb, earth)
        motion = perturbed(some.epoch_mjd, some.state[:, :6], row, blocks.mjd_tdb[block], partials=True)
        sighted = observe(motion, blocks.mjd_tdb[block], earth[block, :3])
        sigma = np.sqrt(sky_covariance(sighted.partials, some.covariance[row, :6, :6]) @ (1, 0, 1))
        speed = np.linalg.norm(motion.state[:, 3:] - earth[block, 3:], axis=1)
        stray = (speed * blocks.half_days[block] + blocks.afield_au[block]) / sighted.observer_distance_au
        # What passes close can be anywhere. So can what has ended by the middle of its last block.
        anywhere = ~(stray < 0.5)
        ended = np.isnan(stray) & (np.abs(blocks.mjd_tdb[block] - some.epoch_mjd[row]) > 1)
        ended &= np.roll(np.isnan(stray), 1) & (np.diff(row, prepend=NONE) == 0)
        kept = np.flatnonzero(~ended & ~(sigma > LOST))
        radius = np.where(anywhere, 2.0, 1.2 * stray + SIGMAS * sigma)[kept]
        query, exposure = blocks.index.overlaps(np.nan_to_num(sighted.direction[kept]), radius, block[kept])
        found.append(np.stack([row[kept[query]] + part.start, exposure]))
    rows, exposure = np.concatenate(found, axis=1)
    return rows, exposure


def predict(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
    """Each object in an exposure. One that has met its end by then is given no place worth the name."""
    mjd_tdb, observer = exposures.mjd_tdb[exposure_rows], exposures.observer_au.take(exposure_rows, axis=0)
    motion = perturbed(states.epoch_mjd, states.state[:, :6], rows, mjd_tdb, partials=True)
    sighted = observe(motion, mjd_tdb, observer)
    covariance = sky_covariance(sighted.partials, states.covariance[rows, :6, :6])
    if len(long := np.flatnonzero(covariance[:, 0] + covariance[:, 2] > CURVED**2)):
        bend = _bend(states[rows[long]], sighted[long], covariance[long], mjd_tdb[long], observer[long])
        covariance[long] += bend[:, [0, 0, 1]] * bend[:, [0, 1, 1]]

    dimming = sighted.dimming(states.state[rows, 6].clip(0, 1))
    relative = motion.state[:, 3:] - exposures.earth[exposure_rows, 3:]
    velocity = across(relative / sighted.observer_distance_au[:, None], sighted.direction)
    found = Predictions(sighted.direction, covariance, dimming, velocity, np.zeros(len(rows), np.bool_))
    found.blank_the_ended()
    return found


def _bend(
    states: States, sighted: Sightings, covariance: Floats, mjd_tdb: Floats, observer: Floats
) -> Floats:
    """How far from a straight line two virtual asteroids lie, 1.5 sigma each way along the ellipse."""
    ee, en, nn = covariance.T
    angle = np.arctan2(2 * en, ee - nn) / 2
    gradient = (
        np.cos(angle)[:, None] * sighted.partials[:, 0] + np.sin(angle)[:, None] * sighted.partials[:, 1]
    )
    along = (states.covariance[:, :6, :6] @ gradient[:, :, None])[:, :, 0]
    along *= 1.5 / np.sqrt(np.abs(dot(along, gradient)))[:, None]

    state, earth = np.ascontiguousarray(states.state[:, :6]), body_states(Body.EARTH, states.epoch_mjd)
    jacobian, nearness = jacobians(state, earth)
    step = np.linalg.solve(jacobian, along[:, :, None])[:, :, 0]
    shortened = np.minimum(0.8 * nearness / np.abs(step[:, 5]), 1.0)[:, None]  # Short of infinite distance.
    rows = np.arange(len(state))

    def place(sign: float) -> Floats:
        motion = two_body(
            states.epoch_mjd, stepped(state, earth, rows, sign * shortened * step), rows, mjd_tdb
        )
        return observe(motion, mjd_tdb, observer).direction

    sag = (place(1) + place(-1)) / 2 - place(0)
    return np.column_stack([dot(axis, sag) for axis in east_north(sighted.direction)])
