"""The exposures that were taken near small bodies, and what they show. Call these inside one `snapshot`.

A body's name is in lower case here, and lengths are metres from its centre on ICRS axes.
"""

from dataclasses import dataclass
from typing import Any, LiteralString

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Columns, Floats, Ints
from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.queries.reading import Record, records
from catalog.sky.directions import unit_vectors

SQL = statements(__file__)


@dataclass(frozen=True)
class Reel(Columns):
    """All the exposures of one body, in order of time. A frame is a row of it."""

    id: Ints
    mjd: Floats
    detections: Ints

    def nearest(self, mjd_utc: float) -> int:
        return int(np.abs(self.mjd - mjd_utc).argmin())


@dataclass(frozen=True)
class Looks(Columns):
    """Where the camera and the Sun were at some exposures, in order of time."""

    id: Ints
    mjd: Floats
    site: NDArray[Any]
    observer: Floats
    sun: Floats


@dataclass(frozen=True)
class Sightings(Columns):
    """Detections that are not stars."""

    frame: Ints
    """A row of the exposures that were asked for."""
    direction: Floats
    source: Ints
    """The number of the particle that holds it, or 0."""


def read_reels(conn: Connection) -> dict[str, Reel]:
    """By body. It takes a scan of the exposures, so keep the answer."""
    row = fetch(conn, _placed("reels"))
    every = Reel(row["id"], row["mjd_utc"], row["detections"])
    return {body: every[row["body"] == body] for body in sorted(set(row["body"]))}


def looks(conn: Connection, body: str, ids: Ints) -> Looks:
    """Those of these exposures that are near the body."""
    row = fetch(conn, _placed("looks"), {"body": body, "ids": ids})
    return Looks(
        row["id"], row["mjd_utc"], row["site"], *np.hsplit(1000 * row["vantage_km"].reshape(-1, 6), 2)
    )


def looks_around(conn: Connection, body: str, mjd_utc: Floats, within_days: float) -> Looks:
    """The two exposures before and the two after each time, whether taken or only planned."""
    return looks(
        conn,
        body,
        fetch(conn, _placed("around"), {"body": body, "times": mjd_utc, "days": within_days})["id"],
    )


def frames(conn: Connection, ids: Ints) -> list[Record]:
    """The names, footprints and vantages of these exposures, in order of time."""
    return records(conn, SQL["frames"], {"ids": ids.tolist()})


def sightings(conn: Connection, ids: Ints, most_per_frame: int) -> Sightings:
    row = fetch(conn, SQL["sightings"], {"ids": ids, "most": most_per_frame})
    return Sightings(row["frame"], unit_vectors(row["ra"], row["dec"]), row["source"])


def _placed(name: str) -> LiteralString:
    return f"{SQL['placed']}\n{SQL[name]}"
