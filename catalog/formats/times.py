"""A table's times, turned once into the UTC middle of the exposure."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.formats.arrays import concatenate, flags, floats
from catalog.formats.columns import Field, Layout, key
from catalog.formats.rows import Rows
from catalog.formats.table import Table
from catalog.formats.values import Options
from catalog.sky.time import JD_OF_MJD_ZERO, SECOND, TIME_SCALES, calendar_to_mjd, to_utc

FIRST_MJD, LAST_MJD = 9_543.0, 124_593.0
"""1885, the first sky-survey plates, and 2200. So an MJD, a JD and a year cannot pass for one another."""
FIRST_DATE_MJD = -94_553.0
"""1600. A calendar date passes for nothing else, and minor planets were measured long before plates."""

_SCALE = f"({'|'.join(TIME_SCALES)})?"
_MJD = Field(
    "mjd",
    (
        f"(obs|midpoint|mid)?mjd(obs|mid|avg)?{_SCALE}",
        f"((obs)?jd(obs|mid)?|juliandate|date(time|obs|avg)?|obs(date|time)|time(stamp)?){_SCALE}|utc?|epoch",
    ),
    ucds=("time.epoch",),
    required=True,
    instead="--time WHEN",
)
_DATE = re.compile("date|obsdate|dateobs")
_TIME_OF_DAY = Field("time_of_day", ("time(obs|utc?)?|obstime|utc?",))
_EXPTIME = Field("exptime", ("exposuretime|texp",), "s", required=True)
_ISO = (
    r"^(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:[T ]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?:Z|UTC?|(?P<east>[+-])(?P<zone_hour>[01]\d):?(?P<zone_minute>[0-5]\d)?)?)?$"
)
_A_TIME = "a time such as 60000.25 (MJD), 2460000.75 (JD) or, year first, 2023-02-25T06:00:00"


def time_fields(options: Options, table: Table | None = None) -> tuple[Field, ...]:
    """The columns that time is read from. Without a table, all that it may be."""
    fields = [replace(_MJD, required=options.time is None)]
    keys = [key(header.name) for header in table.headers] if table else []
    if table is None or "time_of_day" in options.columns or _is_split(keys, options):
        fields.insert(0, _TIME_OF_DAY)
    if table is None or options.time_at == "start":
        fields.append(_EXPTIME)
    return tuple(fields)


def _is_split(keys: list[str], options: Options) -> bool:
    """Whether the time is a date in one column and a time of day in another."""
    if "mjd" in options.columns or any(re.fullmatch(f"mjd|{_MJD.spellings[0]}", name) for name in keys):
        return False
    return any(map(_DATE.fullmatch, keys))


def time_scale(layout: Layout, options: Options) -> str:
    """The scale that the file states, or else that of the options, or else UTC."""
    in_name = re.search(f"{_SCALE}$", layout.key("mjd"))
    in_header = layout.columns["mjd"].header.time_scale if "mjd" in layout else ""
    stated = (in_name and in_name[1]) or in_header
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
    scale = time_scale(rows.layout, options)
    if "mjd" not in rows:
        mjd = np.full(len(rows), parse_time(options.time or "", scale))
    else:
        if options.time:
            rows.layout.note("The table has times of its own, so --time is not used.")
        mjd = _read_column(rows, scale, chosen="mjd" in options.columns)
    if options.time_at == "start":
        seconds = rows.number("exptime")
        rows.reject(~((seconds >= 0) & (seconds * SECOND < 1)), "exptime", "is not a length in seconds")
        mjd = mjd + seconds * SECOND / 2
    return to_utc(np.where(rows.good, mjd, np.nan), scale)


def parse_time(text: str, scale: str = "utc") -> float:
    """The MJD of one time that is written as an MJD, a JD or in ISO 8601, without a change of scale."""
    try:
        mjd = _from_day_count(np.array([float(text)]))
    except ValueError:
        mjd = from_iso(pa.array([text.strip()]), scale)
    if not FIRST_MJD <= mjd[0] <= LAST_MJD:
        raise InputError(f"--time {text} is not {_A_TIME}.")
    return float(mjd[0])


def _read_column(rows: Rows, scale: str, *, chosen: bool) -> Floats:
    def from_text(cells: pa.Array) -> Floats:
        mjd = from_iso(cells, scale)
        if not flags(pc.match_substring(cells, ":"))[~np.isnan(mjd)].all():
            rows.layout.note(
                "A date without a time of day is taken as 00:00: good for stars, not for movers."
            )
        return mjd

    if "time_of_day" in rows:
        mjd = from_iso(concatenate(rows.text("mjd"), rows.text("time_of_day"), between="T"), scale)
        problem = (
            "and the time of day are not like 2023-02-25 and 06:00:00; --column mjd=HEADER reads one alone"
        )
        rows.reject(np.isnan(mjd), "mjd", problem)
    else:
        days = rows.number("mjd", from_text, _A_TIME)
        if _DATE.fullmatch(rows.layout.key("mjd")) and not chosen:
            counted = flags(pc.match_substring_regex(rows.text("mjd"), r"^\d{5}([.,]\d*)?$"))
            remedy = f"if it is an MJD, give --column mjd={rows.layout.columns['mjd'].header.name}"
            rows.reject(counted, "mjd", f"could be a spreadsheet's count of days; {remedy}")
        mjd = _from_day_count(days)
    rows.require("mjd", mjd)
    if (outside := (mjd < FIRST_MJD) | (mjd > LAST_MJD)).any():
        is_date = flags(pc.match_substring_regex(rows.text("mjd"), _ISO))
        rows.reject(outside & ~is_date, "mjd", "is not an MJD, a JD or a date from 1885 to 2200")
        rows.reject((mjd < FIRST_DATE_MJD) | (mjd > LAST_MJD), "mjd", "is not a date from 1600 to 2200")
    return mjd


def _from_day_count(days: Floats) -> Floats:
    return np.where(days > JD_OF_MJD_ZERO, days - JD_OF_MJD_ZERO, days)


def from_iso(cells: pa.Array, scale: str) -> Floats:
    """Year first only: 01/02/2024 is one day in London and another in Boston."""
    written = pc.dictionary_encode(cells)
    *parts, east, zone_hour, zone_minute = pc.extract_regex(written.dictionary, _ISO).flatten()
    *calendar, second, hours, minutes = (
        np.nan_to_num(floats(pc.utf8_lpad(part, 1, "0"))) for part in (*parts, zone_hour, zone_minute)
    )
    mjd = calendar_to_mjd(np.stack(calendar, axis=1).astype(np.int64), second, scale)
    mjd -= np.where(flags(pc.equal(east, "-")), -1, 1) * (hours * 60 + minutes) * 60 * SECOND
    return floats(pa.array(mjd).take(written.indices))
