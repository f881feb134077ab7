"""The optimised boundary value method of initial orbit determination (Zittersteijn section 2).

The ranges at the first and the last tracklet give two places, Lambert's problem gives the orbit between them,
and the loss is the Mahalanobis distance of all the attributables (eq. 4). The paper adds the covariance that
the two end directions pass on. Letting those directions move under their own errors is the same, and makes
the search Gauss and Newton's. For a true conic the loss is chi-squared with 4N - 6 degrees of freedom.
"""

import math
from functools import partial

import numpy as np

from catalog.arrays import Floats, Groups, Ints
from catalog.compiled import kernel, routine, slices
from catalog.kinds.base import States
from catalog.kinds.satellite.circular import circular_states, geometric, journey
from catalog.kinds.satellite.correction import CONVERGED, LONGEST_STEP, Priors, linearise, solve, take_step
from catalog.kinds.satellite.looks import Looks
from catalog.kinds.satellite.population import USUAL_AREA, elements
from catalog.sky.ephemeris import EARTH_RADIUS_KM
from catalog.sky.lambert import lambert
from catalog.sky.motion import added, cross, length, read_state, scaled, unit
from catalog.sky.near_earth import DAY_SECONDS, GM_EARTH
from catalog.sky.satellites import PARAMETERS, along, conic
from catalog.sky.tangent import Triple, inner, triple
from catalog.spreading import spread

AXES_KM = (10_000.0, 150_000.0)
LOWEST_KM = EARTH_RADIUS_KM + 100
"""With the semimajor axes above, the admissible region."""
PERTURBED = 3e-5
"""The radians by which a conic misses a real path, for each radian of it."""
ROUNDS = 12
NEARER = 0.65
"""A second start, at this share of the circular distance: near its apogee a thing is nearer than it seems."""
POOR_PLANE = 0.2
"""With a smaller sine of the transfer angle two places fix the plane badly, so the state is stepped."""
GROUPS_AT_ONCE = 2000


def obviod(looks: Looks, groups: Groups, slack: float = PERTURBED) -> tuple[States, Floats]:
    """Each group's conic at its first time, and its loss: infinite if none is admissible.

    A group is in order of time. With a `slack` of 0 the truth is taken to be a conic too.
    """
    parts = [
        groups.pick(np.arange(part.start, part.stop))
        for part in slices(len(groups.starts) - 1, GROUPS_AT_ONCE)
    ]
    states, losses = zip(
        *spread(partial(_find_conics, looks, circular_states(looks), slack), parts), strict=True
    )
    return States.join(states), np.concatenate(losses)


def _find_conics(looks: Looks, circles: Floats, slack: float, groups: Groups) -> tuple[States, Floats]:
    count = len(groups.starts) - 1
    states, loss = States.unknown(count, PARAMETERS), np.full(count, np.inf)
    states.epoch_mjd[:] = looks.posts.mjd_tdb[groups.member[groups.starts[:-1]]]
    none = Priors.of(States.unknown(0, PARAMETERS))
    _search(looks, circles, groups.starts, groups.member, slack, none, states.state, states.covariance, loss)
    return states, loss


@routine
def freedom(tracklets: int) -> int:
    return max(4 * tracklets - 6, 0)


@routine
def most_loss(tracklets: int) -> float:
    """Far beyond the chi-squared law, since real errors have tails."""
    return freedom(tracklets) + 6 * math.sqrt(2 * freedom(tracklets)) + 15


