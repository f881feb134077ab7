"""The linear model of a star: position, proper motion and parallax (Lindegren eq. 11).

The data are reduced once to square-root form. Each prior below is then added to that, once, and
the results are averaged by their evidence. So a star keeps order 0 until its data ask for more,
and a fast one is not held back by a prior made for slow ones.
"""

import math

import numpy as np

from catalog.arrays import Floats, Ints, group_sums
from catalog.compiled import kernel
from catalog.inference.least_squares import solve_triangular, triangularise, whitening
from catalog.kinds.base import KNOWN_LOG_ODDS, Arcs, Predictions, States
from catalog.kinds.star.known import PARAMETERS
from catalog.sky.directions import MAS, dot, normalised, place_of, recentred
from catalog.sky.exposures import Exposures
from catalog.sky.tangent import axes, carried, inner, offset, triple
from catalog.sky.time import YEAR_DAYS

MOTIONS = {5.0: 0.6, 25.0: 0.2, 125.0: 0.02, 600.0: 2e-3, 3000.0: 2e-4}
"""Shares of stars by their scale of proper motion per axis, in mas/yr; the rest stand still.

Most faint stars move a few mas a year. The counts fall steeply from there, but the tail is kept
heavier than the sky's, since to lose a fast star costs more than to doubt a slow one.
"""
PARALLAX_PER_MOTION_YR = 0.15
"""Parallax over proper motion, for a star that crosses the line of sight at about 30 km/s."""
_NIL_MAS = 1e-4

_PRIORS = np.array(
    [(1 - sum(MOTIONS.values()), _NIL_MAS, _NIL_MAS, _NIL_MAS)]
    + [
        (share / 2, motion, motion, parallax)
        for motion, share in MOTIONS.items()
        for parallax in (_NIL_MAS, PARALLAX_PER_MOTION_YR * motion)
    ]
) * (1, MAS, MAS, MAS)
"""Rows of (share, and the widths in motion east, motion north and parallax): orders 0, 1 and 1.5."""


def locate(states: States) -> Floats:
    """The direction of each star at its epoch, from the barycentre."""
    return place_of(states.state)


