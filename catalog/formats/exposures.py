"""A list of exposures."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Columns, Floats, group_starts, mask_of
from catalog.formats import positions, values
from catalog.formats.arrays import first_alike, flags, floats, lists, numbers_among, objects
from catalog.formats.columns import Field, Vocabulary
from catalog.formats.detections import Looks, read_looks
from catalog.formats.opening import open_table
from catalog.formats.rows import Batch, Reading, Rows
from catalog.formats.times import time_fields, time_scale
from catalog.formats.values import Options
from catalog.settings import EARTH
from catalog.sky import outlines
from catalog.sky.directions import DEGREE, SQUARE_DEGREE, ra_dec, unit_vectors, wrap_ra

MAX_CORNERS = 200
MAX_POLYGON_RADIUS = 80 * DEGREE
"""Which side of a polygon is its inside is plain only well within a hemisphere."""
_CORNER_PAIRS_AT_ONCE = 1_000_000

GEOMETRY_FIELDS = (
    Field("body"),
    *(Field(f"{what}_{axis}", unit="km") for what in ("observer", "sun") for axis in "xyz"),
)
_FIELDS = (
    replace(values.EXPOSURE, spellings=(*values.EXPOSURE.spellings, "name|id")),
    replace(values.RA, spellings=(*values.RA.spellings, "(field|cent(er|re))ra"), required=False),
    replace(values.DEC, spellings=(*values.DEC.spellings, "(field|cent(er|re))dec"), required=False),
    Field("radius", ("(field|fov)radius",), "deg"),
    Field("corners", ("polygon|footprint",)),
    Field("limit_mag", ("lim(it|iting)?mag(nitude)?|maglim(it)?|depth",), "mag"),
    values.BAND,
    values.SITE,
    *GEOMETRY_FIELDS,
)
EXPOSURE_FIELDS = (*time_fields(Options()), *_FIELDS)


@dataclass(frozen=True)
class Listed(Columns):
    """Valid rows, in degrees. The cone is the footprint or lies around it; NaN where none is given."""

    looks: Looks
    ra: Floats
    dec: Floats
    radius: Floats
    corners: pa.Array
    area: Floats
    limit_mag: Floats
    body: NDArray[Any]
    observer_km: Floats
    sun_km: Floats


@contextmanager
def open_exposures(path: Path, options: Options) -> Iterator[Reading[Listed]]:
    with open_table(path, Vocabulary(EXPOSURE_FIELDS, options.columns).score, options.encoding) as table:
        fields = (*time_fields(options, table), *_FIELDS)
        layout = Vocabulary(fields, options.columns, options.units).understand(table)
        if unused := [name for index in layout.unused() if (name := table.headers[index].name)]:
            layout.note(f"Columns not used: {', '.join(unused)}.")
        batches = (_read(Rows(layout, chunk), options) for chunk in table.chunks)
        yield Reading(layout, batches, time_scale(layout, options))


def _read(rows: Rows, options: Options) -> Batch[Listed]:
    looks = read_looks(rows, options)
    ra, dec = positions.read_position(rows, required=False)
    radius = rows.number("radius")
    if (usual := rows.layout.convention.radius_deg) and "radius" not in rows:
        radius[~np.isnan(ra)] = usual
        rows.layout.understood["footprint"] = f"a circle of {usual:g} degrees' radius"
    rows.reject((radius < 1e-9) | (radius > 180), "radius", "is not above 0 and at most 180 degrees")
    rows.require("ra", ra, where=~np.isnan(radius) & flags(rows.text("corners").is_null()))
    area = outlines.cone_area(radius * DEGREE) / SQUARE_DEGREE

    corners, polygon = _read_corners(rows)
    ra[polygon], dec[polygon], radius[polygon], area[polygon] = _measure(rows, corners, polygon)
    if (np.isnan(radius) & rows.good).any():
        rows.layout.note(
            "Where there is no radius or corners, the footprint is inferred from the detections."
        )
    ra[np.isnan(radius)] = dec[np.isnan(radius)] = np.nan

    limit_mag, body = values.read_magnitude(rows, "limit_mag"), _read_body(rows)
    observer, sun = _read_vector(rows, "observer"), _read_vector(rows, "sun")

    # Two accounts of one exposure cannot both be kept. Without a name, only the place tells tiles apart.
    place = [np.where(looks.name == "", column, 0.0) for column in (ra, dec)]
    identity = [rows.good, looks.name, looks.mjd_utc, looks.site, looks.band, *place]
    account = [*identity, ra, dec, radius, area, limit_mag, body, *observer.T, *sun.T]
    same = first_alike(identity)
    rows.reject(same != first_alike(account), "exposure", "is listed above with other values; keep one row")
    listed = Listed(looks, ra, dec, radius, corners, area, limit_mag, body, observer, sun)
    return rows.batch(listed, repeats=same != np.arange(len(rows)))


def _read_body(rows: Rows) -> NDArray[Any]:
    """Letter case is free in a body's name, and the catalog knows the Earth by one spelling."""
    body = rows.name("body").fill_null("")
    return objects(pc.if_else(pc.equal(pc.ascii_lower(body), EARTH), EARTH, body))


