"""How many satellites there are, per unit of state: the prior of an orbit, and of a lone tracklet.

The population is a sum of Gaussians in five elements, and even in longitude. Per unit of position and
velocity it is 2 / L^3 as dense, where L^2 = GM a, since Delaunay's variables keep volume.
"""

import math

import numpy as np

from catalog.arrays import Floats
from catalog.compiled import kernel, routine
from catalog.inference.least_squares import triangularise
from catalog.sky.motion import added, cross, length, scaled, unit
from catalog.sky.near_earth import GM_EARTH, of_date
from catalog.sky.satellites import PARAMETERS
from catalog.sky.tangent import Triple, inner

FAMILIES = np.array(
    [
        (500, 42_165.5, 5e-5, 2.5e-4, 0.001),  # Kept on station.
        (300, 42_166.0, 7e-4, 1e-3, 0.015),  # Lately let go.
        (500, 42_166.0, 5e-4, 1e-3, 0.13),  # Synchronous, and tilted by the Sun and the Moon.
        (1000, 42_350.0, 0.007, 0.004, 0.13),  # Drifting, or in the graveyard.
        (500, 42_164.0, 0.05, 0.07, 0.25),  # Debris about the belt, and inclined synchronous orbits.
        (250, 26_900.0, 0.05, 0.005, 0.8),  # Navigation.
        (2500, 26_000.0, 0.4, 0.45, 0.7),  # Transfer orbits, Molniya orbits and all else.
    ]
)
"""Round counts of the public catalog; the usual a in km; the spreads of ln a, e and the pole, per axis."""
USUAL_AREA, AREA_SPREAD = 0.02, 0.03
"""In m^2/kg, with the reflectivity. Spacecraft and rocket bodies lie within this.

Foils have a thousand times more, so the population's tail is Cauchy's.
"""
IMPORT_WIDTHS = ((1.0, 0.85), (3.0, 0.12), (10.0, 0.03))
"""How many times its stated errors an imported orbit is off, and how often."""
ELEMENTS = 5
_NUDGE = 1e-7


@routine
def elements(mjd: float, position: Triple, velocity: Triple) -> tuple[float, float, float, float, float]:
    """The logarithm of a, then e and the pole as vectors in the equator. Circular and level are ordinary."""
    position, velocity = of_date(mjd, position), of_date(mjd, velocity)
    momentum = cross(position, velocity)
    pole, apse = unit(momentum), added(scaled(1 / GM_EARTH, cross(velocity, momentum)), -1.0, unit(position))
    lean, equal_area = apse[2] / (1 + pole[2]), math.sqrt(2 / (1 + pole[2]))
    return (
        -np.log(2 / length(position) - inner(velocity, velocity) / GM_EARTH),
        apse[0] - lean * pole[0],
        apse[1] - lean * pole[1],
        equal_area * pole[0],
        equal_area * pole[1],
    )


@kernel
def linear_elements(mjd: float, state: Floats) -> Floats:
    """A row for each element: its partials by the state, and then itself."""
    rows, nudged = np.zeros((ELEMENTS, PARAMETERS + 1)), state.copy()
    own = elements(mjd, (state[0], state[1], state[2]), (state[3], state[4], state[5]))
    for column in range(6):
        step = _NUDGE * (1e4 if column < 3 else 1.0)
        nudged[column] += step
        other = elements(mjd, (nudged[0], nudged[1], nudged[2]), (nudged[3], nudged[4], nudged[5]))
        nudged[column] = state[column]
        for row in range(ELEMENTS):
            rows[row, column], rows[row, PARAMETERS] = (other[row] - own[row]) / step, own[row]
    return rows


@routine
def fill_area_prior(area: float, equation: Floats) -> float:
    """Write the Gaussian that stands for the prior near this value, and return its log peak."""
    spread = math.hypot(AREA_SPREAD, area - USUAL_AREA)
    equation[:] = 0.0
    equation[6], equation[PARAMETERS] = 1 / spread, (USUAL_AREA - area) / spread
    return math.log(AREA_SPREAD / spread**2 / math.sqrt(2 * math.pi))


@kernel
def log_mass(data: Floats, mjd: float, state: Floats) -> float:
    """The log of the integral of the population times exp(-|R dx - z|^2 / 2), for `data` = [R | z]."""
    linear, total = linear_elements(mjd, state), -math.inf
    array = np.empty((PARAMETERS + ELEMENTS + 1, PARAMETERS + 1))
    for count, axis, by_axis, by_shape, by_pole in FAMILIES:
        peak = math.log(count / math.pi) - 1.5 * (math.log(GM_EARTH) + linear[0, PARAMETERS])
        for row, spread in enumerate((by_axis, by_shape, by_shape, by_pole, by_pole)):
            for column in range(PARAMETERS):
                array[PARAMETERS + row, column] = linear[row, column] / spread
            array[PARAMETERS + row, PARAMETERS] = (
                math.log(axis) * (row == 0) - linear[row, PARAMETERS]
            ) / spread
            peak -= math.log(spread * math.sqrt(2 * math.pi))
        peak += fill_area_prior(state[6], array[-1])
        total = np.logaddexp(total, peak + _log_integral(data, array))
    return total


@kernel
def log_imported_mass(data: Floats, root: Floats, away: Floats) -> float:
    """The same for one imported orbit, `away` from the state, whose inverse covariance is root' root."""
    array, total = np.empty((2 * PARAMETERS, PARAMETERS + 1)), -math.inf
    for width, share in IMPORT_WIDTHS:
        fill_imported_prior(root, away, width, array[PARAMETERS:])
        peak = math.log(share)
        for row in range(PARAMETERS):
            peak += math.log(abs(root[row, row]) / width / math.sqrt(2 * math.pi))
        total = np.logaddexp(total, peak + _log_integral(data, array))
    return total


@routine
def fill_imported_prior(root: Floats, away: Floats, width: float, equations: Floats) -> float:
    """Write its equations, with errors so many times wider, and return their sum of squares."""
    squares = 0.0
    for row in range(PARAMETERS):
        misfit = 0.0
        for column in range(PARAMETERS):
            equations[row, column] = root[row, column] / width
            misfit += equations[row, column] * away[column]
        equations[row, PARAMETERS] = misfit
        squares += misfit**2
    return squares


@routine
def _log_integral(data: Floats, array: Floats) -> float:
    """Of the product of the data and the equations below them in `array`."""
    for row in range(PARAMETERS):
        for column in range(PARAMETERS + 1):
            array[row, column] = data[row, column]
    total = (PARAMETERS * math.log(2 * math.pi) - triangularise(array, len(array))) / 2
    for row in range(PARAMETERS):
        total -= math.log(abs(array[row, row]))
    return total
