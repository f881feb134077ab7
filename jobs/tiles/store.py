"""Write what a draft has changed, set by set, and queue the work that follows from it."""

import numpy as np

from catalog.arrays import NONE, Ints, mask_of
from catalog.association.changes import Changes, compare
from catalog.association.draft import Draft
from catalog.association.merging import rival_counts, suspects
from catalog.db import backlog
from catalog.db.bulk import reserve_ids
from catalog.db.sql import statements
from catalog.kinds.registry import KIND_NAMES
from jobs.job import Job
from jobs.tiles import calibration, evidence, history, linkages

SQL = statements(__file__)


def store(job: Job, draft: Draft, *, merged: bool) -> Ints:
    """Store a settled draft whose rivals have been weighed, and return the id of each of its linkages.

    `merged` says that merges were tried in it.
    """
    changes = compare(draft)
    ids = draft.linkages.id.copy()
    ids[changes.born] = reserve_ids(job.conn, "ledger.linkages", int(changes.born.sum()))
    calibration.store(job, draft)
    linkages.store(job, draft, changes, ids)
    evidence.store(job, draft, changes, ids)
    history.store(job, draft, changes, ids)
    _queue(job, draft, changes, ids, merged=merged)
    return ids


def _queue(job: Job, draft: Draft, changes: Changes, ids: Ints, *, merged: bool) -> None:
    """Leave to the other jobs what this tile could not see, or did not try."""
    tile, conn = draft.tile, job.conn
    roams = changes.much_changed & ~draft.linkages.stationary & ~draft.linkages.tracks
    if roams.any():  # It may show in any exposure, so it is finished only if the tile held them all.
        roams &= job.fetch(SQL["any_other_exposure"], ids=tile.exposures.id[tile.in_play])["found"][0]
    unfinished = roams | (changes.much_changed & (draft.scores.unseen > 0))
    backlog.queue_linkages(conn, "match", ids[unfinished])

    if merged:
        backlog.queue_linkages(conn, "merge", ids[unfinished])
    else:
        doubted = mask_of(rival_counts(draft)[0], len(ids)) | suspects(draft) | changes.much_changed
        backlog.queue_linkages(conn, "merge", ids[changes.revised & doubted])

    for kind, rows in draft.linkages.by_kind(np.flatnonzero(changes.born | changes.revised | changes.ended)):
        if kind.hazards or kind.near_body:
            backlog.queue_linkages(conn, "score", ids[rows], kind.name)

    before, after = tile.links.linkage, draft.owner
    freed = np.bincount(before[(before != NONE) & (after == NONE)], minlength=len(ids)) > 1
    if job.revision.job == "propose":  # It has searched what it freed, unless a fit failed afterwards.
        freed &= mask_of(draft.unfitted, len(ids))
    for name in KIND_NAMES if freed.any() else ():
        backlog.queue_linkages(conn, "propose", ids[freed], name)
    backlog.queue_exposures(conn, "score", tile.exposures.id[tile.observations.exposure[before != after]])
