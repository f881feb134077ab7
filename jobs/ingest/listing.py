"""An exposure list into `exposures`. It may come before its detections or after them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from catalog.arrays import NONE, Floats, Ints, distinct, group_best, group_starts, group_sums
from catalog.db.bulk import Ragged, copy_in
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.formats.arrays import floats
from catalog.formats.columns import Layout
from catalog.formats.detections import Looks
from catalog.formats.exposures import GEOMETRY_FIELDS, Listed, open_exposures
from catalog.formats.rows import Batch
from catalog.formats.values import Options
from catalog.sky.directions import DEGREE, separation, unit_vectors
from jobs.geometry import shortcomings
from jobs.ingest import exposures
from jobs.ingest.exposures import Held, or_geocentre, or_null
from jobs.ingest.files import FileRecord, Report, Request
from jobs.ingest.locating import locate, without_impossible

SQL = statements(__file__)

SAME_POINTING = 0.1
"""Unnamed exposures of one time are one if their centres differ by less than this share of the radius."""


@dataclass(frozen=True)
class ExposureList:
    """A list, read once for all the files of a call."""

    path: Path
    options: Options
    layout: Layout
    time_scale: str
    batches: list[Batch[Listed]]

    @classmethod
    def read(cls, path: Path, options: Options) -> "ExposureList":
        with open_exposures(path, options) as reading:
            return cls(path, options, reading.layout, reading.time_scale, list(reading.batches))

    @cached_property
    def looks(self) -> Looks | None:
        return Looks.join([batch.valid.looks for batch in self.batches]) if self.batches else None


def load_list(rev: Revision, listing: ExposureList, request: Request) -> tuple[Report, Ints]:
    """Add the new exposures and correct the others. Also gives those corrected that hold detections."""
    has_geometry = any(field.name in listing.layout for field in GEOMETRY_FIELDS)
    vetted = [
        without_impossible(batch.valid, request.bodies) if has_geometry else (batch.valid, [])
        for batch in listing.batches
    ]
    withheld = [note for _, notes in vetted for note in notes]
    record = FileRecord(
        rev, listing.path, "exposures", listing.options, strict=request.strict, context="".join(withheld)
    )
    report, corrected = record.report, [np.empty(0, np.int64)]
    if not record.recall():
        for batch, (listed, _) in zip(listing.batches, vetted, strict=True):
            record.screen(batch, listing.layout)
            if len(listed):
                corrected.append(_load(rev, listed, report))
        record.close(listing.layout, time_scale=listing.time_scale.upper())
        rev.summary.update(exposures_listed=report.loaded)
    if request.kernels:
        report.understood["geometry"] = locate(rev, _ids(rev, listing), request.kernels, request.bodies)
    elif has_geometry:
        report.notes += [*withheld, *shortcomings(rev.conn, _ids(rev, listing), request.bodies)]
    return report, np.concatenate(corrected)


def _ids(rev: Revision, listing: ExposureList) -> Ints:
    """The exposures of a list that has been loaded, now or before."""
    ids = [np.empty(0, np.int64)]
    for listed in (batch.valid for batch in listing.batches if len(batch.valid)):
        held = exposures.held_near(rev.conn, listed.looks)
        same = _recognise(listed, held, [])
        ids.append(held.id[same[same != NONE]])
    return distinct(np.concatenate(ids))


def _load(rev: Revision, listed: Listed, report: Report) -> Ints:
    held = exposures.held_near(rev.conn, listed.looks)
    same = _recognise(listed, held, report.notes)
    new, old = listed[same == NONE], listed[same != NONE]
    changed = np.empty((0, 2), np.int64)
    exposures.add_sites(rev.conn, listed.looks.site)
    if len(old):
        rev.conn.execute(SQL["stage"])
        copy_in(rev.conn, "pg_temp.listing", {"id": held.id[same[same != NONE]], **_columns(old)})
        changed = np.array(rev.conn.execute(SQL["replace"]).fetchall(), np.int64).reshape(-1, 2)
        rev.conn.execute(SQL["unstage"])
    if len(new):
        defaults = {"site": or_geocentre(new.looks.site), "band": new.looks.band}
        outlined = ~np.isnan(new.radius)
        flags = {"footprint_inferred": ~outlined, "counts_misses": outlined, "listed": True}
        state = {"depth_inferred": np.isnan(new.limit_mag), "detections": 0, "made_in": rev.id}
        copy_in(rev.conn, "ledger.exposures", _columns(new) | defaults | flags | state)
    report.loaded += len(new) + len(changed)
    report.repeated += len(old) - len(changed)
    ids, detections = changed.T
    return np.asarray(ids[detections > 0])


def _recognise(listed: Listed, held: Held, notes: list[str]) -> Ints:
    """The held exposure that each row describes, or NONE."""
    pairs = exposures.candidates(listed.looks, held, from_list=True)
    mine, theirs = listed[pairs.look], held[pairs.held]
    apart = separation(unit_vectors(mine.ra, mine.dec), theirs.centre)
    reach = np.where(theirs.outlined, SAME_POINTING * theirs.radius, theirs.radius + mine.radius * DEGREE)
    by_name = (mine.looks.name != "") & (mine.looks.name == theirs.looks.name)
    pairs = pairs[by_name | ~(apart > reach)]

    pairs = pairs[group_best(pairs.look, -pairs.cost)]
    least = np.full(len(held), np.inf)
    np.minimum.at(least, pairs.held, pairs.cost)
    pairs = pairs[pairs.cost == least[pairs.held]]
    claims = group_sums(pairs.held, np.ones(len(pairs)), len(held))
    if shared := int(((claims > 1) & ~held.listed).sum()):
        notes.append(
            f"Inferred exposures that span several listed ones keep their detections: {shared:,}. "
            "Give the list of a mosaic with its detections, or before them."
        )
    pairs = pairs[claims[pairs.held] == 1]
    same = np.full(len(listed), NONE)
    same[pairs.look] = pairs.held
    return same


def _columns(listed: Listed) -> dict[str, Any]:
    """As the list gave them: null where it is silent."""
    looks, offsets = listed.looks, listed.corners.offsets.to_numpy()
    texts = {"name": looks.name, "site": looks.site, "band": looks.band, "body": listed.body}
    return {
        **{name: or_null(column) for name, column in texts.items()},
        **{name: getattr(listed, name) for name in ("ra", "dec", "radius", "area", "limit_mag")},
        "mjd_utc": looks.mjd_utc,
        "corners": Ragged(offsets - offsets[0], floats(listed.corners.flatten())),
        "observer_km": _where_given(listed.observer_km),
        "sun_km": _where_given(listed.sun_km),
    }


def _where_given(vectors: Floats) -> Ragged:
    given = ~np.isnan(vectors)
    return Ragged(group_starts(np.nonzero(given)[0], len(vectors)), vectors[given])
