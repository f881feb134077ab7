"""Turn a kind's clusters into linkages, and keep those that survive refinement."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from catalog.arrays import NONE, Bools, Groups, Ints, group_sums, mask_of
from catalog.association.calibration import Instruments
from catalog.association.changes import successors
from catalog.association.culling import cull
from catalog.association.draft import Draft
from catalog.association.learning import FAIR_SAMPLE, settle_and_learn
from catalog.association.matching import settle
from catalog.association.merging import merge, split
from catalog.association.pools import lead_of_tracks, pool_of, pool_with, pooled
from catalog.association.regrouping import regroup
from catalog.association.tile import Links
from catalog.inference.tracklets import Limits
from catalog.kinds.base import Kind, Offer, Proposer
from catalog.kinds.registry import KIND_NAMES

BIRTH_MARGIN = 5.0
"""A new linkage needs this many times the belief at which it would be culled."""
PILOT_OBSERVATIONS = 60_000
FRESH_STARTS = 4
WRONG_ERRORS = 1.5
"""If the errors turn out to be off by this factor, what was clustered under them is not trusted."""
TAKEOVER_LOG_ODDS = 1.0
"""By this much a moving cluster must beat the linkages that it takes observations from."""
PATIENCE = 10.0
"""A cluster may start this far below the log odds that it needs, since it has yet to claim detections."""


def propose(draft: Draft, kind: Kind, fresh: Bools, limits: Limits | None) -> None:
    """Add what the kind finds in the pool. Groups with nothing `fresh` need not be tried.

    `limits` are those of the search for tracklets, and None for a kind that needs none.
    """
    settle(draft)
    if kind.stationary:
        _propose_fixed(draft, kind)
    elif kind.regroup and limits:
        _regroup_and_learn(draft, kind, limits)
    else:
        _propose_moving(draft, kind, fresh, limits)
    split(draft)
    _keep_identities(draft)
    cull(draft, unborn(draft), _least_belief(draft))


def take_up_tracks(draft: Draft, kind: Kind, tracks: Groups, limits: Limits) -> None:
    """Offer tracks that were found in the pixels. A search for the swift leaves the slow for later."""
    tracks = tracks.pick(np.flatnonzero(np.diff(tracks.starts) >= kind.fewest_observations))
    if len(tracks) and limits.speed > (slow := kind.fastest(draft.settings)):
        tracks = tracks.pick(np.flatnonzero(pool_with(draft, tracks).tracklets.lines.speed > slow))
    if len(tracks):
        settle(draft)
        _try_moving(draft, kind, "ransac", Offer(tracks))


def _propose_fixed(draft: Draft, kind: Kind) -> None:
    first, *others = kind.proposers(draft.settings)
    if not draft.noise.calibration.rates_learned.all():
        _calibrate_on_pilot(draft, kind, first)
    _offer(draft, kind, first.method, _find(draft, kind, first, pooled(draft, kind)))
    _refine(draft)
    _drop_weak(draft)

    # The later proposers are mostly wrong, so their clusters are sifted among the leftovers alone.
    pool = pooled(draft, kind)
    sifted = []
    for proposer in others:
        survivors = _sift(draft, kind, proposer, pool)
        sifted.append((proposer.method, survivors))
        pool = np.setdiff1d(pool, survivors.member, assume_unique=True)
    for method, survivors in sifted:
        _offer(draft, kind, method, Offer(survivors))
    _refine(draft)
    lead = lead_of_tracks(draft, unborn(draft))
    draft.retire(np.flatnonzero((lead > 0) & (lead > draft.scores.log_odds)))
    settle(draft)


def _propose_moving(draft: Draft, kind: Kind, fresh: Bools, limits: Limits | None) -> None:
    """Each proposer works on what those before it left, under the errors and rates that they taught."""
    for proposer in kind.proposers(draft.settings):
        _try_moving(
            draft, kind, proposer.method, _find(draft, kind, proposer, pooled(draft, kind), fresh, limits)
        )


def _try_moving(draft: Draft, kind: Kind, method: str, offer: Offer) -> None:
    draft.refresh()
    if len(offer.groups):
        _take_over(draft, kind, method, offer)
        _refine(draft)
        _drop_weak(draft)
    settle(draft)


def _regroup_and_learn(draft: Draft, kind: Kind, limits: Limits) -> None:
    for _ in range(FRESH_STARTS):
        before = draft.noise.calibration.instruments
        regroup(draft, kind, limits)
        settle_and_learn(draft)
        if _errors_agree(before, draft.noise.calibration.instruments):
            return


def _errors_agree(before: Instruments, after: Instruments) -> bool:
    change = np.log([after.sigma / before.sigma, after.error_scale / before.error_scale])
    return bool(np.abs(change).max(initial=0) < np.log(WRONG_ERRORS))


def unborn(draft: Draft) -> Bools:
    """The linkages that exist only in the draft."""
    new: Bools = draft.alive & (draft.linkages.id == NONE)
    return new


def in_margin(draft: Draft) -> Bools:
    """The new linkages that lie wholly in the margin, and are left to their own tile (Lindegren, step 10)."""
    in_core = draft.tile.observations.in_core & (draft.owner != NONE)
    return np.logical_and(unborn(draft), ~mask_of(draft.owner[in_core], len(draft.linkages)))


def _refine(draft: Draft) -> None:
    """Merge before learning: errors learned from the pieces of a star are too small, and break it further."""
    settle(draft)
    merge(draft)
    settle_and_learn(draft)


def _keep_identities(draft: Draft) -> None:
    """A new linkage that has taken over from a stored one of its kind is that one, improved."""
    heir = successors(draft)
    old = np.flatnonzero(~draft.alive & (draft.linkages.id != NONE) & (heir != NONE))
    old = old[unborn(draft)[heir[old]] & (draft.linkages.kind[old] == draft.linkages.kind[heir[old]])]
    old = old[np.unique(heir[old], return_index=True)[1]]
    members = draft.members(heir[old])
    draft.start_from(old, draft.linkages.states[heir[old]])
    draft.retire(heir[old])
    draft.successor[heir[old]] = old
    draft.alive[old], draft.successor[old] = True, NONE
    draft.give(members.member, old[members.group])
    settle(draft)


def _least_belief(draft: Draft) -> float:
    return min(BIRTH_MARGIN * draft.settings.loop.cull_below, 0.5)


def _drop_weak(draft: Draft) -> None:
    draft.retire(np.flatnonzero(unborn(draft) & (draft.scores.log_odds < logit(_least_belief(draft)))))


def _find(
    draft: Draft,
    kind: Kind,
    proposer: Proposer,
    rows: Ints,
    fresh: Bools | None = None,
    limits: Limits | None = None,
) -> Offer:
    if len(rows) < 2:
        return Offer(Groups.none())
    everything = np.ones(len(draft.owner), dtype=np.bool_)
    found = proposer.find(pool_of(draft, kind, rows, everything if fresh is None else fresh, limits))
    return replace(found, groups=Groups(found.groups.group, rows[found.groups.member]))


def _start(draft: Draft, kind: Kind, method: str, offer: Offer) -> Ints:
    """Add a linkage for each cluster, weighed as if it held it, and return their rows."""
    clusters = offer.groups
    rows = draft.add(np.full(len(clusters.starts) - 1, KIND_NAMES.index(kind.name)), offer.states)
    free = clusters[draft.owner[clusters.member] == NONE]
    draft.give(free.member, rows[free.group])
    draft.adopt(draft.weigh(rows, clusters), mask_of(rows, len(draft.linkages)))
    draft.clusters.append((method, Groups(rows[clusters.group], clusters.member)))
    return rows


def _offer(draft: Draft, kind: Kind, method: str, offer: Offer) -> None:
    """Each cluster takes free observations, and must win those that are held, one by one."""
    if len(offer.groups):
        _start(draft, kind, method, offer)


def _take_over(draft: Draft, kind: Kind, method: str, offer: Offer) -> None:
    """Each cluster takes all of its observations or none, since half a tracklet is worth nothing."""
    clusters, holder, sizes = offer.groups, draft.owner[offer.groups.member], draft.sizes()
    keys, taken = np.unique((clusters.group * len(sizes) + holder)[holder != NONE], return_counts=True)
    cluster, holder = np.divmod(keys, max(len(sizes), 1))
    loss = np.maximum(draft.scores.log_odds[holder], 0) + draft.scores.apart[holder] * taken / sizes[holder]

    rows = _start(draft, kind, method, offer)
    scores = draft.scores[rows]
    gain = scores.log_odds + scores.apart - group_sums(cluster, loss, len(rows))
    wins = (gain > TAKEOVER_LOG_ODDS) | ~mask_of(cluster, len(rows))
    wins &= scores.log_odds > logit(_least_belief(draft)) - PATIENCE
    won = clusters[wins[clusters.group]]
    draft.give(won.member, rows[won.group])
    draft.retire(rows[~wins])


def _aside(draft: Draft, kind: Kind, proposer: Proposer, observations: Ints) -> Draft:
    """A small draft of these observations alone, holding the proposer's clusters."""
    tile = draft.tile
    part = replace(
        tile,
        calibration=replace(draft.noise.calibration, rates_learned=tile.calibration.rates_learned),
        observations=tile.observations[observations],
        linkages=tile.linkages[:0],
        log_prior=tile.log_prior[:0],
        links=Links.blank(len(observations)),
        misses=tile.misses[:0],
        rivals=tile.rivals[:0],
    )
    aside = Draft(part, draft.settings)
    _offer(aside, kind, proposer.method, _find(aside, kind, proposer, np.arange(len(observations))))
    return aside


