"""The ladder of hypotheses that carries one tracklet to another night, and the test of what it finds there.

The rungs are distances, from the Earth's neighbourhood to beyond Neptune, each with the radial speeds that
leave the tracklet bound. Between two rungs the outcome is linear, so a coarse ladder covers every orbit: a
tree finds the tracklets in each cell's box, and a linear fit tests them.
"""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.kinds.asteroid.sights import GATE_SIGMAS
from catalog.sky import boxes
from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import GM_SUN
from catalog.sky.kepler import moved
from catalog.sky.motion import added, read_state, scaled, write_state
from catalog.sky.tangent import Triple, axes, inner, triple

RUNGS_AU = np.array([*(0.01 * 1.6 ** np.arange(14)), 8.0, 20.0, 200.0])
KM_PER_SECOND = 86_400 / AU_KM
"""In au a day."""
ALWAYS_TRIED_AU = 0.5
ESCAPE_MARGIN = 1.2
"""On the kinetic energy, for the error of the rate and for comets."""
APPROACH = (0.3, 3.0)
"""The least and the greatest factor by which the distance may change between two nights."""
APPROACH_STEP = 0.25
ACCELERATION_SLOP = 6e-6
"""In radians a day squared: the error of taking the Sun's pull as linear between two rungs."""
CELL_CHANCE = 0.15
"""Stands in for the prior of one cell. The orbit fit has the real one."""
LEAST_LOG_ODDS = -7.0
HOPELESS_CHI2 = 80.0
"""No density of tracklets is so low that a worse fit could reach those odds."""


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


class _Cell(NamedTuple):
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


@kernel
def find_pairs(
    tracklets: Tracks, tree: boxes.BoxTree, rows: Ints, log_real: Floats, night: Night, slowest: float
) -> Floats:
    """Rows of (origin, partner, log odds, nearness, recession)."""
    found = [0.0][:0]
    stack, partners = np.empty(boxes.DEEPEST, dtype=np.int64), np.empty(4096, dtype=np.int64)
    near, far = np.empty((2, 6)), np.empty((2, 6))
    for n, origin in enumerate(rows):
        days, velocity = night.mjd_tdb - tracklets.mjd_tdb[origin], triple(tracklets.velocity, origin)
        nearest = min(slowest / math.sqrt(inner(velocity, velocity) + 1e-300), ALWAYS_TRIED_AU)
        first = max(int(np.searchsorted(RUNGS_AU, nearest)) - 1, 0)
        outer = _carry(tracklets, origin, RUNGS_AU[first], night, far)
        still_au, still = _standstill(tracklets, origin)
        for rung in range(first + 1, len(RUNGS_AU)):
            near, far, inside, distance = far, near, outer, RUNGS_AU[rung]
            ahead = still_au > RUNGS_AU[rung - 1]
            if (
                not inside[2]
                and not ahead
                and distance > 2
                and not _bound(tracklets, origin, distance, 0.0)[2]
            ):
                break
            outer = _carry(tracklets, origin, distance, night, far)
            between = still if ahead and still_au <= distance else inside
            if not inside[2] + between[2] + outer[2]:
                continue
            ends = (
                1 + min(inside[0], between[0], outer[0]) * days,
                1 + max(inside[1], between[1], outer[1]) * days,
            )
            least, most = max(min(ends), APPROACH[0]), min(max(ends), APPROACH[1])
            steps = math.ceil(math.log(most / least) / APPROACH_STEP) if most > least else 0
            growth, stride = least, (most / least) ** (1 / steps) if steps else 1.0
            for _ in range(steps):
                recession = (growth - 1) / days, (growth * stride - 1) / days
                growth *= stride
                cell = _cell(near, far, (1 / RUNGS_AU[rung - 1], 1 / RUNGS_AU[rung]), recession)
                box = _box(cell, tracklets.rate_variance[origin], days, night)
                count = min(boxes.search(tree, night.number, box, stack, partners, 0), len(partners))
                for partner in partners[:count]:
                    if tracklets.rank[partner] >= tracklets.rank[origin] + (days < 0):
                        log_density, nearness, receding = _test(tracklets, origin, partner, night, cell)
                        log_odds = log_real[n] + log_density + tracklets.log_fit[partner]
                        if log_odds > LEAST_LOG_ODDS:
                            found.extend((float(origin), float(partner), log_odds, nearness, receding))
    return np.array(found).reshape(-1, 5)


@routine
def _bound(tracklets: Tracks, row: int, distance: float, sigmas: float) -> Triple:
    """The least and the greatest recession that leave a tracklet bound at a distance, and 1 if any does.

    Its rate is taken to be too fast by so many of its errors.
    """
    (observer, velocity), toward = read_state(tracklets.observer, row), triple(tracklets.direction, row)
    position, velocity = (
        added(observer, distance, toward),
        added(velocity, distance, triple(tracklets.velocity, row)),
    )
    radial = inner(velocity, toward)
    across = math.sqrt(max(inner(velocity, velocity) - radial**2, 0.0))
    across = max(across - sigmas * distance * math.sqrt(tracklets.rate_variance[row]), 0.0)
    room = 2 * ESCAPE_MARGIN * GM_SUN / math.sqrt(inner(position, position)) - across**2
    half = math.sqrt(max(room, KM_PER_SECOND**2))
    return (-radial - half) / distance, (-radial + half) / distance, 1.0 * (room > 0)


