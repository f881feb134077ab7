"""Observations as the fields of ADES, each within what the standard's submit.xsd and the MPC allow."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.errors import InputError
from catalog.formats.ades import EARTH
from catalog.formats.arrays import concatenate, flags, no_text, only
from catalog.formats.designations import BASE_62
from catalog.formats.submission import codes
from catalog.formats.submission.details import Details
from catalog.formats.submission.text import decimal, digits, fitted, iso_time, matching, translated

_TRACKLET_PREFIX = "s"
"""No packed designation of six or seven characters begins with a small letter."""
_TRACKLET_DIGITS = 6
_MAGNITUDES = (-5, 35)
_LONGEST_REMARK = 300
_POSITIVE = r"(?:[1-9]\d{0,4}(?:\.\d*)?|0\.\d*[1-9]\d*)"
_AS_GIVEN = {  # The pattern and width of the measurements that are passed on if they came with the data.
    **dict.fromkeys(("rmsTime", "uncTime"), (_POSITIVE, 8)),
    **dict.fromkeys(("photAp", "seeing", "exp", "rmsFit"), (_POSITIVE, 6)),
    "logSNR": (r"-?(?:0|[1-9]\d*)(?:\.\d*)?", 5),
    "nStars": (r"[1-9]\d*", 6),
}
_WORDS = ("mode", "astCat", "photCat", "notes", "remarks", "note1", "note2", "catalog")
EXTRA = pa.struct({name.lower(): pa.string() for name in (*_AS_GIVEN, *_WORDS)})
"""What is used of the fields that came with ADES or 80-column records."""

FIELDS = (
    *("permID", "provID", "trkSub", "obsSubID", "mode", "stn", "sys", "ctr", "pos1", "pos2", "pos3"),
    *("obsTime", "rmsTime", "ra", "dec", "rmsRA", "rmsDec", "rmsCorr", "astCat"),
    *("mag", "rmsMag", "band", "photCat", "photAp"),
    *("logSNR", "seeing", "exp", "rmsFit", "nStars", "disc", "uncTime", "notes", "remarks"),
)
"""In the order that the standard requires."""
Fields = dict[str, pa.Array]


@dataclass(frozen=True)
class Sightings(Columns):
    """Observations of objects, in degrees and arcseconds. A missing number is NaN and a missing text null."""

    linkage_id: Ints
    observation_id: Ints
    designation: pa.Array
    """The MPC's, unpacked. An object without one goes out under a temporary designation."""
    discovery: Bools
    mjd_utc: Floats
    ra: Floats
    dec: Floats
    sigma_ra: Floats
    sigma_dec: Floats
    corr: Floats
    mag: Floats
    mag_err: Floats
    band: pa.Array
    observer_km: Floats
    """A spacecraft from the centre of the Earth, in ICRS axes."""
    extra: pa.Array
    """Of the type `EXTRA`."""

    def given(self, name: str) -> pa.Array:
        return pc.struct_field(self.extra, name.lower())


@dataclass(frozen=True)
class Block:
    """All that is sent from one site, which is an MPC code or LON,LAT,METRES."""

    site: str
    details: Details
    parts: Iterator[Sightings]

    @property
    def place(self) -> tuple[float, ...]:
        """Of a roving observer; empty for any other."""
        return tuple(map(float, self.site.split(","))) if "," in self.site else ()

    @property
    def station(self) -> str:
        return codes.ROVING if self.place else self.site


@dataclass
class Gaps:
    """What the observations written so far could not say."""

    keys: set[str] = field(default_factory=set)
    """Of the header file."""
    bands: Counter[str] = field(default_factory=Counter)
    """Magnitudes left out, by their band."""


