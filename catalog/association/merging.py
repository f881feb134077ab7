"""Join linkages that are one object, and split one that is two (Barnard 4.4, Lindegren 3.5.5).

Both are decided by the belief formula: whichever of the whole and the parts has more evidence.
"""

from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from catalog.arrays import NONE, Bools, Floats, Groups, Ints, distinct, group_best, group_sums, patched
from catalog.association.draft import Draft
from catalog.association.evidence import MOST_CHI2, Scores
from catalog.association.matching import settle
from catalog.association.pools import held_tracklets
from catalog.association.tile import trimmed

ROUNDS = 8
CLAIMED_SHARE = 0.25
"""Two linkages are tried as one if they would take this share of the smaller from each other."""
PARTIAL_SPAN = 0.8
"""A linkage seen through less than this share of the time may be a piece of a longer one."""
SPLIT_MARGIN = 3.0
"""The log odds by which two parts must beat their whole, so that a split is not merged again."""
SUSPECT_SIGMAS = 3.0
"""A linkage is tried as two if its chi-squared is this many standard deviations too large."""


def merge(draft: Draft) -> None:
    """Merge the best pairs, settle, and go on until no pair gains."""
    refused, changed = np.empty(0, dtype=np.int64), np.flatnonzero(draft.alive)
    for _ in range(ROUNDS):
        count, sizes = len(draft.linkages), draft.sizes()
        fighting = _keys(draft, *_rival_pairs(draft))
        suggested = [_keys(draft, *pairs) for pairs in (_kin_pairs(draft), _recognised(draft, changed))]
        keys = np.setdiff1d(np.concatenate([fighting, *suggested]), refused)
        senior, junior = np.divmod(keys, count)
        union = _union(draft, senior, junior)
        dropped = sizes[senior] + sizes[junior] - np.bincount(union.group, minlength=len(keys))
        whole, states = draft.trial(senior, union)
        whole = replace(whole, scatter=whole.scatter + MOST_CHI2 * dropped)
        gain = _gain_as_one(whole, draft.scores[senior], draft.scores[junior], np.isin(keys, fighting))

        chosen = _best_for_both(senior, junior, gain)
        refused = np.concatenate([refused, keys[~(gain > 0)]])
        if not chosen.any():
            return
        draft.retire(junior[chosen])
        draft.successor[junior[chosen]] = senior[chosen]
        draft.give(draft.members(senior[chosen]).member, NONE)
        joined = union[chosen[union.group]]
        draft.give(joined.member, senior[joined.group])
        draft.start_from(senior[chosen], states[chosen])
        refused = refused[~np.isin(np.divmod(refused, count), senior[chosen]).any(axis=0)]
        # A pair that gained, but gave way to a better one, is recognised again if both are still there.
        changed = distinct(np.append(senior[gain > 0], junior[gain > 0]))
        settle(draft)


def split(draft: Draft) -> None:
    """Cut each linkage that fits badly, across its residuals or in time, where the parts do better."""
    for cut in (_cut_by_residual, _cut_by_time):
        rows = np.flatnonzero(suspects(draft))
        members = draft.members(rows)
        half = 2 * members.group + cut(draft, members, len(rows))
        sizes = np.bincount(half, minlength=2 * len(rows)).reshape(-1, 2)
        viable = sizes.min(axis=1) >= draft.linkages.trait("fewest_observations")[rows]
        order = np.flatnonzero(viable[members.group])[np.argsort(half[viable[members.group]], kind="stable")]
        rows, halves = rows[viable], Groups(np.unique_inverse(half[order])[1], members.member[order])

        parts, _ = draft.trial(np.repeat(rows, 2), halves)
        one, other = parts[::2], parts[1::2]
        gain = _gain_as_one(draft.scores[rows], one, other, np.ones(len(rows), dtype=np.bool_))
        better = (np.minimum(one.log_odds, other.log_odds) > 0) & (gain < -SPLIT_MARGIN)
        # The larger part keeps the identity.
        leaving = np.flatnonzero(better) * 2 + (sizes[viable][better].argmax(axis=1) == 0)
        parents = draft.linkages[rows[better]]
        offspring = patched(np.full(2 * len(rows), NONE), leaving, draft.add(parents.kind, parents.states))
        moved = halves[offspring[halves.group] != NONE]
        draft.give(moved.member, offspring[moved.group])
        settle(draft)


def suspects(draft: Draft) -> Bools:
    """The linkages that scatter too much for one object."""
    freedom = 2.0 * draft.sizes()
    scattered: Bools = draft.scores.scatter > freedom + SUSPECT_SIGMAS * np.sqrt(2 * freedom)
    return scattered & draft.alive & ~draft.linkages.imported


def rival_counts(draft: Draft) -> tuple[Ints, Ints, Ints]:
    """Pairs of claimant and holder, with how many observations the first would take to fill its gaps."""
    claims, count = draft.claims, len(draft.linkages)
    row = np.cumsum(claims.first)
    empty_handed = patched(np.ones(len(claims) + 1, dtype=np.bool_), row[claims.fitted], False)[row]
    wanted = claims[empty_handed & (claims.odds > claims.real)]
    holder = draft.owner[wanted.observation]
    keys, times = np.unique((wanted.linkage * count + holder)[holder != NONE], return_counts=True)
    return keys // count, keys % count, times


def _rival_pairs(draft: Draft) -> tuple[Ints, Ints]:
    claimant, holder, times = rival_counts(draft)
    sizes = draft.sizes()
    many = times >= CLAIMED_SHARE * np.minimum(sizes[claimant], sizes[holder])
    return claimant[many], holder[many]


