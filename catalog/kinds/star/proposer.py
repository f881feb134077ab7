"""New stars from the pool: slow ones first, then faster and faster ones among what is left."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import (
    NONE,
    Bools,
    Floats,
    Groups,
    Ints,
    distinct,
    group_best,
    group_starts,
    group_sums,
    patched,
)
from catalog.compiled import kernel
from catalog.inference.assignment import find_root
from catalog.kinds.base import Measurements, Offer, Pool, Proposer, States
from catalog.kinds.star.model import locate
from catalog.kinds.star.ward import Points, cluster
from catalog.sky.directions import ARCSEC, dot
from catalog.sky.exposures import Exposures
from catalog.sky.time import YEAR_DAYS
from catalog.spreading import THREADS, spread

SLOW_MOTION = 0.03 * ARCSEC
"""Per year and axis: the prior of the first pass, which holds nearly all stars."""
MOTION_STEP = 4.0
"""The prior of each pass is at most this many times wider than the last."""
NEIGHBOURS = 6
EDGE_CHI2 = 25.0
"""Two observations further apart than this are not compared."""
OBSERVATIONS_PER_PART = 30_000
MAG_SCATTER = 0.05
"""Added to each magnitude's error, for calibration and slight variability."""
BANDS = 8
"""Magnitudes in rarer bands than the commonest so many are left to the later refinement."""


def proposers(fastest: float) -> list[Proposer]:
    """The passes up to a motion of `fastest` radians a year."""
    widest = max(fastest / 3, SLOW_MOTION)
    passes = 1 + int(np.ceil(np.log(widest / SLOW_MOTION) / np.log(MOTION_STEP)))
    motions = np.geomspace(SLOW_MOTION, widest, passes)
    return [Proposer("ward", partial(_find, motion, fast=n > 0)) for n, motion in enumerate(motions)]


def _find(motion: float, pool: Pool, *, fast: bool) -> Offer:
    return Offer(ward_clusters(pool.measurements, pool.exposures, motion=motion, fast=fast))


def ward_clusters(pool: Measurements, exposures: Exposures, *, motion: float, fast: bool) -> Groups:
    """Clusters with at most one observation from each exposure. A fast star needs a third to confirm it."""
    variance = (pool.covariance[:, 0] + pool.covariance[:, 2]) / 2
    years = (pool.mjd - pool.mjd.min()) / YEAR_DAYS
    mag, mag_weight = _by_band(pool, exposures.band[pool.exposure])
    points = Points(pool.direction, 1 / variance, years, pool.exposure, mag, mag_weight)
    space = _space(points, motion, fast=fast)
    tree = KDTree(space, leafsize=24, balanced_tree=False)
    ranks = range(2, min(NEIGHBOURS + 2, len(space) + 1))  # The nearest is the point itself.
    neighbours = np.asarray(tree.query(space[tree.indices], ranks, eps=1.0, workers=THREADS)[1])
    islands = [
        (Points._make(column.take(rows, axis=0) for column in points), rows, edges)
        for rows, edges in _islands(points, tree.indices, neighbours, motion)
    ]
    found = Groups.join(spread(partial(_cluster_island, motion, len(exposures), fast=fast), islands))
    return Groups(np.cumsum(np.diff(found.group, prepend=NONE) != 0) - 1, found.member)


def _cluster_island(
    motion: float, exposures: int, island: tuple[Points, Ints, Ints], *, fast: bool
) -> Groups:
    points, rows, edges = island
    root = cluster(points, edges, motion, by_odds=fast)
    kept = _release_clashes(points, root, exposures)
    kept = kept[np.bincount(root[kept], minlength=len(root))[root[kept]] >= (3 if fast else 2)]
    return Groups(rows[root[kept]], rows[kept])


def _by_band(pool: Measurements, band: Ints) -> tuple[Floats, Floats]:
    measured = ~np.isnan(pool.mag)
    counts = np.bincount(band[measured])
    common = np.argsort(-counts)[: min(BANDS, np.count_nonzero(counts))]
    weight = ((band[:, None] == common) & measured[:, None]) / (pool.mag_variance + MAG_SCATTER**2)[:, None]
    return np.nan_to_num(pool.mag)[:, None] * (weight > 0), weight


def _space(points: Points, motion: float, *, fast: bool) -> Floats:
    """Where neighbours are looked for: on the sky, and for fast stars in time and magnitude too."""
    if not fast:
        return points.direction
    # A step of one magnitude counts for as much as half a year's motion, or five errors.
    mag_scale = max(motion / 2, 5 / np.sqrt(np.median(points.weight)))
    return np.column_stack([points.direction, points.years * motion, points.mag.sum(axis=1) * mag_scale])


def _islands(points: Points, order: Ints, neighbours: Ints, motion: float) -> list[tuple[Ints, Ints]]:
    """Rows and edges of parts that no edge connects, and so can be clustered apart."""
    edges, root = _possible_edges(points, order, neighbours, motion)
    # Keeping the tree's order keeps neighbours together in memory.
    part = (np.cumsum(np.bincount(root, minlength=len(root))) // OBSERVATIONS_PER_PART)[root]
    rows, by_part = np.argsort(part, kind="stable"), np.argsort(part[edges[:, 0]], kind="stable")
    starts, edge_starts = (group_starts(of, part.max() + 1) for of in (part, part[edges[:, 0]]))
    local = patched(rows, rows, np.arange(len(rows)) - starts[part[rows]])
    return [
        (
            order[rows[starts[n] : starts[n + 1]]],
            local[edges.take(by_part[edge_starts[n] : edge_starts[n + 1]], axis=0)],
        )
        for n in distinct(part)
    ]


@kernel
def _possible_edges(points: Points, order: Ints, neighbours: Ints, motion: float) -> tuple[Ints, Ints]:
    """The pairs of neighbours that one star could have made, and the root of each point's connected set.

    Both are by place in `order`, which is also the order of the rows of `neighbours`.
    """
    place, parent = np.empty(len(order), dtype=np.int64), np.arange(len(order))
    for n, row in enumerate(order):
        place[row] = n
    edges, count = np.empty((neighbours.size, 2), dtype=np.int64), 0
    for n, a in enumerate(order):
        for k in range(neighbours.shape[1]):
            b = neighbours[n, k]
            listed, distance2 = False, 0.0
            for back in range(neighbours.shape[1] if place[b] < n else 0):
                listed |= neighbours[place[b], back] == a
            for axis in range(3):
                distance2 += (points.direction[a, axis] - points.direction[b, axis]) ** 2
            variance = (
                1 / points.weight[a]
                + 1 / points.weight[b]
                + (motion * (points.years[a] - points.years[b])) ** 2
            )
            if not listed and points.exposure[a] != points.exposure[b] and distance2 < EDGE_CHI2 * variance:
                edges[count, 0], edges[count, 1] = n, place[b]
                count += 1
                one, other = find_root(parent, n), find_root(parent, place[b])
                parent[max(one, other)] = min(one, other)
    for n in range(len(order)):
        parent[n] = parent[parent[n]]
    return edges[:count], parent


def _release_clashes(points: Points, root: Ints, exposures: int) -> Ints:
    """The observations that stay, by cluster: of several in one exposure, the most central (step 9)."""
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
