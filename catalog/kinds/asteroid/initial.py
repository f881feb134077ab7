"""A first orbit for observations that are known to belong together.

It starts from the best-observed night at several distances, and takes in ever more of the arc. What a
step did not expect is left out of it, so that one blunder cannot lead the orbit astray.
"""

from dataclasses import replace

import numpy as np

from catalog.arrays import Bools, Floats, Groups, Ints, group_best, group_sums, mask_of
from catalog.inference.likelihood import residuals
from catalog.inference.lines import fit_lines
from catalog.kinds.asteroid.correction import Astrometry, correct, sight
from catalog.kinds.base import States
from catalog.sky.directions import ARCSEC, sky_covariance
from catalog.sky.nbody import perturbed

DISTANCES_AU = (1.5, 0.15, 0.015, 20.0)
"""Inside the Earth's orbit two distances can fit; starts on both sides let the data decide."""
FIRST_DAYS, GROWTH = 0.25, 3.0
"""The arc that is fitted reaches this far each way at first, and grows by this factor."""
COMPANY_DAYS = 15.0
UNSURE = 1 * ARCSEC
"""Added to every error here, for what mixed observatories do not state."""
UNEXPECTED_CHI2 = 100.0
WORST_CHI2 = 100.0
"""When the starts are compared, an observation that one does not fit costs it no more than this."""
UNFITTED_LOG_PRIOR = -1000.0


def placed(
    mjd_tdb: Floats, observer: Floats, direction: Floats, velocity: Floats, distance: Floats
) -> States:
    """Orbits that move across the line of sight as seen, at these distances from an observer's state.

    Their errors are so wide that nothing surprises them.
    """
    state = observer + distance[:, None] * np.hstack([direction, velocity])
    return States(mjd_tdb, state, np.full((len(state), 6, 6), np.eye(6)))


def initial_orbits(seen: Astrometry, members: Groups) -> tuple[States, Ints]:
    """One orbit for each group, whose members may be in any order; and the members that it cannot fit."""
    stated, seen = seen, replace(seen, covariance=seen.covariance + UNSURE**2 * np.array([1, 0, 1]))
    members = members[np.lexsort((seen.mjd_tdb[members.member], members.group))]
    count = len(members.starts) - 1
    owner = np.repeat(np.arange(count), len(DISTANCES_AU))
    members = members.pick(owner)
    days = np.abs(seen.mjd_tdb[members.member] - _best_night(seen.mjd_tdb, members)[members.group])

    used = days <= _reach(days, members, days == 0, FIRST_DAYS)[members.group]
    lines, regression = fit_lines(members[used], seen.mjd_tdb, seen.direction, seen.covariance)
    observer = np.hstack([regression.mean(seen.observer_au), regression.slope(seen.observer_au)])
    states = placed(lines.mjd, observer, lines.direction, lines.velocity, np.tile(DISTANCES_AU, count))
    tried, going = used.copy(), np.ones(len(owner), dtype=np.bool_)
    while len(rows := np.flatnonzero((group_sums(members.group, ~tried, len(owner)) > 0) & going)):
        reach = _reach(days, members, tried, 0.0)
        added = ~tried & (days <= reach[members.group]) & going[members.group]
        used |= added & (_chi2(seen, members, states, added) < UNEXPECTED_CHI2)
        tried |= added
        orbits, _ = correct(seen, members[used].pick(rows), states[rows], perturbed)
        sound = np.isfinite(orbits.log_prior)
        states, going[rows] = states.patched(rows[sound], orbits.states[sound]), sound

    # Rival orbits may differ by less than UNSURE, so they are compared under the stated errors.
    everyone = np.ones_like(tried)
    fitting = (
        _chi2(seen, members, replace(states, covariance=0 * states.covariance), everyone) < UNEXPECTED_CHI2
    )
    orbits, _ = correct(stated, members[fitting], states, perturbed)
    sound = np.isfinite(orbits.log_prior)
    states = states.patched(sound, orbits.states[sound])
    chi2 = _chi2(stated, members, replace(states, covariance=0 * states.covariance), everyone)
    misfit = group_sums(members.group, np.fmin(chi2, WORST_CHI2), len(owner)) / 2
    best = group_best(owner, np.where(sound, orbits.log_prior, UNFITTED_LOG_PRIOR) - misfit)
    return states[best], members.member[mask_of(best, len(owner))[members.group] & ~fitting]


def _best_night(mjd_tdb: Floats, members: Groups) -> Floats:
    """For each group, the time of an observation that has one soon after, and many other nights near."""
    time = mjd_tdb[members.member] + 1e6 * members.group  # One sorted column for all groups.
    gap = np.diff(time, append=np.inf)
    nights = np.cumsum(np.append(0, gap > 2 * FIRST_DAYS))
    near = (
        nights[np.searchsorted(time, time + COMPANY_DAYS)]
        - nights[np.searchsorted(time, time - COMPANY_DAYS)]
    )
    paired = np.searchsorted(time, time + FIRST_DAYS) - np.arange(len(time)) > 1
    return mjd_tdb[members.member[group_best(members.group, near * (1.0 + paired) + paired / 2)]]


def _reach(days: Floats, members: Groups, tried: Bools, least: float) -> Floats:
    """How far each arc reaches next: a step further than now, and far enough to gain an observation."""
    starts = members.starts[:-1]
    now = np.maximum.reduceat(np.where(tried, days, 0), starts)
    nearest = np.minimum.reduceat(np.where(tried, np.inf, days), starts)
    reach: Floats = np.maximum(np.maximum(GROWTH * now, nearest * 1.1), least)
    return reach


def _chi2(seen: Astrometry, members: Groups, states: States, wanted: Bools) -> Floats:
    """Of these members from their orbits' predictions; 0 for the others."""
    part, group = seen[members.member[wanted]], members.group[wanted]
    sighted = sight(part, group, states.epoch_mjd, states.state, perturbed)
    spread = sky_covariance(sighted.partials, states.covariance[group])
    # A long ellipse bends, so it is widened by a share of its length.
    spread += 1e-3 * (spread[:, :1] + spread[:, 2:]) * np.array([1, 0, 1])
    chi2 = np.zeros(len(members))
    chi2[wanted] = residuals(sighted.direction, part.direction, part.covariance + spread)[1]
    return chi2
