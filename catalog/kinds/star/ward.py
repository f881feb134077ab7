"""Ward's clustering with proper motion, by nearest-neighbour chain (Lindegren sections 2.2 and 3.4.1).

A cluster keeps the normal equations of its data alone, as moments about its mean time and place.
The prior on motion is added when a sum of squares is needed, so it counts once however the
cluster was built. Only clusters joined by a given edge are compared, which keeps the work linear.
"""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, routine
from catalog.inference.assignment import find_root

SCATTER_SIGMAS = 3.5
"""A cluster's chi-squared may exceed its expectation by this many standard deviations."""
MAG_TOLERANCE = 4.0
"""Beyond this chi-squared a difference in magnitude costs only its logarithm, so variables hold together."""
CLASH_SHARE = 0.25
"""Clusters join despite shared exposures if these are at most this share of the smaller one."""

# The columns of a cluster's moments. Those from PLACE and DRIFT on have one for each of x, y and z.
COUNT, WEIGHT, TIME, TIME_SPREAD, PLACE_SPREAD, CHI2, PLACE, DRIFT, MOMENTS = 0, 1, 2, 3, 4, 5, 6, 9, 12
_FINISHED = 2**62
"""The mark of a cluster that can join no other. It is later than every visit, so none returns to it."""


class Points(NamedTuple):
    """The observations to cluster."""

    direction: Floats
    weight: Floats
    years: Floats
    exposure: Ints
    mag: Floats
    """A column for each band, like `mag_weight`, which is 0 where there is no magnitude."""
    mag_weight: Floats


class _Forest(NamedTuple):
    """The clusters so far. Each is a ring of its observations, and a list of its edges, named by its root."""

    moments: Floats
    mag: Floats
    mag_weight: Floats
    exposure: Ints
    parent: Ints
    next_member: Ints
    first_edge: Ints
    last_edge: Ints
    next_edge: Ints
    edge_target: Ints
    visited: Ints
    exposure_visited: Ints


def cluster(points: Points, edges: Ints, motion_sigma: float, *, by_odds: bool) -> Ints:
    """The root of each observation's cluster. `edges` holds pairs that may be neighbours.

    Under a wide prior on motion any two observations fit, so least squares cannot rank them.
    `by_odds` adds the Occam factor, which prefers a confirmed prediction to a free one.
    """
    count = len(points.weight)
    moments = np.zeros((count, MOMENTS))
    moments[:, COUNT], moments[:, WEIGHT], moments[:, TIME] = 1, points.weight, points.years
    moments[:, PLACE:DRIFT] = points.direction
    unset = [np.full(size, NONE) for size in (count, count, edges.size, count, points.exposure.max() + 1)]
    first_edge, last_edge, next_edge, visited, exposure_visited = unset
    forest = _Forest(
        *(moments, points.mag.copy(), points.mag_weight.copy(), points.exposure),
        *(np.arange(count), np.arange(count), first_edge, last_edge, next_edge),
        *(edges[:, ::-1].flatten(), visited, exposure_visited),
    )
    _thread_edges(forest, edges.ravel())
    _follow_chains(forest, motion_sigma**-2, by_odds)
    return forest.parent


@routine
def _thread_edges(forest: _Forest, edge_source: Ints) -> None:
    for edge, source in enumerate(edge_source):
        forest.next_edge[edge], forest.first_edge[source] = forest.first_edge[source], edge
        if forest.last_edge[source] == NONE:
            forest.last_edge[source] = edge


@kernel
def _follow_chains(forest: _Forest, prior: float, by_odds: bool) -> None:
    """Walk from neighbour to nearest neighbour until two are each other's, and join those."""
    count = len(forest.parent)
    chain, place_in_chain = np.full(count, NONE), np.full(count, NONE)
    visit = 0
    for start in range(count):
        chain[0], depth = start, int(forest.parent[start] == start)
        while depth:
            visit += 1
            top = chain[depth - 1]
            place_in_chain[top] = depth - 1
            nearest = _nearest(forest, top, prior, by_odds, visit)
            if nearest != NONE and place_in_chain[nearest] == NONE:
                chain[depth] = nearest
                depth += 1
                continue
            # With a prior on motion the chain may also close on an earlier link than the last.
            kept = depth - 1 if nearest == NONE else place_in_chain[nearest]
            for n in range(kept, depth):
                place_in_chain[chain[n]] = NONE
            depth = kept
            if nearest == NONE:
                forest.visited[top] = _FINISHED
            else:
                joined = _join(forest, top, nearest, prior)
                if not depth:  # Otherwise go on from the link before, whose nearest it need not be.
                    chain[0], depth = joined, 1
    for n in range(count):
        forest.parent[n] = find_root(forest.parent, n)


