"""When a frame was taken, as the UTC middle of its exposure, and for how long."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import erfa
import numpy as np
import pyarrow as pa

from catalog.formats import units
from catalog.formats.calendars import from_iso
from catalog.formats.frames.cards import Cards, UnusableError
from catalog.formats.times import FIRST_MJD, LAST_MJD, parse_time, settle_scale
from catalog.formats.values import Options
from catalog.sky.time import JD_OF_MJD_ZERO, SECOND, TIME_SCALES, to_utc

START, MIDDLE, END = 0.0, 0.5, 1.0
"""Shares of the exposure."""

_MOMENTS: dict[str, float | None] = {
    **dict.fromkeys(("DATE-AVG", "DATE-MID", "MIDPOINT", "MJD-AVG", "MJD-MID", "JD-AVG", "JD-MID"), MIDDLE),
    "DATE-BEG": START,
    "DATE-OBS": None,
    "DATE_OBS": None,
    **dict.fromkeys(("MJD-BEG", "MJD-STR", "EXPSTART"), START),
    **dict.fromkeys(("MJD-OBS", "MJD_OBS", "OBSMJD", "JD-OBS", "OBSJD"), None),
    **dict.fromkeys(("DATE-END", "MJD-END", "EXPEND"), END),
    "MJD": None,
    "JD": None,
}
"""The cards by preference, each with the moment that its name states."""
_LOOSE = ("MJD", "JD")
"""Programs use these for any of the three moments."""
_CLOCKS = ("TIME-OBS", "TIME_OBS", "UTSTART", "UT-START", "UTC-OBS", "TIME-BEG", "UT", "UTC")
_LENGTHS = ("EXPTIME", "EXPOSURE", "XPOSURE", "EXP_TIME", "ITIME", "INTTIME", "TELAPSE")
_WORDS = {
    START: r"\b(start|begin)",
    MIDDLE: r"\b(mid|cent(er|re|ral)|average)",
    END: r"\b(end|stop|finish)\b",
}
_NAMES = {START: "start", MIDDLE: "middle", END: "end"}
_UNITS = {
    r"\b(ms|msecs?|milli\w*)\b": 1e-3,
    r"\b(us|usecs?|micro\w*)\b": 1e-6,
    r"\[min\]|\bminutes\b": 60.0,
    r"\[s\]|\bsec(ond)?s?\b": 1.0,
    r"\[(h|hr|hour)\]|\bhours\b": 3_600.0,
    r"\[(d|day)\]|\bdays\b": 86_400.0,
}
"""How a card's comment names the unit of a length, and its seconds."""
_IN_TIMEUNIT = ("XPOSURE", "TELAPSE")
"""The standard gives these in the unit of the card TIMEUNIT."""
_SYNONYMS = {"ut": "utc", "ut1": "utc", "gmt": "utc", "iat": "tai", "tdt": "tt", "et": "tt"}
_GPS_BEHIND_TAI = 19 * SECOND
_OLD_DATE = re.compile(r"(\d\d?)/(\d\d?)/(\d{2,4})\b(.*)")
_FIRST_OLD_YEAR = 40
"""The standard puts every two-digit year before 2000, but cameras went on writing them."""
_FINEST_SECONDS = 0.002
"""Below this, two cards differ by the arithmetic of their writer."""


@dataclass(frozen=True)
class Timing:
    """The time of a frame, and how it was found."""

    mjd_utc: float
    seconds: float
    description: str


@dataclass(frozen=True)
class _Stamp:
    keys: tuple[str, ...]
    mjd_tai: float
    moment: float | None
    """None where neither the card's name nor its comment says."""
    rounding_seconds: float

    @property
    def name(self) -> str:
        return " with ".join(self.keys)

    def middle(self, seconds: float) -> float:
        return self.mjd_tai + (MIDDLE - (self.moment or START)) * seconds * SECOND

    def within_rounding(self, other: "_Stamp", days: float) -> bool:
        return abs(days) / SECOND <= self.rounding_seconds + other.rounding_seconds


