"""What the fields of the IAU's Astrometry Data Exchange Standard mean, in whichever format they came.

Times, positions, errors and magnitudes are read as in any table. This is the rest: which records are
directions on the sky, what object they name, and where the observer was.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Floats
from catalog.errors import InputError
from catalog.formats import positions
from catalog.formats.arrays import concatenate, converted, flags, no_text, objects, only
from catalog.formats.columns import Field, key
from catalog.formats.designations import unpack
from catalog.formats.limits import MAX_COLUMNS
from catalog.formats.rows import NO_VALUE, Rows
from catalog.formats.table import Header, Table
from catalog.sky.constants import AU_KM
from catalog.sky.directions import DEGREE, wrap_ra
from catalog.sky.sites import site_named

EARTH = 399
"""As SPICE numbers the bodies."""
COARSE_ARCSEC = 5.0
"""Rounding beyond this outweighs any usual error of measurement."""
_OFFSET_ARCSEC = 60.0
"""No body that occults a star is seen farther from it."""
_FARTHEST_KM = 1_000 * AU_KM

_NOT_OPTICAL = {  # the field that only such a record has
    "trx": "radar",
    "delay": "radar",
    "doppler": "radar",
    "obsCenter": "offset",
}
_OCCULTATION = ("raStar", "decStar", "deltaRA", "deltaDec", "dist", "pa")
_POSITION = ("pos1", "pos2", "pos3")
_KEPT = ("permID", "provID", "trkSub", "mode", "precRA", "precDec", "deprecated", "sys", "ctr", *_POSITION)


def headers(file: str, names: Iterable[str]) -> list[Header]:
    """The headers of a table with these fields."""
    found = [Header(name, time_scale="utc" if key(name) == "obstime" else "") for name in names]
    if len(found) > MAX_COLUMNS:
        raise InputError(f"{file} has {len(found):,} different fields; the limit is {MAX_COLUMNS:,}.")
    return found


def aligned(columns: Mapping[str, pa.Array], names: Iterable[str], rows: int) -> list[pa.Array]:
    """Some records' columns in the places that the whole file gives them."""
    return [columns[name] if name in columns else no_text(rows) for name in names]


def describes(table: Table) -> bool:
    keys = {key(header.name) for header in table.headers}
    return "obstime" in keys and not keys.isdisjoint(("stn", "trx"))


def fields(table: Table, plain: Sequence[Field]) -> list[Field]:
    """The plain columns of detections, and those of the standard."""
    keys = {key(header.name) for header in table.headers}
    found = [replace(f, spellings=("obsid", *f.spellings)) if f.name == "id" else f for f in plain]
    if not keys.isdisjoint(map(key, (*_NOT_OPTICAL, "raStar"))):  # Such a file may have no ra at all.
        found = [replace(wanted, required=False) for wanted in found]
    return [*found, *(Field(name, kept=True) for name in (*_KEPT, *_NOT_OPTICAL, *_OCCULTATION))]


def keep_optical(rows: Rows) -> None:
    """Set aside, and count, the records that are no measured direction or are not to be used."""

    def set_aside(which: Bools, name: str, sort: str, why: str) -> None:
        rows.layout.counts[f"{sort.capitalize()} records set aside"] += int((which & rows.good).sum())
        rows.reject(which, name, f"marks the record as {sort}, {why}")

    no_direction = "and only those of ra and dec are used"
    for name, sort in _NOT_OPTICAL.items():
        set_aside(flags(_word(rows, name).is_valid()), name, sort, no_direction)
    set_aside(_is(rows, "mode", "OFF"), "mode", "offset", no_direction)
    set_aside(_is(rows, "deprecated", "X"), "deprecated", "deprecated", "so no orbit should rest on it")


def read_position(rows: Rows, _mjd: Floats) -> tuple[Floats, Floats]:
    """Degrees. An occultation gives the star's place, and the object's offset from it in arcseconds."""
    occulted = flags(_word(rows, "raStar").is_valid()) & flags(_word(rows, "ra").is_null())
    ra, dec = positions.read_position(rows, required=~occulted)
    if occulted.any():
        star_ra, star_dec, east, north, distance, angle = (rows.number(name) for name in _OCCULTATION)
        east = np.where(np.isnan(east), distance * np.sin(angle * DEGREE), east)
        north = np.where(np.isnan(north), distance * np.cos(angle * DEGREE), north)
        whole = (np.abs(star_ra) <= 360) & (np.abs(star_dec) < 90) & (np.hypot(east, north) < _OFFSET_ARCSEC)
        problem = "marks an occultation, which needs decStar and a small deltaRA and deltaDec, or dist and pa"
        rows.reject(occulted & ~whole, "raStar", problem)
        placed = occulted & whole
        ra[placed] = wrap_ra((star_ra + east / 3600 / np.cos(star_dec * DEGREE))[placed])
        dec[placed] = np.clip(star_dec + north / 3600, -90, 90)[placed]
    return ra, dec


def read_label(rows: Rows) -> pa.Array:
    """The most lasting name. A tracklet's is the observer's own, and is never read as a designation."""
    designation = pc.coalesce(_word(rows, "permID"), _word(rows, "provID"))
    return pc.coalesce(converted(designation, _unpacked, pa.string()), rows.text("trkSub"))


def read_observer(rows: Rows, site: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
    """Each row's site, which for a roving observer is a place; and a spacecraft's geocentric km, or NaN."""
    roving, in_km, in_au = (_is(rows, "sys", system) for system in ("WGS84", "ICRF_KM", "ICRF_AU"))
    located = roving | in_km | in_au
    rows.reject(flags(_word(rows, "sys").is_valid()) & ~located, "sys", "is not WGS84, ICRF_KM or ICRF_AU")
    centre = rows.number("ctr")
    rows.reject(located & (centre != EARTH), "ctr", f"is not {EARTH}; give the position from the Earth")
    position = np.stack([rows.number(name) for name in _POSITION], axis=1)
    for name, part in zip(_POSITION, position.T, strict=True):
        rows.require(name, part, where=located)
        rows.reject(np.abs(part) > _FARTHEST_KM / np.where(in_au, AU_KM, 1), name, "is beyond 1,000 au")
    rows.reject(
        ~located & ~np.isnan(position).all(axis=1), "sys", "has no value, so pos1 to pos3 mean nothing"
    )
    remedy = "give the observer's position in a second line, or in sys, ctr and pos1 to pos3"
    moves = flags(converted(pa.array(site, pa.string()), _moves, pa.bool_()))
    rows.reject(moves & ~located, "site", f"has no fixed place; {remedy}")

    site = site.copy()
    site[roving] = _places(position[roving])
    problem = "with pos2 and pos3 is no east longitude, latitude and height in metres"
    rows.reject(roving & (site == ""), "pos1", problem)
    position[~(rows.good & (in_km | in_au))] = np.nan
    return site, position * np.where(in_au, AU_KM, 1)[:, None]


def read_coarse_steps(rows: Rows, dec: Floats) -> tuple[Floats, Floats]:
    """The last digit of a coarsely written position, east and north in arcseconds on the sky; else NaN."""
    east, north = 15 * rows.number("precRA") * np.cos(dec * DEGREE), rows.number("precDec")
    steps = np.stack([east, north])
    coarse = (steps.max(axis=0) > COARSE_ARCSEC) & ((steps > 1e-9) & (steps < 1e9)).all(axis=0)
    return np.where(coarse, east, np.nan), np.where(coarse, north, np.nan)


def _unpacked(designation: str) -> str:
    """A data frame writes 433.0 for 433, and a web page a no-break space for a space."""
    name = " ".join(designation.split()).removesuffix(".0")
    return unpack(name) or name


def _word(rows: Rows, name: str) -> pa.Array:
    text = rows.text(name)
    return only(~flags(pc.match_substring_regex(text, NO_VALUE)), text)


def _is(rows: Rows, name: str, word: str) -> Bools:
    return flags(pc.equal(pc.ascii_upper(rows.text(name)), word))


def _moves(code: str) -> bool:
    """Whether it stands for a spacecraft or a roving observer."""
    return (site := site_named(code)) is not None and site.longitude is None


def _places(position: Floats) -> NDArray[Any]:
    """The site at each longitude, latitude and height; empty where that is no place on the Earth."""
    parts = (pc.cast(pa.array(part), pa.string()) for part in position.T)
    return objects(converted(concatenate(*parts, between=","), _code_of, pa.string()))


def _code_of(place: str) -> str:
    return site.code if (site := site_named(place)) else ""
