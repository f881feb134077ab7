"""A table's positions, turned once into ICRS degrees."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Floats
from catalog.errors import InputError
from catalog.formats.arrays import flags, floats
from catalog.formats.columns import Layout
from catalog.formats.rows import Rows
from catalog.formats.surveys import SEXTRACTOR
from catalog.sky.directions import wrap_ra

_SEXAGESIMAL = (
    r"^(?P<sign>[+-]?)\s*(?P<whole>\d{1,3})\s*(?P<mark>[:hd°º\s])\s*(?:(?P<minutes>[0-5]?\d)"
    r"\s*[:m'\x{2032}\x{2019}\s]\s*(?P<seconds>[0-5]?\d(?:\.\d*)?)\s*(?:[s\x22\x{2033}\x{201d}]|'')?"
    r"|(?P<last_minutes>[0-5]\d(?:\.\d*)?)\s*[m'\x{2032}\x{2019}]?)$"
)
_MARKED = r"^(?P<number>[+-]?\d+(?:\.\d*)?)\s*(?P<mark>h|d|deg|°|º)$"
_SLIPS = 0.1
"""Sexagesimal hours past 24 in more than this share of rows are no slips of the pen."""
_ICRS = ("", "icrs", "icrf", "j2000")


def read_position(rows: Rows, *, required: Bools | bool = True) -> tuple[Floats, Floats]:
    """Degrees, with 0 <= ra < 360."""
    ra = rows.number("ra", lambda cells: _written_ra(rows.layout, cells), "an angle such as 12.5 or 00:50:00")
    dec = rows.number("dec", _written_angle, "an angle such as -12.5 or -12:30:00")
    rows.require("ra", ra, where=required | ~np.isnan(dec))
    rows.require("dec", dec, where=required | ~np.isnan(ra))
    rows.reject(np.abs(ra) > 360, "ra", "is not between -360 and 360 degrees")
    rows.reject(np.abs(dec) > 90, "dec", "is not between -90 and 90 degrees")
    if "ra" in rows and (placed := rows.good & ~np.isnan(ra)).any():
        if rows.layout.convention is SEXTRACTOR and not (ra[placed].any() or dec[placed].any()):
            raise InputError(
                f"{rows.layout.table.file} has only zeros for ra and dec, as from a frame with no WCS. "
                "Give the solved frame's header with --wcs FILE."
            )
        _question_unit(rows.layout, ra[placed], dec[placed])
        if system := system_of(rows.layout):
            ra[placed], dec[placed] = _to_icrs(rows.layout, ra[placed], dec[placed], *system)
    return wrap_ra(ra), dec


def _written_ra(layout: Layout, cells: pa.Array) -> Floats:
    unit = layout.columns["ra"].header.unit
    in_hours = not re.match(r"(?i)\W*[d°º]", unit)
    degrees = _written_angle(cells, in_hours=in_hours)
    unmarked = flags(pc.match_substring_regex(cells, r"^\d+[: ]\d")) & ~np.isnan(degrees)
    if not unit and not layout.key("ra").endswith("hms") and unmarked.any():
        if (degrees[unmarked] > 360).sum() > max(1, _SLIPS * unmarked.sum()):
            raise InputError(
                f"{layout.table.file}: sexagesimal ra is usually hours, but "
                f"{cells[int(np.argmax(degrees > 360))]} is past 24. If it is degrees, give --unit ra=deg."
            )
        layout.note("Sexagesimal ra is read as hours. If it is degrees, give --unit ra=deg.")
    layout.sexagesimal = layout.sexagesimal or not np.isnan(degrees).all()
    return degrees


def _written_angle(cells: pa.Array, *, in_hours: bool = False) -> Floats:
    """Sexagesimal, or a number with its unit behind it."""
    sign, whole, mark, minutes, seconds, last_minutes = pc.extract_regex(cells, _SEXAGESIMAL).flatten()
    parts = [floats(pc.utf8_lpad(part, 1, "0")) for part in (minutes, seconds, last_minutes)]
    size = floats(whole) + (parts[0] + parts[2]) / 60 + parts[1] / 3600
    hours = flags(pc.equal(mark, "h")) | (in_hours & ~flags(pc.is_in(mark, pa.array(["d", "°", "º"]))))
    # The sign comes from the text: -00 30 00 has none as a number.
    degrees = size * np.where(hours, 15, 1) * np.where(flags(pc.equal(sign, "-")), -1, 1)
    number, mark = pc.extract_regex(cells, _MARKED).flatten()
    return np.where(np.isnan(degrees), floats(number) * np.where(flags(pc.equal(mark, "h")), 15, 1), degrees)


def _question_unit(layout: Layout, ra: Floats, dec: Floats) -> None:
    """Numbers without a unit are degrees. Say so for as long as they could all be something else."""
    if layout.columns["ra"].header.unit or layout.sexagesimal or layout.key("ra").endswith("deg"):
        return
    could_be_radians = (np.abs(ra) <= 2 * np.pi).all() and (np.abs(dec) <= np.pi / 2).all()
    name = layout.columns["ra"].header.name
    if could_be_radians and layout.key("ra") == "coordra" and "degrees" not in layout.settled:
        raise InputError(
            f"{layout.table.file}: {name} has no unit, and tables that call it so have either radians or "
            "degrees. Give --unit ra=rad --unit dec=rad, or --unit ra=deg."
        )
    if not could_be_radians:
        layout.settled.add("degrees")
    radians = "; for radians, --unit ra=rad --unit dec=rad" * ("degrees" not in layout.settled)
    doubt = f"Every {name} is under 24, and is read as degrees. For hours, give --unit ra=hours{radians}."
    layout.doubt("hours", doubt if ((ra >= 0) & (ra < 24)).all() else None)


def system_of(layout: Layout) -> tuple[str, float] | None:
    """The frame and equinox of the positions, if they are not ICRS. FK5 at J2000 is taken for it."""
    header = layout.columns["ra"].header
    named = re.search(r"(?:ra|alpha)(?:win)?([bj]?(?:1[89]|20)\d\d)$", layout.key("ra"))
    if layout.key("ra").endswith("icrs") or (not named and header.frame in _ICRS[1:]):
        return None
    written = re.fullmatch(r"([bj]?)(\d{4}(?:\.\d*)?)", named[1] if named else header.equinox.lower())
    frame = "" if named else header.frame
    if frame not in ("", "fk4", "fk5"):
        raise InputError(
            f"{layout.table.file}: {header.name} is in the frame {frame}, which is not read. "
            "Convert it to ICRS, or choose with --column ra=HEADER --column dec=HEADER."
        )
    equinox = float(written[2]) if written else 1950.0 if frame == "fk4" else 2000.0
    letter = written[1] if written else ""
    frame = frame or ("fk4" if letter == "b" or (not letter and equinox < 1984) else "fk5")
    return None if (frame, equinox) == ("fk5", 2000) else (frame, equinox)


def stated_epoch(layout: Layout) -> float | None:
    """The year in which the positions hold, if the column's metadata say so."""
    if "ra" not in layout:
        return None
    header = layout.columns["ra"].header
    said = re.search(r"\bEp(?:och)? ?= ?J?([12]\d{3}(?:\.\d+)?)\b", header.description)
    return float(said[1]) if said else header.epoch_year


def _to_icrs(layout: Layout, ra: Floats, dec: Floats, frame: str, equinox: float) -> tuple[Floats, Floats]:
    from astropy import coordinates  # slow to import, so only when it is needed

    if frame == "fk4":
        epoch = layout.columns["ra"].header.epoch_year or equinox
        old = coordinates.FK4(equinox=f"B{equinox}", obstime=f"B{epoch}")
    else:
        old = coordinates.FK5(equinox=f"J{equinox}")
    layout.understood["frame"] = f"{frame.upper()} {equinox:g}, turned to ICRS"
    icrs = coordinates.SkyCoord(ra, dec, unit="deg", frame=old).icrs
    return icrs.ra.deg, icrs.dec.deg
