"""The part of the sky in which `projection.sweep` can find an orbit, over some weeks."""

import numpy as np

from catalog.arrays import Floats
from catalog.compiled import slices
from catalog.kinds.asteroid.projection import LOST, SIGMAS
from catalog.kinds.base import NEAR_EARTH_AU, States
from catalog.sky.astrometry import observe
from catalog.sky.ephemeris import FIRST_MJD_TDB, LAST_MJD_TDB, Body, body_states
from catalog.sky.nbody import perturbed
from catalog.spreading import spread

LOOKS = 13
SMOOTH = 0.2
"""What may move by more than this share of its distance from a look is passing close, and can be anywhere."""
GENEROSITY = 1.5
"""That of the sweep, 1.2, for an object that has come nearer by that share."""
ORBITS_AT_ONCE = 5000


def haunts(states: States, first_mjd: Floats, last_mjd: Floats) -> tuple[Floats, Floats]:
    """The centre and radius of each cone. It allows for the largest error at which an orbit is looked for."""
    columns = states.epoch_mjd, states.state[:, :6], first_mjd, last_mjd
    chunks = [[column[part] for column in columns] for part in slices(len(states), ORBITS_AT_ONCE)]
    centres, radii = zip(*spread(_cones, chunks), strict=True)
    return np.concatenate(centres), np.concatenate(radii)


def _cones(chunk: list[Floats]) -> tuple[Floats, Floats]:
    epoch, state, first, last = chunk
    row = np.repeat(np.arange(len(epoch)), LOOKS)
    mjd_tdb = np.linspace(first, last, LOOKS, axis=1).ravel().clip(FIRST_MJD_TDB + 1, LAST_MJD_TDB - 1)
    earth, motion = body_states(Body.EARTH, mjd_tdb), perturbed(epoch, state, row, mjd_tdb)
    sighted = observe(motion, mjd_tdb, earth[:, :3])
    # Half the way to the next look, and half of the sweep's block of a day.
    days = (last - first)[row] / (LOOKS - 1) / 2 + 0.5
    speed = np.linalg.norm(motion.state[:, 3:] - earth[:, 3:], axis=1)
    stray = ((speed * days + NEAR_EARTH_AU) / sighted.observer_distance_au).reshape(-1, LOOKS)

    direction = sighted.direction.reshape(-1, LOOKS, 3)
    centre = direction[:, LOOKS // 2]
    chord = (np.linalg.norm(direction - centre[:, None], axis=2) + GENEROSITY * stray).max(axis=1)
    smooth = (stray < SMOOTH).all(axis=1)
    chord = np.where(smooth, np.minimum(chord + SIGMAS * LOST, 2.0), 2.0)
    return np.where(smooth[:, None], centre, (1.0, 0.0, 0.0)), 2 * np.arcsin(chord / 2)
