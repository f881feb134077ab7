"""The test of whether one tracklet continues another, under one cell of the `ladder` of hypotheses."""

import math
from typing import NamedTuple

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.sky.motion import added, read_state
from catalog.sky.tangent import Triple, axes, inner, triple

ACCELERATION_SLOP = 6e-6
"""In radians a day squared: the error of taking the Sun's pull as linear between two rungs."""
CELL_CHANCE = 0.15
"""Stands in for the prior of one cell. The orbit fit has the real one."""
CELL_WEIGHT = 6.0
"""The inverse variance of the prior, in widths of a cell: half that of an even spread across one."""
HOPELESS_CHI2 = 80.0
"""No density of tracklets is so low that a worse fit could be worth a seed."""


class Tracks(NamedTuple):
    """Tracklets, as the kernels take them."""

    mjd_tdb: Floats
    direction: Floats
    velocity: Floats
    rate_variance: Floats
    observer: Floats
    """From the Sun."""
    site: Floats
    log_fit: Floats
    """Of a tracklet that continues another, against its being false or alone."""
    rank: Ints
    """A pair is tried once: from the lower rank, or else from the earlier time. Negative if it is taken."""


class Night(NamedTuple):
    """The night in which partners are looked for: a row of `sights.Nights`."""

    number: int
    mjd_tdb: float
    observer: tuple[Triple, Triple]
    """From the Sun."""
    site: tuple[Triple, Triple]
    astray: tuple[float, float]


State = tuple[Triple, Triple]


class Cell(NamedTuple):
    """Hypotheses between two rungs and two recessions.

    Its states are of the object from the night's observer, over its distance at the start.
    """

    nearness: tuple[float, float]
    recession: tuple[float, float]
    middle: State
    outward: State
    """What a step from one rung to the other adds."""
    faster: State
    """What a step from one recession to the other adds."""


class _Partner(NamedTuple):
    """A tracklet of the night, and how its time and its observer differ from the night's."""

    toward: Triple
    east: Triple
    north: Triple
    rate: Triple
    late: float
    astray: State


@routine
def plus(a: State, factor: float, b: State) -> State:
    """The state a + factor * b."""
    return added(a[0], factor, b[0]), added(a[1], factor, b[1])


@routine
def _partner(tracklets: Tracks, row: int, night: Night) -> _Partner:
    toward, late = triple(tracklets.direction, row), tracklets.mjd_tdb[row] - night.mjd_tdb
    place, velocity = plus(read_state(tracklets.site, row), -1.0, night.site)
    east, north = axes(toward)
    astray = added(place, -late, night.site[1]), velocity
    return _Partner(toward, east, north, triple(tracklets.velocity, row), late, astray)


@routine
def _misfits(seen: _Partner, state: State, nearness: float, days: float) -> tuple[complex, complex, float]:
    """The errors in the two tracklets' rates that a hypothesis implies, and its growth in distance.

    They are linear in the state and the nearness, so a step in those gives the step in these.
    """
    position, velocity = plus((added(state[0], seen.late, state[1]), state[1]), -nearness, seen.astray)
    growth = inner(seen.toward, position)
    velocity = added(velocity, -growth, seen.rate)
    east, north = inner(seen.east, position) * (1 / days), inner(seen.north, position) * (1 / days)
    second = complex(inner(seen.east, velocity) - east, inner(seen.north, velocity) - north)
    return complex(east, north), second, growth


@routine
def weigh_partner(tracklets: Tracks, origin: int, partner: int, night: Night, cell: Cell) -> Triple:
    """The log density of the partner's place and rate, and the best nearness and recession.

    It is a linear fit of two unknowns to four misfits. Their prior is a Gaussian as wide as the cell.
    """
    seen, days = _partner(tracklets, partner, night), tracklets.mjd_tdb[partner] - tracklets.mjd_tdb[origin]
    first, second, growth = _misfits(seen, cell.middle, (cell.nearness[0] + cell.nearness[1]) / 2, days)
    first_out, second_out, _ = _misfits(seen, cell.outward, cell.nearness[1] - cell.nearness[0], days)
    first_fast, second_fast, _ = _misfits(seen, cell.faster, 0.0, days)
    slop = (ACCELERATION_SLOP * days / 2) ** 2
    weights = (
        1 / (tracklets.rate_variance[origin] + slop),
        1 / (tracklets.rate_variance[partner] * growth**2 + slop),
    )

    aa, ab, bb, ar, br, chi2 = CELL_WEIGHT, 0.0, CELL_WEIGHT, 0.0, 0.0, 0.0
    for weight, r, a, b in (
        (weights[0], first, first_out, first_fast),
        (weights[1], second, second_out, second_fast),
    ):
        aa, ab, bb = aa + weight * _dot(a, a), ab + weight * _dot(a, b), bb + weight * _dot(b, b)
        ar, br, chi2 = ar + weight * _dot(a, r), br + weight * _dot(b, r), chi2 + weight * _dot(r, r)
    determinant = aa * bb - ab * ab
    outward, faster = (ab * br - bb * ar) / determinant, (ab * ar - aa * br) / determinant
    chi2 += outward * ar + faster * br
    if chi2 > HOPELESS_CHI2:
        return -math.inf, 0.0, 0.0
    peak = CELL_CHANCE * CELL_WEIGHT * weights[0] * weights[1] * (growth**2 / (2 * math.pi * days)) ** 2
    nearness = cell.nearness[0] + min(max(outward + 0.5, 0.0), 1.0) * (cell.nearness[1] - cell.nearness[0])
    recession = cell.recession[0] + (faster + 0.5) * (cell.recession[1] - cell.recession[0])
    return math.log(peak / math.sqrt(determinant)) - chi2 / 2, nearness, recession


@routine
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag
