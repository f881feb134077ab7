"""Which of the catalog's exposures a row of a file could mean."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Bools, Columns, Floats, Ints, mask_of, spans
from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.formats.arrays import codes
from catalog.formats.detections import Looks
from catalog.sky.directions import DEGREE, unit_vectors
from catalog.sky.sites import GEOCENTRE, site_named
from catalog.sky.time import SECOND

SQL = statements(__file__)

SAME_TIME = 1e-3 * SECOND
"""A Julian date in a double is good to a twentieth of this."""

# How far apart two times of one exposure may be, when neither, one or both come from an exposure list.
# Rows of one frame differ by a shutter's travel or a drift scan; a list may round, or give the start.
NAMED_TOLERANCE = np.array([60, 1_800, 1]) * SECOND
UNNAMED_TOLERANCE = np.array([SAME_TIME, SECOND, SAME_TIME])


@dataclass(frozen=True)
class Held(Columns):
    """Exposures in the catalog. The cone is in radians, and NaN where there is none yet."""

    id: Ints
    looks: Looks
    listed: Bools
    outlined: Bools
    """Whether a list gave the footprint."""
    detections: Ints
    centre: Floats
    radius: Floats


@dataclass(frozen=True)
class Candidates(Columns):
    """Pairs of a look and a held exposure, sorted by look. The cost is a whole number; less is likelier."""

    look: Ints
    held: Ints
    cost: Floats


def held_near(conn: Connection, looks: Looks) -> Held:
    """The exposures close enough in time to be one of these."""
    times, reach = np.unique(looks.mjd_utc), NAMED_TOLERANCE.max()
    first, last = np.diff(times, prepend=-np.inf) > 3 * reach, np.diff(times, append=np.inf) > 3 * reach
    found = fetch(conn, SQL["near"], {"firsts": times[first] - reach, "lasts": times[last] + reach})
    return Held(
        found["id"],
        Looks(found["name"], found["mjd_utc"], found["site"], found["band"]),
        found["listed"],
        ~found["footprint_inferred"],
        found["detections"],
        unit_vectors(found["ra"], found["dec"]),
        found["radius"] * DEGREE,
    )


def candidates(looks: Looks, held: Held, *, from_list: bool = False) -> Candidates:
    """Match by name where both have one, and otherwise by time. Site and band must not disagree."""
    name = codes(np.concatenate([[""], looks.name, held.looks.name]))[1:]  # So no name is code 0.
    mine, theirs = name[: len(looks)], name[len(looks) :]

    def within(tolerance: Floats, my_key: Ints, their_key: Ints) -> Candidates:
        look, other = _close_in_time(my_key, looks.mjd_utc, their_key, held.looks.mjd_utc, tolerance.max())
        a, b = looks[look], held[other]
        gap = np.abs(a.mjd_utc - b.looks.mjd_utc)
        site_same, band_same = or_geocentre(a.site) == b.looks.site, a.band == b.looks.band
        # What a list leaves unsaid its detections may say, and the other way round.
        mine_open, theirs_open = from_list | b.listed, from_list | (b.listed & (b.detections == 0))
        agree = (
            (gap <= tolerance[b.listed.astype(int) + from_list])
            & (site_same | (mine_open & (a.site == "")) | (theirs_open & (b.looks.site == GEOCENTRE)))
            & (band_same | (mine_open & (a.band == "")) | (theirs_open & (b.looks.band == "")))
        )
        tier = 2 * ~b.listed + ~(site_same & band_same & (mine[look] == theirs[other]))
        cost = tier * 1e7 + np.round(gap / SAME_TIME)  # No gap reaches the next tier.
        return Candidates(look, other, cost)[agree]

    nowhere = -1  # A key that matches nothing.
    by_name = within(NAMED_TOLERANCE, np.where(mine == 0, nowhere, mine), theirs)
    lost = (mine != 0) & ~mask_of(by_name.look, len(looks))
    among_unnamed = within(UNNAMED_TOLERANCE, np.where(lost, 0, nowhere), theirs)
    among_all = within(UNNAMED_TOLERANCE, np.where(mine == 0, 0, nowhere), np.zeros_like(theirs))
    pairs = Candidates.join([by_name, among_unnamed, among_all])
    return pairs[np.argsort(pairs.look, kind="stable")]


def _close_in_time(
    key: Ints, mjd: Floats, other_key: Ints, other_mjd: Floats, gap: float
) -> tuple[Ints, Ints]:
    """Every pair with one key and times within `gap`. Complex numbers sort by key and then by time."""
    others = other_key + 1j * other_mjd
    order = np.argsort(others)
    first = np.searchsorted(others[order], key + 1j * (mjd - gap), "left")
    row, at = spans(first, np.searchsorted(others[order], key + 1j * (mjd + gap), "right"))
    return row, order[at]


def or_geocentre(sites: NDArray[Any]) -> NDArray[Any]:
    return np.where(sites == "", GEOCENTRE, sites)


def or_null(texts: NDArray[Any]) -> pa.Array:
    return pa.array(texts, pa.string(), mask=texts == "")


def add_sites(conn: Connection, site_codes: Iterable[str]) -> None:
    """Make sure that these sites are in the catalog, the geocentre for an empty code."""
    sites = (site_named(code or GEOCENTRE) for code in sorted(set(site_codes)))
    with conn.cursor() as cursor:
        cursor.executemany(SQL["add_site"], [astuple(site) for site in sites if site])