def read_timing(cards: Cards, options: Options, notes: list[str]) -> Timing:
    scale = _scale(cards, options, notes)
    stamps = list(_stamps(cards, scale, notes))
    # The chips of a mosaic, or the exposures of one file, may each have a time of their own.
    stamps = [stamp for stamp in stamps if not cards.inherited.issuperset(stamp.keys)] or stamps
    length, seconds = _length(cards, stamps)
    if not stamps:
        return _from_options(options, seconds)
    if options.time:
        notes.append("The header has a time of its own, so --time is not used.")
    span = max(seconds, _seconds(cards, "TELAPSE"))
    taken = _choose(stamps, span, notes)
    how = f"{taken.name} in {scale.upper()}, the {_NAMES[taken.moment or START]} of the exposure"
    if taken.moment != MIDDLE and span:
        step = "less" if taken.moment == END else "plus"
        how += f", {step} half of {length if span == seconds else 'TELAPSE'}"
    elif taken.moment != MIDDLE:
        notes.append(f"The exposure has no length, so {taken.name} is taken as its middle. Add EXPTIME.")
    if cards.text("TREFPOS").upper().startswith(("BARY", "HELIO")):
        notes.append("TREFPOS says that the time is not the observer's. Its light time is not taken out.")
    return Timing(_to_utc(taken.middle(span)), seconds, how)


def _from_options(options: Options, seconds: float) -> Timing:
    if not options.time:
        raise UnusableError(
            "has no date with a time of day. Add DATE-OBS to its header, or give --time WHEN."
        )
    if options.time_at == "start" and not seconds:
        raise UnusableError("has no EXPTIME, which --time-at start needs. Give the middle as --time.")
    scale, moment = options.time_scale or "utc", START if options.time_at == "start" else MIDDLE
    stamp = _Stamp(("--time",), _to_tai(parse_time(options.time, scale), scale), moment, 0.0)
    how = f"--time in {scale.upper()}, the {_NAMES[moment]} of the exposure"
    return Timing(_to_utc(stamp.middle(seconds)), seconds, how)


def _choose(stamps: list[_Stamp], seconds: float, notes: list[str]) -> _Stamp:
    """The preferred stamp, or a finer one that agrees with it."""
    taken = stamps[0]
    twins = [
        one
        for one in stamps
        if one.moment is not None and one.within_rounding(taken, one.mjd_tai - taken.mjd_tai)
    ]
    if (
        taken.moment is None
        and twins
        and twins[0].moment
        and not taken.within_rounding(twins[0], seconds * SECOND / 2)
    ):
        taken = replace(taken, moment=twins[0].moment)
        notes.append(
            f"{taken.name} equals {twins[0].name}, so it too is taken as the {_NAMES[twins[0].moment]}."
        )
    elif taken.moment is None and taken.name in _LOOSE and seconds:
        notes.append(f"{taken.name} is taken as the start of the exposure. If it is not, write DATE-AVG.")
    best = taken
    for other in stamps[1:]:
        moments = (START, MIDDLE, END) if other.moment is None else (other.moment,)
        gap = min(abs(replace(other, moment=at).middle(seconds) - taken.middle(seconds)) for at in moments)
        if not taken.within_rounding(other, gap):
            size = float(f"{gap / SECOND:.1g}")
            notes.append(
                f"{taken.name} and {other.name} disagree by about {size:g} s. {taken.name} is taken."
            )
        elif other.rounding_seconds * 10 < best.rounding_seconds and other.name not in _LOOSE:
            best = (
                other if taken.within_rounding(other, other.middle(seconds) - taken.middle(seconds)) else best
            )
    return best


def _scale(cards: Cards, options: Options, notes: list[str]) -> str:
    stated = re.sub(r"\(.*", "", cards.text("TIMESYS")).strip().lower()
    stated = _SYNONYMS.get(stated, stated)
    return settle_scale(stated, options, notes.append, UnusableError, (*TIME_SCALES, "gps"))


