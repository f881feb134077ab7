"""Register frames on their stars (Sara section A.2). Places are complex numbers in the plane."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from catalog.arrays import Floats, Ints, group_sums
from catalog.imaging.plane import Placing, as_complex, as_rows, monomials, overlap
from catalog.imaging.spots import Spots

Points = NDArray[np.complex128]

DESCRIBED, USED = 200, 1000
"""The brightest stars of each frame: those matched by their neighbours, and those fitted."""
NEIGHBOURS = 3
TOLERANCE = 2.5
"""In pixels, between two places of one star."""
SAMPLES = 200
FEWEST_STARS = 5
LEAST_OVERLAP = 0.2
MOST_FAILURES = 3
MOST_TURN = 0.1
"""In radians. Neighbours are compared as vectors, so a header must know its roll far better than this."""
LEEWAY = np.array([1e3, 2.0, 2.0, 1.0, 1.0, 1.0])
"""In pixels at the edge, by which each term of a quadratic may move a frame once it is in place."""
LEAST_SCATTER = 0.02


@dataclass(frozen=True)
class Stars:
    """A frame's sources, brightest first."""

    place: Floats
    """On the frame."""
    variance: Floats

    @classmethod
    def of(cls, spots: Spots) -> "Stars":
        order = np.argsort(-spots.flux)
        return cls(spots.place[order], spots.variance[order])


@dataclass(frozen=True)
class Registered:
    """A frame in its place."""

    placing: Placing
    scatter: float
    """Of its bright stars about their means, per axis and beyond their errors. NaN if unregistered."""


def register(placings: Sequence[Placing], stars: Sequence[Stars]) -> list[Registered]:
    """Align the frames to one another, and all together to the mean of their headers."""
    places = [
        as_complex(placing.to_plane(own.place[:USED])) for placing, own in zip(placings, stars, strict=True)
    ]
    turn, shift, members = _along_tree(placings, places)
    result = [Registered(placing, np.nan) for placing in placings]
    if len(members) < 2:
        return result
    grids = [turn[n] * as_complex(placings[n].on_plane) + shift[n] for n in members]
    moved = [turn[n] * places[n] + shift[n] for n in members]
    grids, scatter = _refine(grids, moved, [stars[n].variance[:USED] for n in members])
    # Scale and roll come from within each frame, where errors of pointing do not enter.
    told, now = np.array([as_complex(placings[n].on_plane) for n in members]), np.array(grids)
    theirs, mine = (own - own.mean(axis=1, keepdims=True) for own in (told, now))
    stretch = np.vdot(mine, theirs) / np.vdot(mine, mine)
    offset = (told - stretch * now).mean()
    for n, grid, own in zip(members, grids, scatter, strict=True):
        result[n] = Registered(replace(placings[n], on_plane=as_rows(stretch * grid + offset)), float(own))
    return result


def _along_tree(placings: Sequence[Placing], places: Sequence[Points]) -> tuple[Points, Points, list[int]]:
    """Each frame's turn and shift, and the frames of the largest tree.

    Kruskal's method on the overlaps. An edge that clouds spoil gives way to the next best.
    """
    count = len(places)
    pairs = itertools.combinations(range(count), 2)
    edges = sorted(
        (-round(overlap(placings[i].corners, placings[j].corners), 2), j - i, i, j) for i, j in pairs
    )
    trees, failures = DisjointSet(range(count)), np.zeros(count)
    turn, shift = np.ones(count, dtype=np.complex128), np.zeros(count, dtype=np.complex128)
    for share, _, i, j in edges:
        hopeless = any(failures[n] >= MOST_FAILURES * trees.subset_size(n) for n in (i, j))
        if -share < LEAST_OVERLAP or trees.connected(i, j) or hopeless:
            continue
        if (motion := rigid_motion(places[j], places[i])) is None:
            failures[min(i, j, key=lambda n: len(places[n]))] += 1
            continue
        again = turn[i] * motion[0] / turn[j]
        carried = turn[i] * motion[1] + shift[i] - again * shift[j]
        moved = list(trees.subset(j))
        turn[moved], shift[moved] = again * turn[moved], again * shift[moved] + carried
        trees.merge(i, j)
    return turn, shift, sorted(trees.subset(max(range(count), key=trees.subset_size)))


