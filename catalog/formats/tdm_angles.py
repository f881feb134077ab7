"""What the metadata of a Tracking Data Message mean for its angles: time, site, corrections and axes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Floats
from catalog.formats import positions, tdm, values
from catalog.formats.arrays import flags
from catalog.formats.ccsds_times import read_epoch
from catalog.formats.columns import Field, key
from catalog.formats.rows import Rows
from catalog.formats.values import Options
from catalog.sky import rotation
from catalog.sky.directions import ra_dec, unit_vectors, wrap_ra
from catalog.sky.time import SECOND

ABERRATIONS = ("CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL")

_HEADERS = {
    "mjd": "EPOCH",
    "ra": "ANGLE_1",
    "dec": "ANGLE_2",
    "mag": "MAG",
    "band": "RECEIVE_BAND",
    "site": "OBSERVER",
    "label": "TARGET",
}
_METADATA = (
    *("TIME_SYSTEM", "TIMETAG_REF", "INTEGRATION_INTERVAL", "INTEGRATION_REF", "PATH"),
    *("ANGLE_TYPE", "REFERENCE_FRAME", "CORRECTIONS_APPLIED", *ABERRATIONS),
    *(f"CORRECTION_{name}" for name in tdm.MEASURED),
)
_ICRS = ("ICRF", "ICRF1", "ICRF2", "ICRF3", "ICRS", "GCRF", "EME2000", "J2000")
"""EME2000 is 0.02 arcsec off, but a telescope that names it has measured against stars in the ICRS."""
_OF_DATE = {
    ("TOD", "TOD_EARTH"): rotation.to_true_of_date,
    ("MOD", "MOD_EARTH"): rotation.to_mean_of_date,
    ("TEME", "TEMEOFDATE"): rotation.to_teme,
}
_LONGEST_EXPOSURE_S = 86_400


def fields(plain: tuple[Field, ...]) -> list[Field]:
    """The plain columns of detections under the message's keywords, and the metadata that bear on them."""
    spelled = [replace(f, spellings=(key(_HEADERS[f.name]),) if f.name in _HEADERS else ()) for f in plain]
    return [*spelled, *(Field(name, kept=True) for name in _METADATA)]


def keep_usable(rows: Rows) -> None:
    remedy = "only right ascensions and declinations are used"
    rows.reject(~_is(rows, "ANGLE_TYPE", "RADEC"), "ANGLE_TYPE", f"is not RADEC, and {remedy}")
    remedy = "give the times at which the light was received"
    rows.reject(_is(rows, "TIMETAG_REF", "TRANSMIT"), "TIMETAG_REF", f"needs the range; {remedy}")
    corrected = [_has(rows, name) for name in _METADATA if name.startswith("CORRECTION_")]
    unsaid = np.any(corrected, axis=0) & ~_is(rows, "CORRECTIONS_APPLIED", "YES", "NO")
    rows.reject(unsaid, "CORRECTIONS_APPLIED", "must be YES or NO in a segment that has corrections")


def read_time(rows: Rows, options: Options) -> Floats:
    """The middle of the exposure, as an MJD in UTC."""
    if options.time or options.time_at == "start" or (options.time_scale and "TIME_SYSTEM" in rows):
        rows.layout.note(
            "A TDM states its times in full, so --time, --time-at and --time-scale are not used."
        )
    mjd = read_epoch(rows, "mjd", options.time_scale or "utc")
    to_middle = 0.5 * _is(rows, "INTEGRATION_REF", "START") - 0.5 * _is(rows, "INTEGRATION_REF", "END")
    seconds = np.nan_to_num(rows.number("INTEGRATION_INTERVAL"))
    absurd = (seconds < 0) | (seconds > _LONGEST_EXPOSURE_S)
    rows.reject(absurd & (to_middle != 0), "INTEGRATION_INTERVAL", "is not a length in seconds")
    return np.where(rows.good, mjd + to_middle * seconds * SECOND, np.nan)


