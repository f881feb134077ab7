"""The work that waits for each job. An entry is added and taken inside the jobs' own transactions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from psycopg import Connection

from catalog.arrays import NONE, Ints, distinct
from catalog.db.bulk import as_parameters, copy_in, fetch
from catalog.db.sql import statements
from catalog.kinds.registry import KIND_NAMES

SQL = statements(__file__)
PARKED = "awaiting a body in the settings"
"""In the place of a job, for exposures that none can take yet."""


@dataclass(frozen=True)
class Work:
    """The ids that a job has taken."""

    exposures: Ints
    linkages: Ints

    def __bool__(self) -> bool:
        return bool(len(self.exposures) + len(self.linkages))

    @classmethod
    def join(cls, parts: Sequence["Work"]) -> "Work":
        nothing = np.empty(0, dtype=np.int64)
        exposures, linkages = [part.exposures for part in parts], [part.linkages for part in parts]
        return cls(
            distinct(np.concatenate([nothing, *exposures])), distinct(np.concatenate([nothing, *linkages]))
        )


def queue_new_exposures(conn: Connection, ids: Ints) -> None:
    """Have the loop meet exposures that gained detections, or whose footprint or depth changed."""
    queue_exposures(conn, "match", ids)
    queue_proposals(conn, ids)
    queue_exposures(conn, "score", ids)


def queue_proposals(conn: Connection, ids: Ints, kinds: Iterable[str] = KIND_NAMES) -> None:
    """Have propose look for objects of these kinds in these exposures."""
    for kind in kinds:
        copy_in(conn, "ledger.backlog", {"exposure_id": distinct(ids), "job": "propose", "kind": kind})


def queue_exposures(conn: Connection, job: str, ids: Ints) -> None:
    """Give a job these exposures to look at."""
    copy_in(conn, "ledger.backlog", {"exposure_id": distinct(ids), "job": job})


def queue_linkages(conn: Connection, job: str, ids: Ints, kind: str | None = None) -> None:
    """Give a job these linkages to look at. For propose they stand for the observations that they freed."""
    copy_in(conn, "ledger.backlog", {"linkage_id": distinct(ids), "job": job, "kind": kind})


def take(conn: Connection, job: str, kind: str | None = None) -> Work:
    """Remove and return a job's entries. They come back if the transaction does not commit."""
    waiting = fetch(conn, SQL["waiting"], {"job": job, "kind": kind})
    conn.execute(SQL["remove"], as_parameters({"ids": waiting["id"]}))
    exposures, linkages = waiting["exposure_id"], waiting["linkage_id"]
    return Work(distinct(exposures[exposures != NONE]), distinct(linkages[linkages != NONE]))
