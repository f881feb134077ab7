"""Where particles are at other times, and how a camera sees them there."""

from dataclasses import replace

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Ints, group_starts, spans
from catalog.compiled import kernel, routine, slices
from catalog.kinds.base import Predictions, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, copy, propagate, put
from catalog.kinds.particle.looks import CORE, SUN, Looks, is_hidden, looks_of
from catalog.kinds.particle.paths import unpacked
from catalog.sky.directions import DEGREE, across, east_north, normalised, separation, sky_covariance
from catalog.sky.exposures import Exposures
from catalog.sky.tangent import triple
from catalog.sky.time import SECOND

LIFE_DAYS = 3.0
"""From its last detection. Few last longer, and no filter holds on to one for so long."""
STATES_AT_ONCE = 100_000
STANDARD_RANGE_M, PHASE_SLOPE = 1000.0, 0.013 / DEGREE
"""A particle's own magnitude is at this range and no phase. Bennu's fade by about so much with phase."""


def locate(states: States) -> Floats:
    """The direction of each particle at its epoch, from its body's centre."""
    return normalised(states.state[:, :3])


def sweep(states: States, exposures: Exposures) -> tuple[Ints, Ints]:
    """Every exposure near a body within its life: the camera's field is about as wide as a particle roams."""
    near = np.flatnonzero(exposures.vantage.near)
    near = near[np.argsort(exposures.mjd[near], kind="stable")]
    ends = np.searchsorted(exposures.mjd[near], [states.epoch_mjd - LIFE_DAYS, states.epoch_mjd + LIFE_DAYS])
    rows, place = spans(ends[0], ends[1])
    return rows, near[place]


def carry(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> States:
    """Each particle's state at the time of an exposure; NaN once it has landed, or before it was launched."""
    looks, found = looks_of(exposures), States.unknown(len(rows), PARAMETERS)
    asked = np.flatnonzero(looks.body[exposure_rows] != NONE)
    asked = asked[np.lexsort((looks.time[exposure_rows[asked]], rows[asked]))]
    starts = group_starts(rows[asked], len(states))
    _carry(
        looks,
        unpacked(states),
        starts,
        asked,
        np.ascontiguousarray(exposure_rows),
        found.state,
        found.covariance,
    )
    for number, (_, body) in enumerate(exposures.bodies):
        own = np.flatnonzero((looks.body[exposure_rows] == number) & np.isfinite(found.state[:, 0]))
        place = found.state[own, :3]
        landed = own[body.clearance(place, place, exposures.mjd_tdb[exposure_rows[own]]) < 1]
        found.state[landed], found.covariance[landed] = np.nan, np.nan
    return replace(found, epoch_mjd=exposures.mjd[exposure_rows])


@kernel
def _carry(
    looks: Looks,
    fitted: tuple[Floats, Floats, Floats],
    starts: Ints,
    rows: Ints,
    asked: Ints,
    state: Floats,
    covariance: Floats,
) -> None:
    for n, time in enumerate(fitted[0]):
        mine = rows[starts[n] : starts[n + 1]]
        cut = count_before(looks, mine, asked, time)
        for part in (mine[:cut], mine[cut:]):
            carry_on(looks, time, fitted[1][n], fitted[2][n], part, asked, state, covariance)


@routine
def count_before(looks: Looks, rows: Ints, asked: Ints, time: float) -> int:
    count = 0
    while count < len(rows) and looks.time[asked[rows[count]]] < time:
        count += 1
    return count


@kernel
def carry_on(
    looks: Looks,
    time: float,
    start: Floats,
    errors: Floats,
    rows: Ints,
    asked: Ints,
    state: Floats,
    covariance: Floats,
) -> None:
    """Fill these rows, in order of time and all on one side of it, until the path meets the body."""
    now, wide, work = start.copy(), errors.copy(), np.empty(WORK)
    back = len(rows) > 0 and looks.time[asked[rows[0]]] < time
    for n in range(len(rows)):
        row = rows[len(rows) - 1 - n if back else n]
        look = asked[row]
        if (
            not propagate(looks.world[look], now, wide, looks.time[look] - time, work)
            > looks.world[look, CORE]
        ):
            return
        put(now, state[row])
        copy(wide, covariance[row])
        time = looks.time[look]


def predict(states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
    """From the last detection alone."""
    looks, parts = looks_of(exposures), slices(len(rows), STATES_AT_ONCE)
    carried = (carry(states, rows[part], exposures, exposure_rows[part]) for part in parts)
    return Predictions.join(
        [project(own, looks, exposure_rows[part]) for own, part in zip(carried, parts, strict=True)]
    )


def project(states: States, looks: Looks, look: Ints) -> Predictions:
    """One that has no state is given no place worth the name."""
    count = len(look)
    found = Predictions(
        np.tile([0.0, 0.0, 1.0], (count, 1)),
        np.tile([1.0, 0.0, 1.0], (count, 1)),
        np.zeros(count),
        np.zeros((count, 3)),
        np.ones(count, dtype=np.bool_),
    )
    rows = np.flatnonzero(np.isfinite(states.state[:, 0] + states.covariance[:, 0, 0]))
    place, look = states.state[rows, :3], look[rows]
    line, motion = place - looks.observer[look], states.state[rows, 3:6] - looks.velocity[look]
    distance = np.linalg.norm(line, axis=1)[:, None]
    direction = line / distance
    slopes = np.stack(east_north(direction), axis=1) / distance[:, None]
    covariance = sky_covariance(slopes, states.covariance[rows, :3, :3])
    # At the end of a long gap the smoother subtracts nearly equal covariances, and rounding may win.
    ee, en, nn = covariance.T
    covariance[:, ::2] -= 2 * np.minimum((ee + nn) / 2 - np.hypot((ee - nn) / 2, en), 0)[:, None]
    phase = separation(-direction, looks.world[look, SUN:])
    dimming = 5 * np.log10(distance[:, 0] / STANDARD_RANGE_M) + PHASE_SLOPE * phase
    velocity = across(motion, direction) / (distance * SECOND)
    return found.patched(
        rows, Predictions(direction, covariance, dimming, velocity, _hidden(looks, look, place))
    )


@kernel
def _hidden(looks: Looks, look: Ints, place: Floats) -> Bools:
    hidden = np.empty(len(look), dtype=np.bool_)
    for n in range(len(look)):
        hidden[n] = is_hidden(looks, look[n], triple(place, n))
    return hidden
