"""A pool's detections, frame by frame, as the search reads them."""

from typing import NamedTuple

import numpy as np

from catalog.arrays import Bools, Floats, Ints, group_starts, patched
from catalog.compiled import routine
from catalog.kinds.base import Pool
from catalog.kinds.particle.looks import Looks, in_order
from catalog.sky.directions import dot, east_north
from catalog.sky.tangent import Triple, inner, triple


class Frames(NamedTuple):
    """In order of body and time. The detections of frame n are rows[starts[n]:starts[n + 1]], by key."""

    look: Ints
    starts: Ints
    rows: Ints
    key: Floats
    """A detection's direction along its frame's axis."""
    axis: Floats
    centre: Floats
    cos_radius: Floats
    """Of the cone in which a particle can be missed; over 1 if the frame records no misses."""
    crowding: Floats
    """The pool's detections a steradian."""
    moving: Floats
    """Particles a steradian."""
    fresh: Bools
    """For each row of the pool."""


def frames_of(pool: Pool, looks: Looks) -> Frames:
    exposures, seen = pool.exposures, pool.measurements
    count = np.bincount(seen.exposure, minlength=len(exposures))
    look = in_order(looks, np.ones(len(exposures), dtype=np.bool_))
    frame = patched(np.zeros(len(exposures), dtype=np.int64), look, np.arange(len(look)))[seen.exposure]
    centre = exposures.footprints.centre[look]
    axis = east_north(centre)[0]
    key = dot(seen.direction, axis[frame])
    rows = np.lexsort((key, frame))
    cos_radius = np.where(exposures.counts_misses, exposures.cos_radius, 2.0)[look]
    densities = (count / exposures.area)[look], pool.densities.moving[look]
    return Frames(
        look,
        group_starts(frame, len(look)),
        rows,
        key[rows],
        axis,
        centre,
        cos_radius,
        *densities,
        pool.fresh,
    )


@routine
def strip(frames: Frames, frame: int, at: Triple, radius: float) -> tuple[int, int]:
    """The stretch of `rows` that holds the frame's detections within `radius` of a direction."""
    key, first, end = inner(at, triple(frames.axis, frame)), frames.starts[frame], frames.starts[frame + 1]
    low = _first_from(frames.key, first, end, key - radius)
    return low, _first_from(frames.key, first, end, key + radius)


@routine
def _first_from(keys: Floats, low: int, high: int, key: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low
