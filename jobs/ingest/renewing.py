"""A newer orbit for an object that was imported before takes the place of its prior. Its id stays."""

import numpy as np
from psycopg import Connection

from catalog.arrays import Ints
from catalog.db import locks
from catalog.db.backlog import queue_linkages
from catalog.db.bulk import copy_in, fetch
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.kinds.base import Kind, Known, States
from catalog.sky.directions import ra_dec
from jobs.ingest.files import FileRecord
from jobs.renewals import SAME_EPOCH_DAYS, take_up_renewals

SQL = statements(__file__)

SAME_STATE_SIGMAS = 0.1
"""Less is the rounding of another format, as between a TLE and its OMM."""


def renew(rev: Revision, record: FileRecord, kind: Kind, source_ids: Ints, known: Known) -> tuple[int, bool]:
    """Take those of these orbits that are newer than their sources' priors.

    Gives their number, and whether they wait for the next `match`, as they do while a job is running.
    """
    conn = rev.conn
    rows, ids = _newer(conn, record, source_ids, known.states)
    if not len(rows):
        return 0, False
    known, states = known[rows], known.states[rows]
    ra, dec = ra_dec(kind.locate(states))
    origin = {"source_id": source_ids[rows], "file_id": record.id, "kind": kind.name}
    fit = {"epoch_mjd": states.epoch_mjd, "state": states.state, "covariance": states.covariance}
    light = {"mag": known.mag, "band": np.where(np.isnan(known.mag), np.array(None), known.band)}
    copy_in(conn, "ledger.renewals", {**origin, "ra": ra, "dec": dec, **fit, **light})
    queue_linkages(conn, "match", ids)
    # A job that has read a linkage would write its old fit over the new one.
    if idle := locks.take_if_free(conn, locks.LOOP):
        take_up_renewals(rev)
    return len(ids), not idle


def _newer(conn: Connection, record: FileRecord, source_ids: Ints, new: States) -> tuple[Ints, Ints]:
    """The rows that have a later epoch, or another state at the same one; and their linkages.

    MPCORB keeps an epoch for 200 days, and improves its orbits daily. Within a file the first row counts.
    """
    old = fetch(conn, SQL["priors"], {"sources": source_ids, "file": record.id_so_far()})
    order = np.argsort(old["row"])
    ids, first = np.unique(old["linkage_id"][order], return_index=True)
    row, epoch_mjd, state = (old[name][order[first]] for name in ("row", "epoch_mjd", "state"))
    if not len(row):
        return row, ids
    later_days = new.epoch_mjd[row] - epoch_mjd
    sigma = np.sqrt(np.diagonal(new.covariance[row], axis1=1, axis2=2))
    moved = (np.abs(new.state[row] - state) > SAME_STATE_SIGMAS * sigma).any(axis=1)
    newer = np.where(np.abs(later_days) < SAME_EPOCH_DAYS, moved, later_days > 0)
    return row[newer], ids[newer]
