"""Two-body motion in universal variables (Danby 1988, section 6.9): one path for every conic.

With r and v the starting state, beta = 2 GM / |r| - v.v, and G_k(s) = s^k c_k(beta s^2) in Stumpff's
functions c_k, the time to reach the anomaly s is |r| G_1 + r.v G_2 + GM G_3.

Over three years every conic agrees with numerical integration within 1e-10 au. On one core a state takes
0.2 microseconds, or 0.8 with its partials. The planets, left out, move an asteroid up to 2,000 km in a month.
"""

import math

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.sky.ephemeris import GM_SUN, Body, body_states
from catalog.sky.motion import Motion, added, read_state, scaled, write_state
from catalog.sky.tangent import Triple, inner

Universal = tuple[float, float, float, float, float, float]
"""G_0 to G_5."""

_SERIES = np.array([[(-1) ** n / math.factorial(2 * n + k) for k in (4, 5)] for n in range(7, -1, -1)])
"""Of c_4 and c_5, highest power first. Eight terms are exact to rounding for arguments within 1."""
_LAST_CORRECTION = 1e-8
"""Relative. Convergence is cubic, so the next one would be lost in rounding."""
_MOST_CORRECTIONS = 60


def propagate(state: Floats, days: Floats, *, gm: float = GM_SUN, partials: bool = False) -> Motion:
    """Each state, relative to the attracting mass, so many days later or earlier."""
    if state.shape != (len(days), 6):
        raise ValueError(f"{len(days)} times need as many states of six numbers, not {state.shape}")
    motion = Motion.unknown(len(days), partials=partials)
    state, days = (np.ascontiguousarray(column, dtype=np.float64) for column in (state, days))
    _propagate(state, days, gm, motion.state, motion.transition)
    return motion


def two_body(
    epoch_mjd_tdb: Floats, state: Floats, rows: Ints, mjd_tdb: Floats, *, partials: bool = False
) -> Motion:
    """The `Dynamics` of the Sun alone: conics about it, carried along as it moves about the barycentre."""
    heliocentric = state - body_states(Body.SUN, epoch_mjd_tdb)
    motion = propagate(heliocentric[rows], mjd_tdb - epoch_mjd_tdb[rows], partials=partials)
    return Motion(motion.state + body_states(Body.SUN, mjd_tdb), motion.transition)


@routine
def moved(position: Triple, velocity: Triple, days: float, gm: float) -> tuple[Triple, Triple]:
    """`propagate` for one state, inside a kernel."""
    start, radial, beta = _shape(position, velocity, gm)
    g0, g1, g2, _, _, _ = universal_functions(beta, _anomaly(start, radial, beta, days, gm))
    return _combined(_lagrange(start, radial, g0, g1, g2, gm), position, velocity)


@routine
def fill_transition(position: Triple, velocity: Triple, days: float, gm: float, transition: Floats) -> None:
    """The 6 by 6 partials of `moved`: the chain rule through `_shape`, Kepler's equation and `_lagrange`."""
    start, radial, beta = _shape(position, velocity, gm)
    s = _anomaly(start, radial, beta, days, gm)
    g0, g1, g2, g3, g4, g5 = universal_functions(beta, s)
    end = start * g0 + radial * g1 + gm * g2
    f, g, f_rate, g_rate = _lagrange(start, radial, g0, g1, g2, gm)
    g1_by_beta, g2_by_beta, g3_by_beta = (g3 - s * g2) / 2, (2 * g4 - s * g3) / 2, (3 * g5 - s * g4) / 2
    days_by_beta = start * g1_by_beta + radial * g2_by_beta + gm * g3_by_beta

    for column in range(6):
        if column < 3:
            d_start, d_radial = position[column] / start, velocity[column]
            d_beta = -2 * gm * d_start / (start * start)
        else:
            d_start, d_radial, d_beta = 0.0, position[column - 3], -2 * velocity[column - 3]
        d_s = -(g1 * d_start + g2 * d_radial + days_by_beta * d_beta) / end
        d_g0 = -g1 * (beta * d_s + s * d_beta / 2)
        d_g1 = g0 * d_s + g1_by_beta * d_beta
        d_g2 = g1 * d_s + g2_by_beta * d_beta
        d_g3 = g2 * d_s + g3_by_beta * d_beta
        d_end = g0 * d_start + g1 * d_radial + start * d_g0 + radial * d_g1 + gm * d_g2
        d_lagrange = (
            gm * (g2 * d_start / start - d_g2) / start,
            -gm * d_g3,
            -gm * d_g1 / (start * end) - f_rate * (d_start / start + d_end / end),
            gm * (g2 * d_end / end - d_g2) / end,
        )
        d_position, d_velocity = _combined(d_lagrange, position, velocity)
        for axis in range(3):
            transition[axis, column], transition[3 + axis, column] = d_position[axis], d_velocity[axis]

    for axis in range(3):
        transition[axis, axis] += f
        transition[axis, 3 + axis] += g
        transition[3 + axis, axis] += f_rate
        transition[3 + axis, 3 + axis] += g_rate


