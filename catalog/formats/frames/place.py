"""Where a frame was taken."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import erfa

from catalog.formats.frames.cards import Cards
from catalog.formats.values import Options
from catalog.imaging.frame import Frame
from catalog.sky.sites import Site, site_named

_CODES = ("MPCCODE", "MPC-CODE", "MPC_CODE", "MPCSITE", "OBSCODE", "OBS-CODE")
_PLACES = (
    ("OBSGEO-L", "OBSGEO-B"),
    ("SITELONG", "SITELAT"),
    ("SITELON", "SITELAT"),
    ("LONG-OBS", "LAT-OBS"),
    ("OBS-LONG", "OBS-LAT"),
    ("OBSLONG", "OBSLAT"),
    ("OBSLON", "OBSLAT"),
    ("LONGITUD", "LATITUDE"),
    ("GEOLON", "GEOLAT"),
    ("ESO TEL GEOLON", "ESO TEL GEOLAT"),
)
_HEIGHTS = (
    *("OBSGEO-H", "SITEELEV", "SITEALT", "ALT-OBS", "OBS-ELEV", "OBSALT", "GEOELEV", "ESO TEL GEOELEV"),
    "HEIGHT",
)
_HEIGHTS_OR_ANGLES = ("ALTITUDE", "ELEVATIO")
_ANGLE = re.compile(
    r"([NSEW+-]?) ?(\d+(?:\.\d*)?)(?:[ :D?*]+(\d\d?(?:\.\d*)?))?(?:[ :M']+(\d\d?(?:\.\d*)?))?[ \"]*([NSEW]?)"
)
_WEST_POSITIVE = re.compile(r"\+ ?w\b|\bwest\b|\bdeg\w* w\b")
_EAST_POSITIVE = re.compile(
    r"\+ ?e\b|\beast|\bdeg\w* e\b|\bwest\W+(is )?neg|neg\w*\W+(\w+ ){0,2}west|- ?west"
)
_RADIUS_METRES = 6_378_137.0
_JITTER_METRES = 100.0
"""More than a GPS receiver wanders."""
_ELSEWHERE_METRES = 2_000.0
"""More than a place given to the arcminute is wrong by."""


def read_site(cards: Cards, options: Options, notes: list[str]) -> tuple[str, str]:
    """The site's code, and where it comes from. Both are empty if there is none."""
    given = site_named(options.site) if options.site else None
    found = _by_code(cards, notes) or _geocentric(cards) or _geodetic(cards, given, notes)
    if not found:
        return (given.code, "--site") if given else ("", "")
    site, source = found
    if given and (metres := _apart(site, given)) > _ELSEWHERE_METRES:
        notes.append(
            f"The site in {source} is kept, though {metres / 1000:,.0f} km from --site {options.site}."
        )
    return site.code, source


def with_steady_sites(frames: Sequence[Frame]) -> list[Frame]:
    """Give frames whose places differ only as a GPS receiver wanders the commonest of those places."""
    counts = Counter(frame.site for frame in frames if "," in frame.site)
    kept: list[Site] = []
    steady = {}
    for site in filter(None, map(site_named, sorted(counts, key=lambda code: (-counts[code], code)))):
        near = next((other for other in kept if _apart(site, other) < _JITTER_METRES), site)
        steady[site.code] = near.code
        if near is site:
            kept.append(site)
    return [replace(frame, site=steady.get(frame.site, frame.site)) for frame in frames]


def roughly(code: str) -> str:
    """A site in words that a wandering GPS receiver does not change."""
    if "," not in code:
        return code
    longitude, latitude, _ = map(float, code.split(","))
    return f"{longitude:.1f}E {latitude:.1f}N"


def _by_code(cards: Cards, notes: list[str]) -> tuple[Site, str] | None:
    for key in filter(cards.__contains__, _CODES):
        code = cards.text(key)
        if site := site_named(code.zfill(3) if code.isdigit() else code):
            return site, key
        notes.append(f"{key} {code} is not a known MPC code, and is not used.")
    return None


