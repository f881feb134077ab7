"""From a sequence's spots to its tracks: set the stars aside, and search the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import Bools, Floats, group_starts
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
    alike = squeezed(places, frames)
    repeats = KDTree(alike).query_ball_point(alike, SAME_STAR, return_length=True) - 1
    others = sum(one.placing.holds(places).astype(np.int64) for one in frames) - 1
    is_star = repeats >= np.clip(np.ceil(others / 3), 1, STAR_REPEATS)
    return np.split(is_star, np.cumsum([len(one.spots) for one in frames])[:-1])


def squeezed(places: Floats, frames: Sequence[Sighted]) -> Floats:
    """Places in the plane, drawn together along the stars' trails until a star's scatter is round."""
    middle = frames[len(frames) // 2]
    trail = middle.seeing.trail @ middle.placing.axes
    share = 1 - SAME_STAR / max(SAME_STAR, ALONG_TRAIL * middle.seeing.length)
    return np.asarray(places - share * np.outer(places @ trail, trail) / (np.sum(trail**2) + 1e-9))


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
    found = found.renumbered(order)
    first, last = (
        place[found.members.member[at]] for at in (found.members.starts[:-1], found.members.starts[1:] - 1)
    )
    return found.pick(np.flatnonzero(found.hot | (np.linalg.norm(last - first, axis=1) > 2 * SAME_STAR)))
