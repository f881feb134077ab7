"""The units that tables state for their columns. A short list, since astropy takes long to import."""

import math
import re

from catalog.sky.constants import AU_KM

_YEAR_SECONDS = 365.25 * 86_400
_HOURS = ("h", "hr", "hour", "hours")  # an angle, except on a clock
_ANGLES = {  # in degrees
    ("deg", "degree", "degrees", "°"): 1.0,
    ("rad", "radian", "radians"): 180 / math.pi,
    ("hourangle", *_HOURS): 15.0,
    ("arcmin", "'"): 1 / 60,
    ("arcsec", "arcsecond", "arcseconds", "asec", '"', "''"): 1 / 3_600,
    ("mas", "marcsec"): 1 / 3_600e3,
    ("uas", "µas"): 1 / 3_600e6,
}
_DURATIONS = {  # in seconds
    ("s", "sec", "second", "seconds"): 1.0,
    ("ms",): 1e-3,
    ("min", "minutes"): 60.0,
    ("d", "day", "days"): 86_400.0,
    ("yr", "a", "year", "years"): _YEAR_SECONDS,
}
_LENGTHS = {("km",): 1.0, ("m",): 1e-3, ("au",): AU_KM}
_MAGNITUDES = {("mag", "magnitude", "abmag", "mag(ab)", "mag(vega)", "vegamag"): 1.0, ("mmag",): 1e-3}
_FLUXES = {("njy", "nanojansky"): 1.0, ("ujy", "µjy"): 1e3, ("mjy",): 1e6, ("jy",): 1e9}
_PIXELS = {("pix", "pixel", "pixels"): 1.0}

_angles, _durations, _lengths, _magnitudes, _fluxes, _pixels = (
    {name: size for names, size in family.items() for name in names}
    for family in (_ANGLES, _DURATIONS, _LENGTHS, _MAGNITUDES, _FLUXES, _PIXELS)
)
_rates = {
    f"{angle}/{duration}": degrees / seconds
    for angle, degrees in _angles.items()
    for duration, seconds in _durations.items()
}
_areas = {
    f"{angle}{square}": degrees**2 for angle, degrees in _angles.items() for square in ("**2", "^2", "2")
}
_FAMILIES = (_angles, _durations, _lengths, _magnitudes, _fluxes, _pixels, _rates, _areas)


def _plain(unit: str) -> str:
    """`[mas.yr**-1]` and `mas / yr` both become `mas/yr`."""
    unit = unit.strip().lower()
    if unit[:1] in ("(", "[") and unit[-1:] in (")", "]"):
        unit = unit[1:-1]
    return re.sub(r"[ .*]([a-z]+)(\*\*|\^)?-1$", r"/\1", unit).replace(" ", "")


def is_unit(text: str) -> bool:
    return any(_plain(text) in family for family in _FAMILIES)


def is_years(unit: str) -> bool:
    return _durations.get(_plain(unit)) == _YEAR_SECONDS


def in_days(unit: str) -> float | None:
    """What turns a count of time into days; None for an unknown unit. Kepler's is `BJD - 2454833`."""
    if re.search(r"(?i)jd|\bdays?\b", unit):
        return 1.0
    return 1 / 24 if _plain(unit) in _HOURS else factor(unit, "d")


def factor(stated: str, wanted: str) -> float | None:
    """What turns a value in the `stated` unit into the `wanted` one; None where nothing does."""
    stated = _plain(stated)
    if stated in ("", "-", "--", "---"):
        return 1.0
    for family in _FAMILIES:
        if stated in family and wanted in family:
            return family[stated] / family[wanted]
    return None
