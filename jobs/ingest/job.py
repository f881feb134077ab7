"""The `ingest` job: one file of detections, with its exposure list, as one revision."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.arrays import Ints, distinct, lookup
from catalog.db.backlog import queue_new_exposures
from catalog.db.revisions import Revision
from catalog.db.statistics import refresh_statistics
from catalog.formats import tdm
from catalog.formats.columns import key
from catalog.formats.detections import open_detections
from catalog.sky.sites import GEOCENTRE
from jobs.ingest.files import FileRecord, Report, Request, loading
from jobs.ingest.footprints import bring_up_to_date
from jobs.ingest.listing import ExposureList, load_list
from jobs.ingest.locating import locate
from jobs.ingest.observations import Loader, Prepared
from jobs.progress import progress

SHOWN_SITES = 8


def ingest(
    conn: Connection, path: Path | None, listing: ExposureList | None = None, request: Request | None = None
) -> list[Report]:
    """Load a file of detections, an exposure list, or both. An `InputError` leaves the catalog as it was."""
    request = request or Request()
    reports = []
    corrected = met = gainers = counts = np.empty(0, np.int64)
    with loading(conn, "ingest", request) as rev:
        if listing:
            report, corrected = load_list(rev, listing, request)
            reports.append(report)
        if path:
            record = FileRecord(rev, path, "detections", request.options, strict=request.strict)
            reports.append(record.report)
            # Only its rows tell which exposures a file has, if some of them came in another.
            if request.kernels or not record.recall():
                met, gainers, counts = _load_detections(rev, path, record, request, listing)
            if request.use_labels:
                record.use_labels()
        if len(touched := distinct(np.concatenate([corrected, gainers]))):
            gained = np.zeros_like(touched)
            gained[lookup(touched, gainers)] = counts
            bring_up_to_date(conn, touched, gained)
            queue_new_exposures(conn, touched)
        if path and request.kernels:
            reports[-1].understood["geometry"] = locate(rev, met, request.kernels, request.bodies)
    if not request.dry_run:
        refresh_statistics(conn)
    return reports


def _load_detections(
    rev: Revision, path: Path, record: FileRecord, request: Request, listing: ExposureList | None
) -> tuple[Ints, Ints, Ints]:
    """Gives the exposures of its rows; and those that gained detections, with how many each."""
    report, has_list = record.report, listing is not None
    with (
        open_detections(path, request.options, listing.looks if listing else None) as reading,
        ThreadPoolExecutor(1) as reader,
        progress(f"Reading {path.name}") as advance,
    ):
        loader = Loader(rev, record, reading.layout.counts, near_body=request.kernels is not None)
        for prepared in _ahead(reader, map(Prepared.of, reading.batches)):
            record.screen(prepared.batch, reading.layout)
            loader.load(prepared)
            advance(len(prepared.cell))

    has_site = (
        has_list or "site" in reading.layout or bool(request.options.site or reading.layout.convention.site)
    )
    report.notes += _notes(loader, has_list=has_list, has_site=has_site or request.kernels is not None)
    unread = {key(reading.layout.table.headers[index].name) for index in reading.layout.unused()}
    if {"observerx", "sunx"} <= unread and not (has_list or request.kernels):
        report.notes.append(
            "On detections, body, observer_x/y/z and sun_x/y/z are only kept as text. "
            "Particles need them in an exposure list: --exposures FILE."
        )
    of_satellites = loader.apparent or reading.layout.table.format.startswith(tdm.FORMAT)
    if of_satellites and loader.outlasts_rotation_table():
        report.notes.append(
            "The times run past the table of the Earth's rotation, which can move a satellite by arcseconds. "
            "`pip install --upgrade astropy-iers-data` renews it."
        )
    sites = [f"{site} (the geocentre)" if site == GEOCENTRE else site for site in sorted(loader.sites)]
    ids, counts = loader.gains()
    record.close(
        reading.layout,
        time_scale=", ".join(sorted(reading.layout.time_scales)) or reading.time_scale.upper(),
        times=loader.span(),
        directions="taken as they are"
        if request.kernels
        else _directions(loader.apparent, report.loaded + report.repeated),
        site="; ".join(sites[:SHOWN_SITES] + ["..."] * (len(sites) > SHOWN_SITES)) or "none",
        exposures=f"{len(ids):,} gained detections, {rev.summary['exposures_inferred']:,} newly inferred",
    )
    rev.summary.update(observations=report.loaded)
    return loader.met(), ids, counts


def _directions(apparent: int, rows: int) -> str:
    if not apparent:
        return "astrometric"
    which = "" if apparent == rows else f" in {apparent:,} rows"
    return f"apparent{which}; stored astrometric, without the observer's aberration"


def _notes(loader: Loader, *, has_list: bool, has_site: bool) -> Iterator[str]:
    if has_list and loader.unlisted:
        yield (
            f"Rows that match no listed exposure by name, time, site and band: {loader.unlisted:,}. "
            "Their exposures are inferred."
        )
    if loader.astray:
        yield f"Rows well outside the footprint of their exposure: {loader.astray:,}. Is the list in degrees?"
    if GEOCENTRE in loader.sites and not has_site:
        yield "No site is given, so the geocentre is assumed. Asteroids and nearer things need --site."


def _ahead(reader: ThreadPoolExecutor, batches: Iterator[Prepared]) -> Iterator[Prepared]:
    """Parse the next batch while PostgreSQL takes this one."""
    coming = reader.submit(next, batches, None)
    while (batch := coming.result()) is not None:
        coming = reader.submit(next, batches, None)
        yield batch
