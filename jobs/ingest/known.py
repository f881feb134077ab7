"""The `import` job: one file of known objects, of any kind, as one revision."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import NONE, Bools, Columns, Ints, mask_of
from catalog.db.backlog import queue_linkages
from catalog.db.bulk import copy_in, fetch, reserve_ids
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.db.statistics import refresh_statistics
from catalog.formats.arrays import first_alike
from catalog.formats.known import Entries, KnownReading, open_known
from catalog.kinds.base import KNOWN_LOG_ODDS, Kind, Known, States
from catalog.kinds.registry import kind_named
from catalog.sky.cells import cell_of
from catalog.sky.directions import ra_dec
from jobs.ingest.files import FileRecord, Report, Request, loading
from jobs.ingest.renewing import renew
from jobs.progress import progress
from jobs.renewals import CATALOG_MAG_ERROR

SQL = statements(__file__)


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
            load = _Load(rev, record, kind_named(name), reading)
            for batch in reading.batches:
                record.screen(batch, reading.layout)
                load.take(batch.valid)
                advance(len(batch.valid))
            load.finish()
        record.close(reading.layout, kind=name)
        rev.summary.update(born=report.loaded, names=load.names_added, renewed=load.renewed)
    if not request.dry_run:
        refresh_statistics(conn)
    return report


@dataclass(frozen=True)
class _Names(Columns):
    """Some entries' names, against the catalog and the rows above."""

    free: NDArray[Any]
    """A row for each entry, empty but for the names that it can be given."""
    source_id: Ints
    """A source of the same kind that has one of its names, or NONE."""
    above: Bools
    """Whether an earlier entry has one of them."""
    foreign: Ints
    """How many of them belong to objects of another kind, as when stars are numbered from 1."""


class _Load:
    """Sorts a file's entries into new objects and repeats. A repeat may bring new names and a newer orbit."""

    def __init__(self, rev: Revision, record: FileRecord, kind: Kind, reading: KnownReading) -> None:
        self._rev, self._record, self._kind, self._reading = rev, record, kind, reading
        self._named: list[Ints] = []
        self._waiting: list[Entries] = []
        self.names_added = self.renewed = 0

    def take(self, entries: Entries) -> None:
        """Those that may be here under a former name wait, until the file has shown whom it leaves out."""
        names = self._look_up(entries)
        self._named.append(names.source_id[names.source_id != NONE])
        wait = entries.renamed & (names.source_id == NONE)
        if wait.any():
            self._waiting.append(entries[wait])
        self._store(entries[~wait], names[~wait])

    def finish(self) -> None:
        if not self._waiting:
            return
        conn, entries = self._rev.conn, Entries.join(self._waiting)
        names = self._look_up(entries)
        older = fetch(conn, SQL["imported_before"], {"kind": self._kind.name, "revision": self._rev.id})
        left_out = np.setdiff1d(older["source_id"], np.concatenate(self._named))
        if len(left_out) and self._reading.recognise:
            old = fetch(conn, SQL["known_states"], {"sources": left_out})
            no_errors = np.empty((len(old["state"]), 0))
            same = self._reading.recognise(
                entries.known.states, States(old["epoch_mjd"], old["state"], no_errors)
            )
            found = (same != NONE) & (names.source_id == NONE)
            names = replace(names, source_id=np.where(found, old["source_id"][same], names.source_id))
        self._store(entries, names)

    def _look_up(self, entries: Entries) -> _Names:
        return _look_up(self._rev.conn, self._kind, entries, aliases_identify=self._reading.aliases_identify)

    def _store(self, entries: Entries, names: _Names) -> None:
        conn, report, counts = self._rev.conn, self._record.report, self._reading.layout.counts
        held, nameable = names.source_id != NONE, (names.free != "").any(axis=1)
        repeat = held | names.above
        if (unnamed := ~repeat & ~nameable).any():
            repeat[unnamed] = _state_is_repeat(conn, entries.known.states[unnamed])
        if not repeat.all():
            _add(self._rev, self._record.id, self._kind, entries.known[~repeat], names.free[~repeat])
        if (held & nameable).any():
            _ = self._record.id  # New names alone are a change, and make a revision.
            self.names_added += _give_names(conn, names.source_id[held], names.free[held])
        if self._reading.renews and held.any():
            sources, known = names.source_id[held], entries.known[held]
            renewed, waiting = renew(self._rev, self._record, self._kind, sources, known)
            counts["Repeats that brought a newer orbit"] += renewed
            counts["Newer orbits left to the next match, since a job is running"] += renewed * waiting
            self.renewed += renewed
        report.loaded += int((~repeat).sum())
        report.repeated += int(repeat.sum())
        counts["Repeats that brought new names"] += int((held & nameable).sum())
        counts["Names left with objects of another kind"] += int(names.foreign[~repeat].sum())


