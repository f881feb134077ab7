"""Have a kind divide all the tracklets in view among its objects anew, and make the draft agree."""

from dataclasses import replace

import numpy as np

from catalog.arrays import NONE, Groups, Ints, group_best, group_sums, mask_of, patched
from catalog.association.draft import Draft
from catalog.association.matching import settle
from catalog.association.pools import pool_of, pool_with, pooled
from catalog.association.tile import padded, trimmed
from catalog.association.visits import Visits
from catalog.inference.packing import pack
from catalog.inference.tracklets import Limits
from catalog.kinds.base import Kind
from catalog.kinds.registry import KIND_NAMES
from catalog.kinds.regrouping import Holdings, Regrouping


def regroup(draft: Draft, kind: Kind, limits: Limits) -> None:
    """A linkage lives on in the group that has its imported orbit, or else most of its observations."""
    assert kind.regroup
    own = np.flatnonzero(draft.alive & (draft.linkages.kind == KIND_NAMES.index(kind.name)))
    tracklets, holder = _tracklets(draft, kind, own, limits)
    if not len(tracklets):
        return
    in_play = draft.tile.observations.in_play
    out_of_play = group_sums(tracklets.group, ~in_play[tracklets.member], len(holder))
    linkages = draft.linkages[own]
    held = Holdings(holder, out_of_play == 0, trimmed(linkages.states, kind), trimmed(linkages.known, kind))
    found = kind.regroup(pool_with(draft, tracklets), held, draft.settings)
    groups = Groups(found.groups.group, tracklets.member[found.groups.member])

    heir = _heirs(draft, own, groups, found)
    new = heir == NONE
    heir[new] = draft.add(np.full(int(new.sum()), KIND_NAMES.index(kind.name)))
    draft.start_from(heir, padded(found.states))
    given = Groups(heir[groups.group], groups.member)
    draft.clusters.append((found.method, given[new[groups.group]]))
    _hand_out(draft, own, given, found)

    resumed = found.resumptions
    old = np.where(resumed.old == NONE, np.append(own, NONE)[resumed.imported], heir[resumed.old])
    draft.resumptions = replace(resumed, old=old, new=heir[resumed.new])
    settle(draft)


def _hand_out(draft: Draft, own: Ints, given: Groups, found: Regrouping) -> None:
    """What is out of play has no rivals in view, so it is neither let go nor cleared of doubt.

    A stray detection is let go too. It comes back if its object can still pick it out.
    """
    in_play, count = draft.tile.observations.in_play, len(draft.linkages)
    judged = mask_of(given.group[in_play[given.member] | (draft.owner[given.member] != given.group)], count)
    released = draft.held_by(mask_of(own, count)) & in_play & ~mask_of(given.member, len(in_play))
    draft.give(np.flatnonzero(released), NONE)
    draft.give(given.member, given.group)
    anew = judged[given.group]
    draft.links.share[given.member[anew]] = found.share[anew]
    draft.links.doubt[given.member[anew]] = found.doubt[found.groups.group[anew]]
    draft.stale |= judged


def _tracklets(draft: Draft, kind: Kind, own: Ints, limits: Limits) -> tuple[Groups, Ints]:
    """The passes of these linkages and the best tracklets of the pool, with each one's place in `own`."""
    rows = pooled(draft, kind)
    rows = rows[~np.isin(draft.owner[rows], own)]
    loose = Groups.none()
    if len(rows) >= limits.fewest:
        found = pool_of(draft, kind, rows, np.ones(len(draft.owner), dtype=np.bool_), limits).tracklets
        found = found.pick(np.flatnonzero(found.log_odds > 0))
        loose = found.members.pick(pack(found.members, found.log_odds, np.zeros(len(rows), dtype=np.bool_)))
    both = Groups.join([draft.members(own), Groups(len(own) + loose.group, rows[loose.member])])
    visits = Visits.of(draft.tile, both, len(own) + len(loose.starts) - 1, kind.passes)
    whole = np.flatnonzero(visits.size >= limits.fewest)
    return visits.members.pick(whole), np.where(visits.linkage < len(own), visits.linkage, NONE)[whole]


def _heirs(draft: Draft, own: Ints, groups: Groups, found: Regrouping) -> Ints:
    """The linkage that each group continues, or NONE."""
    count, holder = len(draft.linkages), draft.owner[groups.member]
    free = mask_of(own, count + 1) & ~np.append(draft.linkages.imported, True)
    counted = free[holder] & (found.imported[groups.group] == NONE)
    keys, times = np.unique((groups.group * count + holder)[counted], return_counts=True)
    group, linkage = np.divmod(keys[2 * times > draft.sizes()[keys % max(count, 1)]], max(count, 1))
    eldest = group_best(group, -linkage.astype(np.float64))
    heir: Ints = patched(np.append(own, NONE)[found.imported], group[eldest], linkage[eldest])
    return heir
