"""The observations of satellites, or of chosen objects, as a Tracking Data Message."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from psycopg import Connection

from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.formats import tdm_writer
from catalog.formats.tdm_writer import Tracks
from catalog.queries import submission
from catalog.queries.reading import snapshot
from catalog.queries.submission import Submitted
from catalog.queries.writing import replacing
from catalog.sky.aberration import orbital_velocity, spin_velocity, with_aberration
from catalog.sky.directions import ra_dec, unit_vectors
from catalog.sky.sites import GEOCENTRE
from catalog.sky.time import SECOND

SQL = statements(__file__)
KINDS = ["satellite", "mover"]
SEGMENT_GAP_DAYS = 1_800 * SECOND
"""A track lasts minutes, and the next look at its object is usually hours away."""

_CAUTIONS = {
    "unplaced": "Observations left out, because a TDM cannot say where a moving observer was: {:,}.",
    "geocentric": submission.CAUTIONS["geocentric"],
}


def export_tdm(
    conn: Connection,
    path: Path,
    min_belief: float | None = None,
    sources: Sequence[str] = (),
    *,
    apparent: bool = False,
) -> Submitted:
    """Write XML if the name ends in .xml, and otherwise KVN. Objects are chosen as for a submission."""
    if path.suffix.lower() in (".csv", ".psv", ".json", ".gz"):
        raise InputError(f"Cannot write {path}: a TDM is KVN or XML. End the name with .tdm or .xml.")
    form = tdm_writer.XML if path.suffix.lower() == ".xml" else tdm_writer.KVN
    least = submission.least_belief(min_belief, sources)
    counts: Counter[str] = Counter()
    with replacing(path) as stream, snapshot(conn):
        if sources:
            linkages = list(
                submission.chosen(conn, sources, least, KINDS, "A TDM takes satellites and movers")
            )
        else:
            linkages = fetch(conn, SQL["believed"], {"kinds": KINDS, "min_belief": least})["id"].tolist()
        tdm_writer.write(stream, _parts(conn, linkages, counts, apparent=apparent), form, apparent=apparent)
    warnings = [text.format(counts[key]) for key, text in _CAUTIONS.items() if counts[key]]
    if not counts["observations"]:
        warnings.append("There is no track to write. `skyledger run` finds objects; see also --min-belief.")
    return Submitted(counts["observations"], counts["objects"], warnings)


def _parts(
    conn: Connection, linkages: list[int], counts: Counter[str], *, apparent: bool
) -> Iterator[Tracks]:
    objects: set[int] = set()
    with conn.cursor("tracks") as cursor:
        cursor.execute(SQL["tracks"], {"linkages": linkages, "gap_days": SEGMENT_GAP_DAYS})
        names = [column.name for column in cursor.description or []]
        while rows := cursor.fetchmany(submission.ROWS_AT_ONCE):
            every = dict(zip(names, np.array(rows, object).T, strict=True))
            placed = every["on_the_ground"].astype(bool)
            columns = {name: column[placed] for name, column in every.items()}
            objects.update(columns["linkage_id"])
            counts.update(observations=int(placed.sum()), unplaced=int((~placed).sum()))
            counts.update(geocentric=int((columns["site"] == GEOCENTRE).sum()))
            yield _as_seen(_tracks(columns), columns) if apparent else _tracks(columns)
    counts["objects"] = len(objects)


def _tracks(columns: dict[str, Any]) -> Tracks:
    return Tracks(
        **{name: columns[name].astype(bool) for name in ("starts_segment", "ends_segment")},
        **{name: pa.array(columns[name], pa.string()) for name in ("target", "site", "band")},
        **{name: columns[name].astype(np.float64) for name in ("mjd_utc", "ra", "dec", "mag")},
    )


def _as_seen(tracks: Tracks, columns: dict[str, Any]) -> Tracks:
    longitude, rho_cos = (columns[name].astype(np.float64) for name in ("longitude", "rho_cos"))
    velocity = orbital_velocity(tracks.mjd_utc) + spin_velocity(tracks.mjd_utc, longitude, rho_cos)
    ra, dec = ra_dec(with_aberration(unit_vectors(tracks.ra, tracks.dec), velocity))
    return replace(tracks, ra=ra, dec=dec)
