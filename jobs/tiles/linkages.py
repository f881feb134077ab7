"""Store linkages: new ones, new fits of old ones, and the end of those that merged or were culled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import sql

from catalog.arrays import NONE, Floats, Ints, fingerprints, group_best, patched
from catalog.association.changes import Changes
from catalog.association.draft import Draft
from catalog.association.fitting import arcs_of, fit_robustly
from catalog.association.tile import trimmed
from catalog.db.bulk import as_parameters, copy_in
from catalog.db.sql import statements
from catalog.kinds.base import Arcs, Kind
from catalog.sky.directions import ra_dec
from jobs.job import Job

SQL = statements(__file__)


def store(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    """Write the rows of `linkages`, of each kind's own table and of `magnitudes`."""
    for kind, rows in draft.linkages.by_kind(np.flatnonzero(changes.born)):
        fixed = {"made_in": job.revision.id, "kind": kind.name, "status": "current", "imported": False}
        copy_in(job.conn, "ledger.linkages", {"id": ids[rows], **fixed, **_fit(draft, kind, rows)})
    for kind, rows in draft.linkages.by_kind(np.flatnonzero(changes.revised)):
        job.conn.execute(SQL["stage"])
        fixed = {"refitted_in": job.revision.id}
        copy_in(job.conn, "pg_temp.refitted", {"id": ids[rows], **fixed, **_fit(draft, kind, rows)})
        job.conn.execute(SQL["refit"])
        forget = sql.SQL(SQL["forget"]).format(sql.Identifier("ledger", kind.table))
        job.conn.execute(forget, as_parameters({"ids": ids[rows]}))

    for kind, rows in draft.linkages.by_kind(np.flatnonzero(changes.born | changes.revised)):
        described = kind.describe(trimmed(draft.linkages.states[rows], kind), *own_light(draft, rows))
        if kind.narrate:
            described |= kind.narrate(
                _arcs(draft, kind, rows), trimmed(draft.linkages.states[rows], kind), draft.tile.exposures
            )
        copy_in(job.conn, f"ledger.{kind.table}", {"linkage_id": ids[rows], **described})
    _magnitudes(job, draft, changes, ids)
    _end(job, draft, changes, ids)


def _arcs(draft: Draft, kind: Kind, rows: Ints) -> Arcs:
    members, linkages = draft.members(rows), draft.linkages[rows]
    fitted = fit_robustly(kind, draft.noise, linkages, members)
    return arcs_of(kind, draft.noise, linkages, members.group, fitted.seen, fitted.trust, fitted.states)


def _magnitudes(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    """A magnitude from a known object's file stays until its band is measured."""
    light = draft.magnitudes[(changes.born | changes.revised)[draft.magnitudes.linkage]]
    bands = np.array(draft.tile.exposures.bands, dtype=object)[light.band]
    if changes.revised.any():
        imported = light.band == draft.linkages.known_band[light.linkage]
        job.change(SQL["forget_magnitudes"], ids=ids[changes.revised], measured=ids[light.linkage[imported]])
    columns = {"mag": light.mag, "mag_err": light.mag_err, "observations": light.observations}
    copy_in(job.conn, "ledger.magnitudes", {"linkage_id": ids[light.linkage], "band": bands, **columns})


def own_light(draft: Draft, rows: Ints) -> tuple[Floats, NDArray[Any]]:
    """Each linkage's magnitude in its best-observed band, and that band; or else its imported magnitude."""
    light = draft.magnitudes[
        group_best(draft.magnitudes.linkage, draft.magnitudes.observations.astype(float))
    ]
    bands = np.array(draft.tile.exposures.bands, dtype=object)[light.band]
    mag = patched(draft.linkages.known_mag, light.linkage, light.mag)
    return mag[rows], patched(np.full(len(draft.linkages), None), light.linkage, bands)[rows]


def _fit(draft: Draft, kind: Kind, rows: Ints) -> dict[str, Any]:
    states = trimmed(draft.linkages.states[rows], kind)
    ra, dec = ra_dec(kind.locate(states))
    mag, band = own_light(draft, rows)
    return {
        "epoch_mjd": states.epoch_mjd,
        "ra": ra,
        "dec": dec,
        "mag": mag,
        "band": band,
        "variability": draft.scores.variability[rows],
        "arc_days": (draft.scores.last_mjd - draft.scores.first_mjd)[rows],
        "state": states.state,
        "covariance": states.covariance,
    }


def _end(job: Job, draft: Draft, changes: Changes, ids: Ints) -> None:
    rows = np.flatnonzero(changes.ended)
    if len(rows):
        before = draft.tile.links.linkage
        held = np.flatnonzero(before != NONE)
        hashes = fingerprints(draft.tile.observations.id[held], before[held], len(ids))
        successors = np.append(ids, NONE)[changes.successor[rows]]
        job.change(SQL["end"], ids=ids[rows], successors=successors, fingerprints=hashes[rows])
