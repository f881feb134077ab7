"""Turn a kind's clusters into linkages, and keep those that survive refinement."""

import numpy as np
from scipy.special import logit

from catalog.arrays import NONE, Bools, Ints, group_sums, mask_of
from catalog.association.culling import cull
from catalog.association.draft import Draft
from catalog.association.learning import settle_and_learn
from catalog.association.matching import settle
from catalog.association.merging import merge, split
from catalog.kinds.base import Groups, Kind, Proposer
from catalog.kinds.registry import KIND_NAMES

FIRM_BELIEF = 0.99
"""The observations of a linkage that is believed less stay in the pool."""
BIRTH_MARGIN = 5.0
"""A new linkage needs this many times the belief at which it would be culled."""
FRESH_STARTS = 3
WRONG_ERRORS = 1.5
"""If the errors turn out to be off by this factor, what was clustered under them is not trusted."""


def propose(draft: Draft, kind: Kind) -> None:
    """Add what the kind's proposers find in the pool."""
    least_belief = min(BIRTH_MARGIN * draft.settings.loop.cull_below, 0.5)
    settle(draft)
    for number, proposer in enumerate(kind.proposers(draft.settings)):
        for attempts_left in reversed(range(1 if number else FRESH_STARTS)):
            before = draft.noise.calibration.instruments
            rows = _offer(draft, kind, proposer)
            (settle if number else settle_and_learn)(draft)
            after = draft.noise.calibration.instruments
            change = np.log([after.sigma / before.sigma, after.error_scale / before.error_scale])
            if not attempts_left or np.abs(change).max(initial=0) < np.log(WRONG_ERRORS):
                break
            draft.retire(rows)
        merge(draft)
        draft.retire(np.flatnonzero(unborn(draft) & (draft.scores.log_odds < logit(least_belief))))
    settle_and_learn(draft)
    split(draft)
    cull(draft, unborn(draft), least_belief)


def unborn(draft: Draft) -> Bools:
    """The linkages that exist only in the draft."""
    new: Bools = draft.alive & (draft.linkages.id == NONE)
    return new


def in_margin(draft: Draft) -> Bools:
    """The new linkages that lie wholly in the margin, and are left to their own tile (Lindegren, step 10)."""
    held = draft.owner != NONE
    in_core = group_sums(draft.owner[held], draft.tile.observations.in_core[held], len(draft.linkages))
    return unborn(draft) & (in_core == 0)


def _offer(draft: Draft, kind: Kind, proposer: Proposer) -> Ints:
    """Start a linkage for each cluster. It takes free observations, and must win those that are held."""
    draft.refresh()
    firm = draft.held_by(draft.scores.log_odds >= logit(FIRM_BELIEF))
    pool = np.flatnonzero(draft.tile.observations.in_play & ~firm)
    if len(pool) < kind.fewest_observations:
        return pool[:0]
    found = proposer.find(draft.noise.measurements[pool], draft.tile.exposures)
    clusters = Groups(found.group, pool[found.member])
    rows = draft.add(np.full(found.group.max(initial=NONE) + 1, KIND_NAMES.index(kind.name)))
    free = clusters[draft.owner[clusters.member] == NONE]
    draft.give(free.member, rows[free.group])
    draft.adopt(draft.weigh(rows, clusters), mask_of(rows, len(draft.linkages)))
    draft.clusters.append((proposer.method, Groups(rows[clusters.group], clusters.member)))
    return rows
