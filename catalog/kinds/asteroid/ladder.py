"""The ladder of hypotheses that carries one tracklet to another night.

The rungs are distances, from the Earth's neighbourhood to beyond Neptune, each with the radial speeds that
leave the tracklet bound. Between two rungs the outcome is linear, so a coarse ladder covers every orbit: a
tree finds the tracklets in each cell's box, and `partners` tests them.
"""

import math

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.kinds.asteroid.partners import ACCELERATION_SLOP, Cell, Night, State, Tracks, plus, weigh_partner
from catalog.kinds.asteroid.sights import GATE_SIGMAS
from catalog.sky import boxes
from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import GM_SUN
from catalog.sky.kepler import moved
from catalog.sky.motion import added, read_state, scaled, write_state
from catalog.sky.tangent import Triple, inner, triple

RUNGS_AU = np.array([*(0.01 * 1.6 ** np.arange(14)), 8.0, 20.0, 200.0])
KM_PER_SECOND = 86_400 / AU_KM
"""In au a day."""
ALWAYS_TRIED_AU = 0.5
"""However slow a tracklet is, its ladder starts no further out."""
ESCAPE_MARGIN = 1.2
"""On the kinetic energy, for the error of the rate and for comets."""
APPROACH = (0.3, 3.0)
"""The least and the greatest factor by which the distance may change between two nights."""
APPROACH_STEP = 0.25
"""The most that a cell spans, in the logarithm of that factor."""
LEAST_LOG_ODDS = -7.0
"""A less likely pair is no seed."""
MOST_PARTNERS = 4096
"""Of the tracklets in one cell's box, no more are tested."""


@kernel
def find_pairs(
    tracklets: Tracks, tree: boxes.BoxTree, rows: Ints, log_real: Floats, night: Night, slowest: float
) -> Floats:
    """Rows of (origin, partner, log odds, nearness, recession)."""
    found = [0.0][:0]
    stack, partners = np.empty(boxes.DEEPEST, dtype=np.int64), np.empty(MOST_PARTNERS, dtype=np.int64)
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
                        log_density, nearness, receding = weigh_partner(
                            tracklets, origin, partner, night, cell
                        )
                        log_odds = log_real[n] + log_density + tracklets.log_fit[partner]
                        if log_odds > LEAST_LOG_ODDS:
                            found.extend((float(origin), float(partner), log_odds, nearness, receding))
    return np.array(found).reshape(-1, 5)


@routine
def _placed(tracklets: Tracks, row: int, distance: float) -> State:
    """A tracklet's heliocentric state, if it is at this distance and does not recede."""
    seen = triple(tracklets.direction, row), triple(tracklets.velocity, row)
    return plus(read_state(tracklets.observer, row), distance, seen)


@routine
def _bound(tracklets: Tracks, row: int, distance: float, sigmas: float) -> Triple:
    """The least and the greatest recession that leave a tracklet bound at a distance, and 1 if any does.

    Its rate is taken to be too fast by so many of its errors.
    """
    (position, velocity), toward = _placed(tracklets, row, distance), triple(tracklets.direction, row)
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
    (position, velocity), toward = _placed(tracklets, row, distance), triple(tracklets.direction, row)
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
def _cell(near: Floats, far: Floats, nearness: tuple[float, float], recession: tuple[float, float]) -> Cell:
    middle, width = (recession[0] + recession[1]) / 2, recession[1] - recession[0]
    inside = plus(read_state(near, 0), middle, read_state(near, 1))
    outward = plus(plus(read_state(far, 0), middle, read_state(far, 1)), -1.0, inside)
    both = plus(read_state(near, 1), 1.0, read_state(far, 1))
    faster = scaled(width / 2, both[0]), scaled(width / 2, both[1])
    return Cell(nearness, recession, plus(inside, 0.5, outward), outward, faster)


@routine
def _box(cell: Cell, rate_variance: float, days: float, night: Night) -> tuple[float, ...]:
    """The box, in direction and velocity, around a cell's corners and their errors."""
    error = GATE_SIGMAS * math.sqrt(rate_variance + (ACCELERATION_SLOP * days) ** 2)
    low = slow = (math.inf, math.inf, math.inf)
    high = fast = (-math.inf, -math.inf, -math.inf)
    for corner in range(4):
        edge = plus(cell.middle, corner // 2 - 0.5, cell.outward)
        position, velocity = plus(edge, corner % 2 - 0.5, cell.faster)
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