def rigid_motion(source: Points, target: Points) -> tuple[complex, complex] | None:
    """The turn and the shift that put one frame's stars on another's; None if they share too few."""
    if min(len(source), len(target)) < FEWEST_STARS:
        return None
    a, b = _matches(source[:DESCRIBED], target[:DESCRIBED])
    if len(a) < 2:
        return None
    # MLESAC: of the motions that two matches give, the one with the least truncated error.
    i, j = np.random.default_rng(0).integers(len(a), size=(2, SAMPLES))
    turns = np.exp(1j * np.angle((b[i] - b[j]) * np.conj(a[i] - a[j])).clip(-MOST_TURN, MOST_TURN))
    shifts = b[i] - turns * a[i]
    cost = np.minimum(np.abs(turns[:, None] * a + shifts[:, None] - b), TOLERANCE) ** 2
    best, tree = cost.sum(axis=1).argmin(), KDTree(as_rows(target))
    turn, shift = turns[best], shifts[best]
    chance = (
        len(source) * len(target) * np.pi * TOLERANCE**2 / max(np.prod(np.ptp(as_rows(target), axis=0)), 1)
    )
    for _ in range(3):
        away, nearest = map(np.asarray, tree.query(as_rows(turn * source + shift)))
        if (near := away < TOLERANCE).sum() < FEWEST_STARS + chance + 4 * np.sqrt(chance):
            return None
        a, b = source[near], target[nearest[near]]
        turn = np.exp(1j * np.angle(np.vdot(a - a.mean(), b - b.mean())))
        shift = b.mean() - turn * a.mean()
    return complex(turn), complex(shift)


def _matches(source: Points, target: Points) -> tuple[Points, Points]:
    """Stars whose vectors to a fainter neighbour are each other's nearest."""
    (mine, my_vectors), (theirs, their_vectors) = _descriptors(source), _descriptors(target)
    away, nearest = map(np.asarray, KDTree(their_vectors).query(my_vectors))
    back = np.asarray(KDTree(my_vectors).query(their_vectors)[1])
    mutual = (back[nearest] == np.arange(len(mine))) & (away < TOLERANCE)
    return source[mine[mutual]], target[theirs[nearest[mutual]]]


def _descriptors(stars: Points) -> tuple[Ints, Floats]:
    vectors = stars - stars[:, None]
    distance = np.where(np.tri(len(stars), dtype=np.bool_), np.inf, np.abs(vectors))
    star = np.repeat(np.arange(len(stars)), NEIGHBOURS)
    neighbour = np.argsort(distance, axis=1)[:, :NEIGHBOURS].ravel()
    return star[neighbour > star], as_rows(vectors[star, neighbour][neighbour > star])


def _refine(
    grids: list[Points], places: list[Points], variances: list[Floats]
) -> tuple[list[Points], Floats]:
    """Fit a quadratic to each frame and a place to each star in turn, lest errors add up along the tree."""
    frame = np.repeat(np.arange(len(grids)), [len(own) for own in places])
    start, variance = np.concatenate(places), np.concatenate(variances) + LEAST_SCATTER**2
    centre = np.array([grid.mean() for grid in grids])
    size = np.abs(grids[0] - centre[0]).max() / np.sqrt(2)
    terms = monomials(as_rows((start - centre[frame]) / size), 2)
    coefficients = np.zeros((len(grids), len(LEEWAY)), np.complex128)
    now = start
    own = np.arange(len(grids))[:, None] == frame
    star = same_places(as_rows(now), TOLERANCE)
    seen = np.bincount(star)[star]
    weight = (seen > 1) / variance
    for _ in range(8):
        total = group_sums(star, weight, 0) + 1e-30
        mean = (group_sums(star, weight * now.real, 0) + 1j * group_sums(star, weight * now.imag, 0)) / total
        away2 = np.abs(now - mean[star]) ** 2 * seen / np.maximum(seen - 1, 1)
        weight = (seen > 1) / (variance + away2 / 4)  # Cauchy's, against blends and slow movers.
        weighted = own[:, None, :] * (terms.T * weight)
        coefficients = np.linalg.solve(
            weighted @ terms + np.diag(LEEWAY**-2), (weighted @ (mean[star] - start))[..., None]
        )[..., 0]
        now = start + (terms * coefficients[frame]).sum(axis=1)
    # The median of a squared distance in two dimensions is 2 ln 2 variances.
    excess = np.where(own & (seen > 1), away2 / (2 * np.log(2)) - variance, np.nan)
    scatter = np.sqrt(np.maximum(np.nanmedian(excess, axis=1), 0) + LEAST_SCATTER**2)
    bends = [
        monomials(as_rows((grid - middle) / size), 2) @ c
        for grid, middle, c in zip(grids, centre, coefficients, strict=True)
    ]
    return [grid + bend for grid, bend in zip(grids, bends, strict=True)], scatter


def same_places(places: Floats, tolerance: float) -> Ints:
    """A number for each place, shared by those that a chain of such steps joins."""
    pairs = KDTree(places).query_pairs(tolerance, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(places),) * 2)
    return connected_components(graph)[1].astype(np.int64)
