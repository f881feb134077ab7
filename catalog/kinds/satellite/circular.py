"""The circular orbit of each attributable, and the gate that it gives: which pairs are worth an orbit."""

import math

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.kinds.satellite.looks import Looks
from catalog.kinds.satellite.population import USUAL_AREA
from catalog.sky.constants import LIGHT_KM_PER_SECOND
from catalog.sky.motion import added, cross, length, read_state, unit, write_state
from catalog.sky.near_earth import DAY_SECONDS, GM_EARTH
from catalog.sky.satellites import PARAMETERS
from catalog.sky.tangent import Triple, inner, triple

RANGES_KM = (1_000.0, 150_000.0)
HALVINGS = 40
LEAST_ECCENTRICITY = 1e-3
"""What the errors of the rates alone would imitate."""


@kernel
def circular_states(looks: Looks) -> Floats:
    """Each at its look's time. NaN for what is too slow or too fast to be a high satellite."""
    states = np.full((len(looks.direction), PARAMETERS), np.nan)
    for row in range(len(states)):
        near, far = RANGES_KM
        if _excess(looks, row, near) < 0 < _excess(looks, row, far):
            for _ in range(HALVINGS):
                middle = (near + far) / 2
                near, far = (middle, far) if _excess(looks, row, middle) < 0 else (near, middle)
            position, velocity = _level(looks, row, near)
            write_state(states, row, position, velocity)
            states[row, 6] = USUAL_AREA
    return states


@routine
def geometric(looks: Looks, row: int) -> Triple:
    """The direction in the frame of the Earth."""
    return unit(
        added(triple(looks.direction, row), 1 / LIGHT_KM_PER_SECOND, triple(looks.posts.earth_velocity, row))
    )


@routine
def _level(looks: Looks, row: int, distance: float) -> tuple[Triple, Triple]:
    """The state at this range that neither climbs nor falls."""
    direction = geometric(looks, row)
    position = added(triple(looks.posts.place, row), distance, direction)
    across = added(triple(looks.posts.velocity, row), distance, triple(looks.motion, row))
    return position, added(across, -inner(position, across) / inner(position, direction), direction)


@routine
def _excess(looks: Looks, row: int, distance: float) -> float:
    position, velocity = _level(looks, row, distance)
    return inner(velocity, velocity) - GM_EARTH / length(position)


@routine
def journey(circles: Floats, one: int, other: int, seconds: float) -> tuple[Triple, float, float]:
    """The mean pole of two circular orbits, the angle that they expect to pass, and the nearest true one."""
    (start, leaving), (end, arriving) = read_state(circles, one), read_state(circles, other)
    pole = unit(added(unit(cross(start, leaving)), 1.0, unit(cross(end, arriving))))
    expected = (length(leaving) / length(start) + length(arriving) / length(end)) / 2 * seconds
    angle = math.atan2(inner(pole, cross(start, end)), inner(start, end))
    return pole, expected, angle + 2 * math.pi * np.round((expected - angle) / (2 * math.pi))


@kernel
def likeliest_pairs(
    circles: Floats, mjd: Floats, rows: Ints, longest_days: float, count: int
) -> tuple[Ints, Ints]:
    """For each of these tracklets, in order of time, so many of the later ones.

    Two circular orbits of one object differ in rate, phase and pole, in proportion to its eccentricity.
    Partners are ranked by the room for chance: the volume of all differences that need no more of it.
    """
    poles, rates = np.empty((len(rows), 3)), np.empty(len(rows))
    for n, row in enumerate(rows):
        position, velocity = read_state(circles, row)
        poles[n, 0], poles[n, 1], poles[n, 2] = unit(cross(position, velocity))
        rates[n] = length(velocity) / length(position)
    first, second, room = [0][:0], [0][:0], np.empty(count)
    partner = np.empty(count, dtype=np.int64)
    for n, one in enumerate(rows):
        room[:] = bar = math.inf
        for m in range(n + 1, len(rows)):
            days = mjd[rows[m]] - mjd[one]
            if days > longest_days:
                break
            arc = (rates[n] + rates[m]) / 2 * days * DAY_SECONDS
            by_rate, by_pole = 2 * min(arc, 2.0) + 0.1, 0.5 * min(arc, 1.0) + 0.1
            by_phase = 2 * min(arc**3 / 12, arc) + 0.3 * min(arc, 1.0)
            tilt2 = 2 - 2 * inner(triple(poles, n), triple(poles, m))
            needed2 = (2 * (rates[n] - rates[m]) / (rates[n] + rates[m]) / by_rate) ** 2 + tilt2 / by_pole**2
            scale = by_rate * by_phase * by_pole**2
            if not (needed2 < 1 and (needed2 + LEAST_ECCENTRICITY**2) ** 2 * scale < bar):
                continue
            _, expected, angle = journey(circles, one, rows[m], days * DAY_SECONDS)
            needed2 += ((angle - expected) / by_phase) ** 2
            volume = (needed2 + LEAST_ECCENTRICITY**2) ** 2 * scale
            if needed2 < 1 and volume < bar:
                worst = np.argmax(room)
                room[worst], partner[worst] = volume, rows[m]
                bar = room.max()
        for place in range(count):
            if room[place] < math.inf:
                first.append(one)
                second.append(partner[place])
    return np.array(first), np.array(second)