def _kin_pairs(draft: Draft) -> tuple[Ints, Ints]:
    """What each kind suggests among the linkages that were seen at different times."""
    first, last, mjd = draft.scores.first_mjd, draft.scores.last_mjd, draft.tile.exposures.mjd
    partial = last - first < PARTIAL_SPAN * (mjd.max(initial=-np.inf) - mjd.min(initial=np.inf))
    pairs = [np.empty((2, 0), dtype=np.int64)]
    for kind, rows in draft.linkages.by_kind(np.flatnonzero(draft.alive)):
        states = trimmed(draft.linkages.states[rows], kind)
        pairs.append(rows[np.stack(kind.kin(states, partial[rows], draft.settings))])
    one, other = np.concatenate(pairs, axis=1)
    in_turn = (last[one] < first[other]) | (last[other] < first[one])
    return one[in_turn], other[in_turn]


def _recognised(draft: Draft, rows: Ints) -> tuple[Ints, Ints]:
    """Moving linkages among these, and others with a night's tracklet that they may have made.

    An orbit that is too vague to pick out one detection can still know a tracklet by its rate.
    """
    moving = draft.alive & ~draft.linkages.stationary & ~draft.linkages.regrouped
    rows = rows[moving[rows] & ~draft.linkages.tracks[rows]]
    pairs = [np.empty((2, 0), dtype=np.int64)]
    if len(rows):
        pool, holder = held_tracklets(draft, np.flatnonzero(moving))
        for kind, some in draft.linkages.by_kind(rows):
            one, tracklet = kind.recognise(trimmed(draft.linkages.states[some], kind), pool)
            pairs.append(np.stack([some[one], holder[tracklet]]))
    one, other = np.concatenate(pairs, axis=1)
    return one[one != other], other[one != other]


def _keys(draft: Draft, one: Ints, other: Ints) -> Ints:
    """Pairs as senior * linkages + junior. The imported one is senior, or else the older one.

    Between kinds, only what was seen on one night may join something more lasting.
    """
    linkages, imported = draft.linkages, draft.linkages.imported
    alike, lasting = linkages.kind[one] == linkages.kind[other], imported | (draft.scores.nights > 1)
    one_leads = np.where(
        imported[one] != imported[other], imported[one], np.where(alike, one < other, lasting[one])
    )
    keys = np.where(one_leads, one * len(linkages) + other, other * len(linkages) + one)
    return distinct(keys[(alike | (lasting[one] != lasting[other])) & ~(imported[one] & imported[other])])


def _union(draft: Draft, senior: Ints, junior: Ints) -> Groups:
    """The observations of each pair. Of two in one exposure, that of the larger linkage stays."""
    both = draft.members(np.column_stack([senior, junior]).ravel())
    slot = both.group // 2 * len(draft.tile.exposures) + draft.tile.observations.exposure[both.member]
    in_senior = both.group % 2 == 0
    sizes = np.bincount(both.group, minlength=2 * len(senior))
    kept = group_best(slot, sizes[both.group] + 0.5 * in_senior)
    return Groups(both.group[kept] // 2, both.member[kept])


def _gain_as_one(whole: Scores, one: Scores, other: Scores, neighbours: Bools) -> Floats:
    """The log odds of one object against two. A part that is not believed counts as false detections.

    Where no misses are recorded, nothing charges two neighbours for never being seen together, and
    any cloud of residuals or any variable would gain from being cut in two. There they must lie
    over three errors apart: their positions alone must repay twice the entropy of the labels.
    """
    stronger, weaker = np.maximum(one.log_odds, other.log_odds), np.minimum(one.log_odds, other.log_odds)
    gain = whole.log_odds - stronger - np.maximum(weaker, 0) + whole.apart - one.apart - other.apart
    a, b = one.unchecked, other.unchecked
    entropy = neighbours * (xlogy(a + b, a + b) - xlogy(a, a) - xlogy(b, b))
    by_position = (one.scatter + other.scatter - whole.scatter) / 2
    return np.where(entropy > 0, np.maximum(gain, by_position) + 2 * entropy, gain)


def _best_for_both(one: Ints, other: Ints, gain: Floats) -> Bools:
    """The pairs that gain, and gain more than any other pair of either linkage."""
    gaining = np.flatnonzero(gain > 0)
    ranked = gaining[np.argsort(-gain[gaining], kind="stable")]
    _, first_mention = np.unique(np.column_stack([one[ranked], other[ranked]]), return_index=True)
    chosen: Bools = np.bincount(ranked[first_mention // 2], minlength=len(gain)) == 2
    return chosen


def _cut_by_residual(draft: Draft, members: Groups, count: int) -> Bools:
    """Which side of the middle each observation lies on, along the long axis of the residuals."""
    residual = draft.links.residual[members.member, :2] @ np.array([1, 1j])
    squares = residual**2
    axis = np.sqrt(
        group_sums(members.group, squares.real, count) + 1j * group_sums(members.group, squares.imag, count)
    )
    along = (residual * np.conj(axis[members.group])).real
    side: Bools = (
        along > (group_sums(members.group, along, count) / np.bincount(members.group))[members.group]
    )
    return side


def _cut_by_time(draft: Draft, members: Groups, count: int) -> Bools:
    mjd = draft.tile.observations.mjd[members.member]
    later: Bools = mjd > (group_sums(members.group, mjd, count) / np.bincount(members.group))[members.group]
    return later
