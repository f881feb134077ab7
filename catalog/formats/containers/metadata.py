"""What files say about their columns, in the words of `Header`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from catalog.formats.table import Header

_FRAMES = {"eq_fk5": "fk5", "eq_fk4": "fk4", "ecl_fk5": "ecliptic", "ecl_fk4": "ecliptic"}
_FIRST_FK5_YEAR = 1984  # an equinox without a frame is FK4 before it (FITS standard 4.0, section 8.3)
_YEAR = r"([BJ]?)(\d{4}(?:\.\d*)?)"


def year(text: object) -> float | None:
    """Of `J2016.0`, `B1950` or `2015.5`."""
    found = re.fullmatch(_YEAR, str(text).strip().upper())
    return float(found[2]) if found else None


def in_frame(header: Header, frame: object = "", equinox: object = "", epoch: object = "") -> Header:
    """A bare equinox of 2000 names no frame, as files give it for ICRS and FK5 alike."""
    name = str(frame or "").strip().lower()
    name, written = _FRAMES.get(name, name), ""
    if name != "icrs" and (found := re.fullmatch(_YEAR, str(equinox).strip().upper())):
        old = name.startswith("fk4") or (not name and found[1] != "J" and float(found[2]) < _FIRST_FK5_YEAR)
        written = f"{found[1] or ('B' if old else 'J')}{float(found[2]):g}"
        name = name or ("fk4" if old else "" if written == "J2000" else "fk5")
    return replace(header, frame=name, equinox=written, epoch_year=year(epoch))


def in_frame_of_table(header: Header, keywords: Mapping[str, str]) -> Header:
    """The frame that keywords give to a whole table. A column that is named for its own keeps that."""
    if header.frame or re.search(r"(?i)2000|1950|icrs", header.name):
        return header
    frame = keywords.get("RADESYS") or keywords.get("RADECSYS")
    framed = in_frame(header, frame, keywords.get("EQUINOX", ""))
    return replace(framed, epoch_year=header.epoch_year)


def described(name: str, unit: object, description: object, meta: Mapping[str, Any]) -> Header:
    """A column of astropy's, whose `meta` holds what a VOTable would say."""
    meta = {str(key).lower(): value for key, value in meta.items()}
    header = Header(name, _text(unit), _text(meta.get("ucd")), description=_text(description))
    return in_frame(header, meta.get("coosyssystem"), meta.get("coosysequinox"), meta.get("coosysepoch"))


def keywords_of(meta: Mapping[Any, Any]) -> dict[str, str]:
    """The plain values of a table's metadata. astropy keeps those of IPAC one level down."""
    inner = meta.get("keywords")
    found = {}
    for name, given in {**(inner if isinstance(inner, Mapping) else {}), **meta}.items():
        value = given.get("value") if isinstance(given, Mapping) else given
        if isinstance(value, bool):
            found[str(name).upper()] = "T" if value else "F"
        elif isinstance(value, str | int | float) or hasattr(value, "isoformat"):
            found[str(name).upper()] = _text(getattr(value, "isoformat", lambda value=value: value)())
    return found


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
