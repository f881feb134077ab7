"""Visit the tiles of a plan, one in memory at a time."""

from collections.abc import Callable

from catalog.arrays import Ints
from catalog.association.draft import Draft
from catalog.db.statistics import refresh_statistics
from jobs.job import Job
from jobs.notices import give_notice
from jobs.progress import progress
from jobs.tiles.load import load
from jobs.tiles.plan import Plan
from jobs.tiles.store import store

Then = Callable[[Draft, Ints], None]


def visit(
    job: Job,
    plan: Plan,
    revise: Callable[[Draft], object],
    *,
    merges: bool = False,
    then: Then | None = None,
) -> None:
    """Select, compute and apply, tile by tile. Each tile sees what those before it stored.

    `revise` leaves the draft settled, with its rivals weighed. `merges` says that it tries merges.
    `then` is given each stored draft, with the ids of its linkages.
    """
    with progress(job.revision.job, total=1.0) as advance:
        for done, (window, share) in enumerate(plan):
            if done:  # Or each tile would scan all that those before it stored.
                refresh_statistics(job.conn)
            draft = Draft(load(job, window), job.settings)
            advance(share / 4)
            revise(draft)
            advance(share / 2)
            give_notice(job, draft)
            ids = store(job, draft, merged=merges)
            if then:
                then(draft, ids)
            del draft  # Before the next is loaded.
            advance(share / 4)
