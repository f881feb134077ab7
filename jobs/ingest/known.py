"""The `import` job: one file of known objects, of any kind, as one revision."""

from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.arrays import Bools, mask_of
from catalog.db.backlog import queue_linkages
from catalog.db.bulk import copy_in, fetch, reserve_ids
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.db.statistics import refresh_statistics
from catalog.formats.arrays import first_alike
from catalog.formats.known import Entries, open_known
from catalog.kinds.base import KNOWN_LOG_ODDS, Kind, States
from catalog.kinds.registry import kind_named
from catalog.sky.cells import cell_of
from catalog.sky.directions import ra_dec
from jobs.ingest.files import FileRecord, Report, Request, loading
from jobs.progress import progress

SQL = statements(__file__)

CATALOG_MAG_ERROR = 0.1
"""A catalog's magnitude stands in for one measured elsewhere, at another time and through other glass."""


def import_known(conn: Connection, path: Path, request: Request | None = None) -> Report:
    """Add a file's objects as believed sources. An `InputError` leaves the catalog as it was."""
    request = request or Request()
    with loading(conn, "import", request) as rev:
        record = FileRecord(rev, path, "known objects", request.options, strict=request.strict)
        report = record.report
        if record.recall():
            return report
        with (
            open_known(path, request.options) as (name, reading),
            progress(f"Reading {path.name}") as advance,
        ):
            kind = kind_named(name)
            for batch in reading.batches:
                record.screen(batch, reading.layout)
                new = batch.valid[~_is_repeat(conn, batch.valid)]
                if len(new):
                    _add(rev, record.id, kind, new)
                report.loaded += len(new)
                report.repeated += len(batch.valid) - len(new)
                advance(len(batch.valid))
        record.close(reading.layout, kind=kind.name)
        rev.summary.update(born=report.loaded)
    if not request.dry_run:
        refresh_statistics(conn)
    return report


def _is_repeat(conn: Connection, entries: Entries) -> Bools:
    """Whether the catalog or a row above has one of an object's names or, where it has none, its state."""
    names = np.stack([entries.known.name, entries.alias], axis=1).ravel()
    given = np.flatnonzero(names != "")
    taken = fetch(conn, SQL["names_taken"], {"names": names[given].tolist()})["row"]
    above = first_alike([names[given]]) != np.arange(len(given))
    repeat = mask_of(np.concatenate([given[taken], given[above]]) // 2, len(entries))
    if (unnamed := entries.known.name == "").any():
        repeat[unnamed] = _state_is_repeat(conn, entries.known.states[unnamed])
    return repeat


def _state_is_repeat(conn: Connection, states: States) -> Bools:
    rows = np.arange(len(states))
    conn.execute(SQL["stage"])
    copy_in(conn, "pg_temp.unnamed", {"n": rows, "epoch_mjd": states.epoch_mjd, "state": states.state})
    held = mask_of(fetch(conn, SQL["states_held"])["row"], len(states))
    conn.execute(SQL["unstage"])
    return held | np.not_equal(first_alike([states.epoch_mjd, *states.state.T]), rows)


def _add(rev: Revision, file_id: int, kind: Kind, entries: Entries) -> None:
    direction = kind.locate(entries.known.states)
    order = np.argsort(cell_of(direction))  # Neighbours on the sky become neighbours on disk.
    known, alias, (ra, dec) = entries.known[order], entries.alias[order], ra_dec(direction[order])
    conn, states, lit = rev.conn, known.states, ~np.isnan(known.mag)
    ids, source_ids = (reserve_ids(conn, f"ledger.{table}", len(known)) for table in ("linkages", "sources"))

    def write(table: str, **columns: object) -> None:
        copy_in(conn, f"ledger.{table}", columns)

    fit = {"epoch_mjd": states.epoch_mjd, "state": states.state, "covariance": states.covariance}
    light = {"mag": known.mag, "band": np.where(lit, known.band, np.array(None))}
    standing = {"kind": kind.name, "status": "current", "imported": True}
    write("linkages", id=ids, made_in=rev.id, ra=ra, dec=dec, **standing, **fit, **light)
    write("known_objects", linkage_id=ids, file_id=file_id, **fit, **light)
    write(kind.table, linkage_id=ids, **kind.describe(states))
    measured = {"linkage_id": ids[lit], "band": known.band[lit], "mag": known.mag[lit]}
    write("magnitudes", **measured, mag_err=CATALOG_MAG_ERROR, observations=0)
    write("sources", id=source_ids, made_in=rev.id, linkage_id=ids)
    for names in (known.name, alias):
        write("source_names", name=names[names != ""], source_id=source_ids[names != ""])
    odds = {"prior": KNOWN_LOG_ODDS, "log_odds": KNOWN_LOG_ODDS, "belief": 1 / (1 + np.exp(-KNOWN_LOG_ODDS))}
    nothing_yet = dict.fromkeys(("detections", "misses", "n_observations", "n_misses"), 0)
    write("belief_scores", linkage_id=ids, made_in=rev.id, **odds, **nothing_yet)
    write("events", linkage_id=ids, made_in=rev.id, type="born", observations=0, reason="imported")
    queue_linkages(conn, "match", ids)
