"""The fit of an asteroid: its orbit under all the planets, and the slope of its phase curve."""

from dataclasses import replace

import numpy as np

from catalog.arrays import Bools, Floats, group_range, group_sums, patched
from catalog.kinds.asteroid.correction import Astrometry, correct
from catalog.kinds.asteroid.initial import initial_orbits
from catalog.kinds.asteroid.known import PARAMETERS, SLOPE_ERROR
from catalog.kinds.base import KNOWN_LOG_ODDS, Arcs, States
from catalog.sky.astrometry import DEFAULT_SLOPE, Sightings
from catalog.sky.exposures import Exposures
from catalog.sky.nbody import perturbed

OFF_CENTRE = 0.25
"""The epoch moves to the middle of the arc when it is off by more than this share of the arc."""
SLOPE_ROUNDS, SLOPE_STEP = 2, 1e-3
ROTATION_SCATTER = 0.2
"""In magnitudes. Neither it nor a band's offset between observatories averages out over an arc."""


def orbital(states: States) -> States:
    """Without the slope."""
    return States(states.epoch_mjd, states.state[:, :6], states.covariance[:, :6, :6])


def with_slope(
    orbits: States, slope: Floats | float = DEFAULT_SLOPE, error: Floats | float = SLOPE_ERROR
) -> States:
    """Whole states from orbits."""
    state, covariance = np.zeros((len(orbits), PARAMETERS)), np.zeros((len(orbits), PARAMETERS, PARAMETERS))
    state[:, :6], covariance[:, :6, :6] = orbits.state, orbits.covariance
    state[:, 6], covariance[:, 6, 6] = slope, np.square(error)
    return States(orbits.epoch_mjd, state, covariance)


def fit(arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
    """Correct the last orbit, or an initial one. An imported orbit keeps its epoch."""
    seen, imported = Astrometry.of(arcs.measurements, exposures), ~np.isnan(arcs.known.epoch_mjd)
    start = orbital(arcs.previous)
    if len(new := np.flatnonzero(np.isnan(start.epoch_mjd))):
        orbits, blunders = initial_orbits(seen, arcs.members.pick(new))
        start = start.patched(new, orbits)
        # An error of a radian takes a blunder out of the fit, and leaves the rows as they are.
        seen = replace(seen, covariance=patched(seen.covariance, blunders, (1.0, 0.0, 1.0)))
    start = _centred(start, arcs, seen, imported)

    fitted, sighted = correct(seen, arcs.members, start, perturbed, known=orbital(arcs.known))
    failed = ~np.isfinite(fitted.log_prior)
    states = fitted.states.patched(failed, start[failed])
    abundance = np.log(
        arcs.mean_of(arcs.densities.moving), where=~imported, out=np.full(len(start), KNOWN_LOG_ODDS)
    )
    return with_slope(states, *_slope(arcs, exposures, sighted)), fitted.log_prior + abundance


def _centred(states: States, arcs: Arcs, seen: Astrometry, imported: Bools) -> States:
    first, last = group_range(arcs.members.group, seen.mjd_tdb, len(states))
    middle = (first + last) / 2
    rows = np.flatnonzero(~imported & (np.abs(states.epoch_mjd - middle) > OFF_CENTRE * (last - first)))
    motion = perturbed(states.epoch_mjd, states.state, rows, middle[rows], partials=True)
    covariance = motion.transition @ states.covariance[rows] @ motion.transition.mT
    sound = np.isfinite(motion.state[:, 0])
    return states.patched(rows[sound], States(middle[rows], motion.state, covariance)[sound])


def _slope(arcs: Arcs, exposures: Exposures, sighted: Sightings) -> tuple[Floats, Floats]:
    """G and its error, by Gauss-Newton steps from its prior, with a free mean in each band."""
    seen, count, bands = arcs.measurements, len(arcs.known), len(exposures.bands)
    usual = np.nan_to_num(arcs.known.state[:, 6], nan=DEFAULT_SLOPE).clip(SLOPE_STEP, 1)
    rows = np.flatnonzero(np.isfinite(seen.mag + sighted.phase_angle))
    # The partials are not needed here, and a narrow column in their place is quicker to copy.
    orbit, lit = arcs.members.group[rows], replace(sighted, partials=sighted.phase_angle)[rows]
    band = np.unique_inverse(orbit * bands + exposures.band[seen.exposure[rows]])[1]
    weight, slope = 1 / (seen.mag_variance[rows] + ROTATION_SCATTER**2), usual
    for _ in range(SLOPE_ROUNDS):
        dimming = lit.dimming(slope[orbit])
        gradient = (dimming - lit.dimming(slope[orbit] - SLOPE_STEP)) / SLOPE_STEP
        gradient -= (group_sums(band, weight * gradient, 0) / group_sums(band, weight, 0))[band]
        information = group_sums(orbit, weight * gradient**2, count) + SLOPE_ERROR**-2
        pull = group_sums(orbit, weight * gradient * (seen.mag[rows] - dimming), count)
        slope = (slope + (pull + (usual - slope) / SLOPE_ERROR**2) / information).clip(SLOPE_STEP, 1)
    return slope, information**-0.5