def fit(arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
    """Fit each star about its imported place and epoch, or else the mean of its observations."""
    seen, count = arcs.measurements, len(arcs.known)
    imported = ~np.isnan(arcs.known.epoch_mjd)
    star = np.repeat(np.arange(count), np.diff(arcs.starts))
    weight = 1 / (seen.covariance[:, 0] + seen.covariance[:, 2])
    sums = [
        group_sums(star, values, count)
        for values in (weight, weight * seen.mjd, *(weight * seen.direction.T))
    ]
    sums[0][imported] = sums[2][imported] = 1.0
    epoch, centre = sums[1] / sums[0], normalised(np.column_stack(sums[2:]))
    epoch[imported], centre[imported] = arcs.known.epoch_mjd[imported], locate(arcs.known[imported])

    prior = np.zeros((count, PARAMETERS, PARAMETERS + 1))
    prior[imported] = _known_equations(arcs.known[imported])
    years = (seen.mjd - epoch[star]) / YEAR_DAYS
    observer = exposures.observer_au.take(seen.exposure, axis=0)
    reduced = _reduce(arcs.starts, centre, prior, seen.direction, seen.covariance, years, observer)

    solution, covariance = np.empty((count, PARAMETERS)), np.empty((count, PARAMETERS, PARAMETERS))
    log_prior = np.empty(count)
    *found, occam = _average_over_priors(reduced[~imported])
    solution[~imported], covariance[~imported] = found
    log_prior[~imported] = np.log(arcs.mean_of(arcs.densities.fixed)[~imported]) + occam
    solution[imported], covariance[imported], log_prior[imported] = _update(
        prior[imported], reduced[imported]
    )
    return States(epoch, *recentred(centre, solution, covariance)), log_prior


def _known_equations(known: States) -> Floats:
    """An imported state as data equations about its own position."""
    root = np.linalg.inv(np.linalg.cholesky(known.covariance))
    return np.concatenate([root, root[:, :, 2:] @ known.state[:, 2:, None]], axis=2)


def _update(prior: Floats, reduced: Floats) -> tuple[Floats, Floats, Floats]:
    """The solution, covariance and log prior of imported stars, whose prior is among their equations."""
    inverse = np.linalg.inv(reduced[:, :, :-1])
    solution = inverse @ reduced[:, :, -1:]
    strain = (prior[:, :, :-1] @ solution - prior[:, :, -1:])[:, :, 0]
    narrowing = np.linalg.slogdet(prior[:, :, :-1] @ inverse)[1]
    return solution[:, :, 0], inverse @ inverse.mT, KNOWN_LOG_ODDS + narrowing - dot(strain, strain) / 2


@kernel
def _reduce(
    starts: Ints,
    centre: Floats,
    prior: Floats,
    direction: Floats,
    covariance: Floats,
    years: Floats,
    observer: Floats,
) -> Floats:
    """Each star's [R | z], from its prior equations and two equations for each observation."""
    reduced = np.empty_like(prior)
    array = np.empty((PARAMETERS + 128, PARAMETERS + 1))
    for star in range(len(centre)):
        at = triple(centre, star)
        east, north = axes(at)
        for i in range(PARAMETERS):
            for j in range(PARAMETERS + 1):
                array[i, j] = prior[star, i, j]
        rows = PARAMETERS
        for n in range(starts[star], starts[star + 1]):
            if rows == len(array):
                triangularise(array, rows)
                rows = PARAMETERS
            x, y = offset(at, triple(direction, n))
            a, b, c = whitening(carried(triple(covariance, n), triple(direction, n), at))
            factor_x, factor_y = -inner(east, triple(observer, n)), -inner(north, triple(observer, n))
            along_x, along_y = (1.0, 0.0, years[n], 0.0, factor_x, x), (0.0, 1.0, 0.0, years[n], factor_y, y)
            for j in range(PARAMETERS + 1):
                array[rows, j], array[rows + 1, j] = a * along_x[j], b * along_x[j] + c * along_y[j]
            rows += 2
        triangularise(array, rows)
        for i in range(PARAMETERS):
            for j in range(PARAMETERS + 1):
                reduced[star, i, j] = array[i, j]
    return reduced


def _average_over_priors(reduced: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of the posterior, and the log of the evidence over the likelihood there."""
    solutions, covariances, log_evidence = _add_priors(reduced, _PRIORS)
    highest = log_evidence.max(axis=1, keepdims=True)
    odds = np.exp(log_evidence - highest)
    share = (odds / odds.sum(axis=1, keepdims=True))[:, None]
    mean = share @ solutions
    within = (share @ covariances.reshape(len(reduced), len(_PRIORS), PARAMETERS**2)).reshape(
        covariances[:, 0].shape
    )
    between = ((solutions - mean).mT * share) @ (solutions - mean)
    misfit = (reduced[:, :, :-1] @ mean.mT - reduced[:, :, -1:])[:, :, 0]
    return mean[:, 0], within + between, highest[:, 0] + np.log(odds.sum(axis=1)) + dot(misfit, misfit) / 2


@kernel
def _add_priors(reduced: Floats, priors: Floats) -> tuple[Floats, Floats, Floats]:
    """Solution, covariance and log evidence of each star under each prior. Position has a flat one."""
    solution = np.empty((len(reduced), len(priors), PARAMETERS))
    covariance = np.empty((len(reduced), len(priors), PARAMETERS, PARAMETERS))
    log_evidence = np.empty((len(reduced), len(priors)))
    array = np.empty((PARAMETERS + 3, PARAMETERS + 1))
    for star in range(len(reduced)):
        for n in range(len(priors)):
            for i in range(PARAMETERS + 3):
                for j in range(PARAMETERS + 1):
                    array[i, j] = reduced[star, i, j] if i < PARAMETERS else 0.0
            volume = 2 * math.pi * priors[n, 0]
            for k in range(3):
                array[PARAMETERS + k, 2 + k] = 1 / priors[n, 1 + k]
                volume /= priors[n, 1 + k]
            strain = triangularise(array, PARAMETERS + 3)
            solve_triangular(array, solution[star, n], covariance[star, n])
            for i in range(PARAMETERS):
                volume /= abs(array[i, i])
            log_evidence[star, n] = math.log(volume) - strain / 2
    return solution, covariance, log_evidence


def sweep(states: States, exposures: Exposures) -> tuple[Ints, Ints]:
    """The exposures that each star can reach in the time between its epoch and theirs."""
    first, last = exposures.mjd.min(initial=np.inf), exposures.mjd.max(initial=-np.inf)
    years = np.maximum(np.maximum(states.epoch_mjd - first, last - states.epoch_mjd), 0) / YEAR_DAYS
    extent = np.abs(states.state) + 4 * np.sqrt(np.diagonal(states.covariance, axis1=1, axis2=2))
    place = 4 * np.sqrt(states.covariance[:, 0, 0] + states.covariance[:, 1, 1])
    reach = place + years * np.hypot(extent[:, 2], extent[:, 3]) + extent[:, 4]
    return exposures.index.overlaps(locate(states), reach)


def predict(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
    """Move each star to the epoch of an exposure, and see it from the observer."""
    years = (exposures.mjd[exposure_rows] - states.epoch_mjd[rows]) / YEAR_DAYS
    observer = exposures.observer_au.take(exposure_rows, axis=0)
    state, covariance = np.ascontiguousarray(states.state), np.ascontiguousarray(states.covariance)
    direction, spread = _project(locate(states), state, covariance, rows, years, observer)
    # Within one exposure no star moves.
    return Predictions(
        direction,
        spread,
        np.zeros(len(rows)),
        np.broadcast_to(0.0, (len(rows), 3)),
        np.zeros(len(rows), np.bool_),
    )


@kernel
def _project(
    centre: Floats, state: Floats, covariance: Floats, rows: Ints, years: Floats, observer: Floats
) -> tuple[Floats, Floats]:
    direction, spread = np.empty((len(rows), 3)), np.empty((len(rows), 3))
    for n, star in enumerate(rows):
        at = triple(centre, star)
        east, north = axes(at)
        # Each axis depends on three parameters: its own position and motion, and the parallax.
        along_x = 1.0, years[n], -inner(east, triple(observer, n))
        along_y = 1.0, years[n], -inner(north, triple(observer, n))
        x = along_x[1] * state[star, 2] + along_x[2] * state[star, 4]
        y = along_y[1] * state[star, 3] + along_y[2] * state[star, 4]
        scale = 1 / math.sqrt(1 + x * x + y * y)
        for axis in range(3):
            direction[n, axis] = (at[axis] + x * east[axis] + y * north[axis]) * scale
        of_x, of_y = (0, 2, 4), (1, 3, 4)
        ee = en = nn = 0.0
        for i in range(3):
            for j in range(3):
                ee += along_x[i] * along_x[j] * covariance[star, of_x[i], of_x[j]]
                en += along_x[i] * along_y[j] * covariance[star, of_x[i], of_y[j]]
                nn += along_y[i] * along_y[j] * covariance[star, of_y[i], of_y[j]]
        spread[n, 0], spread[n, 1], spread[n, 2] = carried((ee, en, nn), at, triple(direction, n))
    return direction, spread
