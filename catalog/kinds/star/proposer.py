"""New stars from the pool: slow ones first, then faster and faster ones among what is left."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import Bools, Floats, Ints, group_best, group_sums
from catalog.compiled import THREADS
from catalog.kinds.base import Groups, Measurements, Proposer, States
from catalog.kinds.star.known import YEAR_DAYS
from catalog.kinds.star.model import locate
from catalog.kinds.star.ward import Points, cluster
from catalog.sky.directions import ARCSEC, dot
from catalog.sky.exposures import Exposures

SLOW_MOTION = 0.03 * ARCSEC
"""Per year and axis: the prior of the first pass, which holds nearly all stars."""
MOTION_STEP = 4.0
"""The prior of each pass is at most this many times wider than the last."""
NEIGHBOURS = 8
MAG_SCATTER = 0.05
"""Added to each magnitude's error, for calibration and slight variability."""
BANDS = 8
"""Magnitudes in rarer bands than the commonest so many are left to the later refinement."""


def proposers(fastest: float) -> list[Proposer]:
    """The passes up to a motion of `fastest` radians a year."""
    widest = max(fastest / 3, SLOW_MOTION)
    passes = 1 + int(np.ceil(np.log(widest / SLOW_MOTION) / np.log(MOTION_STEP)))
    motions = np.geomspace(SLOW_MOTION, widest, passes)
    return [
        Proposer("ward", partial(ward_clusters, motion=motion, fast=n > 0))
        for n, motion in enumerate(motions)
    ]


def ward_clusters(pool: Measurements, exposures: Exposures, *, motion: float, fast: bool) -> Groups:
    """Clusters with at most one observation from each exposure. A fast star needs a third to confirm it."""
    variance = (pool.covariance[:, 0] + pool.covariance[:, 2]) / 2
    years = (pool.mjd - pool.mjd.min()) / YEAR_DAYS
    mag, mag_weight = _by_band(pool, exposures.band[pool.exposure])
    points = Points(pool.direction, 1 / variance, years, pool.exposure, mag, mag_weight)
    root = cluster(points, _edges(points, motion, fast=fast), motion, by_odds=fast)

    members = _release_clashes(points, root, len(exposures))
    members = members[np.bincount(root[members], minlength=len(root))[root[members]] >= (3 if fast else 2)]
    return Groups(np.cumsum(np.diff(root[members], prepend=-1) != 0) - 1, members)


def _by_band(pool: Measurements, band: Ints) -> tuple[Floats, Floats]:
    measured = ~np.isnan(pool.mag)
    counts = np.bincount(band[measured])
    common = np.argsort(-counts)[: min(BANDS, np.count_nonzero(counts))]
    weight = ((band[:, None] == common) & measured[:, None]) / (pool.mag_variance + MAG_SCATTER**2)[:, None]
    return np.nan_to_num(pool.mag)[:, None] * (weight > 0), weight


def _edges(points: Points, motion: float, *, fast: bool) -> Ints:
    """Join each observation to its nearest few: on the sky, and for fast stars in time and magnitude too."""
    space = points.direction
    if fast:
        # A step in magnitude of 1 counts for as much as a tenth of a year's motion, or five errors.
        mag_scale = max(motion / 2, 5 / np.sqrt(np.median(points.weight)))
        space = np.column_stack([space, points.years * motion, points.mag.sum(axis=1) * mag_scale])
    tree = KDTree(space, balanced_tree=False, compact_nodes=False)
    wanted = min(NEIGHBOURS + 1, len(space))
    source = np.repeat(tree.indices, wanted)
    target = np.ravel(tree.query(space[tree.indices], wanted, workers=THREADS)[1])
    return np.column_stack([source, target])[points.exposure[source] != points.exposure[target]]


def _release_clashes(points: Points, root: Ints, exposures: int) -> Ints:
    """The observations that stay, by cluster: of several from one exposure, the nearest the middle (step 9)."""
    count = np.bincount(root, minlength=len(root))[root]
    middle = np.column_stack([group_sums(root, axis, len(root))[root] / count for axis in points.direction.T])
    away = points.direction - middle
    return group_best(root * exposures + points.exposure, -dot(away, away) * points.weight)


def kin(states: States, partial_arc: Bools, fastest: float) -> tuple[Ints, Ints]:
    """Neighbours that one fast star could have visited in turn."""
    rows = np.flatnonzero(partial_arc)
    if len(rows) < 2:
        return rows[:0], rows[:0]
    place, years = locate(states[rows]), states.epoch_mjd[rows] / YEAR_DAYS
    wanted = min(4, len(rows))
    distance, other = (np.ravel(found) for found in KDTree(place).query(place, wanted))
    one = np.repeat(np.arange(len(rows)), wanted)
    near = (one != other) & (distance <= fastest * np.abs(years[one] - years[other]))
    return rows[one[near]], rows[other[near]]
