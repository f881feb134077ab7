"""What a frame's counts mean: band, zero point, gain and saturation."""

import math
import re

from catalog.formats.frames.cards import Cards
from catalog.imaging.frame import Sensor

_FILTERS = ("FILTER", "FILTNAME", "FILTNAM", "FILTERID", "BAND", "ESO INS FILT1 NAME")
_WHEELS = ("FILTER1", "FILTER2", "FILTER3")
_EMPTY_SLOT = re.compile(r"(?i)open|air|empty|clear\w*|not ?present")
_PER_SECOND: dict[str, bool | None] = {
    "MAGZP": False,  # ZTF, WISE and 2MASS
    "PHOTZP": False,  # MegaPipe and ESO
    "L1ZP": True,  # Las Cumbres
    "MAGZERO": None,
    "MAGZPT": True,  # the Cambridge pipelines
    "ZMAG": True,  # PinPoint
    **dict.fromkeys(("ZEROPT", "ZEROPNT", "ZEROPOIN", "ZPT", "ZP"), None),
}
"""Whether each card is for one count a second; None where its writers differ."""
_RATE = re.compile(r"(/ ?|\bper )s(ec(ond)?)?\b|\bs(\^|\*\*)?\(?-1|\b(1|one)[ -]?s(ec(ond)?)?\b|exptime\)")
_WHOLE = re.compile(r"\b(whole|total|full|this) (exp|count|image|frame)|log(10)? ?\((counts?|adu|dn|flux)\)")
_ELECTRONS = re.compile(r"electron|\be-? ?(/|per)|^e-?$")
_ZERO_POINTS = (5.0, 40.0)
"""Outside these it is a code for none, such as 0 or 99, or a correction to another zero point."""
_GAINS = (0.005, 50.0)


def read_band(cards: Cards) -> str:
    """As it is written: R and r are different bands, and only its owner knows which `Red` is."""
    if key := cards.first(*_FILTERS):
        return cards.text(key)
    slots = [cards.text(key) for key in _WHEELS if key in cards]
    return "+".join(name for name in slots if not _EMPTY_SLOT.fullmatch(name))


def read_zero_point(cards: Cards, seconds: float, notes: list[str]) -> tuple[float, str]:
    """The magnitude of a source whose pixels sum to 1, and a description of the magnitudes."""
    doubts = []
    for key in filter(cards.__contains__, _PER_SECOND):
        value, per_second = cards.number(key), _is_per_second(cards, key)
        if key == "MAGZPT":  # It is for the zenith.
            value -= cards.number("EXTINCT", 0.0) * (cards.number("AIRMASS", 1.0) - 1)
        if not _ZERO_POINTS[0] < value < _ZERO_POINTS[1]:
            doubts.append(f"{key} is a placeholder, so magnitudes are instrumental.")
        elif per_second is False or seconds == 1 or _holds_rates(cards):
            return value, f"calibrated by {key}"
        elif per_second and seconds:
            return value + 2.5 * math.log10(seconds), f"calibrated by {key}, which is for one count a second"
        else:
            cause = "needs the length of the exposure" if per_second else "may or may not be for one second"
            doubts.append(
                f"{key} {cause}, so magnitudes are instrumental. "
                "Write the magnitude of one count in the whole exposure as MAGZP."
            )
    notes += doubts
    return math.nan, "instrumental"


def _is_per_second(cards: Cards, key: str) -> bool | None:
    if _RATE.search(cards.comment(key)):
        return True
    if _WHOLE.search(cards.comment(key)) or (key, cards.text("INSTRUME")) == ("MAGZERO", "DECam"):
        return False
    return _PER_SECOND[key]


def _holds_rates(cards: Cards) -> bool:
    return bool(_RATE.search(cards.text("BUNIT").lower()))


def read_sensor(cards: Cards, seconds: float, ceiling: float) -> Sensor:
    """`ceiling` is the most that the pixels' type can hold."""
    stated = (cards.number(key) for key in ("SATURATE", "SATLEVEL", "SATURATI", "SATLEV", "MAXLIN"))
    level = next((value for value in stated if value > 1), math.nan)
    gain = _gain(cards) * ((seconds or math.nan) if _holds_rates(cards) else 1)
    return Sensor(gain, ceiling if math.isnan(level) or level > ceiling else level)


def _gain(cards: Cards) -> float:
    if _ELECTRONS.search(cards.text("BUNIT").lower()):
        return 1.0
    # A CMOS camera's GAIN is the setting of its amplifier: a whole number, often beside an offset.
    written = cards.number("GAIN")
    is_setting = re.search(r"\bdb\b|\biso\b|setting", cards.comment("GAIN")) or (
        written.is_integer()
        and ("." not in cards.text("GAIN") or cards.first("OFFSET", "BLKLEVEL") or written > 10)
    )
    for key in ("EGAIN", "GAIN", "CCDGAIN"):
        if key == "GAIN" and is_setting and not _ELECTRONS.search(cards.comment(key)):
            continue
        if _GAINS[0] < (gain := cards.number(key)) < _GAINS[1]:
            return 1 / gain if re.search(r"(adu|dn) ?(/|per) ?e", cards.comment(key)) else gain
    return math.nan
