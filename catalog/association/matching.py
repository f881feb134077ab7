"""Give each observation to its best claimant, and say how sure each link is (Barnard section 4.3)."""

import numpy as np

from catalog.arrays import NONE, Floats, group_sums, mask_of
from catalog.association.draft import Draft
from catalog.association.tile import Rivals
from catalog.inference.assignment import best_assignment, connected_groups
from catalog.inference.marginals import marginals

ROUNDS = 8
"""A short arc grows a little in each round. Two stars that trade observations for ever are stopped here."""
INCUMBENCY = 0.05
"""The log odds by which a claim must beat the link that it would replace."""
CANDIDATE_SAY = 0.01
"""A doubtful linkage bids this share of what it would if real, so it keeps what nobody else wants."""
LEAST_RIVAL = 0.01


def settle(draft: Draft, rounds: int = ROUNDS) -> None:
    """Assign and refit in turn, until nothing moves."""
    draft.refresh()
    for _ in range(rounds):
        if not draft.unsettled.any():
            break
        _assign(draft)
        draft.refresh()


def _assign(draft: Draft) -> None:
    """Solve anew each connected group of claims in which something has changed."""
    claims = draft.claims
    worthwhile = (claims.odds > claims.real) | claims.fitted
    pairs = np.flatnonzero(worthwhile)
    row, observation = np.cumsum(claims.first)[pairs], claims.observation[pairs]
    group = connected_groups(row, observation)
    open_pairs = mask_of(group[draft.unsettled[observation]], len(group))[group]
    claims, row = claims[pairs[open_pairs]], row[open_pairs]

    incumbent = INCUMBENCY * (draft.owner[claims.observation] == claims.linkage)
    if_real = np.log(claims.odds / claims.real) + incumbent
    won = best_assignment(
        row, claims.observation, np.maximum(np.log(claims.odds) + incumbent, CANDIDATE_SAY * if_real)
    )

    taken = mask_of(claims.observation[won], len(draft.owner))
    draft.give(claims.observation[~taken[claims.observation]], NONE)
    draft.give(claims.observation[won], claims.linkage[won])
    draft.stale[claims.linkage[won != claims.fitted]] = True
    draft.unsettled[:] = False


def weigh_rivals(draft: Draft) -> Floats:
    """Set each link's probability and rivalry, list the runners-up, and return each linkage's log odds.

    Near the edge of the margin some rivals are out of view, so there a stored link keeps its figures.
    """
    claims, stored = draft.claims, draft.tile.links
    row = np.cumsum(claims.first) - 1
    chance, unmatched = marginals(row, claims.observation, claims.odds)
    if_real = chance / (group_sums(row, chance, 0)[row] + unmatched * claims.real)
    # The odds of a pair fall short of its claim by the chance that a rival takes the observation.
    rivalry = np.log(np.maximum(claims.odds * unmatched / np.maximum(chance, 1e-300), 1.0))

    in_view = draft.tile.observations.in_core | (draft.owner != stored.linkage)
    held = draft.owner[claims.observation] == claims.linkage
    own = claims.observation[held]
    draft.links.probability[own] = np.where(in_view[own], if_real[held], stored.probability[own])
    draft.links.rivalry[own] = np.where(in_view[own], rivalry[held], stored.rivalry[own])

    found = Rivals(claims.linkage, claims.observation, if_real)
    found = found[~held & (if_real >= LEAST_RIVAL) & in_view[claims.observation]]
    kept = draft.tile.rivals[~in_view[draft.tile.rivals.observation] & draft.alive[draft.tile.rivals.linkage]]
    draft.rivals = Rivals.join([kept, found])
    return draft.scores.log_odds - group_sums(draft.owner[own], draft.links.rivalry[own], len(draft.linkages))
