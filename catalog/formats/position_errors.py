"""The error of a position, from any of the ways in which tables state it."""

import numpy as np

from catalog.arrays import Floats
from catalog.formats.columns import Field
from catalog.formats.rows import Rows
from catalog.formats.values import ERROR, read_error
from catalog.sky.directions import DEGREE

MOST_CORR = 1 - 1e-7
_AXIS = f"(pos)?{ERROR}(half|semi)?{{0}}(or)?|(pos)?{{0}}(or)?{ERROR}"

FIELDS = (
    Field("sigma", (f"pos{ERROR}|{ERROR}pos|epos|astrom{ERROR}",), "arcsec"),
    Field(
        "sigma_ra",
        (f"ra{ERROR}(cosdec)?|{ERROR}ra(cosdec)?|era(icrs|j2000|deg)?",),
        "arcsec",
        (r"stat\.error;pos\.eq\.ra(;meta\.main)?",),
    ),
    Field(
        "sigma_dec",
        (f"dec{ERROR}|{ERROR}dec|edec?(icrs|j2000|deg)?",),
        "arcsec",
        (r"stat\.error;pos\.eq\.dec(;meta\.main)?",),
    ),
    Field("corr", ("radec(corr?|correlation)|rmscorr|radecor",)),
    Field("err_major", (_AXIS.format("maj"),), "arcsec", also_extra=True),
    Field("err_minor", (_AXIS.format("min"),), "arcsec", also_extra=True),
    Field("err_angle", (f"(pos)?{ERROR}(ang(le)?|pa|posang)",), "deg", also_extra=True),
    Field("var_ra", ("ravar",), "arcsec**2", also_extra=True),
    Field("var_dec", ("decvar",), "arcsec**2", also_extra=True),
    Field("cov", ("radeccov",), "arcsec**2", also_extra=True, plain=False),
    Field("cosigma", ("sigradec",), "arcsec", also_extra=True),
)


def read_errors(rows: Rows, dec: Floats, stand_in: float | None) -> tuple[Floats, Floats, Floats]:
    """Arcseconds east and north on the sky, and their correlation; NaN where nothing gives them."""
    east, north = read_error(rows, "sigma_ra"), read_error(rows, "sigma_dec")
    if "sigma_ra" in rows and rows.layout.columns["sigma_ra"].in_time:
        east = east * np.cos(dec * DEGREE)
    corr = rows.number("corr")
    rows.reject(np.abs(corr) > MOST_CORR, "corr", "is not strictly between -1 and 1")
    if "var_ra" in rows or "var_dec" in rows:
        east, north = (
            first(stated, _root(rows, name)) for stated, name in ((east, "var_ra"), (north, "var_dec"))
        )
    if "cov" in rows or "cosigma" in rows:
        cosigma = rows.number("cosigma")
        corr = first(
            corr, _correlation(rows, first(rows.number("cov"), cosigma * np.abs(cosigma)), east, north)
        )
    if "err_major" in rows:
        unstated = np.isnan(east) & np.isnan(north)
        east, north, corr = np.where(unstated, _from_ellipse(rows), [east, north, corr])
    sigma, otherwise = read_error(rows, "sigma"), np.full(len(rows), stand_in or np.nan)
    return first(east, sigma, north, otherwise), first(north, sigma, east, otherwise), corr


def first(found: Floats, *fallbacks: Floats) -> Floats:
    """Row by row, the first of these that has a value."""
    for fallback in fallbacks:
        found = np.where(np.isnan(found), fallback, found)
    return found


def _root(rows: Rows, name: str) -> Floats:
    variance = rows.number(name)
    return np.sqrt(np.where((variance > 1e-18) & (variance < 1e18), variance, np.nan))


def _correlation(rows: Rows, covariance: Floats, east: Floats, north: Floats) -> Floats:
    corr = covariance / (east * north)
    impossible = np.abs(corr) > MOST_CORR
    what = "Rows whose covariance is more than their errors allow, and is not used"
    rows.layout.counts[what] += int((impossible & rows.good).sum())
    return np.where(impossible, np.nan, corr)


def _from_ellipse(rows: Rows) -> Floats:
    """Semi-axes of one sigma, and the major one's angle east of north. Without an angle it is a circle."""
    major = read_error(rows, "err_major")
    minor = first(read_error(rows, "err_minor"), major)
    angle = rows.number("err_angle") * DEGREE
    sin2 = np.where(np.isnan(angle), 0.5, np.sin(angle) ** 2)
    east = np.sqrt(major**2 * sin2 + minor**2 * (1 - sin2))
    north = np.sqrt(major**2 * (1 - sin2) + minor**2 * sin2)
    corr = (major**2 - minor**2) * np.sin(angle) * np.cos(angle) / (east * north)
    return np.stack([east, north, np.clip(corr, -MOST_CORR, MOST_CORR)])
