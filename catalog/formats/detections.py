"""A table of detections."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Columns, Floats
from catalog.errors import InputError
from catalog.formats import ades, magnitudes, mpcorb, omm, position_errors, positions, tdm, tdm_angles, values
from catalog.formats.arrays import floats, objects
from catalog.formats.columns import Field, Layout, Vocabulary, key, lacking
from catalog.formats.opening import open_table
from catalog.formats.position_errors import first
from catalog.formats.rows import Reading, Rows
from catalog.formats.surveys import convention_of
from catalog.formats.table import Table
from catalog.formats.times import MJD, read_time, time_fields, time_scale
from catalog.formats.values import Options
from catalog.sky.time import SECOND

if TYPE_CHECKING:
    from catalog.formats.table_header import FrameHeader

_MANY_TIMES = 5
_PIXELS = tuple(
    Field(
        axis, (f"{axis}winimage", f"{axis}image", f"{axis}(centroid|cen|pix|pixel|pos)"), "pix", required=True
    )
    for axis in "xy"
)
_FIELDS = (
    values.RA,
    values.DEC,
    Field(
        "id",
        ("(detection|det|observation|diasource)id|candid|observation|unwisedetid", "sourceid"),
        ucds=(r"meta\.id;meta\.main|id_main",),
    ),
    values.EXPOSURE,
    *position_errors.FIELDS,
    *magnitudes.FIELDS,
    values.BAND,
    values.SITE,
    Field("label", ("designation|(object|obj)(id|name)?|oid|target(name)?",)),
)
DETECTION_FIELDS = (*time_fields(Options()), *_FIELDS, *_PIXELS)


@dataclass(frozen=True)
class Looks(Columns):
    """What tells one exposure from another. Text is empty where it is not known."""

    name: NDArray[Any]
    mjd_utc: Floats
    site: NDArray[Any]
    band: NDArray[Any]


@dataclass(frozen=True)
class Detections(Columns):
    """Valid rows, in degrees and arcseconds. A missing number is NaN and a missing text null."""

    looks: Looks
    ra: Floats
    dec: Floats
    sigma_ra: Floats
    sigma_dec: Floats
    corr: Floats
    mag: Floats
    mag_err: Floats
    name: pa.Array
    label: pa.Array
    extra: pa.Array
    observer_km: Floats
    """A spacecraft from the centre of the Earth, in ICRS axes."""
    apparent: Bools
    """Two columns: whether the direction has the aberration of the Earth's orbit in it, and of its spin."""


Reader = Callable[[Rows, Options], Detections]
PositionReader = Callable[[Rows, Floats], tuple[Floats, Floats]]


@contextmanager
def open_detections(
    path: Path, options: Options, listed: Looks | None = None
) -> Iterator[Reading[Detections]]:
    """A table that names its exposures and has no times takes them from those `listed`."""
    score = Vocabulary(DETECTION_FIELDS, options.columns).score
    with open_table(path, score, options.encoding, options.table) as table:
        if table.format == mpcorb.FORMAT or omm.describes(table):
            raise InputError(f"{path} holds orbits, not detections. Load it with `skyledger import`.")
        if convention_of([key(header.name) for header in table.headers]).lists_exposures:
            raise InputError(f"{path} is a list of exposures, not of detections. Give it with --exposures.")
        layout, options, read = _understand(table, options, listed)
        if "mag" in layout and "mag_err" not in layout and "mag_err" not in options.columns:
            magnitudes.find_error_of_magnitude(layout)
        chunks = (Rows(layout, chunk) for chunk in table.chunks)
        batches = (rows.batch(read(rows, options)) for rows in chunks)
        yield Reading(layout, batches, time_scale(layout, options))


def _understand(table: Table, options: Options, listed: Looks | None) -> tuple[Layout, Options, Reader]:
    """The table's columns, the options with what its header adds to them, and its reader."""

    def layout_of(*fields: Field) -> Layout:
        return Vocabulary(fields, options.columns, options.units).understand(table)

    if table.format.startswith(tdm.FORMAT):
        return layout_of(*tdm_angles.fields((Field("mjd", required=True), *_FIELDS))), options, _read_tdm
    if ades.describes(table):
        return layout_of(*time_fields(options, table), *ades.fields(table, _FIELDS)), options, _read_ades

    read_position: PositionReader = _on_the_sky
    frame = _frame_of(table, options)
    in_pixels = options.wcs or _has_only_pixels(table, options)
    named = Vocabulary((values.EXPOSURE,)).names_any([header.name for header in table.headers])
    dated = any(header.epoch_year or header.description for header in table.headers)
    times = time_fields(options, table, required=not (frame or listed or named or dated))
    if in_pixels:
        if not (frame and frame.is_solved):
            raise InputError(
                f"{table.file} has positions in pixels, and no WCS to put them on the sky. Give the solved "
                "frame's header with --wcs FILE, or name ra and dec with --column ra=HEADER."
            )
        layout, read_position = layout_of(*times, *_PIXELS, *_FIELDS[2:]), frame.read_pixels
    else:
        layout = layout_of(*times, *_FIELDS)
    if frame and frame.is_exposure:
        options = frame.completing(layout, options)
    if "mjd" in layout or options.time:
        listed = None
    elif listed is None or "exposure" not in layout:
        options, listed = _at_stated_epoch(layout, options), None
    else:
        layout.understood["time_at"] = "that of each row's exposure in the list"
    return layout, options, partial(_read, read_position=read_position, listed=listed)


