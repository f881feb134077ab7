"""How many virtual asteroids each hazard is worth: none for the far, some for the near, many for a threat."""

from dataclasses import replace

import numpy as np

from catalog.arrays import Bools, Floats, Ints
from catalog.compiled import slices
from catalog.kinds.asteroid.hazard import NEO_PERIHELION_AU, assess
from catalog.kinds.asteroid.summary import colour_terms
from catalog.kinds.base import Draw, Fitted, Hazards, States
from catalog.sky.astrometry import observe
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.moid import apsides_au
from catalog.sky.motion import Motion

FIRST_DRAWS = 100
"""They give a probability to a few hundredths, and need not be exact."""
APPROACH_DRAWS = 300
"""For an approach that few of the first draws make. Each exact draw costs a fit."""
IMPACT_DRAWS = 3000
"""For an impact that some make, or an approach that is likely. Three of them are a probability of 0.001."""
LIKELY = 0.5
FAR_SIGMAS = 6.0
"""More than a Gaussian would need, because a short arc's only sums up a posterior with long tails."""
_DRAWS_AT_ONCE = 30_000
"""An exact draw holds about a kilobyte for each observation."""


def hazards(objects: Fitted, draw: Draw, first_mjd_tdb: Floats, last_mjd_tdb: Floats) -> Hazards:
    """An orbit that cannot be near-Earth stands in for its own draws."""
    epoch, nominal = objects.states.epoch_mjd, objects.states.state[:, None, :6]

    def refined(found: Hazards, chosen: Bools, count: int, *, exact: bool) -> Hazards:
        if not len(wanted := np.flatnonzero(chosen)):
            return found
        parts = [
            from_draws(wanted[part], count, exact=exact)
            for part in slices(len(wanted), _DRAWS_AT_ONCE // count)
        ]
        return found.patched(wanted, Hazards.join(parts))

    def from_draws(rows: Ints, count: int, *, exact: bool) -> Hazards:
        drawn = draw(rows, count, exact=exact)
        assert drawn is not None
        samples = np.concatenate([nominal[rows], drawn[:, :, :6]], axis=1)
        h_mag = _h_mag(objects[rows], samples)
        return assess(epoch[rows], samples, h_mag, first_mjd_tdb[rows], last_mjd_tdb[rows])

    near = may_be_near_earth(objects.states)
    no_h = np.full((len(objects), 2), np.nan)
    found = assess(
        epoch, nominal.repeat(2, axis=1), no_h, first_mjd_tdb, np.where(near, np.nan, last_mjd_tdb)
    )
    # Given decades, Jupiter can bring a far orbit near.
    near |= found.approach_probability > 0
    found = refined(replace(found, draws=np.zeros_like(found.draws)), near, FIRST_DRAWS, exact=False)

    unsure = (found.approach_probability > 0) & (found.impact_probability < 1)
    found = refined(found, unsure & ~_threatens(found), APPROACH_DRAWS, exact=True)
    return refined(found, unsure & _threatens(found), IMPACT_DRAWS, exact=True)


def _threatens(found: Hazards) -> Bools:
    return (found.impact_probability > 0) | (found.approach_probability >= LIKELY)


def may_be_near_earth(states: States) -> Bools:
    """Whether the perihelion comes inside 1.3 au as any coordinate errs, and takes the others with it."""
    state = states.state[:, :6] - body_states(Body.SUN, states.epoch_mjd)
    covariance = states.covariance[:, :6, :6]
    sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    steps = FAR_SIGMAS * covariance / sigma[:, :, None]
    strayed = state[:, None] + np.concatenate([steps, -steps], axis=1)
    perihelion_au = apsides_au(strayed.reshape(-1, 6))[0].reshape(-1, 12).min(axis=1)
    # A step as long as the position or the velocity could pass over the orbits that fall inward.
    error, size = (np.linalg.norm(vector.reshape(-1, 2, 3), axis=2) for vector in (sigma, state))
    far: Bools = (perihelion_au > NEO_PERIHELION_AU) & (FAR_SIGMAS * error < size).all(axis=1)
    return ~far


def _h_mag(objects: Fitted, samples: Floats) -> Floats:
    """All samples look equally bright at the epoch, so a nearer one is smaller. An import's H stays."""
    count, epoch = samples.shape[1], objects.states.epoch_mjd
    motion = Motion(samples.reshape(-1, 6), np.empty((len(objects) * count, 6, 0)))
    earth_au = body_states(Body.EARTH, epoch)[:, :3].repeat(count, axis=0)
    slope = objects.states.state[:, 6].clip(0, 1).repeat(count)
    dimming = observe(motion, epoch.repeat(count), earth_au).dimming(slope).reshape(-1, count)
    shift = np.where(objects.imported[:, None], 0.0, dimming[:, :1] - dimming)
    h_mag: Floats = (objects.mag + colour_terms(objects.band))[:, None] + shift
    return h_mag