def _stamps(cards: Cards, scale: str, notes: list[str]) -> Iterator[_Stamp]:
    date_alone = "DATE-OBS" in cards and ":" not in cards.text("DATE-OBS")
    for key, moment in _MOMENTS.items():
        if key not in cards or re.search(r"helio|baryc|\b[hb]jd", cards.comment(key)):
            continue
        keys: tuple[str, ...] = (key,)
        if math.isnan(days := cards.number(key)) or key.startswith("DATE"):
            text = cards.text(key)
            if ":" not in text:
                if not (clock := _clock(cards, key)):
                    continue
                keys, text = (key, clock), f"{text}T{cards.text(clock)}"
            mjd, rounding = _from_calendar(text, scale, notes)
        else:
            mjd = days - JD_OF_MJD_ZERO if days > JD_OF_MJD_ZERO else days
            # Beside a bare date, a whole number is that date again. Elsewhere it is a round time.
            if date_alone and mjd.is_integer():
                continue
            rounding = min(cards.last_digit(key), 1e-5) / SECOND
        if not FIRST_MJD <= mjd <= LAST_MJD:
            notes.append(f"{' with '.join(keys)} is not a time from 1885 to 2200, and is not used.")
            continue
        said = (
            moment
            if moment is not None
            else _moment_in(f"{keys[-1].removeprefix('UT')} {cards.comment(keys[-1])}")
        )
        yield _Stamp(keys, _to_tai(mjd, scale), said, max(rounding, _FINEST_SECONDS))


def _clock(cards: Cards, date: str) -> str:
    """The card with the time of day of a bare date."""
    clocks = _CLOCKS if date in ("DATE-OBS", "DATE_OBS") else (date.replace("DATE", "TIME"),)
    return next((key for key in clocks if ":" in cards.text(key)), "")


def _moment_in(words: str) -> float | None:
    found = [moment for moment, pattern in _WORDS.items() if re.search(pattern, words.lower())]
    return found[0] if len(found) == 1 else MIDDLE if MIDDLE in found else None


def _from_calendar(text: str, scale: str, notes: list[str]) -> tuple[float, float]:
    """The MJD, and the worth of the last digit in seconds."""
    if old := _OLD_DATE.fullmatch(text.replace("T", " T", 1)):
        year = int(old[3])
        if year < _FIRST_OLD_YEAR or year >= 1000:
            notes.append(
                "A date with slashes is read as day/month/year, and the years 00 to 39 as from 2000."
            )
        year += 2000 if year < _FIRST_OLD_YEAR else 1900 if year < 1000 else 0
        text = f"{year}-{old[2]}-{old[1]}{old[4]}"
    seconds = re.search(r":\d+:\d+(?:\.(\d*?)0*(?!\d))?", text)
    rounding = 10.0 ** -len(seconds[1] or "") if seconds else 60.0
    return float(from_iso(pa.array([text.rstrip(".")]), scale.replace("gps", "tai"))[0]), rounding


def _length(cards: Cards, stamps: list[_Stamp]) -> tuple[str, float]:
    """Where the length of the exposure comes from, and its seconds; 0 if unknown."""
    for key in _LENGTHS:
        if seconds := _seconds(cards, key):
            return key, seconds
    starts = [stamp for stamp in stamps if not stamp.moment and stamp.name not in _LOOSE]
    ends = [stamp for stamp in stamps if stamp.moment == END]
    if starts and ends and 0 < (days := ends[0].mjd_tai - starts[0].mjd_tai) < 1:
        return f"the time to {ends[0].name}", round(days / SECOND, 5)
    return "", 0.0


def _seconds(cards: Cards, key: str) -> float:
    stated = cards.text("TIMEUNIT") if key in _IN_TIMEUNIT else ""
    usual = (units.in_days(stated) or math.nan) / SECOND if stated else 1.0
    unit = next((size for words, size in _UNITS.items() if re.search(words, cards.comment(key))), usual)
    seconds = cards.number(key) * unit
    return seconds if 0 < seconds * SECOND < 1 else 0.0


def _to_tai(mjd: float, scale: str) -> float:
    """Half an exposure is added in TAI, whose days are all equally long."""
    if scale == "gps":
        return mjd + _GPS_BEHIND_TAI
    return float(erfa.ufunc.utctai(JD_OF_MJD_ZERO, to_utc(np.array([mjd]), scale))[1][0])


def _to_utc(mjd_tai: float) -> float:
    return float(to_utc(np.array([mjd_tai]), "tai")[0])
