"""What the fields of a TLE or an OMM mean: the orbit and names of each satellite."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from sgp4.alpha5 import from_alpha5

from catalog.arrays import Bools, Floats, group_best, mask_of
from catalog.formats import omm, tle
from catalog.formats.arrays import codes, concatenate, converted, flags, floats, only
from catalog.formats.ccsds_times import read_epoch
from catalog.formats.designations import CATALOG_ID
from catalog.formats.known import Entries
from catalog.formats.rows import Batch, Rows
from catalog.kinds.base import Known
from catalog.kinds.satellite.known import SHORTEST_PERIOD_MINUTES, ElementSets, known_states
from catalog.sky.time import calendar_to_mjd

_MINUTES_A_DAY = 1_440
_FIRST_YEAR = 1957
"""A year of two digits is one of the hundred from this."""
_GREATEST_BSTAR = 1e3
"""Per radius of the Earth. A TLE's field could say more, but no object has a tenth of it."""
_THEORY = {
    "EPHEMERIS_TYPE": ("[0-3]([.,]0)?", "is not 0, so the elements are not for SGP4 (4 is SGP4-XP)"),
    "MEAN_ELEMENT_THEORY": ("SGP|SGP/SGP4|S[GD]P4|TLE", "is not SGP4, the only theory that is read"),
    "CENTER_NAME": ("EARTH", "is not EARTH"),
    "REF_FRAME": ("TEME|TEMEOFDATE", "is not TEME, as SGP4 needs"),
}
_GENERIC_TITLE = r"(?i)R/B|\b(DEB|[AP]KM|OBJECT|TBA|UNKNOWN)\b"
"""Rocket bodies, debris, kick motors and objects that have no name yet."""
_LOOKS_LIKE_AN_ID = rf"^(NORAD )?\d+$|^\d{{4}}-\d{{3}}[A-Z]{{1,3}}$|{CATALOG_ID}"


def read_satellites(rows: Rows) -> Batch[Entries]:
    """The rows must be all of a file, since of an object's sets only the newest counts."""
    number, designator = _read_number(rows), _read_designator(rows)
    identity = pc.coalesce(only(flags(number.is_valid()), concatenate("NORAD ", number)), designator)
    rows.reject(flags(identity.is_null()), "NORAD_CAT_ID", "has no value, and OBJECT_ID is no designator")
    title = rows.name("OBJECT_NAME")
    sets = _read_elements(rows)

    sound = np.flatnonzero(rows.good)
    newest = mask_of(sound[group_best(codes(identity.take(sound)), sets.epoch_mjd_utc[sound])], len(rows))
    low = sets.revolutions_per_day > _MINUTES_A_DAY / SHORTEST_PERIOD_MINUTES
    rows.layout.counts["Low orbits set aside"] += int((low & rows.good).sum())
    problem = f"means a period under {SHORTEST_PERIOD_MINUTES} minutes, and there is no model of drag"
    rows.reject(low, "MEAN_MOTION", problem)

    tried = np.flatnonzero(newest & rows.good)
    states = known_states(sets[tried])
    lost = np.isnan(states.epoch_mjd)
    problem = "and the other elements give an orbit too near the ground or the Moon to be followed"
    rows.reject(mask_of(tried[lost], len(rows)), "ECCENTRICITY", problem)

    kept = tried[~lost]
    name, *aliases = _texts(identity, number, designator, *_titles(title, identity, newest))
    known = Known(name[kept], states[~lost], np.full(len(kept), np.nan), np.full(len(kept), "", object))
    entries = Entries(known, np.column_stack(aliases)[kept], np.zeros(len(kept), bool))
    return Batch(entries, rows.rejected(), repeated=int((rows.good & ~newest).sum()))


def _read_number(rows: Rows) -> pa.Array:
    """Plain digits. Alpha-5 writes 100000 as A0000, and a data frame 25544 as 25544.0. Zero is no number."""
    text = pc.replace_substring_regex(rows.text("NORAD_CAT_ID"), r"[.,]0$", "")
    valid = flags(pc.match_substring_regex(text, r"^(\d{1,9}|[A-HJ-NP-Z]\d{4})$"))
    rows.reject(flags(text.is_valid()) & ~valid, "NORAD_CAT_ID", "is not a number such as 25544 or A0001")
    numbers = converted(only(valid, text), lambda word: from_alpha5(word) or None, pa.int64())
    return pc.cast(numbers, pa.string())


