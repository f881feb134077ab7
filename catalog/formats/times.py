"""A table's times, turned once into the UTC middle of the exposure."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.formats import calendars, units
from catalog.formats.arrays import concatenate, flags, floats
from catalog.formats.calendars import from_iso
from catalog.formats.columns import Field, Layout, key
from catalog.formats.rows import Rows
from catalog.formats.table import Table
from catalog.formats.values import Options
from catalog.sky.time import JD_OF_MJD_ZERO, SECOND, TIME_SCALES, to_utc, year_to_mjd

FIRST_MJD, LAST_MJD = 9_543.0, 124_593.0
"""1885, the first sky-survey plates, and 2200. So an MJD, a JD and a year cannot pass for one another."""
FIRST_DATE_MJD = -94_553.0
"""1600. A calendar date passes for nothing else, and minor planets were measured long before plates."""
FIRST_YEAR, LAST_YEAR = 1885, 2200
_UNIX_MJD = 40_587.0

_SCALE = f"({'|'.join(TIME_SCALES)})?"
_START = "(exp|obs)?(start|beg(in)?)"
_STARTS = f"{_START}(m?jd|date|time){_SCALE}|(m?jd|date|time){_START}{_SCALE}"
_WRITTEN = "date(time|obs|avg|mid)?|obs(date|time)|time(stamp)?"
_CALENDAR_YEAR = "(dec(imal)?|frac(tional)?)?y(ea)?r"
_JULIAN_YEAR = "(ref|obs|mean)?epoch(year|yr)?|jyear|julianyear"
MJD = Field(
    "mjd",
    (
        f"(obs|midpoint|mid|mean|epoch)?mjd(obs|mid|avg|mean)?{_SCALE}",
        f"((obs|mid)?jd(obs|mid|ate)?|juliandate|{_WRITTEN}){_SCALE}|utc?|epoch|unix(time)?",
        _STARTS,
        f"{_JULIAN_YEAR}|(dec(imal)?|frac(tional)?)y(ea)?r",
    ),
    ucds=(r"time\.epoch(;obs.*|;meta\.main)?", r"meta\.ref;time\.epoch"),
    instead="--time WHEN",
)
_DATE = re.compile("date|obsdate|dateobs")
_TIME_OF_DAY = Field("time_of_day", ("time(obs|utc?)?|obstime|utc?",))
_EXPTIME = Field("exptime", ("exposure(time|length)|texp",), "s", also_extra=True)
_A_TIME = "a time such as 60000.25 (MJD), 2460000.75 (JD) or, year first, 2023-02-25T06:00:00"


def time_fields(options: Options, table: Table | None = None, *, required: bool = True) -> tuple[Field, ...]:
    """The columns that time is read from. Without a table, all that it may be."""
    fields = [replace(MJD, required=required and options.time is None), _EXPTIME]
    keys = [key(header.name) for header in table.headers] if table else []
    if table is None or "time_of_day" in options.columns or _is_split(keys, options):
        fields.insert(0, _TIME_OF_DAY)
    return tuple(fields)


def _is_split(keys: list[str], options: Options) -> bool:
    """Whether the time is a date in one column and a time of day in another."""
    if "mjd" in options.columns or any(re.fullmatch(f"mjd|{MJD.spellings[0]}", name) for name in keys):
        return False
    return any(map(_DATE.fullmatch, keys))


def time_scale(layout: Layout, options: Options) -> str:
    """The scale that the file states, or else that of the options, or else UTC."""
    in_name = re.search(f"{_SCALE}$", layout.key("mjd"))
    in_header = layout.columns["mjd"].header.time_scale if "mjd" in layout else ""
    stated = (in_name and in_name[1]) or in_header or layout.convention.time_scale
    if _counts_years(layout) and stated not in TIME_SCALES:  # Gaia's TCB is seconds from TDB.
        stated = ""
    return settle_scale(stated, options, layout.note, lambda why: InputError(f"{layout.table.file} {why}"))


def settle_scale(
    stated: str,
    options: Options,
    note: Callable[[str], None],
    refusal: Callable[[str], Exception],
    known: Collection[str] = TIME_SCALES,
) -> str:
    """A known scale that a file states outranks the option. An unknown one is refused without the option."""
    if stated in known:
        if options.time_scale not in (None, stated):
            note(f"The file states its times in {stated.upper()}, so --time-scale is not used.")
        return stated
    if stated and not options.time_scale:
        raise refusal(
            f"states the time scale {stated.upper()}, which is not known. "
            f"Give --time-scale, one of {', '.join(TIME_SCALES)}."
        )
    return options.time_scale or "utc"


def read_time(rows: Rows, options: Options) -> Floats:
    """MJD in UTC."""
    layout, scale = rows.layout, time_scale(rows.layout, options)
    if "mjd" not in rows:
        mjd = np.full(len(rows), parse_time(options.time or "", scale, years=True))
    else:
        if options.time:
            layout.note("The table has times of its own, so --time is not used.")
        mjd = read_column(rows, options, scale)
    if _gives_starts(layout, options):
        mjd = mjd + _read_seconds(rows, options) * SECOND / 2
    elif "exptime" in rows and not options.time_at and layout.key("mjd") in ("dateobs", "mjdobs"):
        layout.note("Times are taken as the middle of the exposure. For starts, give --time-at start.")
    return to_utc(np.where(rows.good, mjd, np.nan), scale)


def _gives_starts(layout: Layout, options: Options) -> bool:
    if options.time_at:
        return options.time_at == "start"
    by_survey = layout.convention.starts and "mjd" in layout and "mjd" not in options.columns
    return by_survey or bool(re.fullmatch(_STARTS, layout.key("mjd")))


def _read_seconds(rows: Rows, options: Options) -> Floats:
    layout, usual = rows.layout, options.seconds or rows.layout.convention.seconds
    if "exptime" not in rows and usual is None:
        raise InputError(
            f"{layout.table.file} has the starts of exposures and no exptime column. Name it with --column "
            "exptime=HEADER, give --exptime SECONDS, or take the times as they are with --time-at middle."
        )
    seconds = rows.number("exptime")
    seconds[np.isnan(seconds)] = usual or np.nan
    rows.reject(~((seconds >= 0) & (seconds * SECOND < 1)), "exptime", "is not a length in seconds")
    length = layout.columns["exptime"].header.name if "exptime" in rows else f"{usual:g} s"
    layout.understood["time_at"] = f"start; half of {length} is added"
    return seconds


def parse_time(text: str, scale: str = "utc", *, years: bool = False) -> float:
    """The MJD of one time that is written as an MJD, a JD or a date, without a change of scale."""
    try:
        days = np.array([float(text.strip().removeprefix("J") if years else text)])
        mjd = year_to_mjd(days) if years and FIRST_YEAR <= days[0] <= LAST_YEAR else _from_day_count(days)
    except ValueError:
        mjd = from_iso(calendars.as_iso(pa.array([text.strip()])), scale)
    if not FIRST_MJD <= mjd[0] <= LAST_MJD:
        raise InputError(f"--time {text} is not {_A_TIME}.")
    return float(mjd[0])


def read_column(rows: Rows, options: Options, scale: str) -> Floats:
    """The column `mjd` as an MJD, in the scale that it has."""
    layout, text = rows.layout, None
    if re.match("[hb](m)?jd", layout.key("mjd")):
        layout.note("Its times are the Sun's or the barycentre's, up to 8 minutes from the observer's.")
    if "time_of_day" in rows:
        text = concatenate(rows.text("mjd"), rows.text("time_of_day"), between=" ")
        mjd = _from_dates(rows, options, text, scale)
        dated = np.ones(len(rows), bool)
        problem = (
            "and the time of day are not like 2023-02-25 and 06:00:00; --column mjd=HEADER reads one alone"
        )
        rows.reject(np.isnan(mjd), "mjd", problem)
    else:
        numbers, dated = rows.numbers_and_others("mjd")
        mjd = _from_numbers(rows, options, numbers)
        if dated.any():
            text = pc.if_else(dated, rows.text("mjd"), None)
            mjd[dated] = _from_dates(rows, options, text, scale)[dated]
            rows.reject(dated & np.isnan(mjd), "mjd", f"is not {_A_TIME}")
    rows.require("mjd", mjd)
    outside = ~dated & ((mjd < FIRST_MJD) | (mjd > LAST_MJD))
    is_year = outside & (mjd >= FIRST_YEAR) & (mjd <= LAST_YEAR)
    problem = "is not an MJD, a JD or a date from 1885 to 2200"
    rows.reject(is_year, "mjd", f"{problem}; if it is a year, give --unit mjd=yr")
    rows.reject(outside, "mjd", problem)
    rows.reject((mjd < FIRST_DATE_MJD) | (mjd > LAST_MJD), "mjd", "is not a date from 1600 to 2200")
    return mjd


def _counts_years(layout: Layout) -> bool:
    if "mjd" not in layout:
        return False
    return units.is_years(layout.columns["mjd"].header.unit) or layout.key("mjd") == "refepoch"


def _from_numbers(rows: Rows, options: Options, numbers: Floats) -> Floats:
    """Days, years or seconds, by the header and by the size of the numbers."""
    layout = rows.layout
    name, header = layout.key("mjd"), layout.columns["mjd"].header
    counts_days = re.fullmatch(f"m?jd|{MJD.spellings[0]}", name)
    if header.time_origin_mjd and not counts_days and not _counts_years(layout):
        return _from_origin(layout, numbers)
    if _counts_years(layout) or re.fullmatch(f"{_JULIAN_YEAR}|{_CALENDAR_YEAR}", name):
        is_year = (numbers >= FIRST_YEAR) & (numbers <= LAST_YEAR)
        calendar = re.fullmatch(_CALENDAR_YEAR, name)
        if is_year.any():
            layout.note(f"{header.name} is read as {'calendar' if calendar else 'Julian'} years.")
        in_years = calendars.calendar_year_to_mjd(numbers) if calendar else year_to_mjd(numbers)
        return np.where(is_year, in_years, _from_day_count(numbers))
    if re.fullmatch("unix(time)?|timestamp", name) and (unix := numbers > 100 * JD_OF_MJD_ZERO).any():
        layout.note(f"{header.name} is read as seconds since 1970.")
        return np.where(unix, _UNIX_MJD + numbers * SECOND, _from_day_count(numbers))
    if not counts_days and (units.in_days(header.unit) or 1) < 1:
        problem = f"is in {header.unit}, and the file does not say since when; for an MJD, give --unit mjd=d"
        rows.reject(~np.isnan(numbers), "mjd", problem)
    if _DATE.fullmatch(name) and "mjd" not in options.columns:
        remedy = f"if it is an MJD, give --column mjd={header.name}"
        rows.reject(
            (numbers >= 1e4) & (numbers < 1e5), "mjd", f"could be a spreadsheet's count of days; {remedy}"
        )
    return _from_day_count(numbers)


def _from_origin(layout: Layout, numbers: Floats) -> Floats:
    header = layout.columns["mjd"].header
    if (days := units.in_days(header.unit)) is None:
        raise InputError(
            f"{layout.table.file}: the column {header.name} is in {header.unit!r}, which cannot be turned "
            "into days. Correct it with --unit mjd=UNIT, or choose with --column mjd=HEADER."
        )
    layout.note(f"{header.name} counts from MJD {header.time_origin_mjd:.10g}, as the file says.")
    return header.time_origin_mjd + numbers * days


def _from_day_count(days: Floats) -> Floats:
    return np.where(days > JD_OF_MJD_ZERO, days - JD_OF_MJD_ZERO, days)


def _from_dates(rows: Rows, options: Options, text: pa.Array, scale: str) -> Floats:
    """01/02/2024 is one day in London and another in Boston, so the file or the user must tell which."""
    layout = rows.layout
    if (year_last := calendars.has_year_last(text)).any():
        if order := options.date_order or layout.date_order or calendars.proven_order(text):
            layout.date_order = order
            layout.understood["dates"] = f"{'day' if order == 'dmy' else 'month'} first"
        else:
            remedy = "give --date-order dmy or --date-order mdy, or write the year first"
            rows.reject(year_last, "mjd", f"could have the day or the month first; {remedy}")
    iso = calendars.as_iso(text, layout.date_order)
    mjd = from_iso(iso, scale)
    if not flags(pc.match_substring_regex(iso, r"[:.]"))[~np.isnan(mjd)].all():
        layout.note("A date without a time of day is taken as 00:00: good for stars, not for movers.")
    if (julian := flags(pc.match_substring_regex(text, r"^J\d{4}(\.\d*)?$"))).any():
        mjd[julian] = year_to_mjd(floats(pc.utf8_ltrim(text.filter(julian), "J")))
    return mjd
