"""Errors that only a sequence shows: the scatter of each object's spots about its own path."""

from collections.abc import Sequence

import numpy as np

from catalog.arrays import Floats, Groups, Ints, distinct, group_sums
from catalog.imaging.registration import same_places
from catalog.imaging.tracking import LEAST_TRACK_ERROR, SAME_STAR, Sighted, squeezed

FEWEST_REPEATS = 4


def widened(frames: Sequence[Sighted], tracks: Groups) -> Floats:
    """The covariance of every spot, one frame after another, with the excess of its track or its star.

    A track's is mostly the clock's. A star's is that of a blend or a faint trail, and would pass for motion.
    """
    frame = np.repeat(np.arange(len(frames)), [len(one.spots) for one in frames])
    place = np.concatenate([one.placing.to_plane(one.spots.place) for one in frames])
    covariance = np.concatenate([one.spots.covariance for one in frames])
    time = np.array([one.time for one in frames])[frame]
    turn = np.array([one.placing.axes.T for one in frames])[frame]

    rest = np.setdiff1d(np.arange(len(place)), tracks.member)
    star = same_places(squeezed(place[rest], frames), 1.5 * SAME_STAR)
    looks = np.bincount(distinct(star * len(frames) + frame[rest]) // len(frames), minlength=len(rest))
    order = np.argsort(star, kind="stable")
    order = order[looks[star[order]] >= FEWEST_REPEATS]
    for groups, curved in ((tracks, True), (Groups(np.unique_inverse(star[order])[1], rest[order]), False)):
        if len(rows := groups.member):
            on_plane, back = turn[rows] @ covariance[rows] @ turn[rows].mT, np.linalg.inv(turn[rows])
            covariance[rows] += (
                back @ excess_scatter(groups, time[rows], place[rows], on_plane, curved=curved) @ back.mT
            )
    return covariance


def excess_scatter(
    groups: Groups, time: Floats, place: Floats, covariance: Floats, *, curved: bool
) -> Floats:
    """For each member, how far its group's scatter exceeds the errors: about a line, or else a parabola."""
    group, size = groups.group, np.diff(groups.starts)
    bends = curved & (size > 4)
    time = time - (group_sums(group, time, 0) / size)[group]
    time /= np.sqrt(group_sums(group, time**2, 0) / size)[group]
    terms = np.column_stack([np.ones(len(time)), time, time**2 * bends[group]])
    weight = 1 / (np.trace(covariance, axis1=1, axis2=2) + LEAST_TRACK_ERROR**2)[:, None, None]
    normal = _sums(groups.starts, weight * terms[:, :, None] * terms[:, None]) + np.diag([0, 0, 1e-9])
    solution = np.linalg.solve(normal, _sums(groups.starts, weight * terms[:, :, None] * place[:, None]))
    residual = place - np.einsum("nk,nkd->nd", terms, solution[group])

    seen = residual[:, :, None] * residual[:, None] * (size / (size - 2 - bends))[group, None, None]
    seen, stated = (
        _sums(groups.starts, weight * part) / _sums(groups.starts, weight) for part in (seen, covariance)
    )
    variance, axes = np.linalg.eigh(seen - stated)
    # Half of all groups scatter more than is stated. To widen those would teach the loop to shrink all.
    chance = np.einsum("nik,nij,njk->nk", axes, stated, axes) * np.sqrt(8 / (size - 2 - bends))[:, None]
    excess: Floats = (axes * np.where(variance > chance, variance, 0)[:, None]) @ axes.mT
    return excess[group]


def _sums(starts: Ints, values: Floats) -> Floats:
    return np.add.reduceat(values, starts[:-1])