def _read_designator(rows: Rows) -> pa.Array:
    """As in 1998-067A, which a TLE writes as 98067A. Anything else, such as UNKNOWN, is none."""
    pattern = r"^(?:(?P<year>\d{4})-|(?P<short>\d\d))(?P<launch>\d{3}) *(?P<piece>[A-Z]{1,3})$"
    year, short, launch, piece = pc.extract_regex(pc.ascii_upper(rows.text("OBJECT_ID")), pattern).flatten()
    in_full = pc.cast(pa.array(_full_year(pc.utf8_lpad(short, 1, "0"))), pa.string())
    year = pc.if_else(pc.equal(year, ""), in_full, year)
    return only(flags(pc.not_equal(launch, "000")), concatenate(year, "-", launch, piece))


def _full_year(two_digits: pa.Array) -> NDArray[np.int64]:
    return _FIRST_YEAR + (np.nan_to_num(floats(two_digits)).astype(np.int64) - _FIRST_YEAR) % 100


def _titles(title: pa.Array, identity: pa.Array, counted: Bools) -> tuple[pa.Array, pa.Array]:
    """The title if no other object of the file has it; and with its number if others do or are likely to."""
    title = pc.replace_substring_regex(title, r"[\p{Cc}\p{Zs}]+", " ")
    usable = flags(pc.invert(pc.match_substring_regex(title, _LOOKS_LIKE_AN_ID)))
    code = codes(title.fill_null(""))
    shared = np.bincount(code, counted)[code] > 1
    generic = flags(pc.match_substring_regex(title, _GENERIC_TITLE))
    numbered = concatenate(title, " (", identity, ")")
    return only(usable & ~shared, title), only(usable & (shared | generic), numbered)


def _texts(*columns: pa.Array) -> list[NDArray[Any]]:
    return [column.fill_null("").to_numpy(zero_copy_only=False) for column in columns]


def _read_elements(rows: Rows) -> ElementSets:
    for name, (pattern, problem) in _THEORY.items():
        fits = pc.match_substring_regex(rows.text(name), f"(?i)^({pattern})$")
        rows.reject(flags(pc.invert(fits)), name, problem)
    epoch = _read_tle_epoch(rows) if rows.layout.table.format == tle.FORMAT else read_epoch(rows, "EPOCH")
    elements = {name: rows.number(name) for name in omm.ELEMENTS}
    for name, column in elements.items():
        rows.require(name, column)
    motion, eccentricity, inclination, node, perigee, anomaly = elements.values()
    rows.reject(motion <= 0, "MEAN_MOTION", "is not a number of revolutions a day")
    problem = "is not that of an ellipse, from 0 to below 1"
    rows.reject((eccentricity < 0) | (eccentricity >= 1), "ECCENTRICITY", problem)
    rows.reject((inclination < 0) | (inclination > 180), "INCLINATION", "is not from 0 to 180 degrees")
    for name in ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"):
        rows.reject(np.abs(elements[name]) > 360, name, "is not from -360 to 360 degrees")
    bstar = np.nan_to_num(rows.number("BSTAR"))
    rows.reject(np.abs(bstar) > _GREATEST_BSTAR, "BSTAR", "is not a drag term such as 0.0001")
    return ElementSets(epoch, motion, eccentricity, inclination, node, perigee, anomaly, bstar)


def _read_tle_epoch(rows: Rows) -> Floats:
    """Two digits of the year, and the day, of which 1.0 is the start of the first."""
    text = pc.replace_substring(rows.text("EPOCH"), " ", "0")
    year, day = _full_year(pc.utf8_slice_codeunits(text, 0, 2)), floats(pc.utf8_slice_codeunits(text, 2))
    rows.reject((day < 1) | (day >= 367), "EPOCH", "is not a year and a day such as 24198.5")
    new_year = np.column_stack([year, np.tile([1, 1, 0, 0], (len(rows), 1))])
    return calendar_to_mjd(new_year, np.zeros(len(rows))) + day - 1
