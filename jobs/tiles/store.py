"""Write what a draft has changed, set by set, and queue the work that follows from it."""

import numpy as np

from catalog.arrays import Ints, mask_of
from catalog.association.changes import Changes, compare
from catalog.association.draft import Draft
from catalog.association.merging import rival_counts, suspects
from catalog.db import backlog
from catalog.db.bulk import reserve_ids
from catalog.kinds.registry import KIND_NAMES
from jobs.job import Job
from jobs.tiles import calibration, evidence, history, linkages


def store(job: Job, draft: Draft, *, merged: bool = False) -> None:
    """Store a settled draft whose rivals have been weighed. `merged` says that merges were tried in it."""
    changes = compare(draft)
    ids = draft.linkages.id.copy()
    ids[changes.born] = reserve_ids(job.conn, "ledger.linkages", int(changes.born.sum()))
    calibration.store(job, draft)
    linkages.store(job, draft, changes, ids)
    evidence.store(job, draft, changes, ids)
    history.store(job, draft, changes, ids)
    _queue(job, draft, changes, ids, merged=merged)


def _queue(job: Job, draft: Draft, changes: Changes, ids: Ints, *, merged: bool) -> None:
    tile, conn = draft.tile, job.conn
    reaches_out = (draft.scores.unseen > 0) | (draft.linkages.trait("stationary") == 0)
    backlog.queue_linkages(conn, "match", ids[changes.much_changed & reaches_out])

    if merged:
        backlog.queue_linkages(conn, "merge", ids[changes.much_changed & reaches_out])
    else:
        doubted = mask_of(rival_counts(draft)[0], len(ids)) | suspects(draft)
        changed = changes.revised & (doubted | changes.much_changed)
        backlog.queue_linkages(conn, "merge", ids[changed])

    before, after = tile.links.linkage, draft.owner
    freed = np.bincount(before[(before >= 0) & (after < 0)], minlength=len(ids))
    for kind in KIND_NAMES if job.revision.job != "propose" else ():  # It has just tried them.
        backlog.queue_linkages(conn, "propose", ids[freed > 1], kind)
    backlog.queue_exposures(conn, "score", tile.exposures.id[tile.observations.exposure[before != after]])
