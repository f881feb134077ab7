"""Store what happened to each linkage, and keep public identities in step with it."""

import numpy as np

from catalog.arrays import NONE, Bools, Ints, group_starts, group_sums
from catalog.association.changes import Changes
from catalog.association.draft import Draft
from catalog.db.bulk import Ragged, copy_in
from catalog.db.sql import statements
from catalog.sky.directions import ra_dec
from jobs.job import Job

SQL = statements(__file__)

SOURCE_BELIEF = 0.5


def store(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    """Write events, the clusters behind new linkages, and sources."""
    _events(job, draft, changes, ids)
    _clusters(job, draft, changes.born, ids)
    if (merged := changes.successor != NONE).any():
        job.change(SQL["pass_on_sources"], ids=ids[merged], successors=ids[changes.successor[merged]])
    large = draft.sizes() >= draft.linkages.trait("source_observations")
    if (candidates := (changes.born | changes.revised) & large).any():
        job.revision.summary["new sources"] += job.change(
            SQL["name_sources"], ids=ids[candidates], belief=SOURCE_BELIEF
        )


def _events(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    def write(name: str, rows: Bools, reason: str | None = None, other: Ints | None = None) -> None:
        if not rows.any():
            return
        observations = (changes.gained if name in {"born", "split", "gained"} else changes.lost)[rows]
        columns = {
            "made_in": job.revision.id,
            "type": name,
            "linkage_id": ids[rows],
            "other_linkage_id": None if other is None else ids[other[rows]],
            "observations": observations,
            "reason": reason,
        }
        copy_in(job.conn, "ledger.events", columns)
        job.revision.summary[name] += int(observations.sum() if name in {"gained", "lost"} else rows.sum())

    lives_on, culled = draft.alive & ~changes.born, changes.ended & (changes.successor == NONE)
    write("born", changes.born & (changes.parent == NONE))
    write("split", changes.parent != NONE, "two objects explain them better than one", changes.parent)
    write("gained", lives_on & (changes.gained > 0))
    write("lost", lives_on & (changes.lost > 0))
    write("merged", changes.successor != NONE, "one object explains both better", changes.successor)
    write("culled", culled & draft.disbelieved, f"belief fell below {job.settings.loop.cull_below:g}")
    write("culled", culled & ~draft.disbelieved, "too few of its observations were left to fit")


def _clusters(job: Job, draft: Draft, born: Bools, ids: Ints) -> None:
    seen = draft.tile.observations
    for method, offered in draft.clusters:
        if not len(kept := offered[born[offered.group]]):
            continue
        rows, group = np.unique_inverse(kept.group)
        starts = group_starts(group, len(rows))
        ra, dec = ra_dec(np.add.reduceat(seen.direction.take(kept.member, axis=0), starts[:-1]))
        columns = {
            "linkage_id": ids[rows],
            "mjd_utc": group_sums(group, seen.mjd[kept.member], len(rows)) / np.diff(starts),
            "ra": ra,
            "dec": dec,
            "observation_ids": Ragged(starts, seen.id[kept.member]),
        }
        copy_in(job.conn, "ledger.clusters", columns | {"method": method, "made_in": job.revision.id})
