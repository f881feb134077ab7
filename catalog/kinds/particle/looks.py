"""Exposures near small bodies, as the kernels take them. Units are metres and seconds."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Ints
from catalog.compiled import routine
from catalog.sky.constants import AU_KM
from catalog.sky.directions import normalised
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, length
from catalog.sky.tangent import Triple, inner, triple
from catalog.sky.time import SECOND

SUNLIGHT = 4.56e-6
"""Its pressure at 1 au, in pascals."""
LIMB = 1.1
"""Within so many radii of the centre, a boulder or the glare may hide a particle."""
GLIMPSE = 0.2
"""There, and in the shadow, it is seen this share as often. Free misses alone would favour false tracks."""
NEIGHBOUR_SECONDS = 3 * 3600.0
GM, RADIUS, CORE, ROUGHNESS, PUSH, SUN = range(6)
"""The columns of a world. Nothing is inside the core. The push is on 1 m2/kg; the Sun's direction follows."""


class Looks(NamedTuple):
    """A row for every exposure. The body is NONE, and the rest NaN, where it is near none."""

    body: Ints
    time: Floats
    observer: Floats
    velocity: Floats
    world: Floats


def looks_of(exposures: Exposures) -> Looks:
    vantage, time = exposures.vantage, exposures.mjd / SECOND
    constants = [
        (body.gm, body.radius, 0.9 * body.radii.min(), body.roughness) for _, body in exposures.bodies
    ]
    au = np.linalg.norm(vantage.sun, axis=1) / (1000 * AU_KM)
    with np.errstate(all="ignore"):
        sunlight = SUNLIGHT / au**2, normalised(vantage.sun)
    world = np.column_stack([np.array([*constants, [np.nan] * 4])[vantage.body], *sunlight])
    observer = np.ascontiguousarray(vantage.observer)
    return Looks(vantage.body, time, observer, _velocities(vantage.body, time, observer), world)


def _velocities(body: Ints, time: Floats, observer: Floats) -> Floats:
    """Between each look and the next, or else the last; 0 for a look that stands alone."""
    order, velocity = np.lexsort((time, body)), np.zeros_like(observer)
    seconds = np.diff(time[order])
    near = (
        (np.diff(body[order]) == 0)
        & (body[order][1:] != NONE)
        & (seconds > 0)
        & (seconds < NEIGHBOUR_SECONDS)
    )
    between = np.diff(observer[order], axis=0)[near] / seconds[near, None]
    velocity[order[1:][near]] = velocity[order[:-1][near]] = between
    return velocity


def in_order(looks: Looks, usable: Bools) -> Ints:
    """These of the looks near a body, body after body and in order of time."""
    rows = np.flatnonzero(usable & (looks.body != NONE))
    return rows[np.lexsort((looks.time[rows], looks.body[rows]))]


@routine
def sunward(world: Floats) -> Triple:
    return world[SUN], world[SUN + 1], world[SUN + 2]


@routine
def in_shadow(world: Floats, place: Triple, radii: float) -> bool:
    height = inner(place, sunward(world))
    return height < 0 and inner(place, place) - height * height < (radii * world[RADIUS]) ** 2


@routine
def is_hidden(looks: Looks, look: int, place: Triple) -> bool:
    """Behind the body, against it, or in its shadow."""
    camera, world = triple(looks.observer, look), looks.world[look]
    line = added(place, -1.0, camera)
    along = max(-inner(camera, line) / length(line), 0.0)
    return inner(camera, camera) - along * along < (LIMB * world[RADIUS]) ** 2 or in_shadow(
        world, place, LIMB
    )


@routine
def escape_speed(world: Floats) -> float:
    """At the surface."""
    return math.sqrt(2 * world[GM] / world[RADIUS])
