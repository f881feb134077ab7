"""A header's world coordinate system, as a map from pixels to ICRS directions."""

import re
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval2d

from catalog.arrays import Floats
from catalog.formats.frames.cards import Cards, UnusableError, as_header
from catalog.sky.directions import separation, unit_vectors

WCS_CARDS = re.compile(
    r"(CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC)[12]_[12]|(CD|PC)00[12]00[12]|PV[12]_[1-3]?\d|L(ON|AT)POLE"
)
SIP_CARDS = re.compile(r"([AB])_(\d)_(\d)")

_SOLVE = "Plate-solve it, for example with Astrometry.net or ASTAP."
_ASIDE = "A solution in a file of its own is given with --wcs FILE."
_AXES = ({"RA--", "DEC-"}, {"GLON", "GLAT"}, {"ELON", "ELAT"})
_DEGREES = {"": 1.0, "deg": 1.0, "degree": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600, "rad": 180 / np.pi}
_PIXEL_DEGREES = (1e-7, 0.9)
"""From finer than any telescope to just under the one degree that a missing scale defaults to."""
_MOST_OBLONG = 100
_CONVERTING = threading.Lock()
"""A WCSLIB object keeps its state in itself, and is shared through the cache."""


@dataclass(frozen=True, eq=False, slots=True)
class HeaderPlate:
    """Keeps only the numbers; the library's far larger object is rebuilt from them on demand."""

    values: tuple[tuple[str, str | float], ...]
    sip: Floats | None
    """The coefficients by axis, power of x and power of y (Shupe et al. 2005)."""
    system: str
    equinox: float
    mjd: float

    def to_sky(self, places: Floats) -> Floats:
        """From pixel centres that count from 0. NaN where a place has no direction."""
        pixels = np.array(places, np.float64).reshape(-1, 2) + 1
        directions = np.full((len(pixels), 3), np.nan)
        with _CONVERTING, np.errstate(all="ignore"):
            wcs = _built(self.values)
            if self.sip is not None:
                x, y = (pixels - wcs.crpix).T
                pixels += np.stack([polyval2d(x, y, terms) for terms in self.sip], axis=1)
            if (known := np.isfinite(pixels).all(axis=1)).any():
                world = wcs.p2s(pixels[known], 1)["world"]
                directions[known] = unit_vectors(*self._to_icrs(world[:, wcs.lng], world[:, wcs.lat]))
        return directions.reshape(*np.shape(places)[:-1], 3)

    def _to_icrs(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        if self.system == "ICRS":
            return longitude, latitude
        from astropy import coordinates  # slow to import, so only when it is needed
        from astropy.time import Time

        besselian = self.system.startswith("FK4")
        equinox = Time(self.equinox, format="byear" if besselian else "jyear", scale="tt")
        epoch = Time(self.mjd, format="mjd", scale="tt")
        frame = {
            "FK5": lambda: coordinates.FK5(equinox=equinox),
            "FK4": lambda: coordinates.FK4(equinox=equinox, obstime=epoch),
            "FK4-NO-E": lambda: coordinates.FK4NoETerms(equinox=equinox, obstime=epoch),
            "galactic": coordinates.Galactic,
            "ecliptic": lambda: coordinates.BarycentricMeanEcliptic(equinox=equinox),
        }[self.system]()
        icrs = coordinates.SkyCoord(longitude, latitude, unit="deg", frame=frame).icrs
        return icrs.ra.deg, icrs.dec.deg


@lru_cache(maxsize=32)
def _built(values: tuple[tuple[str, str | float], ...]) -> Any:
    from astropy.wcs import Wcsprm  # slow to import, so only when it is needed

    wcs = Wcsprm(as_header(dict(values)), relax=True, warnings=False)
    wcs.set()
    return wcs


def read_plate(cards: Cards, shape: tuple[int, int], mjd: float, notes: list[str]) -> tuple[HeaderPlate, str]:
    """The plate, and its description."""
    values = _numbers(cards)
    projection, sip = _projection(cards, values, notes)
    types = {f"CTYPE{n}": f"{cards.text(f'CTYPE{n}').upper()[:4]}-{projection}" for n in (1, 2)}
    system, equinox = _system(cards)
    plate = HeaderPlate(tuple((types | values).items()), sip, system, equinox, mjd)
    _check(plate, shape)
    if cards.first("CPDIS1", "CQDIS1", "D2IMDIS1", "AMDX1"):
        notes.append("Distortion in lookup tables or in a survey's plate model is not applied.")
    origin = "" if system == "ICRS" else f", from {system}" + f" {equinox:g}" * (system != "galactic")
    return plate, projection + " with SIP" * (sip is not None) + origin


def check_solved(cards: Cards) -> None:
    """Refuse a header that has no solution at all, or only the telescope's pointing."""
    if {cards.text(f"CTYPE{n}").upper()[:4] for n in (1, 2)} not in _AXES:
        raise UnusableError(f"has no WCS: CTYPE1 and CTYPE2 name no axes of the sky. {_SOLVE} {_ASIDE}")
    if cards.number("WCSERR", 0) != 0 or cards.text("PLTSOLVD") == "F":
        raise UnusableError(f"has a WCS that its header marks as not solved. {_SOLVE}")


def _numbers(cards: Cards) -> dict[str, str | float]:
    """The numeric cards, in degrees, with one statement of the matrix."""
    values = {key: cards.number(key) for key in cards.written if WCS_CARDS.fullmatch(key) and key in cards}
    values = {re.sub(r"00(\d)00(\d)", r"\1_\2", key): value for key, value in values.items()}
    for key in ("CRVAL1", "CRVAL2", "CRPIX1", "CRPIX2", *values):
        if np.isnan(values.get(key, np.nan)):
            raise UnusableError(f"has an incomplete WCS: {key} is missing or not a number. {_SOLVE}")
    if values["CRVAL1"] == values["CRVAL2"] == 0 and max(abs(values["CRPIX1"]), abs(values["CRPIX2"])) <= 1:
        raise UnusableError(f"has a placeholder for a WCS: CRVAL and CRPIX are not set. {_SOLVE}")
    matrix = _matrix(values)
    for n in (1, 2):
        unit = cards.text(f"CUNIT{n}").lower().removesuffix("s")
        if unit not in _DEGREES:
            raise UnusableError(f"has a WCS whose CUNIT{n} is not an angle. Correct it to 'deg'.")
        values[f"CRVAL{n}"] *= _DEGREES[unit]
        matrix[n - 1] = [value * _DEGREES[unit] for value in matrix[n - 1]]
    (a, b), (c, d) = matrix
    if not 0 < abs(a * d - b * c) < np.inf:
        raise UnusableError(f"has a WCS whose matrix is singular. {_SOLVE}")
    kept = {key: value for key, value in values.items() if not key.startswith(("CD", "PC", "CROTA"))}
    return {**kept, "CD1_1": a, "CD1_2": b, "CD2_1": c, "CD2_2": d}


def _matrix(values: dict[str, float]) -> list[list[float]]:
    """PC before CD before CROTA, as in WCSLIB, except that a PC without a scale yields to a CD."""
    has_pc, has_cd = (any(re.match(rf"{name}\d", key) for key in values) for name in ("PC", "CD"))
    step = {n: values.get(f"CDELT{n}", 1.0) for n in (1, 2)}
    if has_pc:
        matrix = [[step[i] * values.get(f"PC{i}_{j}", float(i == j)) for j in (1, 2)] for i in (1, 2)]
        if not has_cd or max(map(abs, matrix[0])) < _PIXEL_DEGREES[1] / 2:
            return matrix
    if has_cd:
        return [[values.get(f"CD{i}_{j}", 0.0) for j in (1, 2)] for i in (1, 2)]
    turn = np.radians(values.get("CROTA2", values.get("CROTA1", 0.0)))
    cos, sin = float(np.cos(turn)), float(np.sin(turn))
    return [[step[1] * cos, -step[2] * sin], [step[1] * sin, step[2] * cos]]


def _projection(cards: Cards, values: dict[str, str | float], notes: list[str]) -> tuple[str, Floats | None]:
    """The projection's code and the SIP terms. Takes out of `values` the PV cards that do not count."""
    written = cards.text("CTYPE1").upper()
    code, sip = written[5:8], _sip(cards)
    if code in ("TNX", "ZPX", "TAB") or not code.isalpha() or cards.text("CTYPE2").upper()[5:8] != code:
        raise UnusableError(f"has a WCS in a projection that is not read ({written}). {_SOLVE}")
    # TAN has no parameters, so these are SCAMP's polynomial under its older name.
    polynomial = code == "TPV" or (code == "TAN" and "PV2_1" in values and "PV1_1" in values)
    if polynomial and sip is not None and written.endswith("-SIP"):
        for key in [key for key in values if key.startswith("PV")]:
            del values[key]
        return "TAN", sip
    if polynomial and any(key.startswith("PV") for key in values):
        return "TPV", None
    if sip is not None and not written.endswith("-SIP"):
        notes.append(
            "The SIP terms are applied, though CTYPE lacks -SIP. Remove them from a resampled image."
        )
    return code.replace("TPV", "TAN"), sip


def _sip(cards: Cards) -> Floats | None:
    terms = np.zeros((2, 10, 10))
    for found in filter(None, map(SIP_CARDS.fullmatch, cards.written)):
        x_power, y_power = int(found[2]), int(found[3])
        # A new solution of lower order can leave the higher terms of an old one behind.
        if x_power + y_power <= cards.integer(f"{found[1]}_ORDER"):
            terms["AB".index(found[1]), x_power, y_power] = cards.number(found[0])
    if not terms.any():
        return None
    size = int(np.max(np.nonzero(terms)[1:])) + 1
    return terms[:, :size, :size].copy()


def _system(cards: Cards) -> tuple[str, float]:
    """With the defaults of the FITS standard, section 8.3."""
    stated = cards.text(cards.first("RADESYS", "RADECSYS")).upper()
    written = re.fullmatch(r"[JB]?([12]\d{3}(\.\d*)?)", cards.text("EQUINOX").upper())
    equinox = float(written[1]) if written else cards.number("EQUINOX")
    # EPOCH once meant the equinox, but is also used for the date.
    if not 1000 < equinox < 3000:
        equinox = (
            1950.0 if stated.startswith("FK4") or (not stated and cards.number("EPOCH") == 1950) else 2000.0
        )
    if (axis := cards.text("CTYPE1").upper()[0]) in "GE":
        return ("galactic" if axis == "G" else "ecliptic"), equinox
    system = stated or ("FK4" if equinox < 1984 else "FK5")
    # Solvers write FK5 J2000 for solutions against catalogs that are on the ICRS, 0.03 arcsec away.
    if system in ("ICRS", "ICRF", "J2000") or (system, equinox) == ("FK5", 2000):
        return "ICRS", 2000.0
    if system not in ("FK5", "FK4", "FK4-NO-E"):
        raise UnusableError(f"has a WCS in the frame {system}, which is not read. {_SOLVE}")
    return system, equinox


def _check(plate: HeaderPlate, shape: tuple[int, int]) -> None:
    """Try the plate on the pixel at the image's middle."""
    middle = np.array([shape[1] / 2, shape[0] / 2])
    try:
        here, right, up = plate.to_sky(middle + np.array([[0, 0], [1, 0], [0, 1]]))
    except (ValueError, RuntimeError, MemoryError) as error:  # WCSLIB's failures come as any of these.
        cause = str(error).strip().rpartition("\n")[2].rstrip(".")
        raise UnusableError(f"has a WCS that is not valid ({cause}). {_SOLVE}") from None
    sides = np.degrees(separation(np.stack([right, up]), here))
    area = np.degrees(np.degrees(np.linalg.norm(np.cross(right - here, up - here))))
    low, high = _PIXEL_DEGREES
    if not (low < sides.min() and sides.max() < high and area * _MOST_OBLONG > sides.max() ** 2):
        raise UnusableError(f"has a placeholder or a singular WCS: its pixels have no likely size. {_SOLVE}")
