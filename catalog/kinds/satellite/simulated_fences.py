"""When and where a simulated survey of the belt looks, as in Zittersteijn et al. 2016 (section 5).

A fence is a series of exposures in each field in turn. The fields stand still over the ground, side by side
along the belt, so a geostationary object comes back in the same one.
"""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import Columns, Floats, Ints
from catalog.errors import InputError
from catalog.kinds.satellite.simulated_orbits import SYNCHRONOUS_KM, Stretch
from catalog.sky.constants import AU_KM
from catalog.sky.directions import DEGREE, normalised, separation, unit_vectors
from catalog.sky.ephemeris import EARTH_RADIUS_KM, geocentric_sun_au
from catalog.sky.rotation import to_terrestrial, turned_back
from catalog.sky.sites import site_named
from catalog.sky.time import SECOND, utc_to_tdb

FIELDS = 3
WIDE_RADIUS_DEG = 75.0
"""Of the one field of a wide camera, which looks straight up."""

_WIDE_STRETCH_DEG = 30.0
"""Half the length of the belt that is filled for a wide camera."""
_SLEW_S = 30.0
_DARK_SUN_DEG = -12.0
_NOON_TO_NOON_DAYS = np.linspace(-0.5, 0.5, 289)
"""From local midnight, every five minutes."""


@dataclass(frozen=True)
class Cadence:
    """The paper's, from the new Moon of March 2026, when the Earth's shadow lies across the belt."""

    exposures: int = 7
    """In a series, which gives a tracklet."""
    step_s: float = 30.0
    fence_hours: float = 2.0
    first_night_mjd: int = 61_118
    """The date that begins at its local midnight."""
    night_step_days: int = 1


@dataclass(frozen=True)
class Exposures(Columns):
    """In order of time. Vectors are geocentric, on ICRS axes."""

    mjd_utc: Floats
    fence: Ints
    centre: Floats
    observer_km: Floats
    sun_km: Floats


@dataclass(frozen=True)
class Telescope:
    """A site and its fields, on the axes of the Earth's crust."""

    code: str
    longitude_deg: float
    place_km: Floats
    centres: Floats
    radius_deg: float
    half_length_deg: float
    """Of the belt that it watches, in longitude."""

    @classmethod
    def at(cls, code: str, radius_deg: float | None) -> "Telescope":
        """With fields of this radius about the meridian, or for None a wide camera."""
        site = site_named(code)
        if site is None or site.longitude is None or not site.rho_cos or site.rho_sin is None:
            raise InputError(f"{code!r} is not a site on the ground. Zimmerwald's MPC code is 026.")
        east_deg = (site.longitude + 180) % 360 - 180
        beneath = _in_the_equator(np.array([east_deg]))[0]
        place_km = EARTH_RADIUS_KM * (site.rho_cos * beneath + [0, 0, site.rho_sin])
        if radius_deg is None:
            return cls(
                site.code, east_deg, place_km, normalised(place_km[None]), WIDE_RADIUS_DEG, _WIDE_STRETCH_DEG
            )

        # From the site, an arc of the belt looks longer than from the Earth's centre.
        half_deg = radius_deg * float(np.linalg.norm(SYNCHRONOUS_KM * beneath - place_km)) / SYNCHRONOUS_KM
        longitudes_deg = east_deg + half_deg * (2 * np.arange(FIELDS) + 1 - FIELDS)
        centres = normalised(SYNCHRONOUS_KM * _in_the_equator(longitudes_deg) - place_km)
        if separation(centres, normalised(place_km)).max() / DEGREE + radius_deg > 90:
            raise InputError(
                f"At {site.code}, fields of {radius_deg:.3g} degrees in radius reach below the horizon. "
                "Give a greater --crowding, or fewer --objects."
            )
        return cls(site.code, east_deg, place_km, centres, radius_deg, FIELDS * half_deg)

    def stretch(self, mjd_utc: float) -> Stretch:
        return Stretch(mjd_utc, self.longitude_deg, self.half_length_deg, self.radius_deg)

    def schedule(self, cadence: Cadence, fences: int) -> Exposures:
        """Fences from dusk for as long as it is dark, on as many nights as that takes."""
        series_s = (cadence.exposures - 1) * cadence.step_s + _SLEW_S
        fence_s = len(self.centres) * series_s
        if not (min(cadence.exposures, cadence.night_step_days) >= 1 and cadence.step_s > 0):
            raise InputError(f"The counts and steps of a cadence must be positive: {cadence}.")
        if not cadence.fence_hours * 3600 >= fence_s:
            raise InputError(f"A fence takes {fence_s / 3600:.3g} hours, so the next cannot follow sooner.")
        starts, date = np.empty(0), cadence.first_night_mjd
        while len(starts) < fences:
            dusk, dawn = self._darkness_mjd(date)
            starts = np.append(starts, np.arange(dusk, dawn - fence_s * SECOND, cadence.fence_hours / 24))
            date += cadence.night_step_days

        fence, field, step = (
            grid.ravel() for grid in np.indices((fences, len(self.centres), cadence.exposures))
        )
        mjd_utc = (starts[fence] + (field * series_s + step * cadence.step_s) * SECOND).round(9)
        return self.looking(mjd_utc, fence, turned_back(to_terrestrial(mjd_utc), self.centres[field]))

    def looking(self, mjd_utc: Floats, fence: Ints, centre: Floats) -> Exposures:
        observer_km = turned_back(to_terrestrial(mjd_utc), self.place_km)
        return Exposures(mjd_utc, fence, centre, observer_km, _sun_km(mjd_utc))

    def _darkness_mjd(self, date_mjd: int) -> tuple[float, float]:
        mjd_utc = date_mjd - self.longitude_deg / 360 + _NOON_TO_NOON_DAYS
        zenith = turned_back(to_terrestrial(mjd_utc), normalised(self.place_km))
        dark = mjd_utc[90 - separation(zenith, normalised(_sun_km(mjd_utc))) / DEGREE < _DARK_SUN_DEG]
        if not len(dark):
            raise InputError(f"It is never dark at {self.code} on MJD {date_mjd}. Simulate another season.")
        return dark[0], dark[-1]


def _in_the_equator(longitude_deg: Floats) -> Floats:
    return unit_vectors(longitude_deg, np.zeros_like(longitude_deg))


def _sun_km(mjd_utc: Floats) -> Floats:
    return AU_KM * geocentric_sun_au(utc_to_tdb(mjd_utc))