@kernel
def _search(
    looks: Looks,
    circles: Floats,
    starts: Ints,
    member: Ints,
    slack: float,
    none: Priors,
    states: Floats,
    covariances: Floats,
    losses: Floats,
) -> None:
    """Start from circles: with the revolutions that the rates give, then one more or fewer, then nearer."""
    state, covariance = np.full(PARAMETERS, USUAL_AREA), np.empty((PARAMETERS, PARAMETERS))
    for group in range(len(losses)):
        rows = member[starts[group] : starts[group + 1]]
        seconds = (looks.posts.mjd_tdb[rows[-1]] - looks.posts.mjd_tdb[rows[0]]) * DAY_SECONDS
        pole, expected, nearest = journey(circles, rows[0], rows[-1], seconds)
        other = nearest + math.copysign(2 * math.pi, expected - nearest)
        for angle, share in ((nearest, 1.0), (other, 1.0), (nearest, NEARER)):
            if not abs(angle - expected) < 0.5 * expected or losses[group] < most_loss(len(rows)):
                continue
            axis = share * (GM_EARTH * (seconds / angle) ** 2) ** (1 / 3)
            ends = _at_distance(looks, rows[0], axis), _at_distance(looks, rows[-1], axis)
            if not _join(ends, seconds, pole, angle, state):
                _start_round(ends[0], pole, angle / seconds, state)
            loss = _descend(looks, rows, seconds, angle, slack * angle, none, state, covariance)
            if loss < losses[group]:
                losses[group], states[group], covariances[group] = loss, state, covariance


@kernel
def _descend(
    looks: Looks,
    rows: Ints,
    seconds: float,
    angle: float,
    slack: float,
    none: Priors,
    state: Floats,
    covariance: Floats,
) -> float:
    epoch, step, partials = looks.posts.mjd_tdb[rows[0]], np.empty(PARAMETERS), np.empty((6, PARAMETERS))
    for attempt in range(ROUNDS):
        path = conic(state)
        data, loss = linearise(looks, rows, epoch, path, slack)
        size = solve(data, epoch, state, none, -1, step, covariance)
        if not math.isfinite(size) or (attempt > 2 and loss > 100 * most_loss(len(rows))):
            break
        if size < CONVERGED or (attempt == ROUNDS - 1 and size < 1):
            return loss if _admissible(epoch, state) else math.inf

        (start, velocity), end = read_state(path, 0), along(path, seconds, partials)[0]
        shift = np.sum(partials[0] * step), np.sum(partials[1] * step), np.sum(partials[2] * step)
        early = (step[0], step[1], step[2])
        share = min(LONGEST_STEP / max(length(early) / length(start), length(shift) / length(end)), 1.0)
        ends = added(start, share, early), added(end, share, shift)
        if not _join(ends, seconds, cross(start, velocity), angle, state):
            take_step(state, step)
    return math.inf


@routine
def _at_distance(looks: Looks, row: int, distance: float) -> Triple:
    """The place on a line of sight that is this far from the Earth's centre."""
    site, direction = triple(looks.posts.place, row), geometric(looks, row)
    up = inner(site, direction)
    return added(site, np.sqrt(up * up + distance**2 - inner(site, site)) - up, direction)


@routine
def _join(ends: tuple[Triple, Triple], seconds: float, pole: Triple, angle: float, state: Floats) -> bool:
    """Write the state of the rounder of Lambert's solutions, if there is one and its plane is sound."""
    start, end = ends
    if not angle > 0 or (angle > 1 and abs(math.sin(angle)) < POOR_PLANE):
        return False
    revolutions, least = int(angle / (2 * math.pi)), math.inf
    for upper in range(2 if revolutions else 1):
        found, velocity = lambert(start, end, seconds, GM_EARTH, pole, revolutions, upper > 0)
        _, x, y, _, _ = elements(0.0, start, velocity)
        if found and math.hypot(x, y) < least:
            least = math.hypot(x, y)
            for axis in range(3):
                state[axis], state[3 + axis] = start[axis], velocity[axis]
    return least < math.inf


@routine
def _start_round(start: Triple, pole: Triple, rate: float, state: Floats) -> None:
    """Level flight from a place, with the mean motion given."""
    speed = np.sqrt(GM_EARTH * (2 / length(start) - (rate * rate / GM_EARTH) ** (1 / 3)))
    velocity = scaled(speed, unit(cross(pole, start)))
    for axis in range(3):
        state[axis], state[3 + axis] = start[axis], velocity[axis]
    state[6] = USUAL_AREA


@routine
def _admissible(epoch: float, state: Floats) -> bool:
    log_axis, x, y, _, _ = elements(epoch, (state[0], state[1], state[2]), (state[3], state[4], state[5]))
    axis = math.exp(log_axis)
    return AXES_KM[0] < axis < AXES_KM[1] and axis * (1 - math.hypot(x, y)) > LOWEST_KM
