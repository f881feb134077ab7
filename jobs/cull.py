"""cull: retire linkages whose belief has fallen."""

from functools import partial

import numpy as np

from catalog.arrays import Ints
from catalog.association import culling
from catalog.association.draft import Draft
from catalog.association.matching import settle
from catalog.db.sql import statements
from jobs.job import Job
from jobs.tiles import plan
from jobs.tiles.visit import visit

SQL = statements(__file__)


def cull(job: Job) -> None:
    """Weigh the disbelieved once more among their neighbours, and retire those that still fail."""
    ids = job.fetch(SQL["disbelieved"], belief=job.settings.loop.cull_below)["id"]
    visit(job, plan.around_linkages(job, ids), partial(_cull, ids))


def _cull(ids: Ints, draft: Draft) -> None:
    settle(draft)
    culling.cull(draft, np.isin(draft.linkages.id, ids), draft.settings.loop.cull_below)
