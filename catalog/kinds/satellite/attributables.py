"""Tracklets reduced to attributables: a direction and a rate at the middle of each, with their errors.

The paper fits straight lines. A navigation satellite's track bends within three minutes, so this fits a
quartic whose higher terms have the prior that the track's length gives them.
"""

import math

import numpy as np

from catalog.arrays import Floats, Groups, Ints
from catalog.compiled import kernel
from catalog.inference.least_squares import solve_triangular, triangularise
from catalog.inference.lines import fit_lines
from catalog.kinds.base import Measurements
from catalog.kinds.satellite.circular import circular_states
from catalog.kinds.satellite.looks import Looks, Posts, posts_at
from catalog.sky.directions import across, displaced, east_north
from catalog.sky.exposures import Exposures
from catalog.sky.near_earth import DAY_SECONDS
from catalog.sky.tangent import offset, triple

TERMS = 5
BEND = 0.3
"""The term of degree k is about this times the k-th power of half the track's length, in radians."""
SHARED_ERROR = 0.2
"""Of one detection's error, the share that a whole tracklet has in common, and that never averages out."""
LEAST_SCATTER = 0.6
"""Stated errors may rightly hold more than the scatter within a track."""
STATED_WEIGHT, WILDEST = 20, 25.0
"""The stated errors count as so many degrees of freedom, and no track as more than so many times its own."""


def attributables(
    members: Groups, seen: Measurements, exposures: Exposures, shared_error: float = SHARED_ERROR
) -> Looks:
    """One look for each group of detections. The direction and the rate are independent at its mean time."""
    return _rescaled(*_as_stated(members, seen, exposures, shared_error))


def orbiting(members: Groups, seen: Measurements, exposures: Exposures) -> tuple[Ints, Looks]:
    """The groups that have a circular orbit, in order of time, and the `attributables` of those alone."""
    looks, chi2, degrees = _as_stated(members, seen, exposures, SHARED_ERROR)
    rows = np.flatnonzero(np.isfinite(circular_states(looks)[:, 0]))
    rows = rows[np.argsort(looks.posts.mjd_tdb[rows], kind="stable")]
    chosen = Looks(Posts(*(column[rows] for column in looks.posts)), *(column[rows] for column in looks[1:]))
    return rows, _rescaled(chosen, chi2[rows], degrees[rows])


def _as_stated(
    members: Groups, seen: Measurements, exposures: Exposures, shared_error: float
) -> tuple[Looks, Floats, Floats]:
    """Looks whose errors follow from the stated ones, and each track's chi-squared and degrees of freedom."""
    lines, _ = fit_lines(members, seen.mjd, seen.direction, seen.covariance)
    own = seen[members.member]
    days, variance = own.mjd - lines.mjd[members.group], own.covariance @ (0.5, 0, 0.5)
    half_days = np.maximum.reduceat(np.abs(days), members.starts[:-1])
    along = days / half_days[members.group]
    terms, errors, chi2, degrees = _fit(
        members.starts, lines.direction, lines.speed * half_days, along, own.direction, variance
    )
    errors += (shared_error**2 * lines.variance * np.diff(members.starts))[:, None]

    seconds = half_days * DAY_SECONDS
    direction, (east, north) = displaced(lines.direction, *terms[:, :, 0].T), east_north(lines.direction)
    motion = across((terms[:, :1, 1] * east + terms[:, 1:, 1] * north) / seconds[:, None], direction)
    posts = posts_at(exposures.stations[own.exposure[members.starts[:-1]]], lines.mjd)
    looks = Looks(posts, direction, np.outer(errors[:, 0], (1, 0, 1)), motion, errors[:, 1] / seconds**2)
    return looks, chi2, degrees


def _rescaled(looks: Looks, chi2: Floats, degrees: Floats) -> Looks:
    """With the errors that the scatter of all tracks shows. The loop learns errors only from orbits."""
    squares = np.nansum(np.minimum(chi2, WILDEST * degrees)) + STATED_WEIGHT
    scatter = max(float(squares / (np.nansum(degrees) + STATED_WEIGHT)), LEAST_SCATTER)
    return looks._replace(covariance=scatter * looks.covariance, rate_variance=scatter * looks.rate_variance)


@kernel
def _fit(
    starts: Ints, centre: Floats, half_length: Floats, along: Floats, direction: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each track's terms east and north, the variance of the first two, its chi-squared, and the degrees."""
    terms, errors = np.empty((len(centre), 2, TERMS)), np.empty((len(centre), 2))
    covariance, chi2 = np.empty((TERMS, TERMS)), np.zeros(len(centre))
    degrees = 2.0 * (starts[1:] - starts[:-1] - TERMS)
    for track in range(len(centre)):
        first, count = starts[track], starts[track + 1] - starts[track]
        for axis in range(2):
            array = np.zeros((count + TERMS, TERMS + 1))
            for degree in range(2, TERMS):
                array[count + degree, degree] = 1 / (BEND * half_length[track] ** degree)
            for n in range(count):
                weight = 1 / math.sqrt(variance[first + n])
                array[n, TERMS] = weight * offset(triple(centre, track), triple(direction, first + n))[axis]
                for degree in range(TERMS):
                    array[n, degree] = weight * along[first + n] ** degree
            chi2[track] += triangularise(array, len(array))
            solve_triangular(array, terms[track, axis], covariance)
            for degree in range(2, TERMS):  # What the prior decides costs the data no freedom.
                prior2 = (BEND * half_length[track] ** degree) ** 2
                chi2[track] -= terms[track, axis, degree] ** 2 / prior2
                degrees[track] += covariance[degree, degree] / prior2
        errors[track, 0], errors[track, 1] = covariance[0, 0], covariance[1, 1]
    return terms, errors, chi2, degrees
