"""Dates as people and programs write them, rewritten as ISO 8601. Nothing here knows of time scales."""

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Floats
from catalog.formats.arrays import flags, floats
from catalog.sky.time import JD_OF_MJD_ZERO, SECOND, calendar_to_mjd

_MONTHS = (
    *("jan(uary)?", "feb(ruary)?", "mar(ch)?", "apr(il)?", "may", "june?", "july?", "aug(ust)?"),
    *("sep(t|tember)?", "oct(ober)?", "nov(ember)?", "dec(ember)?"),
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_ISO = (
    r"^(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)(?:(?P<part>\.\d+)|"
    r"[T ]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[AP])M)?"
    r" ?(?:Z|UTC?|GMT)?(?:(?P<east>[+-])(?P<zone_hour>[01]\d):?(?P<zone_minute>[0-5]\d)?)?)?$"
)
_YEAR_LAST = r"^(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?(\d{4})\b"
_REWRITINGS = (
    (r"^(\d{4})[-/ .]*<(\d+)>[-/ .]*(\d\d?)", r"\1-\2-\3"),
    (r"^(\d\d?)(?:ST|ND|RD|TH)?[-/ .]*<(\d+)>[-/ .,]*(\d{4})", r"\3-\2-\1"),
    (r"^<(\d+)>[-/ .]*(\d\d?)(?:ST|ND|RD|TH)?[-/ ,]+(\d{4})", r"\3-\1-\2"),
    (r"^(\d{4})[ .](\d\d?)[ .](\d\d?)", r"\1-\2-\3"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3T\4:\5:\6"),
    (r"^(\d{4}-\d+-\d+)(?:[,_] ?| AT )(\d)", r"\1T\2"),
    (r"(:\d\d),(\d)", r"\1.\2"),
)


def from_iso(cells: pa.Array, scale: str) -> Floats:
    """The MJD of dates with the year first; NaN for other text."""
    written = pc.dictionary_encode(cells)
    found = pc.extract_regex(written.dictionary, _ISO)
    parts = dict(zip(found.type.names, found.flatten(), strict=True))

    def number(name: str) -> Floats:
        return np.nan_to_num(floats(pc.utf8_lpad(parts[name], 1, "0")))

    year, month, day, hour, minute = map(number, ("year", "month", "day", "hour", "minute"))
    morning, afternoon = (flags(pc.equal(parts["half"], letter)) for letter in "AP")
    year[(morning | afternoon) & (hour > 12)] = 0
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    calendar = np.stack([year, month, day, hour, minute], axis=1).astype(np.int64)
    mjd = np.where(year > 0, calendar_to_mjd(calendar, number("second"), scale), np.nan) + number("part")
    ahead = (number("zone_hour") * 60 + number("zone_minute")) * 60 * SECOND
    mjd -= np.where(flags(pc.equal(parts["east"], "-")), -ahead, ahead)
    return floats(pa.array(mjd).take(written.indices))


def as_iso(cells: pa.Array, order: str | None = None) -> pa.Array:
    """With the year first. Dates such as 01/02/2024 stay as they are unless `order` is dmy or mdy."""
    written = pc.dictionary_encode(cells)
    text = written.dictionary
    if flags(pc.match_substring_regex(text, _ISO)).all():
        return cells
    text = pc.utf8_lower(pc.replace_substring_regex(text, r"[\s\p{Zs}]+", " "))
    text = pc.replace_substring_regex(text, _WEEKDAY, "")
    for number, month in enumerate(_MONTHS, 1):
        text = pc.replace_substring_regex(text, rf"(^|[^a-z])(?:{month})", rf"\1<{number}>")
    text = pc.utf8_upper(text)
    if order:
        text = pc.replace_substring_regex(text, _YEAR_LAST, r"\4-\3-\1" if order == "dmy" else r"\4-\1-\3")
    for pattern, replacement in _REWRITINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text.take(written.indices)


def has_year_last(cells: pa.Array) -> Bools:
    return flags(pc.match_substring_regex(cells, _YEAR_LAST))


def proven_order(cells: pa.Array) -> str | None:
    """Dmy or mdy, if a day past the 12th shows which. Points are only ever put after a leading day."""
    found = pc.extract_regex(pc.unique(cells), _YEAR_LAST.replace(r"(\d{4})", r"\d{4}"))
    first, second = (floats(part) for part in found.flatten()[::2])
    day_first = (first > 12).any() or flags(pc.equal(found.flatten()[1], ".")).any()
    month_first = (second > 12).any()
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def calendar_year_to_mjd(year: Floats) -> Floats:
    """From a year with the share of its days that has passed. NaN stays NaN."""
    whole = np.clip(np.nan_to_num(np.floor(year)), 0, 9999).astype(np.int32)
    start, end = (sum(erfa.ufunc.cal2jd(whole + n, 1, 1)[:2]) - JD_OF_MJD_ZERO for n in (0, 1))
    mjd: Floats = start + (year - whole) * (end - start)
    return mjd