def _look_up(conn: Connection, kind: Kind, entries: Entries, *, aliases_identify: bool) -> _Names:
    table = entries.names
    owner, place = np.nonzero(table != "")
    given = table[owner, place]
    taken = fetch(conn, SQL["names_taken"], {"names": given.tolist(), "kind": kind.name})
    foreign = mask_of(taken["row"][~taken["same_kind"]], len(given))
    source_id = np.full(len(entries), NONE)
    identifies = (place == 0) | aliases_identify
    # An entry's first name is written last, and wins.
    mine = np.flatnonzero(taken["same_kind"] & identifies[taken["row"]])[::-1]
    source_id[owner[taken["row"][mine]]] = taken["source_id"][mine]

    first = first_alike([given])
    used = mask_of(taken["row"], len(given)) | (first != np.arange(len(given)))
    table[owner[used], place[used]] = ""
    above = mask_of(owner[(owner[first] != owner) & identifies & identifies[first]], len(entries))
    return _Names(table, source_id, above, np.bincount(owner[foreign], minlength=len(entries)))


def _give_names(conn: Connection, source_ids: Ints, names: NDArray[Any]) -> int:
    owner, place = np.nonzero(names != "")
    copy_in(conn, "ledger.source_names", {"name": names[owner, place], "source_id": source_ids[owner]})
    return len(owner)


def _state_is_repeat(conn: Connection, states: States) -> Bools:
    rows = np.arange(len(states))
    conn.execute(SQL["stage"])
    copy_in(conn, "pg_temp.unnamed", {"n": rows, "epoch_mjd": states.epoch_mjd, "state": states.state})
    held = mask_of(fetch(conn, SQL["states_held"])["row"], len(states))
    conn.execute(SQL["unstage"])
    return held | np.not_equal(first_alike([states.epoch_mjd, *states.state.T]), rows)


def _add(rev: Revision, file_id: int, kind: Kind, known: Known, names: NDArray[Any]) -> None:
    direction = kind.locate(known.states)
    order = np.argsort(cell_of(direction))  # Neighbours on the sky become neighbours on disk.
    known, (ra, dec) = known[order], ra_dec(direction[order])
    conn, states, lit = rev.conn, known.states, ~np.isnan(known.mag)
    ids, source_ids = (reserve_ids(conn, f"ledger.{table}", len(known)) for table in ("linkages", "sources"))

    def write(table: str, **columns: object) -> None:
        copy_in(conn, f"ledger.{table}", columns)

    fit = {"epoch_mjd": states.epoch_mjd, "state": states.state, "covariance": states.covariance}
    light = {"mag": known.mag, "band": np.where(lit, known.band, np.array(None))}
    standing = {"kind": kind.name, "status": "current", "imported": True}
    write("linkages", id=ids, made_in=rev.id, ra=ra, dec=dec, **standing, **fit, **light)
    write("known_objects", linkage_id=ids, file_id=file_id, **fit, **light)
    write(kind.table, linkage_id=ids, **kind.describe(states, known.mag, known.band))
    measured = {"linkage_id": ids[lit], "band": known.band[lit], "mag": known.mag[lit]}
    write("magnitudes", **measured, mag_err=CATALOG_MAG_ERROR, observations=0)
    write("sources", id=source_ids, made_in=rev.id, linkage_id=ids)
    _give_names(conn, source_ids, names[order])
    odds = {"prior": KNOWN_LOG_ODDS, "log_odds": KNOWN_LOG_ODDS, "belief": 1 / (1 + np.exp(-KNOWN_LOG_ODDS))}
    nothing_yet = dict.fromkeys(("detections", "misses", "n_observations", "n_misses"), 0)
    write("belief_scores", linkage_id=ids, made_in=rev.id, **odds, **nothing_yet)
    write("events", linkage_id=ids, made_in=rev.id, type="born", observations=0, reason="imported")
    queue_linkages(conn, "match", ids)
    if kind.hazards:
        queue_linkages(conn, "score", ids, kind.name)
