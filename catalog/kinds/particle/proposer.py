"""Offer the tracks that together explain the most.

The paper keeps the first track that takes a detection, and loses most of its tracks to false ones that way.
"""

from functools import partial

import numpy as np

from catalog.arrays import Groups, group_sums, mask_of, spans
from catalog.compiled import slices
from catalog.inference.chains import Points
from catalog.inference.partitions import best_sets
from catalog.kinds.base import Offer, Pool, States
from catalog.kinds.particle.branches import FEWEST, LEAST_LOG_ODDS, Tracks, search
from catalog.kinds.particle.dynamics import PARAMETERS
from catalog.kinds.particle.frames import Frames, frames_of
from catalog.kinds.particle.looks import Looks, looks_of
from catalog.kinds.particle.pairs import Limits
from catalog.spreading import spread

FRAMES_AT_ONCE = 100
"""A track that runs on into the next lot is found again there, from its middle."""
FREE_SHARE = 0.75
"""A track that lost only so little to the chosen ones is offered without it."""


def find(limits: Limits, pool: Pool) -> Offer:
    looks = looks_of(pool.exposures)
    frames = frames_of(pool, looks)
    lots = slices(len(frames.look), FRAMES_AT_ONCE)
    parts = spread(partial(_search_frames, looks, pool.points, frames, limits), lots)
    found = Tracks(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(found.size):
        return Offer(Groups.none())
    tracks = Groups(spans(np.zeros_like(found.size), found.size)[0], found.member)
    chosen = best_sets(tracks, found.log_odds - LEAST_LOG_ODDS)

    free = ~mask_of(tracks.pick(chosen).member, len(pool.measurements))[tracks.member]
    left = group_sums(tracks.group, free, len(found.size))
    nearly = np.flatnonzero((left >= np.maximum(FREE_SHARE * found.size, FEWEST)) & (found.log_odds > 0))
    trimmed = tracks[free & mask_of(nearly, len(left))[tracks.group]]
    trimmed = Groups(np.searchsorted(nearly, trimmed.group), trimmed.member)
    also = best_sets(trimmed, (found.log_odds * left / found.size)[nearly]) if len(nearly) else nearly

    rows, first, second = np.append(chosen, nearly[also]), tracks.pick(chosen), trimmed.pick(also)
    last_mjd = pool.exposures.mjd[pool.measurements.exposure[tracks.member[tracks.starts[1:] - 1]]]
    groups = Groups.join([first, Groups(second.group + len(chosen), second.member)])
    filters = found.filters.reshape(-1, PARAMETERS + 1, PARAMETERS)
    return Offer(groups, States(last_mjd, filters[:, 0], filters[:, 1:])[rows])


def _search_frames(looks: Looks, points: Points, frames: Frames, limits: Limits, lot: slice) -> Tracks:
    return search(looks, points, frames, lot.start, lot.stop, limits)