def _geocentric(cards: Cards) -> tuple[Site, str] | None:
    metres = [cards.number(f"OBSGEO-{axis}") for axis in "XYZ"]
    if not 0.9 < math.hypot(*metres) / _RADIUS_METRES < 1.1:
        return None
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, metres)
    site = _site_at(math.degrees(longitude), math.degrees(latitude), float(height))
    return (site, "OBSGEO-X, -Y and -Z") if site else None


def _geodetic(cards: Cards, given: Site | None, notes: list[str]) -> tuple[Site, str] | None:
    for east, north in _PLACES:
        if east not in cards or north not in cards:
            continue
        longitude, latitude, height = _degrees(cards, east), _degrees(cards, north), _height(cards)
        site, mirrored = (_site_at(sign * longitude, latitude, height or 0.0) for sign in (1, -1))
        # Programs write zeros until a site is set.
        if not site or not mirrored or longitude == latitude == 0:
            notes.append(f"{east} and {north} are not a place on the Earth, and are not used.")
            continue
        if height is None:
            notes.append("The header gives no height of the site, so it is put at sea level. Add OBSGEO-H.")
        westward = _counts_west(cards, east, site, mirrored, given, notes)
        return (mirrored if westward else site), f"{east} and {north}"
    return None


def _counts_west(
    cards: Cards, key: str, site: Site, mirrored: Site, given: Site | None, notes: list[str]
) -> bool:
    comment = cards.comment(key)
    if (
        key == "OBSGEO-L"
        or re.search("^[EW]|[EW]$", cards.text(key).upper())
        or _EAST_POSITIVE.search(comment)
    ):
        return False
    if _WEST_POSITIVE.search(comment):
        notes.append(f"{key} is counted to the west, as its comment says.")
        return True
    if given and _apart(mirrored, given) < 10 * _ELSEWHERE_METRES < _apart(site, given):
        notes.append(f"{key} is counted to the west, since that agrees with --site.")
        return True
    if not given:
        notes.append(f"{key} is taken as degrees east. If it counts to the west, give --site as well.")
    return False


def _degrees(cards: Cards, key: str) -> float:
    if not (found := _ANGLE.fullmatch(cards.text(key).upper())):
        return cards.number(key)
    before, whole, minutes, seconds, after = found.groups()
    size = float(whole) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    # The sign comes from the text: -00 30 00 has none as a number. After seconds, S is their unit.
    south = after == "S" and "M" not in found[0]
    return -size if before in ("-", "S", "W") or after == "W" or south else size


def _height(cards: Cards) -> float | None:
    """ALTITUDE and ELEVATIO are as often where the telescope points, so they must show that they are not."""
    for key in (*_HEIGHTS, *_HEIGHTS_OR_ANGLES):
        metres, comment = cards.number(key), cards.comment(key)
        is_length = key in _HEIGHTS or metres > 90 or re.search(r"\b(m|met(er|re)s|sea)\b", comment)
        if is_length and -500 < metres < 50_000 and "pix" not in comment:
            return metres
    return None


def _site_at(longitude: float, latitude: float, metres: float) -> Site | None:
    """Rounded to about 10 m, which is 0.05 arcsec at the geostationary belt."""
    if not abs(longitude) <= 360:
        return None
    east = (longitude + 180) % 360 - 180
    return site_named(f"{round(east, 4) + 0.0},{round(latitude, 4) + 0.0},{round(metres, -1) + 0.0}")


def _apart(one: Site, other: Site) -> float:
    """Metres. NaN if either is a spacecraft."""
    return math.dist(_position(one), _position(other)) * _RADIUS_METRES


def _position(site: Site) -> tuple[float, float, float]:
    if site.longitude is None or site.rho_cos is None or site.rho_sin is None:
        return math.nan, math.nan, math.nan
    angle = math.radians(site.longitude)
    return site.rho_cos * math.cos(angle), site.rho_cos * math.sin(angle), site.rho_sin
