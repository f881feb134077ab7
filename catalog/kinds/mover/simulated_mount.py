"""A simulated telescope that looks at the geostationary belt, on the meridian of its site."""

from dataclasses import dataclass

import erfa
import numpy as np

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.kinds.simulation import Header
from catalog.sky.directions import ARCSEC, DEGREE, east_north, normalised, ra_dec, unit_vectors
from catalog.sky.ephemeris import EARTH_RADIUS_KM
from catalog.sky.rotation import SPIN_RAD_PER_S, to_terrestrial
from catalog.sky.sites import site_named

_BELT_KM = 42_164.0


@dataclass(frozen=True)
class View:
    """A gnomonic camera at one moment. Places are rows of (x, y), with the first pixel's centre at 0."""

    axes: Floats
    """Rows are the directions of growing x, of growing y and of the centre, in ICRS axes."""
    centre: Floats
    pixel: float
    """Radians."""

    def to_sky(self, places: Floats) -> Floats:
        return normalised((places - self.centre) * self.pixel @ self.axes[:2] + self.axes[2])

    def to_pixels(self, directions: Floats) -> Floats:
        """Only for directions that lie in front of it."""
        local = directions @ self.axes.T
        return local[:, :2] / local[:, 2:] / self.pixel + self.centre

    def cards(self, error_pixels: Floats) -> Header:
        """A FITS world coordinate system, which puts everything off by this much."""
        ra, dec = ra_dec(self.axes[2])
        matrix = np.stack(east_north(self.axes[2])) @ self.axes[:2].T * self.pixel / DEGREE
        cards: Header = {"RADESYS": "ICRS"}
        for axis, (kind, value) in enumerate([("RA---TAN", ra), ("DEC--TAN", dec)], start=1):
            cards |= {
                f"CTYPE{axis}": kind,
                f"CUNIT{axis}": "deg",
                f"CRVAL{axis}": float(value),
                f"CRPIX{axis}": float(self.centre[axis - 1] + 1 + error_pixels[axis - 1]),
                f"CD{axis}_1": float(matrix[axis - 1, 0]),
                f"CD{axis}_2": float(matrix[axis - 1, 1]),
            }
        return cards


@dataclass(frozen=True)
class Mount:
    """Where the camera points as time goes by."""

    site_km: Floats
    to_earth: Floats
    """Turns ICRS axes into those that the Earth had at the start."""
    axes: Floats
    """The camera's at the start, in the Earth's axes."""
    spin_rad_per_s: float
    shape: tuple[int, int]
    pixel: float

    @classmethod
    def at(
        cls, code: str, mjd_utc: float, shape: tuple[int, int], arcsec: float, roll_deg: float, parked: bool
    ) -> "Mount":
        """With no roll, north is up and east to the left."""
        site = site_named(code)
        if site is None or site.longitude is None or not site.rho_cos or site.rho_sin is None:
            raise InputError(f"{code!r} is not a site on the ground. Give an MPC code or LON,LAT,METRES.")
        meridian = unit_vectors(np.array(site.longitude), np.array(0.0))
        site_km = EARTH_RADIUS_KM * (site.rho_cos * meridian + [0, 0, site.rho_sin])
        aim = normalised(_BELT_KM * meridian - site_km)
        (east, north), cos, sin = east_north(aim), np.cos(roll_deg * DEGREE), np.sin(roll_deg * DEGREE)
        axes = np.stack([sin * north - cos * east, cos * north + sin * east, aim])
        to_earth = to_terrestrial(np.array([mjd_utc]))[0]
        return cls(site_km, to_earth, axes, SPIN_RAD_PER_S if parked else 0.0, shape, arcsec * ARCSEC)

    @property
    def radius(self) -> float:
        """From the centre to a corner, in radians."""
        return float(np.arctan(np.hypot(*self.shape) / 2 * self.pixel))

    def view(self, seconds: float) -> View:
        """So long after the start."""
        turned = self.axes @ erfa.rz(self.spin_rad_per_s * seconds, self.to_earth)
        return View(turned, (np.array(self.shape[::-1]) - 1) / 2, self.pixel)

    def strip(self, seconds: float) -> tuple[Floats, Floats]:
        """Two corners, in longitude and sine of latitude, of a box around all that it sees in this time."""
        longitude, latitude = np.radians(ra_dec(self.axes[2]))
        reach = 1.1 * self.radius  # Light spills in from just outside.
        half = reach / np.cos(abs(latitude) + reach)
        length = min(2 * half + self.spin_rad_per_s * seconds, 2 * np.pi)
        low = np.array([longitude - half, np.sin(latitude - reach)])
        return low, np.array([low[0] + length, np.sin(latitude + reach)])

    def cards(self) -> Header:
        """The site, in both of the forms that FITS knows."""
        metres = self.site_km * 1000
        longitude, latitude, height = erfa.gc2gd(erfa.WGS84, metres)
        values = [
            *metres.round(2),
            round(longitude / DEGREE, 7),
            round(latitude / DEGREE, 7),
            round(height, 2),
        ]
        return {f"OBSGEO-{axis}": float(value) for axis, value in zip("XYZLBH", values, strict=True)}