def _sift(draft: Draft, kind: Kind, proposer: Proposer, pool: Ints) -> Groups:
    """The proposer's clusters that are believed once they have grown."""
    aside = _aside(draft, kind, proposer, pool)
    settle(aside)
    _drop_weak(aside)
    survivors = aside.members(np.flatnonzero(aside.alive))
    return Groups(survivors.group, pool[survivors.member])


def _calibrate_on_pilot(draft: Draft, kind: Kind, proposer: Proposer) -> None:
    """Learn errors and rates on a patch, so that the whole tile need not be weighed under wrong ones."""
    seen = draft.tile.observations
    rows = np.flatnonzero(seen.in_play)
    size = max(PILOT_OBSERVATIONS, 2 * FAIR_SAMPLE * int(draft.tile.in_play.sum()))
    if size < len(rows):
        nearness = (seen.direction @ seen.direction[rows[len(rows) // 3]])[rows]
        rows = np.sort(rows[np.argpartition(-nearness, size)[:size]])
    for _ in range(FRESH_STARTS):
        pilot = _aside(draft, kind, proposer, rows)
        _refine(pilot)
        before, after = draft.noise.calibration.instruments, pilot.noise.calibration.instruments
        draft.recalibrate(pilot.noise.calibration)
        if _errors_agree(before, after):
            break
    draft.refresh()
