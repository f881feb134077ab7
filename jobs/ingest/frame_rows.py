"""Write what frames showed: their exposures, observations, spots and tracks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from psycopg import Connection

from catalog.arrays import NONE, Floats, Ints, group_best, patched
from catalog.db.backlog import queue_new_exposures
from catalog.db.bulk import Ragged, copy_in, fetch, reserve_ids
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.formats.detections import Looks
from catalog.formats.values import Options
from catalog.imaging.frame import Frame
from catalog.imaging.plane import Plane, grid_on, middle_of
from catalog.imaging.results import Findings, Surveyed
from catalog.sky import outlines
from catalog.sky.cells import cell_of
from catalog.sky.directions import ARCSEC, DEGREE, SQUARE_DEGREE, ra_dec, separation
from jobs.ingest import exposures
from jobs.ingest.files import FileRecord
from jobs.ingest.frame_files import Delivered

SQL = statements(__file__)

FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
MAG_PER_SHARE = 2.5 / math.log(10)
LEAST_MAG_ERROR, SATURATED_MAG_ERROR = 0.02, 0.5
"""The flat field's part; and all that is known of a source whose core is lost."""
_AROUND = [0, 1, 2, 5, 8, 7, 6, 3]
"""The corners and the middles of the sides, in a grid of three by three."""

Table = dict[str, Any]


def store_frames(rev: Revision, surveyed: Surveyed, delivered: Sequence[Delivered], options: Options) -> Ints:
    """`delivered` has a row for each of the findings. Gives their exposures."""
    findings = surveyed.findings
    files = _files(rev, findings, delivered, options)
    outlined = [_exposure(own) for own in findings]
    ids = _store_exposures(rev, findings, _joined(outlined))
    in_sequence = np.array([surveyed.tracks is not None and np.isfinite(own.scatter) for own in findings])
    frames = _joined(
        [_frame(own, float(row["area"][0])) for own, row in zip(findings, outlined, strict=True)]
    )
    placed = {"exposure_id": ids, "file_id": files, "sequence_id": np.where(in_sequence, ids[0], np.nan)}
    copy_in(rev.conn, "ledger.frames", frames | placed)

    counts = [len(own.found) for own in findings]
    seen, spots = (_joined(tables) for tables in zip(*map(_detections, findings), strict=True))
    seen |= {"exposure_id": np.repeat(ids, counts), "file_id": np.repeat(files, counts)}
    order = np.lexsort((seen["cell"], seen["exposure_id"]))
    number = reserve_ids(rev.conn, "ledger.observations", len(order))
    copy_in(rev.conn, "ledger.observations", {name: c[order] for name, c in seen.items()} | {"id": number})
    spots = {name: column[order] for name, column in spots.items()}
    copy_in(
        rev.conn, "ledger.spots", spots | {"observation_id": number, "cutout": _as_bytes(spots["cutout"])}
    )

    if (tracks := surveyed.tracks) is not None:
        names = (f"{name}_support" for name in ("data", "trail", "temperature", "direction"))
        members = Ragged(tracks.members.starts, patched(number, order, number)[tracks.members.member])
        fixed = {"made_in": rev.id, "sequence_id": ids[0], "observation_ids": members}
        copy_in(rev.conn, "ledger.frame_tracks", dict(zip(names, tracks.supports.T, strict=True)) | fixed)
        rev.summary.update(tracks=len(tracks.supports))
    queue_new_exposures(rev.conn, ids)
    rev.summary.update(frames=len(ids), observations=len(order))
    return ids


def _files(
    rev: Revision, findings: Sequence[Findings], delivered: Sequence[Delivered], options: Options
) -> Ints:
    ids = []
    for own, one in zip(findings, delivered, strict=True):
        record = FileRecord(rev, one.path, "frames", options, strict=False)
        record.report.loaded, record.report.understood = len(own.found), one.understood
        record.save()
        ids.append(record.id)
    return np.array(ids)


def looks_of(frames: Sequence[Frame]) -> Looks:
    name, site, band = (
        np.array([getattr(f, c) for f in frames], dtype=object) for c in ("name", "site", "band")
    )
    return Looks(name, np.array([frame.mjd_utc for frame in frames]), site, band)


def listed_for(conn: Connection, looks: Looks) -> Ints:
    """The listed exposure of each frame's name and time, if that is empty; or else NONE."""
    held = exposures.held_near(conn, looks)
    framed = fetch(conn, SQL["framed"], {"ids": held.id})["exposure_id"]
    held = held[held.listed & (held.detections == 0) & ~np.isin(held.id, framed)]
    pairs = exposures.candidates(looks, held)
    pairs = pairs[group_best(pairs.look, -pairs.cost)]
    pairs = pairs[group_best(pairs.held, -pairs.cost)]
    ids: Ints = patched(np.full(len(looks), NONE), pairs.look, held.id[pairs.held])
    return ids


