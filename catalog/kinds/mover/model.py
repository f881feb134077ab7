"""A parabola in angles along the sky from the middle of a track, so that a great circle is a straight line.

The state is (ra, dec, rate east, rate north, acceleration east, acceleration north) in radians and days,
at an epoch in UTC. Its covariance is on the sky: the first axis is east, not right ascension.
"""

import math

import numpy as np

from catalog.arrays import Floats, Ints, spans
from catalog.compiled import kernel
from catalog.inference.chains import ANY_RATE, curvature
from catalog.inference.least_squares import solve_triangular, triangularise, whitening
from catalog.inference.lines import fit_lines
from catalog.inference.traffic import log_densities
from catalog.kinds.base import Arcs, Predictions, States
from catalog.sky.directions import ARCSEC, DEGREE, place_of, recentred
from catalog.sky.exposures import Exposures
from catalog.sky.tangent import arc_over_tangent, axes, carried, offset, triple

PARAMETERS = 6
LIFE_DAYS = 0.4
"""A parabola says nothing this far from its middle."""
LIFE_ARC = 0.2
"""Nor this many radians from it, which a satellite covers within the hour."""
SWERVE = 0.2
"""Beyond its span a track leaves its parabola by about this times the cube of the radians covered."""


def locate(states: States) -> Floats:
    """The direction of each mover at its epoch."""
    return place_of(states.state)