def read_site(rows: Rows, options: Options) -> NDArray[Any]:
    """The geocentre never stands in: from there a satellite is degrees away from where it was seen."""
    unplaced = ~tdm.is_site(rows.text("site"))
    if not options.site:
        remedy = "give its place with --site CODE or --site=LON,LAT,METRES"
        rows.reject(unplaced, "site", f"is not the MPC code of a site on the ground; {remedy}")
    elif len(rows.text("site").filter(unplaced & rows.good).unique()) > 1:
        rows.layout.note(
            f"Several observers are all put at --site {options.site}. If they differ, split the file."
        )
    if not _has(rows, "PATH")[rows.good].all():
        rows.layout.note(
            "Without a PATH, the observer is participant 1, unless only participant 2 is a site."
        )
    return values.read_site(rows, options)


def read_position(rows: Rows, mjd_utc: Floats) -> tuple[Floats, Floats]:
    """Corrected, and on ICRS axes."""
    ra, dec = positions.read_position(rows)
    ra, dec = wrap_ra(ra + correction(rows, "ANGLE_1")), dec + correction(rows, "ANGLE_2")
    rows.reject(np.abs(dec) > 90, "CORRECTION_ANGLE_2", "takes the declination past a pole")

    known = _is(rows, "REFERENCE_FRAME", *_ICRS)
    for names, to_frame in _OF_DATE.items():
        if (chosen := _is(rows, "REFERENCE_FRAME", *names) & rows.good).any():
            given = unit_vectors(ra[chosen], dec[chosen])
            ra[chosen], dec[chosen] = ra_dec(rotation.turned_back(to_frame(mjd_utc[chosen]), given))
            known |= chosen
            rows.layout.note(f"Angles in the frame {names[0]} are turned onto ICRS axes.")
    stated = _has(rows, "REFERENCE_FRAME")
    rows.reject(stated & ~known, "REFERENCE_FRAME", "is not ICRF, GCRF, EME2000, TOD, MOD or TEME")
    if not stated[rows.good].all():
        rows.layout.note("Angles without a REFERENCE_FRAME are taken to be on ICRS axes.")
    return ra, dec


def correction(rows: Rows, keyword: str) -> Floats:
    """What has yet to be added to the values of a keyword."""
    due = np.nan_to_num(rows.number(f"CORRECTION_{keyword}")) * _is(rows, "CORRECTIONS_APPLIED", "NO")
    if due[rows.good].any():
        rows.layout.note(f"CORRECTION_{keyword} is added, where the file has not applied it.")
    return due


def read_aberration(rows: Rows, options: Options) -> Bools:
    """Whether each direction has the aberration of the Earth's orbit in it, and that of its spin.

    A satellite travels with the Earth. So to correct its place among the stars for aberration is to put the
    stars' aberration in, which makes the direction apparent. The size that the keyword gives is of no use.
    """
    stated = np.column_stack([_has(rows, name) for name in ABERRATIONS])
    apparent = stated & _is(rows, "CORRECTIONS_APPLIED", "YES")[:, None]
    if options.directions:
        chosen = np.full(apparent.shape, options.directions == "apparent")
        if (apparent != chosen)[stated & rows.good[:, None]].any():
            rows.layout.note(f"--directions {options.directions} overrules the file's CORRECTION_ABERRATION.")
        return chosen
    if (rows.good & ~stated.any(axis=1)).any():
        rows.layout.note(
            "The file says nothing of aberration, so its angles are taken as astrometric. If its maker "
            "corrected them for aberration (up to 21 arcsec), they need --directions apparent."
        )
    return apparent


def _has(rows: Rows, name: str) -> Bools:
    return flags(rows.text(name).is_valid())


def _is(rows: Rows, name: str, *words: str) -> Bools:
    """In a message, letter case does not count, and an underscore is a blank."""
    text = pc.replace_substring_regex(pc.ascii_upper(rows.text(name)), r"\s+", "_")
    return flags(pc.is_in(text, pa.array(words)))
