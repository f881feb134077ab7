"""From a sequence's spots to its tracks: set the stars aside, search the rest, and measure their scatter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import Bools, Floats, Groups, Ints, group_starts, group_sums
from catalog.imaging.plane import Placing
from catalog.imaging.ransac import Tracks, find_tracks
from catalog.imaging.seeing import Seeing
from catalog.imaging.spots import Spots
from catalog.imaging.supports import Looks, Primitives

SAME_STAR, STAR_REPEATS = 2.0, 4
"""Liounis: five detections within two pixels are a star. Where few frames overlap, a third of them do."""
ALONG_TRAIL = 0.15
"""This share of a star's trail counts as the same place."""
LEAST_TRACK_ERROR = 0.3
"""In pixels: the air's and the shutter's part."""


@dataclass(frozen=True)
class Sighted:
    """A frame of a sequence, with its spots."""

    placing: Placing
    seeing: Seeing
    time: float
    """In seconds."""
    seconds: float
    spots: Spots


def repeated(frames: Sequence[Sighted]) -> list[Bools]:
    """For each frame, which of its spots stand where those of other frames do."""
    places = np.concatenate([one.placing.to_plane(one.spots.place) for one in frames])
    middle = frames[len(frames) // 2]
    trail = middle.seeing.trail @ middle.placing.axes
    squeeze = 1 - SAME_STAR / max(SAME_STAR, ALONG_TRAIL * middle.seeing.length)
    squeezed = places - squeeze * np.outer(places @ trail, trail) / (np.sum(trail**2) + 1e-9)
    repeats = KDTree(squeezed).query_ball_point(squeezed, SAME_STAR, return_length=True) - 1
    others = sum(one.placing.holds(places).astype(np.int64) for one in frames) - 1
    is_star = repeats >= np.clip(np.ceil(others / 3), 1, STAR_REPEATS)
    return np.split(is_star, np.cumsum([len(one.spots) for one in frames])[:-1])


def tracks_among(frames: Sequence[Sighted], warmth: Floats) -> Tracks:
    """Members are rows of the frames' spots, taken one frame after another."""
    spots = Spots.join([one.spots for one in frames])
    frame = np.repeat(np.arange(len(frames)), [len(one.spots) for one in frames])
    place = np.concatenate([one.placing.to_plane(one.spots.place) for one in frames])
    trail = np.concatenate([one.spots.shape.trail @ one.placing.axes for one in frames])
    mag, mag_error = -2.5 * np.log10(spots.flux), spots.flux_error / spots.flux
    columns: tuple[Any, ...] = (
        *(frame, place, spots.variance + LEAST_TRACK_ERROR**2, mag, mag_error**2),
        *(trail, spots.length_error**2 + 2 * spots.shape.sigma**2, warmth),
    )
    order = np.lexsort((place[:, 0], frame))
    time, centres = np.array([one.time for one in frames]), np.array([one.placing.centre for one in frames])
    looks = Looks(
        starts=group_starts(frame, len(frames)),
        time=time,
        seconds=np.array([one.seconds for one in frames], dtype=np.float64),
        corners=np.array([one.placing.corners for one in frames]),
        star_trail=np.array([one.seeing.trail @ one.placing.axes for one in frames]),
        density=np.array([(len(one.spots) + 1) / math.prod(one.placing.shape) for one in frames]),
        drift=np.median(np.diff(centres, axis=0) / np.diff(time)[:, None], axis=0),
        mag_spread=float(mag.std()) if len(mag) else 0.0,
        trail_spread=float(np.median(np.square(trail).sum(axis=1))) / 2 if len(mag) else 0.0,
    )
    found = find_tracks(Primitives(*(column[order] for column in columns)), looks)
    found = replace(found, members=Groups(found.members.group, order[found.members.member]))
    first, last = (
        place[found.members.member[at]] for at in (found.members.starts[:-1], found.members.starts[1:] - 1)
    )
    return found.pick(np.flatnonzero(found.hot | (np.linalg.norm(last - first, axis=1) > 2 * SAME_STAR)))


def excess_scatter(tracks: Groups, time: Floats, place: Floats, covariance: Floats) -> Floats:
    """For each member, the covariance that its track's scatter about a parabola shows beyond the errors.

    Along the track it is mostly the clock's: a hundredth of a second moves a low satellite by many pixels.
    """
    group, count = tracks.group, len(tracks.starts) - 1
    size = np.diff(tracks.starts)
    time = time - (group_sums(group, time, count) / size)[group]
    time /= np.sqrt(group_sums(group, time**2, count) / size)[group]
    terms = np.vander(time, 3, increasing=True) * np.column_stack([np.ones((len(time), 2)), size[group] > 4])
    weighted = terms / (np.trace(covariance, axis1=1, axis2=2) + LEAST_TRACK_ERROR**2)[:, None]
    normal = _sums(tracks.starts, weighted[:, :, None] * terms[:, None]) + np.diag([0, 0, 1e-9])
    solution = np.linalg.solve(normal, _sums(tracks.starts, weighted[:, :, None] * place[:, None]))
    residual = place - np.einsum("nk,nkd->nd", terms, solution[group])

    angle = np.arctan2(solution[:, 1, 1], solution[:, 1, 0])[group]
    excess, freedom = np.zeros_like(covariance), size - 2 - (size > 4)
    for axis in (np.column_stack([np.cos(angle + turn), np.sin(angle + turn)]) for turn in (0, np.pi / 2)):
        stated = np.einsum("ni,nij,nj->n", axis, covariance, axis)
        weight = 1 / (stated + LEAST_TRACK_ERROR**2)
        beyond = (residual * axis).sum(axis=1) ** 2 * (size / freedom)[group] - stated
        variance = np.maximum(group_sums(group, weight * beyond, count) / group_sums(group, weight, count), 0)
        excess += variance[group, None, None] * axis[:, :, None] * axis[:, None]
    return excess


def _sums(starts: Ints, values: Floats) -> Floats:
    return np.add.reduceat(values, starts[:-1]) if len(values) else values
