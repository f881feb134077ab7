"""Fences: series of exposures of one field. An object that crosses one unseen has missed it."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import Floats
from catalog.compiled import routine
from catalog.kinds.satellite.looks import Posts, posts_of
from catalog.sky.constants import AU_KM
from catalog.sky.directions import separation
from catalog.sky.ephemeris import geocentric_sun_au
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, unit
from catalog.sky.near_earth import DAY_SECONDS, sunlit
from catalog.sky.satellites import along
from catalog.sky.tangent import inner, triple

FENCE_DAYS = 10 / 1440
"""A longer stare is several fences, and a tracklet within this time of one counts as a detection in it."""
TRACKLET_CHANCE = 0.9
"""That an object in a fence leaves a tracklet, if it has left one in all the others."""


class Fences(NamedTuple):
    """The middle exposure of each, in order of time."""

    posts: Posts
    centre: Floats
    cos_radius: Floats
    sun_km: Floats


def fences_of(exposures: Exposures) -> Fences:
    """From the exposures that count misses. A footprint is taken for the circle of its area."""
    rows = np.argsort(exposures.turn)
    rows = rows[exposures.counts_misses[rows]]
    centre, cos_radius = exposures.footprints.centre, exposures.cos_radius
    moved = separation(centre[rows[1:]], centre[rows[:-1]]) > np.arccos(cos_radius[rows[1:]]) / 2
    series = np.flatnonzero(np.append(True, moved | (np.abs(np.diff(exposures.mjd[rows])) > FENCE_DAYS)))
    first = series[np.searchsorted(series, np.arange(len(rows)), side="right") - 1]
    piece = first + ((exposures.mjd[rows] - exposures.mjd[rows[first]]) // FENCE_DAYS).astype(np.int64)
    _, start, size = np.unique(first * len(rows) + piece, return_index=True, return_counts=True)
    rows = rows[(start + size // 2)[size > 2]]
    rows = rows[np.argsort(exposures.mjd[rows], kind="stable")]
    sun_km = geocentric_sun_au(exposures.mjd_tdb[rows]) * AU_KM
    return Fences(posts_of(exposures, rows), centre[rows], cos_radius[rows], sun_km)


@routine
def count_misses(
    fences: Fences, path: Floats, epoch: float, seen: Floats, first: float, last: float, no_partials: Floats
) -> int:
    """The fences between two dates that a path crosses in sunlight, at none of the times `seen`."""
    misses, mjd = 0, fences.posts.mjd_tdb
    for fence in range(len(mjd)):
        missed = first <= mjd[fence] <= last
        for time in seen:
            missed = missed and abs(time - mjd[fence]) > FENCE_DAYS
        if missed:
            position = along(path, (mjd[fence] - epoch) * DAY_SECONDS, no_partials)[0]
            direction = unit(added(position, -1.0, triple(fences.posts.place, fence)))
            inside = inner(direction, triple(fences.centre, fence)) > fences.cos_radius[fence]
            misses += inside and sunlit(position, triple(fences.sun_km, fence)) > 0.5
    return misses


@routine
def log_missing(misses: int) -> float:
    """The log chance of so many misses. Each makes the next likelier: the object may be faint, or gone."""
    total = 0.0
    for earlier in range(misses):
        total += math.log1p(-TRACKLET_CHANCE / (1 + earlier))
    return total
