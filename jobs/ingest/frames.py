"""The `ingest` job for frames: each sequence, or each few single frames, as one revision."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.compiled import slices
from catalog.db.statistics import refresh_statistics
from catalog.errors import InputError
from catalog.formats.frames import read_frames, with_steady_sites
from catalog.imaging.anchoring import Known
from catalog.imaging.frame import Frame
from catalog.imaging.grouping import sequences
from catalog.imaging.lit_body import without_lit_ground
from catalog.imaging.results import Surveyed
from catalog.imaging.sequence import survey_sequence
from catalog.imaging.singles import survey_singly
from catalog.settings import Frames
from jobs.ingest import hot_pixels
from jobs.ingest.files import Report, Request, loading
from jobs.ingest.frame_files import Delivered, exposures_of, sort_out
from jobs.ingest.frame_rows import store_frames
from jobs.ingest.frame_views import with_views
from jobs.ingest.known_stars import earlier_stars, imported_stars
from jobs.ingest.listing import ExposureList
from jobs.ingest.locating import locate
from jobs.progress import progress

SINGLES_AT_ONCE = 8
"""Hot pixels are learned from one batch for the next."""
SHOWN_NOTES = 8

Outcome = Report | InputError


def ingest_frames(
    conn: Connection,
    paths: Sequence[Path],
    request: Request,
    settings: Frames,
    listing: ExposureList | None = None,
) -> Iterator[Outcome]:
    """Load files of frames. One that cannot be used is yielded as its error, and stops no other.

    `listing` is the exposure list of the same call, which the caller loads first.
    """
    delivered: list[Delivered] = []
    with progress("Reading headers", len(paths)) as advance:
        for path in paths:
            try:
                file = read_frames(path, request.options)
            except InputError as error:
                yield error
                continue
            yield from map(InputError, file.refused)
            if not (request.strict and file.refused):
                delivered += [Delivered(frame, path, file.understood, file.notes) for frame in file.frames]
            advance(1)
    steady = with_steady_sites([one.frame for one in delivered])
    new, repeated, clashes = sort_out(
        conn, [replace(one, frame=f) for one, f in zip(delivered, steady, strict=True)]
    )
    yield from clashes
    if repeated:
        yield _repeated(conn, repeated, request)
    new, faults = with_views(conn, new, request, listing)
    yield from faults

    with progress("Measuring frames", len(new)) as advance:
        for batch, is_sequence in _batches(new, settings):
            if request.dry_run:
                yield _report(batch, {"method": "a sequence" if is_sequence else "each frame alone"})
            else:
                yield from _load(conn, batch, request, settings, is_sequence=is_sequence)
                refresh_statistics(conn)
            advance(len(batch))


def _repeated(conn: Connection, repeated: list[Delivered], request: Request) -> Outcome:
    report = _report(repeated, {}, new=False)
    if request.kernels:
        try:
            with loading(conn, "ingest", request) as rev:
                told = locate(rev, exposures_of(conn, repeated), request.kernels, request.bodies)
        except InputError as error:
            return error
        report.understood["geometry"] = told
        report.notes.append("Their pixels are not measured again, so the detections stay as they were.")
    return report


def _batches(new: list[Delivered], settings: Frames) -> list[tuple[list[Delivered], bool]]:
    """Oldest first, each with whether it is a sequence."""
    # A body moves against the stars, and its particles do not go straight.
    near, far = [one for one in new if one.body], [one for one in new if not one.body]
    groups = (
        sequences([one.frame for one in far]) if settings.sequences else [[row] for row in range(len(far))]
    )
    batches = [([far[row] for row in rows], True) for rows in groups if len(rows) > 1]
    alone = sorted(
        near + [far[rows[0]] for rows in groups if len(rows) == 1],
        key=lambda one: (one.frame.camera, one.frame.mjd_utc),
    )
    for _, of_camera in itertools.groupby(alone, key=lambda one: one.frame.camera):
        some = list(of_camera)
        batches += [(some[part], False) for part in slices(len(some), SINGLES_AT_ONCE)]
    return sorted(batches, key=lambda batch: batch[0][0].frame.mjd_utc)


def _load(
    conn: Connection, batch: list[Delivered], request: Request, settings: Frames, *, is_sequence: bool
) -> Iterator[Outcome]:
    """Pixels are measured outside the transaction, so that other loads need not wait for them."""
    frames: list[Frame] = [one.frame for one in batch]
    known = Known(hot_pixels.known(conn, frames[0].camera, frames[0].mjd_utc), imported_stars(conn, frames))
    if is_sequence:
        known = replace(known, earlier=earlier_stars(conn, frames))
    surveyed = (survey_sequence if is_sequence else survey_singly)(frames, known, settings)
    delivery = {id(one.frame): one for one in batch}
    measured = [delivery[id(own.frame)] for own in surveyed.findings]
    cleared = [
        without_lit_ground(own, one.view, settings.relief) if one.view else own
        for own, one in zip(surveyed.findings, measured, strict=True)
    ]
    surveyed = replace(surveyed, findings=cleared)
    traced = {one.body: asdict(one.view.body) for one in measured if one.view}
    located = {}
    with loading(conn, "ingest", request, frames=asdict(settings), body=traced) as rev:
        new, _, _ = sort_out(conn, measured)
        if measured and len(new) == len(measured):
            ids = store_frames(rev, surveyed, measured, request.options)
            if request.kernels:
                located["geometry"] = locate(rev, ids, request.kernels, request.bodies)
            hot_pixels.learn(conn, surveyed.findings)
    yield from (InputError(f"{delivery[id(frame)].file_name}: {why}") for frame, why in surveyed.refused)
    if len(new) < len(measured):  # Another ingest has loaded some of them meanwhile.
        for part, still_sequence in _batches(new, settings):
            yield from _load(conn, part, request, settings, is_sequence=still_sequence)
    elif measured:
        told = located | _findings(surveyed)
        if traced:
            dropped = sum(own.on_body for own in surveyed.findings)
            against = (
                f"{name}'s {'shape' if body['shape'] else 'ellipsoid'}" for name, body in traced.items()
            )
            told["body"] = f"{dropped:,} detections dropped as sunlit ground, by {' and '.join(against)}"
        yield _report(measured, told)


def _findings(surveyed: Surveyed) -> dict[str, str]:
    findings = surveyed.findings
    events = sum(int(np.isfinite(own.found.spots.event_score).sum()) for own in findings)
    told = {"detections": f"{sum(len(own.found) for own in findings):,}", "method": "each frame alone"}
    if surveyed.tracks is not None:
        scatter = np.array([own.scatter for own in findings])
        registered = np.isfinite(scatter).sum()
        told["method"] = f"a sequence, {registered} frames registered to {np.nanmedian(scatter):.2f} pixel"
        told["detections"] += f", of which {events:,} showed against the other frames" * (events > 0)
        told["tracks"] = f"{len(surveyed.tracks.supports):,}"
    return told


def _report(batch: Sequence[Delivered], told: dict[str, str], *, new: bool = True) -> Report:
    """One for many files. What is understood of them is that of the first."""
    batch = sorted(batch, key=lambda one: one.frame.mjd_utc)
    first, last = batch[0], batch[-1]
    name = first.file_name + f" to {last.file_name}" * (last.path != first.path)
    notes = list(dict.fromkeys(note for one in batch for note in one.notes))
    return Report(
        name, "frames", first.understood | told, notes[:SHOWN_NOTES], len(batch) * new, len(batch) * (not new)
    )
