"""The loop: the five jobs in turn, until none has work left."""

import logging
from collections.abc import Callable, Iterator, Sequence

from psycopg import Connection

from catalog.db import queue
from catalog.db.revisions import Revision
from catalog.db.statistics import refresh_statistics
from catalog.errors import InputError
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.settings import Settings
from jobs.cull import cull
from jobs.geometry import explain_none
from jobs.job import Job, reader, transaction
from jobs.match import match
from jobs.merge import merge
from jobs.propose import propose
from jobs.score import score

JOBS: dict[str, Callable[[Job], None]] = {job.__name__: job for job in (match, propose, merge, score, cull)}


def run_job(conn: Connection, name: str, settings: Settings, kinds: Sequence[str] = ()) -> Revision:
    """Run one job as one transaction. Without `kinds` it looks for every kind."""
    if name not in JOBS:
        raise InputError(f"There is no job {name!r}. Choose from: {', '.join(JOBS)}.")
    chosen = tuple(kind_named(kind).name for kind in kinds or KIND_NAMES)
    queue.absorb(conn, name)
    with transaction(conn, name, settings, chosen) as job:
        JOBS[name](job)
    queue.clear_failure(conn, name)
    if job.revision.number is not None:
        refresh_statistics(conn)
    return job.revision


def describe(revision: Revision) -> str:
    counts = ", ".join(f"{count:,} {what}" for what, count in revision.summary.items() if count)
    return f"Revision {revision.number}, {revision.job}: {counts or 'runners-up revised'}."


def run(conn: Connection, settings: Settings, kinds: Sequence[str] = ()) -> Iterator[Revision]:
    """Yield each revision, until a whole pass changes nothing or the settings' passes are used up."""
    for kind in (kind for kind in kinds if kind_named(kind).near_body):
        explain_none(reader(conn, settings), kind)
    for _ in range(settings.loop.passes):
        changed = False
        for name in JOBS:
            revision = run_job(conn, name, settings, kinds)
            if revision.number is not None:
                changed = True
                yield revision
        if not changed:
            return
    logging.getLogger(__name__).warning("Stopped after %d passes. Run again to go on.", settings.loop.passes)
