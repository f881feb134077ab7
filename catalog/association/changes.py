"""What a draft has changed, compared with its tile.

Stored figures are left alone while they stay close to the draft's, or every new exposure would
rewrite every link of the objects in it. The belief of a doubtful linkage is kept exact.
"""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Ints, group_majority, lookup, mask_of
from catalog.association.draft import Draft
from catalog.sky.directions import ARCSEC, separation

WEIGHT_TOLERANCE = 0.25
DOUBTFUL_WEIGHT_TOLERANCE = 0.01
DOUBTFUL_LOG_ODDS = 15.0
TRAFFIC_SWING = 3.0
"""What new traffic may cost an orbit's prior, in log odds a night."""
PROBABILITY_TOLERANCE = 0.01
RESIDUAL_TOLERANCE_SIGMAS = 0.2
MAG_TOLERANCE = 0.05
MISS_PLACE_TOLERANCE = 1 * ARCSEC
MUCH_CHANGED = 0.2
"""A linkage meets old exposures again when its observations, or their span, change by this share."""


@dataclass(frozen=True)
class Turnover:
    """Which stored rows of a table end, and which of the draft's are written."""

    ended: Bools
    made: Bools


@dataclass(frozen=True)
class Changes:
    """The arrays that follow the three tables have a row for each linkage of the draft."""

    links: Turnover
    misses: Turnover
    rivals: Turnover
    born: Bools
    ended: Bools
    revised: Bools
    """Stored and still alive, with evidence that has changed."""
    successor: Ints
    """The linkage that took over one that ended, or NONE if it was culled."""
    parent: Ints
    """The linkage that a new one was split from."""
    gained: Ints
    lost: Ints
    """How many of its observations went to other linkages."""
    freed: Ints
    """How many went back to the pool."""
    much_changed: Bools


def compare(draft: Draft) -> Changes:
    """Compare a settled draft, whose rivals have been weighed, with what is stored."""
    tile, count = draft.tile, len(draft.linkages)
    stored = draft.linkages.id != NONE
    before, after = tile.links.linkage, draft.owner
    log_odds = draft.scores.log_odds - _per_linkage(after, count, draft.links.rivalry)
    tolerance = np.where(log_odds < DOUBTFUL_LOG_ODDS, DOUBTFUL_WEIGHT_TOLERANCE, WEIGHT_TOLERANCE)

    links, misses = _compare_links(draft, tolerance), _compare_misses(draft, tolerance)
    touched = mask_of(np.concatenate([before[links.ended], after[links.made]]), count)
    touched[tile.misses.linkage[misses.ended]] = touched[draft.misses.linkage[misses.made]] = True
    old = slice(len(tile.linkages))
    # An imported orbit's prior also moves when a newer one has replaced it, and that fit must be stored.
    slack = np.maximum(tolerance, spare_swing(draft, log_odds) * ~draft.linkages.imported)
    touched[old] |= np.abs(draft.scores.log_prior[old] - tile.log_prior) > slack[old]

    moved = before != after
    gained, left, freed = (
        _per_linkage(owner, count).astype(np.int64)
        for owner in (after[moved], before[moved], before[moved & (after == NONE)])
    )
    grown = _span(draft, after) > (1 + MUCH_CHANGED) * _span(draft, before)
    born, ended = draft.alive & ~stored, stored & ~draft.alive
    source = group_majority(after[moved], before[moved], _per_linkage(after, count))
    return Changes(
        links=links,
        misses=misses,
        rivals=_compare_rivals(draft),
        born=born,
        ended=ended,
        revised=touched & stored & draft.alive,
        successor=np.where(ended, successors(draft), NONE),
        parent=np.where(born & (source != NONE) & draft.alive[source], source, NONE),
        gained=gained,
        lost=left - freed,
        freed=freed,
        much_changed=draft.alive & (grown | (gained + left > MUCH_CHANGED * _per_linkage(before, count))),
    )