def _read_vector(rows: Rows, what: str) -> Floats:
    vector = np.stack([rows.number(f"{what}_{axis}") for axis in "xyz"], axis=1)
    blank = np.isnan(vector)
    partial = blank.any(axis=1) & ~blank.all(axis=1) & rows.good
    for pattern, count in zip(*np.unique(blank[partial], axis=0, return_counts=True), strict=True):
        lacking = " and ".join(f"{what}_{axis}" for axis in np.array(list("xyz"))[pattern])
        told = f"Rows that lack {lacking}, and are loaded without their {what}_x/y/z"
        rows.layout.counts[told] += int(count)
    return np.where(blank.any(axis=1, keepdims=True), np.nan, vector)


def _read_corners(rows: Rows) -> tuple[pa.Array, Bools]:
    """Each row's list of ra, dec, ra, dec and so on, and which rows have one."""
    text = pc.replace_substring_regex(rows.text("corners"), r"(?i)^polygon\s*(icrs|j2000|fk5)?", "")
    text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
    if rows.layout.table.decimal_comma:
        has_points = pc.match_substring(text, ".")
        text = pc.if_else(has_points, text, pc.replace_substring_regex(text, r"(\d),(\d)", r"\1.\2"))
    words = pc.utf8_split_whitespace(
        pc.utf8_trim_whitespace(pc.replace_substring_regex(text, r"[][(){},;]", " "))
    )
    row, numbers = pc.list_parent_indices(words).to_numpy(), numbers_among(words.flatten())
    count = np.bincount(row, minlength=len(rows))
    malformed = mask_of(row[~np.isfinite(numbers)], len(rows)) | (count % 2 == 1) | (count < 6)
    given = flags(text.is_valid())
    rows.reject(given & malformed, "corners", "is not three or more pairs of ra and dec in degrees")
    rows.reject(count > 2 * MAX_CORNERS, "corners", f"has more than the limit of {MAX_CORNERS} corners")

    row, (ra, dec) = row[rows.good[row]][::2], numbers[rows.good[row]].reshape(-1, 2).T
    rows.reject(mask_of(row[(np.abs(ra) > 360) | (np.abs(dec) > 90)], len(rows)), "corners", "is off the sky")
    pairs, starts = np.stack([wrap_ra(ra), dec], axis=1), group_starts(row, len(rows))
    last = np.diff(row, append=-1) != 0
    closes = last & (pairs == pairs[starts[row]]).all(axis=1)  # A ring may end with its first corner.
    kept = rows.good[row] & ~closes
    return lists(2 * group_starts(row[kept], len(rows)), pairs[kept].ravel()), given & rows.good


def _measure(rows: Rows, corners: pa.Array, polygon: Bools) -> tuple[Floats, Floats, Floats, Floats]:
    """The cone around each polygon, and its area."""
    chosen = corners.filter(polygon)
    points, starts = unit_vectors(*floats(chosen.flatten()).reshape(-1, 2).T), chosen.offsets.to_numpy() // 2
    centre, radius = outlines.bounding_cones(points, starts)
    area = outlines.polygon_areas(points, starts)
    step = _CORNER_PAIRS_AT_ONCE // int(np.diff(starts).max(initial=1)) ** 2
    crossed = np.zeros(len(chosen), bool)
    for at in range(0, len(chosen), step):
        part = starts[at : at + step + 1]
        crossed[at : at + step] = outlines.crosses_itself(points[part[0] : part[-1]], part - part[0])
    for bad, problem in (
        (radius > MAX_POLYGON_RADIUS, "spans nearly half the sky or more; give a centre and radius instead"),
        (crossed, "has sides that cross; list the corners in order around the field"),
        (area < 1e-9 * radius**2, "encloses no area"),
    ):
        rows.reject(mask_of(np.flatnonzero(polygon)[bad], len(rows)), "corners", problem)
    return *ra_dec(centre), radius / DEGREE, area / SQUARE_DEGREE
