"""The columns that several sorts of table share: position, time, site and magnitude."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.formats import units
from catalog.formats.arrays import objects
from catalog.formats.columns import Field, Layout, key
from catalog.formats.rows import Rows
from catalog.sky.sites import site_named

RA = Field(
    "ra",
    ("raicrs", "ra(j?2000|deg|hms|mean)|alpha(j2000|sky)?|rightascension|coordra", "rab?1950"),
    "deg",
    (r"pos\.eq\.ra;meta\.main|pos_eq_ra_main", r"pos\.eq\.ra"),
    required=True,
)
DEC = Field(
    "dec",
    ("dec?icrs", "de(c|cl)?(j?2000|deg|dms|mean)?|delta(j2000|sky)?|declination|coorddec", "dec?b?1950"),
    "deg",
    (r"pos\.eq\.dec;meta\.main|pos_eq_dec_main", r"pos\.eq\.dec"),
    required=True,
)
EXPOSURE = Field("exposure", ("exp(osure)?(id|name|num|number)|visit(id)?", "(frame|image)(id|name)?"))
SITE = Field("site", ("stn|obscode|sitecode|mpccode|observatorycode",))
BAND = Field("band", ("filter(code|name)?|passband|bandpass",), ucds=(r"instr\.(bandpass|filter)",))
_BANDS = "[ugrizybvjhkt]|bp|rp|ks|w[1-4]"
MAG = Field(
    "mag",
    ("magnitude", f"({_BANDS}|psf|basepsfflux)mag|mag({_BANDS}|psf|auto|ap|aper)"),
    "mag",
    (r"phot\.mag(;stat\.mean|;em\.[\w.]+|;meta\.main)*",),
)
ERROR = "(err|error|sigma|sig|unc|rms)"

BRIGHTEST_MAG, FAINTEST_MAG = -30.0, 50.0
"""Beyond these a magnitude is a code for none, such as 99 or -999."""


@dataclass(frozen=True)
class Options:
    """What the user says about a file. A value stands in where the file gives none."""

    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    site: str | None = None
    sigma_arcsec: float | None = None
    time: str | None = None
    time_scale: str | None = None
    time_at: str | None = None
    epoch_year: float | None = None
    directions: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    date_order: str | None = None
    seconds: float | None = None
    table: str | None = None
    wcs: dict[str, str] | None = None
    """The cards of a header with a plate solution."""

    def __post_init__(self) -> None:
        if self.site is not None and site_named(self.site) is None:
            raise InputError(
                f"--site {self.site} is neither a known MPC code (three characters, as in 026) nor a place. "
                "Give a place as --site=LON,LAT,METRES, in degrees east and north."
            )
        if self.sigma_arcsec is not None and not 1e-9 < self.sigma_arcsec < 1e6:
            raise InputError(f"--sigma {self.sigma_arcsec:g} is not an error in arcseconds, such as 0.2.")
        if self.seconds is not None and not 0 < self.seconds < 86_400:
            raise InputError(f"--exptime {self.seconds:g} is not a length in seconds, such as 30.")
        for name, unit in self.units.items():
            if not units.is_unit(unit):
                raise InputError(f"--unit {name}={unit} names no known unit, such as deg, hours, mas or yr.")

    def choosing_among(self, fields: tuple[Field, ...], prefix: str = "") -> "Options":
        """The options of a second table in the call, whose columns are chosen as PREFIX.NAME."""
        names = {prefix + wanted.name: wanted.name for wanted in fields}
        columns, stated = (
            {names[name]: value for name, value in given.items() if name in names}
            for given in (self.columns, self.units)
        )
        own = replace(self, columns=columns, units=stated)
        return replace(own, table=None, wcs=None) if prefix else own


def read_site(rows: Rows, options: Options) -> NDArray[Any]:
    """Each row's site code; empty where neither the row nor the options give one."""
    default = site_named(options.site) if options.site else None
    usual = "" if "site" in options.columns else rows.layout.convention.site
    written = pc.dictionary_encode(rows.name("site").fill_null(usual))
    texts, place = written.dictionary.to_pylist(), written.indices.to_numpy()
    sites = [site_named(text) if text else None for text in texts]
    unknown = np.array([bool(text) and not site for text, site in zip(texts, sites, strict=True)], bool)
    if not default:
        remedy = "write all three characters, as in 026, or give its place with --site=LON,LAT,METRES"
        rows.reject(unknown[place], "site", f"is not a known MPC code; {remedy}")
    elif unknown.any():
        rows.layout.note(f"--site {options.site} stands in for site codes that are not known.")
    if default and any(site and site != default for site in sites):
        rows.layout.note(
            f"Rows that have a site keep it, in spite of --site {options.site}. --column site= drops theirs."
        )
    fallback = default.code if default else ""
    return objects(pa.array([site.code if site else fallback for site in sites], pa.string()).take(place))


def read_magnitude(rows: Rows, name: str) -> Floats:
    return plausible_magnitude(rows.number(name))


def plausible_magnitude(mag: Floats) -> Floats:
    return np.where((mag > BRIGHTEST_MAG) & (mag < FAINTEST_MAG), mag, np.nan)


def read_error(rows: Rows, name: str) -> Floats:
    """A standard error; NaN where the file writes 0, -999 or the like for none."""
    error = rows.number(name)
    unusable = (error < 1e-9) | (error > 1e9)
    if (unusable & rows.good).any():
        rows.layout.note(f"Values of {name} that are zero, negative or absurdly large are taken as missing.")
    return np.where(unusable, np.nan, error)


def read_band(rows: Rows) -> NDArray[Any]:
    """Each row's band, or else the one that a header such as Jmag names; empty where unknown."""
    return objects(rows.name("band").fill_null(rows.layout.band or _band_in_header(rows.layout)))


def _band_in_header(layout: Layout) -> str:
    header = layout.columns["mag"].header.name if "mag" in layout and "band" not in layout else ""
    if gaia := re.fullmatch("phot(g|bp|rp)meanmag", key(header)):
        return gaia[1].upper()
    if infrared := re.fullmatch("(w[1-4])mpro(?:ep)?|([jhk])m", key(header)):
        return (infrared[1] or infrared[2]).upper()
    found = re.fullmatch(f"(?i)({_BANDS})[ _-]?mag|mag[ _-]?({_BANDS})", header)
    return found[1] or found[2] if found else ""