def _store_exposures(rev: Revision, findings: Sequence[Findings], measured: Table) -> Ints:
    """A frame fills its listed exposure, or else it is a new one."""
    looks = looks_of([own.frame for own in findings])
    ids = listed_for(rev.conn, looks)
    ids[ids == NONE] = reserve_ids(rev.conn, "ledger.exposures", int((ids == NONE).sum()))

    exposures.add_sites(rev.conn, looks.site)
    rev.conn.execute(SQL["stage"])
    told = {
        "id": ids,
        "name": looks.name,
        "mjd_utc": looks.mjd_utc,
        "site": exposures.or_geocentre(looks.site),
        "band": looks.band,
    }
    copy_in(rev.conn, "pg_temp.framed", told | measured)
    rev.conn.execute(SQL["apply"], {"revision": rev.id})
    rev.conn.execute(SQL["unstage"])
    return ids


def _exposure(own: Findings) -> Table:
    corners, starts = own.plate.to_sky(grid_on(own.frame, 3)[_AROUND]), np.array([0, len(_AROUND)])
    centre = own.plate.to_sky(middle_of(own.frame))
    return dict(zip(("ra", "dec"), ra_dec(centre), strict=True)) | {
        "radius": outlines.radii(corners, starts, centre) / DEGREE,
        "corners": np.column_stack(ra_dec(corners)).reshape(1, -1),
        "area": outlines.polygon_areas(corners, starts) / SQUARE_DEGREE,
        "limit_mag": own.frame.zero_point - 2.5 * math.log10(own.conditions.faintest_flux),
        "detections": len(own.found),
    }


def _frame(own: Findings, area_deg2: float) -> Table:
    frame, conditions = own.frame, own.conditions
    scale, middle = Plane.of(frame).scale / ARCSEC, middle_of(frame)
    shift = separation(own.plate.to_sky(middle), frame.plate.to_sky(middle)) / ARCSEC
    return {
        "extension": frame.extension,
        "camera": np.array([frame.camera], dtype=object),
        "width": frame.shape[1],
        "height": frame.shape[0],
        "seconds": frame.seconds or np.nan,
        "pixel_scale": scale,
        "fwhm": FWHM_PER_SIGMA * conditions.seeing.sigma * scale,
        "star_trail": conditions.seeing.length * scale,
        "sky": conditions.sky,
        "noise": conditions.noise,
        "zero_point": frame.zero_point - 2.5 * math.log10(frame.seconds or 1.0),
        "limit_instrumental_mag": _instrumental(np.array([conditions.faintest_flux]), frame.seconds),
        "false_density": conditions.false_count / area_deg2,
        "flattening": np.array([conditions.flattening], dtype=object),
        "stacked": own.stacked,
        "shift": np.nan if own.plate is frame.plate else shift,
        "scatter": own.scatter * scale,
    }


def _detections(own: Findings) -> tuple[Table, Table]:
    """The rows of `observations` and of `spots`. Without a zero point, only the second have a magnitude."""
    frame, spots = own.frame, own.found.spots
    direction, covariance, trail = own.on_sky()
    sigma_ra, sigma_dec = np.sqrt(covariance[:, 0, 0]), np.sqrt(covariance[:, 1, 1])
    mag = frame.zero_point - 2.5 * np.log10(spots.flux)
    floor = np.where(spots.saturated, SATURATED_MAG_ERROR, LEAST_MAG_ERROR)
    observations = dict(zip(("ra", "dec"), ra_dec(direction), strict=True)) | {
        "cell": cell_of(direction),
        "mjd_utc": np.full(len(spots), frame.mjd_utc),
        "sigma_ra": sigma_ra / ARCSEC,
        "sigma_dec": sigma_dec / ARCSEC,
        "corr": (covariance[:, 0, 1] / (sigma_ra * sigma_dec)).clip(-0.999999, 0.999999),
        "mag": mag,
        "mag_err": np.where(
            np.isnan(mag), np.nan, np.hypot(MAG_PER_SHARE * spots.flux_error / spots.flux, floor)
        ),
    }
    has_angle = spots.shape.length > spots.shape.sigma
    return observations, {
        "x": spots.place[:, 0] + 1,
        "y": spots.place[:, 1] + 1,
        "instrumental_mag": _instrumental(spots.flux, frame.seconds),
        "snr": spots.snr,
        "quality": spots.quality,
        "trail_length": np.hypot(*trail.T) / ARCSEC * has_angle,
        "trail_angle": np.where(has_angle, np.degrees(np.arctan2(*trail.T)) % 180, np.nan),
        "saturated": spots.saturated,
        "event_score": spots.event_score,
        "cutout_binning": own.found.binning,
        "cutout": own.found.cutout,
    }


def _instrumental(flux: Floats, seconds: float) -> Floats:
    return -2.5 * np.log10(flux / (seconds or 1.0))


def _joined(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([np.atleast_1d(table[name]) for table in tables]) for name in tables[0]}


def _as_bytes(squares: Any) -> pa.Array:
    size = math.prod(squares.shape[1:])
    return pa.Array.from_buffers(pa.binary(size), len(squares), [None, pa.py_buffer(squares.ravel())])
