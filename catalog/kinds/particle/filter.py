"""The extended Kalman filter's update, and its start from a pair of detections (Liounis 3.2.2 and 3.2.3)."""

import math
from typing import NamedTuple

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.kinds.particle.dynamics import PARAMETERS, propagate
from catalog.kinds.particle.looks import CORE, Looks, escape_speed
from catalog.kinds.particle.population import DEPTH_ERRORS, DEPTH_SHARES, DEPTHS, SPEEDS, set_prior, sightline
from catalog.sky.motion import added, length, scaled
from catalog.sky.tangent import Triple, axes, inner, triple


class Seen(NamedTuple):
    """Detections. `look` is a row of `Looks`."""

    look: Ints
    direction: Floats
    covariance: Floats


class Innovation(NamedTuple):
    """A detection less its prediction, east and north."""

    east: float
    north: float
    by_east: Triple
    by_north: Triple
    """Their slopes in the place."""
    inverse: Triple
    """Of their covariance."""
    chi2: float
    log_density: float


@routine
def form(a: Triple, covariance: Floats, b: Triple) -> float:
    """The covariance of two components of the place."""
    total = 0.0
    for i in range(3):
        total += a[i] * (covariance[i, 0] * b[0] + covariance[i, 1] * b[1] + covariance[i, 2] * b[2])
    return total


@routine
def innovation(
    looks: Looks, seen: Seen, row: int, about: Triple, away: Triple, covariance: Floats
) -> Innovation:
    """Of a prediction that lies `away` from the place `about` which the camera is linearised."""
    at = triple(seen.direction, row)
    (east, north), line = axes(at), added(about, -1.0, triple(looks.observer, seen.look[row]))
    depth = max(inner(at, line), 1e-3 * length(line))
    x, y = inner(east, line) / depth, inner(north, line) / depth
    by_east, by_north = scaled(1 / depth, added(east, -x, at)), scaled(1 / depth, added(north, -y, at))
    x, y = -x - inner(by_east, away), -y - inner(by_north, away)
    ee = form(by_east, covariance, by_east) + seen.covariance[row, 0]
    en = form(by_east, covariance, by_north) + seen.covariance[row, 1]
    nn = form(by_north, covariance, by_north) + seen.covariance[row, 2]
    determinant = ee * nn - en * en
    chi2 = (nn * x * x - 2 * en * x * y + ee * y * y) / determinant
    log_density = (
        -chi2 / 2 - math.log(2 * math.pi) - math.log(determinant) / 2 if determinant > 0 else -math.inf
    )
    return Innovation(x, y, by_east, by_north, scaled(1 / determinant, (nn, -en, ee)), chi2, log_density)


@routine
def absorb(new: Innovation, state: Floats, covariance: Floats, gain: Floats) -> None:
    """Update. The first two rows of `gain` are left as the gain's columns; it needs four."""
    for i in range(PARAMETERS):
        column = covariance[i, 0], covariance[i, 1], covariance[i, 2]
        east, north = inner(column, new.by_east), inner(column, new.by_north)
        gain[0, i] = east * new.inverse[0] + north * new.inverse[1]
        gain[1, i] = east * new.inverse[1] + north * new.inverse[2]
        gain[2, i], gain[3, i] = east, north
        state[i] += gain[0, i] * new.east + gain[1, i] * new.north
    for i in range(PARAMETERS):
        for j in range(i + 1):
            covariance[i, j] -= gain[0, i] * gain[2, j] + gain[1, i] * gain[3, j]
            covariance[j, i] = covariance[i, j]


@routine
def surprise(looks: Looks, seen: Seen, row: int, state: Floats, covariance: Floats) -> Innovation:
    return innovation(looks, seen, row, (state[0], state[1], state[2]), (0.0, 0.0, 0.0), covariance)


@routine
def begin(
    looks: Looks,
    seen: Seen,
    pair: tuple[int, int],
    hypothesis: int,
    state: Floats,
    covariance: Floats,
    work: Floats,
) -> float:
    """The filter at the second of two detections, for one guess at the range. Gives the guess's log share.

    The paper starts every filter at the body's range. There the pull does not depend on the range, so a
    linearised filter could never learn it.
    """
    (a, b), rung, side = pair, hypothesis // 2, 1 - 2 * (hypothesis % 2)
    first, second = seen.look[a], seen.look[b]
    world, seconds, at = looks.world[first], looks.time[second] - looks.time[first], triple(seen.direction, a)
    nearest, scale = sightline(world, triple(looks.observer, first), at)
    distance = nearest + side * DEPTHS[rung] * scale
    start = added(triple(looks.observer, first), distance, at)
    end = added(triple(looks.observer, second), distance, triple(seen.direction, b))
    if distance < 0.1 * nearest or min(length(start), length(end)) < world[CORE] or not seconds:
        return -math.inf
    velocity = scaled(1 / seconds, added(end, -1.0, start))
    for axis in range(3):
        state[axis], state[3 + axis] = start[axis], velocity[axis]
    speed2 = max((SPEEDS[0] * escape_speed(world)) ** 2, inner(velocity, velocity) / 2)
    set_prior(
        at, ((scale / 10) ** 2, (DEPTH_ERRORS[rung] * scale) ** 2, 25 * speed2, speed2), state, covariance
    )
    absorb(surprise(looks, seen, a, state, covariance), state, covariance, work[0])
    propagate(looks.world[second], state, covariance, seconds, work)
    absorb(surprise(looks, seen, b, state, covariance), state, covariance, work[0])
    return math.log(DEPTH_SHARES[rung])
