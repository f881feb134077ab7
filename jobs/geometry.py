"""The geometry of exposures near a small body, and what to tell the user where some of it is missing."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.db.backlog import PARKED, queue_new_exposures
from catalog.db.bulk import as_parameters, fetch
from catalog.db.sql import statements
from catalog.errors import InputError, listed
from catalog.sky.bodies import SmallBody
from jobs.job import Job

SQL = statements(__file__)

COLUMNS = ("body", "observer_x, observer_y, observer_z", "sun_x, sun_y, sun_z")
REMEDY = (
    "Give the columns in an exposure list (`ingest --exposures FILE`; those of a table of detections are not "
    "read), or ingest the same files again with --kernel, --body and --camera."
)


@dataclass(frozen=True)
class Geometry(Columns):
    """What is known of each look's place near a body. Vectors are from its centre, and NaN if unknown."""

    body: NDArray[Any]
    """In lower case; empty if none is named."""
    observer_km: Floats
    sun_km: Floats

    @property
    def lacking(self) -> Bools:
        """For each look, which of the three `COLUMNS`."""
        return np.column_stack(
            [self.body == "", np.isnan(self.observer_km[:, 0]), np.isnan(self.sun_km[:, 0])]
        )

    def usable(self, bodies: Mapping[str, SmallBody]) -> Bools:
        usable: Bools = ~self.lacking.any(axis=1) & np.isin(self.body, list(bodies))
        return usable


def read_geometry(conn: Connection, exposure_ids: Ints) -> Geometry:
    """A row for each id, which may be NONE."""
    row = fetch(conn, SQL["geometry"], {"ids": exposure_ids})
    body = np.array([name.lower() for name in row["body"]], dtype=object)
    return Geometry(body, *np.hsplit(row["vantage_km"].reshape(-1, 6), 2))


def explain_missing(job: Job, exposure_ids: Ints, asked_for_it: bool) -> None:
    """Warn once of those exposures that hold detections and cannot be searched for particles.

    Unless that search was asked for, an exposure without any geometry is taken for an ordinary one.
    Those that lack only their body's settings are kept for `resume_parked`. Ingest queues the others
    when their geometry comes.
    """
    ids = job.fetch(SQL["filled"], ids=exposure_ids)["id"]
    if told := list(shortcomings(job.conn, ids, job.settings.bodies, even_if_bare=asked_for_it)):
        logging.getLogger(__name__).warning("Not searched for particles. %s", " ".join(told))
        job.conn.execute(
            SQL["park"], as_parameters({"job": PARKED, "ids": ids, "bodies": list(job.settings.bodies)})
        )


def explain_none(job: Job, kind: str) -> None:
    """For a user who asks for a kind near a body, when an earlier run has found nothing to search."""
    explain_missing(job, job.fetch(SQL["latest_if_none"], kind=kind)["id"], asked_for_it=True)


def require_bodies(job: Job, exposure_ids: Ints) -> None:
    """Stop a job that holds particles of these exposures and knows no body there. It would cull them all."""
    if len(exposure_ids):
        told = " ".join(shortcomings(job.conn, exposure_ids, job.settings.bodies, even_if_bare=True))
        raise InputError(f"The catalog has particles that these settings cannot follow. {told}")


def resume_parked(job: Job) -> None:
    """Queue the exposures whose body the settings have come to know. Call it before taking the backlog."""
    freed = job.conn.execute(SQL["resume"], {"job": PARKED, "bodies": list(job.settings.bodies)}).fetchall()
    if freed:
        queue_new_exposures(job.conn, np.array(freed, np.int64).ravel())


def shortcomings(
    conn: Connection, exposure_ids: Ints, bodies: Mapping[str, SmallBody], *, even_if_bare: bool = False
) -> Iterator[str]:
    """What these exposures lack, with the remedy. Those that have no geometry at all are bare."""
    geometry = read_geometry(conn, exposure_ids)
    lacking = geometry.lacking
    wanting = lacking.any(axis=1) & (even_if_bare | ~lacking.all(axis=1))
    patterns = np.unique(lacking[wanting], axis=0)
    for n, pattern in enumerate(patterns, start=1):
        ids = exposure_ids[(lacking == pattern).all(axis=1)]
        names = fetch(conn, SQL["names"], {"ids": ids})["name"]
        columns = ", ".join(np.array(COLUMNS)[pattern])
        remedy = f" {REMEDY}" if n == len(patterns) else ""
        yield f"Exposures that lack {columns}: {listed(names.tolist())}.{remedy}"
    if unknown := sorted(set(geometry.body) - {"", *bodies}):
        yield unknown_bodies(unknown, bodies)


def unknown_bodies(names: list[str], bodies: Mapping[str, SmallBody]) -> str:
    key = names[0] if re.fullmatch(r"[\w-]+", names[0], re.ASCII) else json.dumps(names[0])
    return (
        f"No body is known as {listed(names)}, only {', '.join(bodies)}. Put these lines, with its "
        f"own values, in a file for `skyledger --config FILE`:\n"
        f"[body.{key}]\ngm_km3_s2 = 3.0e-8\nradii_km = 0.45"
    )