def spare_swing(draft: Draft, log_odds: Floats) -> Floats:
    """What new traffic may cost each orbit that is beyond doubt even then; 0 for all other linkages."""
    nights = draft.scores.nights
    swing = TRAFFIC_SWING * nights
    return np.where(
        (log_odds > DOUBTFUL_LOG_ODDS + swing) & (nights > 1) & ~draft.linkages.stationary, swing, 0
    )


def _per_linkage(owner: Ints, count: int, values: Floats | None = None) -> Floats:
    return np.bincount(owner + 1, weights=values, minlength=count + 1)[1:].astype(np.float64)


def _span(draft: Draft, owner: Ints) -> Floats:
    """The scatter in time of each linkage's observations."""
    years = draft.tile.observations.mjd - draft.tile.observations.mjd[:1].sum()
    count, first, second = (_per_linkage(owner, len(draft.linkages), years**power) for power in range(3))
    count = np.maximum(count, 1)
    scatter: Floats = np.sqrt(np.maximum(second / count - (first / count) ** 2, 0))
    return scatter


def successors(draft: Draft) -> Ints:
    """Follow merges to a linkage that lives. One that lost most of its observations to another merged too."""
    successor = draft.successor.copy()
    while (onward := (successor != NONE) & ~draft.alive[successor]).any():
        successor[onward] = draft.successor[successor[onward]]
    before = draft.tile.links.linkage
    moved = before != draft.owner
    heir = group_majority(before[moved], draft.owner[moved], _per_linkage(before, len(successor)))
    return np.where(successor != NONE, successor, heir)


def _compare_links(draft: Draft, tolerance: Floats) -> Turnover:
    old, new = draft.tile.links, draft.links
    stays = (old.linkage == new.linkage) & (new.linkage != NONE)
    kept = np.flatnonzero(stays)
    shift = np.abs(new.residual[kept] - old.residual[kept])
    sigma = np.sqrt(draft.noise.measurements.covariance[kept, 0])
    stays[kept] = ~(
        (np.abs(new.weight[kept] - old.weight[kept]) > tolerance[new.linkage[kept]])
        | (np.abs(new.probability[kept] - old.probability[kept]) > PROBABILITY_TOLERANCE)
        | (np.abs(new.doubt[kept] - old.doubt[kept]) > PROBABILITY_TOLERANCE)
        | (np.hypot(shift[:, 0], shift[:, 1]) > RESIDUAL_TOLERANCE_SIGMAS * sigma)
        | (shift[:, 2] > MAG_TOLERANCE)
    )
    return Turnover((old.linkage != NONE) & ~stays, (new.linkage != NONE) & ~stays)


def _compare_misses(draft: Draft, tolerance: Floats) -> Turnover:
    old, new, exposures = draft.tile.misses, draft.misses, len(draft.tile.exposures)
    was, now = _common(old.linkage * exposures + old.exposure, new.linkage * exposures + new.exposure)
    same = np.abs(new.weight[now] - old.weight[was]) <= tolerance[new.linkage[now]]
    same &= separation(new.direction[now], old.direction[was]) <= MISS_PLACE_TOLERANCE
    return Turnover(~mask_of(was[same], len(old)), ~mask_of(now[same], len(new)))


def _compare_rivals(draft: Draft) -> Turnover:
    old, new, count = draft.tile.rivals, draft.rivals, len(draft.owner)
    was, now = _common(old.linkage * count + old.observation, new.linkage * count + new.observation)
    same = np.abs(new.probability[now] - old.probability[was]) <= PROBABILITY_TOLERANCE
    return Turnover(~mask_of(was[same], len(old)), ~mask_of(now[same], len(new)))


def _common(old: Ints, new: Ints) -> tuple[Ints, Ints]:
    """The rows of the keys that occur in both."""
    order = np.argsort(old)
    found = lookup(old[order], new)
    return order[found[found != NONE]], np.flatnonzero(found != NONE)
