"""Tell the user, by name, of what a tile could not do. The rest of the job goes on."""

import logging

from catalog.arrays import NONE
from catalog.association.draft import Draft
from catalog.db.sql import statements
from catalog.errors import listed
from jobs.job import Job

SQL = statements(__file__)


def give_notice(job: Job, draft: Draft) -> None:
    """Warn of stored linkages whose fit failed, and of exposures too dense to search."""
    log, unfitted = logging.getLogger(__name__), draft.linkages.id[draft.unfitted]
    if len(unfitted := unfitted[unfitted != NONE]):
        names = job.fetch(SQL["linkages"], ids=unfitted)["name"]
        log.warning("The fit of %s failed. Their observations return to the pool.", listed(names.tolist()))
        job.revision.summary["fits failed"] += len(names)
    if len(draft.too_dense):
        names = job.fetch(SQL["exposures"], ids=draft.tile.exposures.id[draft.too_dense])["name"]
        log.warning(
            "Too dense to search for tracklets: %s. Known objects are still matched there. "
            "A lower mover.fastest_deg_per_day would let the search in.",
            listed(names.tolist()),
        )
