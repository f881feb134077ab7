"""merge: join linkages that are one object, and split one that is two."""

from catalog.association import merging
from catalog.association.draft import Draft
from catalog.association.matching import settle, weigh_rivals
from catalog.db import backlog
from jobs.job import Job
from jobs.tiles import plan
from jobs.tiles.visit import visit


def merge(job: Job) -> None:
    """Try the linkages that have changed much, that fight over observations, or that fit badly."""
    visit(job, plan.around_linkages(job, backlog.take(job.conn, "merge").linkages), _merge, merges=True)


def _merge(draft: Draft) -> None:
    settle(draft)
    merging.merge(draft)
    merging.split(draft)
    weigh_rivals(draft)