def temporary_designations(linkage_id: Ints) -> pa.Array:
    """The id in base 62. It keeps to the six characters that the MPC prefers while it can."""
    if len(linkage_id) and linkage_id.max() >= 62**_TRACKLET_DIGITS:
        raise InputError(f"The id of L{linkage_id.max()} is too long for a temporary designation.")
    alphabet = pa.array(list(BASE_62))
    first, *rest = (
        alphabet.take(linkage_id // 62**power % 62) for power in reversed(range(_TRACKLET_DIGITS))
    )
    return concatenate(_TRACKLET_PREFIX, pc.utf8_ltrim(first, "0"), *rest)


def to_fields(block: Block, seen: Sightings, gaps: Gaps) -> Fields:
    """Text for every one of `FIELDS`, null where it is left out."""
    provisional = flags(pc.match_substring(seen.designation, " "))
    new = flags(seen.designation.is_null())
    east, north = _error(seen.sigma_ra, 7), _error(seen.sigma_dec, 7)
    has_errors = flags(east.is_valid()) & flags(north.is_valid())
    # Bars and line ends would cut a PSV record, and XML has no way to write control characters.
    remarks = pc.replace_substring_regex(seen.given("remarks"), r"(?:[^\pL\pM\pN\pP\pS]|\|)+", " ")
    fields = {
        "permID": only(~provisional, seen.designation),
        "provID": only(provisional, seen.designation),
        "trkSub": only(new, temporary_designations(np.where(new, seen.linkage_id, 0))),
        "obsSubID": digits(seen.observation_id, 1),
        "stn": pa.repeat(block.station, len(seen)),
        "obsTime": concatenate(iso_time(seen.mjd_utc, 3), "Z"),
        "ra": decimal(seen.ra, 7, wrap=360),
        "dec": decimal(seen.dec, 7),
        "rmsRA": only(has_errors, east),
        "rmsDec": only(has_errors, north),
        "rmsCorr": only(has_errors, decimal(np.clip(seen.corr, -0.9999, 0.9999), 4)),
        "disc": only(new & seen.discovery, "*"),
        "notes": matching(pc.coalesce(seen.given("notes"), seen.given("note1")), f"[{codes.NOTES}]{{1,6}}"),
        "remarks": matching(pc.utf8_trim(pc.utf8_slice_codeunits(remarks, 0, _LONGEST_REMARK), " "), ".+"),
    }
    for name, (pattern, width) in _AS_GIVEN.items():
        fields[name] = matching(matching(seen.given(name), pattern), f".{{1,{width}}}")
    fields |= _method(seen, block.details, gaps) | _observer(block, seen) | _light(seen, block.details, gaps)
    for name in ("rmsMag", "band", "photCat", "photAp"):
        fields[name] = pc.if_else(fields["mag"].is_valid(), fields[name], None)
    return {name: fields[name] for name in FIELDS}


def _error(sigma: Floats, width: int) -> pa.Array:
    """The standard wants it above zero and below 100,000."""
    return fitted(np.where(sigma < 99_999, np.maximum(sigma, 1e-4), np.nan), width, 4)


def _catalog(text: pa.Array) -> pa.Array:
    return translated(text, {name: name for name in codes.CATALOGS if name != codes.UNKNOWN})


def _method(seen: Sightings, details: Details, gaps: Gaps) -> Fields:
    """What came with an observation goes before the header file."""
    mode = pc.coalesce(
        translated(seen.given("mode"), {mode: mode for mode in codes.MODES if mode != codes.UNKNOWN}),
        translated(seen.given("note2"), {letter: mode for mode, letter in codes.MODE_LETTERS.items()}),
    )
    catalog = pc.coalesce(
        _catalog(seen.given("astCat")), translated(seen.given("catalog"), codes.LETTER_CATALOGS)
    )
    for key, found in (("mode", mode), ("catalog", catalog)):
        if found.null_count and not getattr(details, key):
            gaps.keys.add(key)
    return {
        "mode": mode.fill_null(details.mode or codes.UNKNOWN),
        "astCat": catalog.fill_null(details.catalog or codes.UNKNOWN),
    }


def _observer(block: Block, seen: Sightings) -> Fields:
    if block.place:
        longitude, latitude, metres = (np.full(len(seen), part) for part in block.place)
        system = pa.repeat("WGS84", len(seen))
        position = [decimal(longitude, 6, wrap=360), decimal(latitude, 6), decimal(metres, 1)]
    elif (in_space := ~np.isnan(seen.observer_km[:, 0])).any():
        system, position = only(in_space, "ICRF_KM"), [fitted(axis, 13, 4) for axis in seen.observer_km.T]
    else:
        system, position = no_text(len(seen)), [no_text(len(seen))] * 3
    numbered = {f"pos{axis}": text for axis, text in enumerate(position, 1)}
    return {"sys": system, "ctr": only(flags(system.is_valid()), str(EARTH)), **numbered}


def _light(seen: Sightings, details: Details, gaps: Gaps) -> Fields:
    """A magnitude goes out only with a band that the MPC knows: it takes a blank one for B."""
    band = translated(seen.band, {**{band: band for band in codes.BAND_LETTERS}, **details.bands})
    lit, known = (seen.mag >= _MAGNITUDES[0]) & (seen.mag <= _MAGNITUDES[1]), flags(band.is_valid())
    gaps.bands.update(seen.band.filter(lit & ~known).to_pylist())
    return {
        "mag": only(lit & known, decimal(seen.mag, 3)),
        "rmsMag": _error(seen.mag_err, 6),
        "band": band,
        "photCat": _catalog(seen.given("photCat")),
    }
