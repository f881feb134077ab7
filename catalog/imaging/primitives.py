"""Reconcile a frame's events with its own detections. Primitives are those of either that are no stars."""

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import Bools, Ints, mask_of
from catalog.imaging.seeing import Seeing
from catalog.imaging.spots import Spots

SAME_SPOT = 2.0
"""In sigmas of the profile."""


def distinct_events(events: Spots) -> Spots:
    """Where the fits of two peaks have run together, the first and higher stays."""
    one, other = _on_top(events, events)
    return events[~mask_of(np.maximum(one, other)[one != other], len(events))]


def reconcile(own: Spots, loose: Bools, events: Spots, seeing: Seeing) -> tuple[Bools, Bools, Bools]:
    """Which of the frame's own spots stay, which of them an event confirms, and which events stay.

    `loose` marks the spots that do not repeat. An event on a star's trail is something else, but one
    on a round star is its flicker. Of two measures of one thing, the much sharper stands.
    """
    event, spot = _on_top(events, own)
    centred = (
        np.linalg.norm(events.place[event] - own.place[spot], axis=1) < SAME_SPOT * own.shape.sigma[spot]
    )
    same = (loose & ~like_star_trails(own, seeing))[spot] | (centred & (not seeing.trailed))
    sharper = same & centred & loose[spot] & (events.variance[event] < own.variance[spot] / 2)
    return (
        ~mask_of(spot[sharper], len(own)),
        mask_of(spot[same], len(own)),
        ~mask_of(event[same & ~sharper], len(events)),
    )


def doubting_blends(spots: Spots, static: Bools, seeing: Seeing) -> Spots:
    """What stands still and is not as long as a star is a blend or a part, and its middle wavers."""
    odd = np.maximum(np.abs(spots.shape.length - seeing.length) - SAME_SPOT * spots.shape.sigma, 0)
    return spots.blurred_along(static * odd / 3)


def like_star_trails(spots: Spots, seeing: Seeing) -> Bools:
    """Whole, cut by the edge, or run into one another."""
    along = np.abs(np.cos(spots.shape.angle - seeing.angle)) > 0.98
    return along & (spots.shape.length > seeing.length / 3) & seeing.trailed


def _on_top(spots: Spots, others: Spots) -> tuple[Ints, Ints]:
    """Pairs of a spot and another on whose trail it lies."""
    shape = others.shape
    width = SAME_SPOT * shape.sigma + 1
    near = KDTree(spots.place).query_ball_point(others.place, shape.length / 2 + width)
    other = np.repeat(np.arange(len(others)), [len(rows) for rows in near])
    spot = np.concatenate([np.empty(0), *near]).astype(np.int64)
    x, y = (spots.place[spot] - others.place[other]).T
    kept = np.abs(y * np.cos(shape.angle[other]) - x * np.sin(shape.angle[other])) < width[other]
    return spot[kept], other[kept]