def _frame_of(table: Table, options: Options) -> "FrameHeader | None":
    if not options.wcs and table.keywords.keys().isdisjoint(("EXPTIME", "EXPOSURE", "XPOSURE", "CTYPE1")):
        return None
    from catalog.formats.table_header import FrameHeader  # The readers of frames are slow to import.

    return FrameHeader.of(table, options)


def _has_only_pixels(table: Table, options: Options) -> bool:
    names = [header.name for header in table.headers]
    on_the_sky = "ra" in options.columns or any("pos.eq" in header.ucd for header in table.headers)
    on_the_sky = on_the_sky or Vocabulary((values.RA, values.DEC)).names_any(names)
    in_pixels = "x" in options.columns or Vocabulary(_PIXELS).names_any(names)
    return in_pixels and not on_the_sky and "z" not in map(key, names)


def _at_stated_epoch(layout: Layout, options: Options) -> Options:
    if (year := positions.stated_epoch(layout)) is None:
        by_list = ", or a list of its exposures with --exposures FILE" * ("exposure" in layout)
        raise lacking(layout.table, replace(MJD, instead=MJD.instead + by_list))
    layout.understood["time_at"] = f"the epoch of its positions, {year:g}"
    return replace(options, time=repr(year), time_at="middle")


def read_looks(rows: Rows, options: Options, listed: Looks | None = None) -> Looks:
    names = rows.name("exposure").fill_null("")
    mjd = read_time(rows, options) if listed is None else _listed_time(rows, names, listed)
    return Looks(objects(names), mjd, values.read_site(rows, options), values.read_band(rows))


def _listed_time(rows: Rows, names: pa.Array, listed: Looks) -> Floats:
    known, row, count = np.unique(listed.name, return_index=True, return_counts=True)
    times = pa.array(np.where((count == 1) & (known != ""), listed.mjd_utc[row], np.nan))
    mjd = floats(times.take(pc.index_in(names, pa.array(known, pa.string()))))
    rows.reject(np.isnan(mjd), "exposure", "is not in the exposure list just once, so the row has no time")
    return mjd


def _on_the_sky(rows: Rows, _mjd: Floats) -> tuple[Floats, Floats]:
    return positions.read_position(rows)


def _read(
    rows: Rows, options: Options, read_position: PositionReader = _on_the_sky, listed: Looks | None = None
) -> Detections:
    looks = read_looks(rows, options, listed)
    _warn_of_lengths_as_names(rows.layout, looks)
    return _measured(rows, options, looks, *read_position(rows, looks.mjd_utc))


def _measured(rows: Rows, options: Options, looks: Looks, ra: Floats, dec: Floats) -> Detections:
    """With the errors, magnitudes and names of the rows."""
    measured = (
        *position_errors.read_errors(rows, dec, options.sigma_arcsec),
        *magnitudes.read_magnitudes(rows),
    )
    texts = rows.text("id"), rows.text("label"), rows.extras()
    at_its_site = np.broadcast_to(np.nan, (len(rows), 3))
    apparent = np.full((len(rows), 2), options.directions == "apparent")
    return Detections(looks, ra, dec, *measured, *texts, at_its_site, apparent)


def _read_ades(rows: Rows, options: Options) -> Detections:
    """As any table, and then what only ADES says."""
    ades.keep_optical(rows)
    found = _read(rows, replace(options, sigma_arcsec=None), ades.read_position)
    site, observer_km = ades.read_observer(rows, found.looks.site)
    stand_in = options.sigma_arcsec or np.nan
    east, north = (np.fmax(step, stand_in) for step in ades.read_coarse_steps(rows, found.dec))
    return replace(
        found,
        looks=replace(found.looks, site=site),
        sigma_ra=first(found.sigma_ra, east),
        sigma_dec=first(found.sigma_dec, north),
        label=found.label if "label" in options.columns else pc.coalesce(found.label, ades.read_label(rows)),
        observer_km=observer_km,
    )


def _read_tdm(rows: Rows, options: Options) -> Detections:
    tdm_angles.keep_usable(rows)
    mjd, site = tdm_angles.read_time(rows, options), tdm_angles.read_site(rows, options)
    looks = Looks(objects(rows.name("exposure").fill_null("")), mjd, site, values.read_band(rows))
    found = _measured(rows, options, looks, *tdm_angles.read_position(rows, mjd))
    mag = values.plausible_magnitude(found.mag + tdm_angles.correction(rows, "MAG"))
    return replace(found, mag=mag, apparent=tdm_angles.read_aberration(rows, options))


def _warn_of_lengths_as_names(layout: Layout, looks: Looks) -> None:
    """To many observers, a column headed `exposure` holds seconds."""
    if layout.key("exposure") == "exposure" and len(looks) and re.fullmatch(r"[\d.]+", looks.name[0]):
        times = np.unique(looks.mjd_utc[looks.name == looks.name[0]])
        if (np.diff(times) > SECOND).sum() >= _MANY_TIMES:
            layout.note(
                f"The exposure named {looks.name[0]} has many times. If the column is a length and not a "
                "name, give --column exposure= to leave it out."
            )
