"""Detections into `observations`, a batch at a time, without their repeats."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Ints, distinct, mask_of
from catalog.db.bulk import as_parameters, copy_in, fetch
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.formats.arrays import first_alike
from catalog.formats.detections import Detections
from catalog.formats.rows import Batch
from catalog.sky.cells import cell_of
from catalog.sky.directions import dot, unit_vectors
from catalog.sky.rotation import last_tabulated_mjd
from catalog.sky.time import mjd_to_iso
from jobs.ingest.exposures import SAME_TIME
from jobs.ingest.files import FileRecord
from jobs.ingest.placing import Placement, Sightings, place

SQL = statements(__file__)

SAME_PLACE_DEG = 1e-11
"""Rounding, as between a file in degrees and its copy in radians."""
ASTRAY_RADII = 1.1
"""No error of measurement puts a detection this far from the centre of its exposure."""
_SKETCH_BITS = 26
"""64 MB, which spares 85% of the probes even ten million rows into a file."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""The multiplier of Fibonacci hashing."""


@dataclass(frozen=True)
class Prepared:
    """A batch with all that can be worked out without the database."""

    batch: Batch[Detections]
    seen: Sightings
    cell: Ints
    slot: Ints
    """A hash of the time and the cell."""

    @classmethod
    def of(cls, batch: Batch[Detections]) -> "Prepared":
        rows = batch.valid
        direction = unit_vectors(rows.ra, rows.dec)
        cell = cell_of(direction)
        mixed = (cell.view(np.uint64) * _GOLDEN + rows.looks.mjd_utc.view(np.uint64)) * _GOLDEN
        slot = (mixed >> np.uint64(64 - _SKETCH_BITS)).astype(np.int64)
        return cls(batch, Sightings.of(rows.looks, direction), cell, slot)


class Loader:
    """Loads one file's batches. Until it is done, `exposures.detections` counts earlier files only."""

    def __init__(self, rev: Revision, record: FileRecord, counts: Counter[str], *, near_body: bool) -> None:
        self._rev, self._record, self._counts, self._near_body = rev, record, counts, near_body
        self._met = [np.empty(0, np.int64)]
        self._written = np.zeros(1 << _SKETCH_BITS, bool)
        self._gains = [np.empty((2, 0), np.int64)]
        self._span = (np.inf, -np.inf)
        self.sites: set[str] = set()
        self.unlisted = self.astray = self.apparent = 0

    def load(self, prepared: Prepared) -> None:
        rows, report = prepared.batch.valid, self._record.report
        if not len(rows):
            return
        placed = place(self._rev, prepared.seen)
        exposure_id = placed.held.id[placed.chosen]
        self._met.append(distinct(exposure_id))
        if rows.apparent.any() and not self._near_body:
            from jobs.ingest.apparent import made_astrometric  # The ephemeris is slow to import.

            self.apparent += int(rows.apparent.any(axis=1).sum())
            rows = made_astrometric(self._rev.conn, rows, exposure_id, self._counts)
            prepared = Prepared.of(replace(prepared.batch, valid=rows))
        order = np.lexsort((prepared.cell, exposure_id))
        repeat = _repeats_a_row_above(prepared, exposure_id, order) | self._is_held(prepared, placed)
        order = order[~repeat[order]]
        if len(order):
            self._write(rows, order, exposure_id[order], prepared.cell[order])
            self._locate_spacecraft(rows, order, exposure_id)
            self._written[prepared.slot] = True
        report.loaded += len(order)
        report.repeated += len(rows) - len(order)
        self._tally(prepared, placed)

    def met(self) -> Ints:
        """The exposures of all rows, the repeats too."""
        return distinct(np.concatenate(self._met))

    def gains(self) -> tuple[Ints, Ints]:
        """The exposures that gained detections, and how many each."""
        ids, counts = np.concatenate(self._gains, axis=1)
        ids, place_of = np.unique(ids, return_inverse=True)
        return ids, np.bincount(place_of, counts).astype(np.int64)

    def outlasts_rotation_table(self) -> bool:
        return bool(self._span[1] > last_tabulated_mjd())

    def span(self) -> str:
        first, last = self._span
        return f"{mjd_to_iso(first)} to {mjd_to_iso(last)} UTC" if first <= last else "none"

    def _tally(self, prepared: Prepared, placed: Placement) -> None:
        """Gather what the summary tells of the rows."""
        held, chosen, mjd = placed.held, placed.chosen, prepared.seen.looks.mjd_utc
        self._span = (min(self._span[0], mjd.min()), max(self._span[1], mjd.max()))
        self.sites.update(held.looks.site[distinct(chosen)])
        self.unlisted += int((~held.listed[chosen]).sum())
        edge = np.where(held.outlined, np.cos(np.minimum(ASTRAY_RADII * held.radius, np.pi)), -np.inf)
        self.astray += int((dot(prepared.seen.direction, held.centre[chosen]) < edge[chosen]).sum())

    def _is_held(self, prepared: Prepared, placed: Placement) -> Bools:
        """Ask the index, but only where an earlier file or an earlier batch may have put the row."""
        rows = prepared.batch.valid
        row = np.concatenate([np.arange(len(rows)), placed.other_row])
        held = np.concatenate([placed.chosen, placed.other_held])
        worth_asking = (placed.held.detections[held] > 0) | self._written[prepared.slot[row]]
        row, held = row[worth_asking], held[worth_asking]
        wanted = {"exposures": placed.held.id[held], "cells": prepared.cell[row]}
        found = fetch(self._rev.conn, SQL["in_cells"], wanted)
        row = row[found["row"]]
        same = (
            (np.abs(found["mjd_utc"] - rows.looks.mjd_utc[row]) <= SAME_TIME)
            & (np.abs(found["ra"] - rows.ra[row]) * np.cos(np.radians(found["dec"])) <= SAME_PLACE_DEG)
            & (np.abs(found["dec"] - rows.dec[row]) <= SAME_PLACE_DEG)
        )
        return mask_of(row[same], len(rows))

    def _locate_spacecraft(self, rows: Detections, new: Ints, exposure_id: Ints) -> None:
        """Give an exposure the observer's position that its first new detection states."""
        stated = ~np.isnan(rows.observer_km[:, 0])
        if stated.any():
            new = new[stated[new]]
            ids, first = np.unique(exposure_id[new], return_index=True)
            x, y, z = rows.observer_km[new[first]].T
            self._rev.conn.execute(SQL["locate"], as_parameters({"ids": ids, "x": x, "y": y, "z": z}))

    def _write(self, rows: Detections, order: Ints, exposure_id: Ints, cell: Ints) -> None:
        measured = ("ra", "dec", "sigma_ra", "sigma_dec", "corr", "mag", "mag_err", "name", "label", "extra")
        columns = {name: getattr(rows, name).take(order) for name in measured}
        placing = {"exposure_id": exposure_id, "cell": cell, "mjd_utc": rows.looks.mjd_utc[order]}
        copy_in(self._rev.conn, "ledger.observations", {**placing, **columns, "file_id": self._record.id})
        self._gains.append(np.stack(np.unique(exposure_id, return_counts=True)))


def _repeats_a_row_above(prepared: Prepared, exposure_id: Ints, order: Ints) -> Bools:
    """Within the batch. Only rows that share a cell need a closer look."""
    rows = prepared.batch.valid
    shared = np.diff(prepared.cell[order]) == 0
    close = np.union1d(order[:-1][shared], order[1:][shared])
    first = first_alike([exposure_id[close], rows.looks.mjd_utc[close], rows.ra[close], rows.dec[close]])
    return mask_of(close[first != np.arange(len(close))], len(rows))
