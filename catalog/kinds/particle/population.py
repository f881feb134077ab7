"""What is expected of a particle before it is seen: where it is along a line of sight, and how it moves."""

import math
from itertools import pairwise

from catalog.arrays import Floats
from catalog.compiled import routine
from catalog.kinds.particle.dynamics import USUAL_AREA_TO_MASS
from catalog.kinds.particle.looks import RADIUS, escape_speed
from catalog.sky.motion import added, length
from catalog.sky.tangent import Triple, inner

SPEEDS, SPEED_SHARES = (0.6, 2.0, 8.0), (0.85, 0.13, 0.02)
"""Per axis, in escape speeds. What is slow stays, and so is most of what is there."""
AREA_TO_MASS_SCATTER = 0.2
"""About a millimetre's grain to a stone of some centimetres."""

_EDGES = (0.0, 0.4, 0.85, 1.5, 2.8, 1e3)
DEPTHS, DEPTH_ERRORS = (0.2, 0.6, 1.1, 2.0, 4.0), (0.2, 0.22, 0.3, 0.5, 1.2)
DEPTH_SHARES = tuple((b / math.hypot(1, b) - a / math.hypot(1, a)) / 2 for a, b in pairwise(_EDGES))
"""The range's prior as a sum of Gaussians on either side of the body, in units of a sightline's scale."""
HYPOTHESES = 2 * len(DEPTHS)


@routine
def sightline(world: Floats, camera: Triple, direction: Triple) -> tuple[float, float]:
    """The range at which it passes the body, and its scale: how far off it passes, or the radius if more."""
    nearest = max(-inner(camera, direction), 0.3 * length(camera))
    return nearest, max(length(added(camera, nearest, direction)), world[RADIUS])


@routine
def log_range_density(depth: float, scale: float) -> float:
    """Along a sightline, if the number of particles falls as the cube of their distance from the body."""
    return -math.log(2 * scale) - 1.5 * math.log1p((depth / scale) ** 2)


@routine
def log_speed_density(world: Floats, speed2: float, axes: int) -> float:
    """Of a velocity in so many dimensions."""
    total = 1e-300
    for n in range(len(SPEEDS)):
        variance = (SPEEDS[n] * escape_speed(world)) ** 2
        total += SPEED_SHARES[n] * math.exp(-speed2 / (2 * variance)) / (2 * math.pi * variance) ** (axes / 2)
    return math.log(total)


@routine
def log_normal(away2: float, variance: float, axes: int) -> float:
    return -away2 / (2 * variance) - axes / 2 * math.log(2 * math.pi * variance)


@routine
def set_prior(
    direction: Triple, variances: tuple[float, float, float, float], state: Floats, covariance: Floats
) -> None:
    """The variances are those of the place across a sightline and along it, and then of the velocity."""
    covariance[:] = 0.0
    for part in range(2):
        across, along = variances[2 * part], variances[2 * part + 1]
        for i in range(3):
            covariance[3 * part + i, 3 * part + i] = across
            for j in range(3):
                covariance[3 * part + i, 3 * part + j] += (along - across) * direction[i] * direction[j]
    state[6], covariance[6, 6] = USUAL_AREA_TO_MASS, AREA_TO_MASS_SCATTER**2
