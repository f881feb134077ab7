"""match: let linkages meet the exposures that they have not met."""

from collections.abc import Callable
from functools import partial

import numpy as np

from catalog.association.draft import Draft
from catalog.association.learning import settle_and_learn
from catalog.association.matching import settle, weigh_rivals
from catalog.db import backlog
from jobs.job import Job
from jobs.labels import labels_taken_up
from jobs.renewals import take_up_renewals
from jobs.tiles import plan
from jobs.tiles.visit import visit


def match(job: Job) -> None:
    """Labels first; then all linkages into new exposures, and new or much changed ones into old."""
    with labels_taken_up(job):
        work = backlog.take(job.conn, "match")  # First, so that the newer orbits that queued it are in view.
        if len(renewed := take_up_renewals(job.revision)):
            job.revision.summary["renewed"] += len(renewed)
        fresh = plan.around_exposures(job, work.exposures, new=True)
        visit(job, fresh, partial(_match, job, settle_and_learn))
        linkages = np.union1d(work.linkages, renewed)
        visit(job, plan.around_linkages(job, linkages), partial(_match, job, settle))


def rematch(draft: Draft) -> None:
    """Solve every assignment in a tile under the calibration that it has."""
    settle(draft)
    weigh_rivals(draft)


def _match(job: Job, solve: Callable[[Draft], None], draft: Draft) -> None:
    solve(draft)
    weigh_rivals(draft)
    # What is too vague to claim a detection may yet know a tracklet, once propose has made some.
    linkages, vague = draft.linkages, draft.alive & (draft.scores.vague > 0)
    backlog.queue_linkages(job.conn, "merge", linkages.id[vague & ~linkages.regrouped])
    for kind, rows in linkages.by_kind(np.flatnonzero(vague & linkages.regrouped & (draft.sizes() == 0))):
        backlog.queue_linkages(job.conn, "propose", linkages.id[rows], kind.name)