@routine
def _nearest(forest: _Forest, a: int, prior: float, by_odds: bool, visit: int) -> int:
    """The least dissimilar cluster that may join this one. Spent edges are dropped on the way."""
    moments, mag, mag_weight, next_edge = forest.moments, forest.mag, forest.mag_weight, forest.next_edge
    parent, visited, target = forest.parent, forest.visited, forest.edge_target
    exposure, next_member, exposure_visited = forest.exposure, forest.next_member, forest.exposure_visited
    member = a
    for _ in range(int(moments[a, COUNT])):
        exposure_visited[exposure[member]], member = visit, next_member[member]
    best, least = NONE, math.inf
    visited[a] = visit
    previous, edge = NONE, forest.first_edge[a]
    forest.first_edge[a] = NONE
    while edge != NONE:
        b = target[edge] = find_root(parent, target[edge])
        if visited[b] < visit:
            visited[b] = visit
            if previous == NONE:
                forest.first_edge[a] = edge
            else:
                next_edge[previous] = edge
            previous = edge
            cost = _dissimilarity(moments, a, b, prior, by_odds)
            if cost < least:
                cost += _mag_dissimilarity(mag, mag_weight, a, b)
            if cost < least:
                clashes, member = 0, b
                for _ in range(int(moments[b, COUNT])):
                    clashes, member = (
                        clashes + (exposure_visited[exposure[member]] == visit),
                        next_member[member],
                    )
                if clashes <= CLASH_SHARE * min(moments[a, COUNT], moments[b, COUNT]):
                    best, least = b, cost
        edge = next_edge[edge]
    forest.last_edge[a] = previous
    if previous != NONE:
        next_edge[previous] = NONE
    return best


@routine
def _joint_fit(moments: Floats, a: int, b: int, prior: float) -> tuple[float, float, float]:
    """The spreads in time and in place of two clusters together, and the chi-squared of one moving star."""
    share = moments[a, WEIGHT] * moments[b, WEIGHT] / (moments[a, WEIGHT] + moments[b, WEIGHT])
    wait = moments[b, TIME] - moments[a, TIME]
    time_spread = moments[a, TIME_SPREAD] + moments[b, TIME_SPREAD] + share * wait * wait
    place_spread, drift2 = moments[a, PLACE_SPREAD] + moments[b, PLACE_SPREAD], 0.0
    for axis in range(3):
        step = moments[b, PLACE + axis] - moments[a, PLACE + axis]
        place_spread += share * step * step
        drift2 += (moments[a, DRIFT + axis] + moments[b, DRIFT + axis] + share * wait * step) ** 2
    return time_spread, place_spread, place_spread - drift2 / (time_spread + prior)


@routine
def _dissimilarity(moments: Floats, a: int, b: int, prior: float, by_odds: bool) -> float:
    """The rise in chi-squared on joining (eq. 28a), or infinity if the scatter would be too large."""
    time_spread, _, chi2 = _joint_fit(moments, a, b, prior)
    freedom = 2 * (moments[a, COUNT] + moments[b, COUNT] - 1)
    excess = chi2 - freedom - SCATTER_SIGMAS
    if excess > 0 and excess * excess > SCATTER_SIGMAS**2 * 2 * freedom:
        return math.inf
    rise: float = chi2 - moments[a, CHI2] - moments[b, CHI2]
    if by_odds:
        apart = (moments[a, TIME_SPREAD] + prior) * (moments[b, TIME_SPREAD] + prior) / prior
        rise += 2 * math.log(
            (1 / moments[a, WEIGHT] + 1 / moments[b, WEIGHT]) * (time_spread + prior) / apart
        )
    return rise


@routine
def _mag_dissimilarity(mag: Floats, weight: Floats, a: int, b: int) -> float:
    chi2 = 0.0
    for band in range(mag.shape[1]):
        product = weight[a, band] * weight[b, band]
        if product:
            chi2 += product / (weight[a, band] + weight[b, band]) * (mag[a, band] - mag[b, band]) ** 2
    return chi2 if chi2 < MAG_TOLERANCE else MAG_TOLERANCE * (1 + math.log(chi2 / MAG_TOLERANCE))


@routine
def _join(forest: _Forest, one: int, other: int, prior: float) -> int:
    """Agglomerate two clusters (eq. 25 and 26), and return the root."""
    moments, a, b = forest.moments, min(one, other), max(one, other)
    moments[a, TIME_SPREAD], moments[a, PLACE_SPREAD], moments[a, CHI2] = _joint_fit(moments, a, b, prior)
    pull = moments[b, WEIGHT] / (moments[a, WEIGHT] + moments[b, WEIGHT])
    wait = moments[b, TIME] - moments[a, TIME]
    for axis in range(3):
        step = moments[b, PLACE + axis] - moments[a, PLACE + axis]
        moments[a, DRIFT + axis] += moments[b, DRIFT + axis] + moments[a, WEIGHT] * pull * wait * step
        moments[a, PLACE + axis] += pull * step
    moments[a, TIME] += pull * wait
    moments[a, WEIGHT] += moments[b, WEIGHT]
    moments[a, COUNT] += moments[b, COUNT]
    for band in range(forest.mag.shape[1]):
        if forest.mag_weight[b, band]:
            forest.mag_weight[a, band] += forest.mag_weight[b, band]
            pull = forest.mag_weight[b, band] / forest.mag_weight[a, band]
            forest.mag[a, band] += pull * (forest.mag[b, band] - forest.mag[a, band])

    forest.parent[b] = a
    forest.next_member[a], forest.next_member[b] = forest.next_member[b], forest.next_member[a]
    if forest.first_edge[a] == NONE:
        forest.first_edge[a], forest.last_edge[a] = forest.first_edge[b], forest.last_edge[b]
    elif forest.first_edge[b] != NONE:
        forest.next_edge[forest.last_edge[a]], forest.last_edge[a] = forest.first_edge[b], forest.last_edge[b]
    return a
