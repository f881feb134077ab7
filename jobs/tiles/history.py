"""Store what happened to each linkage, and keep public identities in step with it."""

import numpy as np

from catalog.arrays import NONE, Bools, Groups, Ints, mask_of
from catalog.association.changes import Changes
from catalog.association.draft import Draft
from catalog.association.shifts import shifts
from catalog.association.visits import Visits
from catalog.db.bulk import Ragged, copy_in
from catalog.db.sql import statements
from catalog.inference.lines import fit_lines
from catalog.sky.directions import ARCSEC, DEGREE, ra_dec
from jobs.job import Job

SQL = statements(__file__)

SOURCE_BELIEF = 0.5


def store(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    """Write events, the clusters behind new linkages, and sources."""
    _events(job, draft, changes, ids)
    _shifts(job, draft, changes.revised, ids)
    _clusters(job, draft, changes.born, ids)
    if (merged := changes.successor != NONE).any():
        job.change(SQL["pass_on_sources"], ids=ids[merged], successors=ids[changes.successor[merged]])
    large = draft.sizes() >= draft.linkages.trait("source_observations")
    if (candidates := (changes.born | changes.revised) & large).any():
        job.revision.summary["new sources"] += job.change(
            SQL["name_sources"], ids=ids[candidates], belief=SOURCE_BELIEF
        )


def _events(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    counts = dict.fromkeys(("born", "split", "gained"), changes.gained)
    counts |= {"lost": changes.lost, "freed": changes.freed}
    counts |= dict.fromkeys(("merged", "culled"), changes.lost + changes.freed)

    def write(name: str, rows: Bools, reason: str | None = None, other: Ints | None = None) -> None:
        if not rows.any():
            return
        observations = counts[name][rows]
        columns = {
            "made_in": job.revision.id,
            "type": name,
            "linkage_id": ids[rows],
            "other_linkage_id": None if other is None else ids[other[rows]],
            "observations": observations,
            "reason": reason,
        }
        copy_in(job.conn, "ledger.events", columns)
        of_observations = name in {"gained", "lost", "freed"}
        job.revision.summary[name] += int(observations.sum() if of_observations else rows.sum())

    lives_on, culled = draft.alive & ~changes.born, changes.ended & (changes.successor == NONE)
    write("born", changes.born & (changes.parent == NONE))
    write("split", changes.parent != NONE, "two objects explain them better than one", changes.parent)
    write("gained", lives_on & (changes.gained > 0))
    write("lost", lives_on & (changes.lost > 0))
    write("freed", changes.freed > 0)
    write("merged", changes.successor != NONE, "one object explains both better", changes.successor)
    write("culled", culled & draft.disbelieved, f"belief fell below {job.settings.loop.cull_below:g}")
    unfitted = mask_of(draft.unfitted, len(ids))
    write("culled", culled & ~draft.disbelieved & unfitted, "no model of its kind fits its observations")
    write("culled", culled & ~draft.disbelieved & ~unfitted, "too few of its observations were left to fit")


def _shifts(job: Job, draft: Draft, revised: Bools, ids: Ints) -> None:
    """Before sources are named: a prediction is news only if an earlier one was public."""
    moved, alarm = shifts(draft, np.flatnonzero(revised)), job.settings.alarm
    far = moved[(moved.angle >= alarm.shift_arcsec * ARCSEC) & (moved.sigmas >= alarm.shift_sigmas)]
    if len(far):
        job.revision.summary["shifted"] += job.change(
            SQL["shifted"], ids=ids[far.linkage], mjd=far.mjd, arcsec=far.angle / ARCSEC, sigmas=far.sigmas
        )


def _clusters(job: Job, draft: Draft, born: Bools, ids: Ints) -> None:
    """What started each new linkage: one cluster if it stands still, or else a tracklet for each night."""
    seen, stationary = draft.noise.measurements, draft.linkages.stationary
    for method, offered in draft.clusters:
        if not len(kept := offered[born[offered.group]]):
            continue
        [(kind, _)] = draft.linkages.by_kind(kept.group[:1])
        if kind.stationary:
            rows, group = np.unique_inverse(kept.group)
            members = Groups(group, kept.member)
        else:
            visits = Visits.of(draft.tile, kept, len(ids), kind.passes)
            rows, members = visits.linkage, visits.members
        lines, _ = fit_lines(members, seen.mjd, seen.direction, seen.covariance)
        ra, dec = ra_dec(lines.direction)
        moves = np.where(~stationary[rows] & (np.diff(members.starts) > 1), 1 / DEGREE, np.nan)
        columns = {
            "linkage_id": ids[rows],
            "mjd_utc": lines.mjd,
            "ra": ra,
            "dec": dec,
            "sigma": np.sqrt(lines.variance) / ARCSEC,
            "rate_ra": lines.rate[:, 0] * moves,
            "rate_dec": lines.rate[:, 1] * moves,
            "rate_sigma": np.sqrt(lines.rate_variance) * moves,
            "observation_ids": Ragged(members.starts, draft.tile.observations.id[members.member]),
        }
        copy_in(job.conn, "ledger.clusters", columns | {"method": method, "made_in": job.revision.id})
