"""Take up groups of observations that the user says are one object each."""

import numpy as np

from catalog.arrays import NONE, Floats, Groups, Ints, group_best, mask_of, patched
from catalog.association.draft import Draft
from catalog.association.matching import settle
from catalog.association.visits import Visits
from catalog.kinds.base import States
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named

TRACK_HANDICAP = 4.0
"""The log odds by which a plain track must beat the other kinds. They say more, as of hazard."""


def adopt(draft: Draft, groups: Groups, holders: Ints) -> Ints:
    """Give each group to its holder, or else to a new linkage of the kind that explains it best.

    Returns the linkage of each group: NONE where no model fits. The labels are then trusted no further,
    so an observation that does not fit is let go like any other.
    """
    draft.refresh()
    exposure, count = draft.tile.observations.exposure, len(holders)
    joining = np.flatnonzero(holders != NONE)
    held = draft.members(holders[joining])
    both = Groups.join([Groups(joining[held.group], held.member), groups])
    seniority = np.arange(len(both), 0, -1, dtype=np.float64)
    both = both[group_best(both.group * len(draft.tile.exposures) + exposure[both.member], seniority)]

    # A holder keeps its kind, unless it is a track, which any other kind may take over.
    lasting = mask_of(joining[~draft.linkages.tracks[holders[joining]]], count)
    nights, sizes = Visits.of(draft.tile, both, count).nights, np.diff(both.starts)
    near_body = draft.tile.exposures.vantage.near[exposure[both.member[both.starts[:-1]]]]
    group, rows = [np.flatnonzero(lasting)], [holders[lasting]]
    for number, kind in enumerate(map(kind_named, KIND_NAMES)):
        possible = ~lasting & (sizes >= kind.fewest_observations) & ((nights == 1) | (kind.name != TRACK))
        possible &= kind.stationary | (near_body == kind.near_body)
        group.append(np.flatnonzero(possible))
        rows.append(draft.add(np.full(int(possible.sum()), number)))
    tried, linkage = np.concatenate(group), np.concatenate(rows)

    merit, states = _merit(draft, linkage, both.pick(tried))
    best = group_best(tried, merit)
    best = best[np.isfinite(merit[best])]
    draft.retire(np.setdiff1d(np.concatenate(rows[1:]), linkage[best]))
    draft.start_from(linkage[best], states[best])
    chosen = both.pick(tried[best])
    draft.give(chosen.member, linkage[best][chosen.group])
    draft.clusters.append(("label", Groups(linkage[best][chosen.group], chosen.member)))
    settle(draft)
    refuted = draft.scores.log_odds + draft.scores.apart <= 0
    draft.retire(np.flatnonzero(refuted & draft.alive & (draft.linkages.id == NONE)))
    settle(draft)
    found: Ints = patched(
        np.full(count, NONE), tried[best], np.where(draft.alive[linkage[best]], linkage[best], NONE)
    )
    return found


def _merit(draft: Draft, rows: Ints, members: Groups) -> tuple[Floats, States]:
    """The evidence of each against false detections, and its fit."""
    scores, states = draft.trial(rows, members)
    merit = scores.log_odds + scores.apart - TRACK_HANDICAP * draft.linkages.tracks[rows]
    return np.where(np.isnan(merit), -np.inf, merit), states