@routine
def _standstill(tracklets: Tracks, row: int) -> tuple[float, Triple]:
    """The distance at which a tracklet is slowest about the Sun, or 0 if it is unbound even so; and `_bound`.

    Far out, only a narrow range about that distance is bound, and it can lie wholly between two rungs.
    There too, the error of the rate is a speed as great as that of escape.
    """
    observer_velocity, rate = read_state(tracklets.observer, row)[1], triple(tracklets.velocity, row)
    distance = -inner(observer_velocity, rate) / (inner(rate, rate) + 1e-300)
    distance = min(max(distance, RUNGS_AU[0]), RUNGS_AU[-1])
    bound = _bound(tracklets, row, distance, GATE_SIGMAS)
    return distance * bound[2], bound


@routine
def _carry(tracklets: Tracks, row: int, distance: float, night: Night, rung: Floats) -> Triple:
    """Carry one rung to the night. Its rows get the state at no recession, and what a unit of that adds."""
    low, high, any_bound = _bound(tracklets, row, distance, 0.0)
    (observer, velocity), toward = read_state(tracklets.observer, row), triple(tracklets.direction, row)
    position, velocity = (
        added(observer, distance, toward),
        added(velocity, distance, triple(tracklets.velocity, row)),
    )
    middle, quarter = (low + high) / 2, (high - low) / 4
    for end, recession in enumerate((middle - quarter, middle + quarter)):
        days = night.mjd_tdb - tracklets.mjd_tdb[row]
        later, faster = moved(position, added(velocity, recession * distance, toward), days, GM_SUN)
        write_state(rung, end, added(later, -1.0, night.observer[0]), added(faster, -1.0, night.observer[1]))
    for axis in range(6):
        rung[1, axis] = (rung[1, axis] - rung[0, axis]) / (2 * quarter * distance)
        rung[0, axis] = rung[0, axis] / distance - (middle - quarter) * rung[1, axis]
    return low, high, any_bound


@routine
def _plus(a: State, factor: float, b: State) -> State:
    return added(a[0], factor, b[0]), added(a[1], factor, b[1])


@routine
def _cell(near: Floats, far: Floats, nearness: tuple[float, float], recession: tuple[float, float]) -> _Cell:
    middle, width = (recession[0] + recession[1]) / 2, recession[1] - recession[0]
    inside = _plus(read_state(near, 0), middle, read_state(near, 1))
    outward = _plus(_plus(read_state(far, 0), middle, read_state(far, 1)), -1.0, inside)
    both = _plus(read_state(near, 1), 1.0, read_state(far, 1))
    faster = scaled(width / 2, both[0]), scaled(width / 2, both[1])
    return _Cell(nearness, recession, _plus(inside, 0.5, outward), outward, faster)


@routine
def _box(cell: _Cell, rate_variance: float, days: float, night: Night) -> tuple[float, ...]:
    """The box, in direction and velocity, around a cell's corners and their errors."""
    error = GATE_SIGMAS * math.sqrt(rate_variance + (ACCELERATION_SLOP * days) ** 2)
    low = slow = (math.inf, math.inf, math.inf)
    high = fast = (-math.inf, -math.inf, -math.inf)
    for corner in range(4):
        edge = _plus(cell.middle, corner // 2 - 0.5, cell.outward)
        position, velocity = _plus(edge, corner % 2 - 0.5, cell.faster)
        scale, nearness = 1 / math.sqrt(inner(position, position)), cell.nearness[corner // 2]
        toward = scaled(scale, position)
        rate = scaled(scale, added(velocity, -inner(velocity, toward), toward))
        low, high = _widened(low, high, toward, scale * (error * abs(days) + nearness * night.astray[0]))
        slow, fast = _widened(slow, fast, rate, scale * (error * scale + nearness * night.astray[1]))
    return low + slow + high + fast


@routine
def _widened(low: Triple, high: Triple, at: Triple, error: float) -> tuple[Triple, Triple]:
    return (
        (min(low[0], at[0] - error), min(low[1], at[1] - error), min(low[2], at[2] - error)),
        (max(high[0], at[0] + error), max(high[1], at[1] + error), max(high[2], at[2] + error)),
    )


@routine
def _partner(tracklets: Tracks, row: int, night: Night) -> _Partner:
    toward, late = triple(tracklets.direction, row), tracklets.mjd_tdb[row] - night.mjd_tdb
    place, velocity = _plus(read_state(tracklets.site, row), -1.0, night.site)
    east, north = axes(toward)
    astray = added(place, -late, night.site[1]), velocity
    return _Partner(toward, east, north, triple(tracklets.velocity, row), late, astray)


@routine
def _misfits(seen: _Partner, state: State, nearness: float, days: float) -> tuple[complex, complex, float]:
    """The errors in the two tracklets' rates that a hypothesis implies, and its growth in distance.

    They are linear in the state and the nearness, so a step in those gives the step in these.
    """
    position, velocity = _plus((added(state[0], seen.late, state[1]), state[1]), -nearness, seen.astray)
    growth = inner(seen.toward, position)
    velocity = added(velocity, -growth, seen.rate)
    east, north = inner(seen.east, position) * (1 / days), inner(seen.north, position) * (1 / days)
    second = complex(inner(seen.east, velocity) - east, inner(seen.north, velocity) - north)
    return complex(east, north), second, growth


@routine
def _test(tracklets: Tracks, origin: int, partner: int, night: Night, cell: _Cell) -> Triple:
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

    prior = 6.0
    aa, ab, bb, ar, br, chi2 = prior, 0.0, prior, 0.0, 0.0, 0.0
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
    peak = CELL_CHANCE * prior * weights[0] * weights[1] * (growth**2 / (2 * math.pi * days)) ** 2
    nearness = cell.nearness[0] + min(max(outward + 0.5, 0.0), 1.0) * (cell.nearness[1] - cell.nearness[0])
    recession = cell.recession[0] + (faster + 0.5) * (cell.recession[1] - cell.recession[0])
    return math.log(peak / math.sqrt(determinant)) - chi2 / 2, nearness, recession


@routine
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag
