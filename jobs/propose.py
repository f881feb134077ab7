"""propose: find new objects among what is unexplained."""

from functools import partial

import numpy as np

from catalog.association import proposing
from catalog.association.culling import fingerprints
from catalog.association.draft import Draft
from catalog.db import backlog
from catalog.db.sql import statements
from catalog.kinds.base import Kind
from catalog.kinds.registry import KIND_NAMES, kind_named
from jobs.job import Job
from jobs.match import rematch
from jobs.tiles import plan
from jobs.tiles.visit import visit

SQL = statements(__file__)


def propose(job: Job) -> None:
    """Look for each kind that was asked for. What stands still is always looked for, and first."""
    kinds = sorted(map(kind_named, KIND_NAMES), key=lambda kind: not kind.stationary)
    for kind in kinds:
        if kind.stationary or kind.name in job.kinds:
            work = backlog.take(job.conn, "propose", kind.name)
            visit(job, plan.around_pool(job, kind, work), partial(_propose, job, kind), merges=True)


def _propose(job: Job, kind: Kind, draft: Draft) -> None:
    proposing.propose(draft, kind)
    new = np.flatnonzero(proposing.unborn(draft))
    hashes = fingerprints(draft.tile.observations.id, draft.members(new), len(new))
    culled_before = np.isin(hashes, job.fetch(SQL["culled"], fingerprints=hashes)["fingerprint"])
    if len(unwanted := new[culled_before | proposing.in_margin(draft)[new]]):
        draft.retire(unwanted)
        rematch(draft)