def fit(arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:  # noqa: ARG001
    """The acceleration has a prior, so that two detections are enough. The traffic is that of the rate."""
    seen = arcs.measurements
    lines, _ = fit_lines(arcs.members, seen.mjd, seen.direction, seen.covariance)
    days = seen.mjd - lines.mjd[arcs.members.group]
    state, covariance, occam = _solve(
        arcs.starts, lines.direction, lines.speed, days, seen.direction, seen.covariance
    )
    rate_variance = (covariance[:, 2, 2] + covariance[:, 3, 3]) / 2
    exposure, rate = seen.exposure[arcs.starts[:-1]], np.ascontiguousarray(state[:, 2:4])
    log_prior = occam + log_densities(arcs.densities.traffic.packed, exposure, rate, rate_variance)
    states = States(lines.mjd, *recentred(lines.direction, state, covariance))
    return states, np.where(np.isfinite(log_prior), log_prior, -np.inf)


@kernel
def _solve(
    starts: Ints, centre: Floats, speed: Floats, days: Floats, direction: Floats, errors: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each track's solution and covariance, and its Occam factor with the acceleration's prior."""
    count = len(centre)
    solution, covariance = np.empty((count, PARAMETERS)), np.empty((count, PARAMETERS, PARAMETERS))
    occam, array = np.empty(count), np.empty((PARAMETERS + 64, PARAMETERS + 1))
    for track in range(count):
        at, bend = triple(centre, track), curvature(speed[track])
        array[:PARAMETERS] = 0.0
        array[2, 2] = array[3, 3] = 1 / ANY_RATE
        array[4, 4] = array[5, 5] = 1 / bend
        rows = PARAMETERS
        for n in range(starts[track], starts[track + 1]):
            if rows == len(array):
                triangularise(array, rows)
                rows = PARAMETERS
            x, y = offset(at, triple(direction, n))
            shrink = arc_over_tangent(x * x + y * y)
            x, y = x * shrink, y * shrink
            a, b, c = whitening(carried(triple(errors, n), triple(direction, n), at))
            for order, power in enumerate((1.0, days[n], days[n] ** 2 / 2)):
                array[rows, 2 * order], array[rows, 2 * order + 1] = a * power, 0.0
                array[rows + 1, 2 * order], array[rows + 1, 2 * order + 1] = b * power, c * power
            array[rows, PARAMETERS], array[rows + 1, PARAMETERS] = a * x, b * x + c * y
            rows += 2
        triangularise(array, rows)
        solve_triangular(array, solution[track], covariance[track])
        strain = (solution[track, 4] ** 2 + solution[track, 5] ** 2) / bend**2
        occam[track] = 2 * math.log(2 * math.pi / bend) - strain / 2
        for axis in range(PARAMETERS):
            occam[track] -= math.log(abs(array[axis, axis]))
    return solution, covariance, occam


def sweep(states: States, exposures: Exposures) -> tuple[Ints, Ints]:
    """The exposures near each track, on the sky and in time."""
    blocks, epoch = exposures.blocks, states.epoch_mjd
    day, speed, bend = (
        np.floor(blocks.mjd_tdb),
        np.hypot(*states.state[:, 2:4].T),
        np.hypot(*states.state[:, 4:].T),
    )
    life = LIFE_ARC / np.fmax(speed, LIFE_ARC / LIFE_DAYS)
    row, block = spans(np.searchsorted(day, np.floor(epoch - life)), np.searchsorted(day, epoch + LIFE_DAYS))
    days = np.minimum(np.abs(blocks.mjd_tdb[block] - epoch[row]) + blocks.half_days[block], life[row])
    found, exposure = blocks.index.overlaps(
        locate(states)[row], (speed[row] + bend[row] * days / 2) * days, block
    )
    row = row[found]
    near = np.abs(exposures.mjd[exposure] - epoch[row]) <= life[row]
    return row[near], exposure[near]


def predict(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
    """Each mover at the time of an exposure."""
    days = exposures.mjd[exposure_rows] - states.epoch_mjd[rows]
    state, covariance = np.ascontiguousarray(states.state), np.ascontiguousarray(states.covariance)
    direction, spread, velocity = _project(locate(states), state, covariance, rows, days)
    return Predictions(direction, spread, np.zeros(len(rows)), velocity, np.zeros(len(rows), np.bool_))


@kernel
def _project(
    centre: Floats, state: Floats, covariance: Floats, rows: Ints, days: Floats
) -> tuple[Floats, Floats, Floats]:
    direction, spread, velocity = np.empty((len(rows), 3)), np.empty((len(rows), 3)), np.empty((len(rows), 3))
    for n, row in enumerate(rows):
        at, t, own = triple(centre, row), days[n], state[row]
        east, north = axes(at)
        x, y = (own[2] + own[4] * t / 2) * t, (own[3] + own[5] * t / 2) * t
        dx, dy, arc = own[2] + own[4] * t, own[3] + own[5] * t, math.hypot(x, y)
        cos, sinc = math.cos(arc), math.sin(arc) / arc if arc else 1.0
        outward = x * dx + y * dy
        turning = (cos - sinc) * outward / arc**2 if arc else 0.0
        for axis in range(3):
            place, rate = x * east[axis] + y * north[axis], dx * east[axis] + dy * north[axis]
            direction[n, axis] = cos * at[axis] + sinc * place
            velocity[n, axis] = sinc * (rate - outward * at[axis]) + turning * place
        span = 2 * math.sqrt(covariance[row, 0, 0] / covariance[row, 2, 2])
        swerve = SWERVE * math.hypot(own[2], own[3]) ** 3 * max(abs(t) ** 3 - span**3, 0.0)
        ee, en, nn = swerve**2, 0.0, swerve**2
        powers = 1.0, t, t * t / 2
        for i in range(3):
            for j in range(3):
                ee += powers[i] * powers[j] * covariance[row, 2 * i, 2 * j]
                en += powers[i] * powers[j] * covariance[row, 2 * i, 2 * j + 1]
                nn += powers[i] * powers[j] * covariance[row, 2 * i + 1, 2 * j + 1]
        spread[n, 0], spread[n, 1], spread[n, 2] = carried((ee, en, nn), at, triple(direction, n))
    return direction, spread, velocity


def describe(states: States) -> dict[str, Floats]:
    """The columns of `mover_fits`."""
    value, error = states.state, np.sqrt(np.diagonal(states.covariance, axis1=1, axis2=2))
    return {
        "ra_err": error[:, 0] / ARCSEC,
        "dec_err": error[:, 1] / ARCSEC,
        "rate_ra": value[:, 2] / DEGREE,
        "rate_dec": value[:, 3] / DEGREE,
        "rate_ra_err": error[:, 2] / DEGREE,
        "rate_dec_err": error[:, 3] / DEGREE,
        "acceleration_ra": value[:, 4] / DEGREE,
        "acceleration_dec": value[:, 5] / DEGREE,
    }