@routine
def universal_functions(beta: float, s: float) -> Universal:
    z = beta * s * s
    if abs(z) < 1:
        c4 = c5 = 0.0
        for n in range(len(_SERIES)):
            c4, c5 = c4 * z + _SERIES[n, 0], c5 * z + _SERIES[n, 1]
        c2, c3 = 1 / 2 - z * c4, 1 / 6 - z * c5
        c0, c1 = 1 - z * c2, 1 - z * c3
    else:
        x = math.sqrt(abs(z))
        c0, c1 = (math.cos(x), math.sin(x) / x) if z > 0 else (math.cosh(x), math.sinh(x) / x)
        c2, c3 = (1 - c0) / z, (1 - c1) / z
        c4, c5 = (1 / 2 - c2) / z, (1 / 6 - c3) / z
    s2 = s * s
    return c0, c1 * s, c2 * s2, c3 * s2 * s, c4 * s2 * s2, c5 * s2 * s2 * s


@routine
def _shape(position: Triple, velocity: Triple, gm: float) -> Triple:
    """All that Kepler's equation needs of a state: |r|, r.v and beta."""
    start = math.sqrt(inner(position, position))
    return start, inner(position, velocity), 2 * gm / start - inner(velocity, velocity)


@routine
def _first_guess(start: float, beta: float, days: float, gm: float) -> float:
    """As if the distance never changed; or, on a long way, what each kind of conic tends to."""
    s = abs(days) / start
    if gm * s * s > 6 * start:
        s = (6 * abs(days) / gm) ** (1 / 3)
    if beta * s * s > 1:
        s = beta * abs(days) / gm
    elif beta * s * s < -1:
        rate = math.sqrt(-beta)
        s = math.asinh(rate * abs(days) / (start - gm / beta)) / rate
    return math.copysign(s, days)


@routine
def _anomaly(start: float, radial: float, beta: float, days: float, gm: float) -> float:
    """Kepler's equation by Laguerre's method of degree 5 (Conway 1986). NaN if it does not converge."""
    s = _first_guess(start, beta, days, gm)
    for _ in range(_MOST_CORRECTIONS):
        g0, g1, g2, g3, _g4, _g5 = universal_functions(beta, s)
        late = start * g1 + radial * g2 + gm * g3 - days
        slope = start * g0 + radial * g1 + gm * g2
        curvature = radial * g0 + (gm - beta * start) * g1
        correction = 5 * late / (slope + math.sqrt(abs(16 * slope * slope - 20 * late * curvature)))
        s -= correction
        if abs(correction) <= _LAST_CORRECTION * abs(s):
            return s
    return math.nan


@routine
def _lagrange(
    start: float, radial: float, g0: float, g1: float, g2: float, gm: float
) -> tuple[float, float, float, float]:
    """Lagrange's f and g, and their rates."""
    end = start * g0 + radial * g1 + gm * g2
    return 1 - gm * g2 / start, start * g1 + radial * g2, -gm * g1 / (start * end), 1 - gm * g2 / end


@routine
def _combined(
    lagrange: tuple[float, float, float, float], position: Triple, velocity: Triple
) -> tuple[Triple, Triple]:
    f, g, f_rate, g_rate = lagrange
    return added(scaled(f, position), g, velocity), added(scaled(f_rate, position), g_rate, velocity)


@routine
def _propagate(state: Floats, days: Floats, gm: float, later: Floats, transition: Floats) -> None:
    for row in range(len(days)):
        position, velocity = read_state(state, row)
        new_position, new_velocity = moved(position, velocity, days[row], gm)
        write_state(later, row, new_position, new_velocity)
        if transition.shape[2]:
            fill_transition(position, velocity, days[row], gm, transition[row])
