"""What `ingest` and `import` share: taking turns, and the record of each file and its bad rows."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from psycopg import Connection
from psycopg.types.json import Jsonb

from catalog.arrays import NONE
from catalog.db import locks, queue
from catalog.db.backlog import queue_exposures
from catalog.db.bulk import copy_in, fetch
from catalog.db.revisions import Revision, revision
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.formats.columns import Layout
from catalog.formats.kernels import Kernels
from catalog.formats.opening import reading_errors
from catalog.formats.rows import Batch
from catalog.formats.values import Options
from catalog.sky.bodies import BUILT_IN, SmallBody
from jobs.ingest.paths import unspooled

SQL = statements(__file__)
SHOWN_REJECTS = 3


@dataclass(frozen=True)
class Request:
    """How to read the files of one call, and how strictly to take them."""

    options: Options = field(default_factory=Options)
    strict: bool = False
    dry_run: bool = False
    use_labels: bool = False
    bodies: Mapping[str, SmallBody] = field(default_factory=BUILT_IN.copy)
    kernels: Kernels | None = None


@dataclass
class Report:
    """What was understood of one file, and what became of its rows."""

    file: str
    holds: str
    understood: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    loaded: int = 0
    repeated: int = 0
    set_aside: int = 0
    first_rejects: list[str] = field(default_factory=list)


@contextmanager
def loading(conn: Connection, job: str, request: Request, **settings: Any) -> Iterator[Revision]:
    """One file's transaction. Loads take turns, so each sees the rows of the last; no job holds them up."""
    if request.kernels:
        settings["kernels"] = asdict(request.kernels)
    with (
        conn.transaction(force_rollback=request.dry_run),
        revision(conn, job, asdict(request.options) | settings) as rev,
    ):
        locks.wait_for(conn, locks.INGEST)
        yield rev
        if rev.changed or any(rev.summary.values()):
            queue.defer(conn, "match")


def printable(path: Path) -> str:
    """A name on disk need not be valid text."""
    return unspooled(str(path)).encode(errors="replace").decode()


class FileRecord:
    """A file's row in `files`, which is written only if the file changes something."""

    def __init__(
        self, rev: Revision, path: Path, holds: str, options: Options, *, strict: bool, context: str = ""
    ) -> None:
        """`context` is whatever else decides what is taken from it. Once that changes, it is read again."""
        self.report = Report(printable(path), holds)
        self._rev, self._strict = rev, strict
        with reading_errors(path), path.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256") if content.seekable() else hashlib.sha256()
        digest.update(json.dumps([holds, asdict(options)], sort_keys=True).encode() + context.encode())
        self._digest = digest.hexdigest()
        self._earlier = rev.conn.execute(SQL["earlier"], [self._digest]).fetchone()

    def recall(self) -> bool:
        """Report on a file that was loaded in full before, with these options. False if it was not."""
        if self._earlier is None or self._earlier[-1]:
            return False
        _, self.report.understood, self.report.repeated, _ = self._earlier
        return True

    @cached_property
    def id(self) -> int:
        if self._earlier:
            return int(self._earlier[0])
        [(new_id,)] = self._rev.conn.execute(SQL["add"], [self._rev.id, self.report.file, self._digest])
        return int(new_id)

    def id_so_far(self) -> int:
        """NONE if the file has no row yet. Asking for `id` would give it one."""
        return self.id if self._earlier or "id" in vars(self) else NONE

    def use_labels(self) -> None:
        """Have the next `match` link the file's observations by their labels, unless it has before."""
        if "labels" in self.report.understood:
            return
        conn = self._rev.conn
        exposures = fetch(conn, SQL["labelled"], {"id": self.id_so_far()})["exposure_id"]
        if len(exposures):
            self.report.understood["labels"] = "start as linkages"
            conn.execute(SQL["understand"], {"id": self.id, "understood": Jsonb(self.report.understood)})
            queue_exposures(conn, "label", exposures)
            self._rev.summary.update(exposures_labelled=len(exposures))
        else:
            self.report.notes.append(
                "No new row has a label to use. Name its column with --column label=HEADER."
            )

    def screen(self, batch: Batch[Any], layout: Layout) -> None:
        """Set a batch's bad rows aside, or refuse the file for them."""
        report, rejected = self.report, batch.rejected
        report.repeated += batch.repeated
        if not len(rejected):
            return
        shown = zip(rejected.line, rejected.reason[: SHOWN_REJECTS - len(report.first_rejects)], strict=False)
        report.first_rejects += [f"{layout.table.counts_in} {line}: {reason}" for line, reason in shown]
        report.set_aside += len(rejected)
        if self._strict:
            raise InputError(
                f"{report.file}, {report.first_rejects[0]}. Nothing was loaded. Correct the row, or drop "
                "--strict to set bad rows aside."
            )
        if not self._earlier:
            columns = {"line": rejected.line, "reason": rejected.reason, "content": rejected.text}
            copy_in(self._rev.conn, "ledger.rejected_rows", {"file_id": self.id, **columns})

    def close(self, layout: Layout, **understood: str) -> None:
        """Refuse a file of nothing but bad rows; otherwise record how it was read."""
        report = self.report
        if report.set_aside and not report.loaded + report.repeated:
            raise InputError(f"{report.file} has no usable row. The first is {report.first_rejects[0]}.")
        read_as = {
            "survey": layout.convention.name,
            "columns": layout.describe(),
            "units": layout.describe_units(),
        }
        told = {"format": layout.table.format, **read_as, **layout.understood, **understood}
        report.understood = {what: value for what, value in told.items() if value}
        report.notes[:0] = layout.all_notes()
        if report.loaded or "id" in vars(self):
            self.save()

    def save(self) -> None:
        """Add the report's counts to the file's row."""
        report = self.report
        counts = {"loaded": report.loaded, "repeated": report.repeated, "set_aside": report.set_aside}
        self._rev.conn.execute(
            SQL["close"], {"id": self.id, "understood": Jsonb(report.understood), **counts}
        )
        self._rev.summary.update(set_aside=report.set_aside)
