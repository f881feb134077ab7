"""When and where a simulated survey looks: three fields that follow the main belt, twice a night."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import Columns, Floats, Ints
from catalog.errors import InputError
from catalog.kinds.asteroid.simulated_orbits import POPULATIONS, draw_states, from_geocentre
from catalog.kinds.simulation import scatter
from catalog.sky.directions import DEGREE, displaced, normalised, separation
from catalog.sky.elements import ECLIPTIC_TO_ICRS
from catalog.sky.ephemeris import geocentric_sun_au
from catalog.sky.observers import barycentric_au, ground_site_au
from catalog.sky.sites import site_named
from catalog.sky.time import SECOND

FIELDS, VISITS = 3, 2
AREA_PER_SQUARE_RADIUS = 3 * np.pi - 3 * (np.pi / 3 - np.sqrt(3) / 2)
"""Of three circles that meet in one point, less the three lenses where they overlap."""
FIELD_STEP_DAYS = 40 * SECOND
"""An exposure and a slew."""
BANDS = np.array(["g", "r", "i"])
MIDDLE_NIGHT_MJD = 61_118
"""The new Moon of March 2026. Opposition is on the equator, for any site, and in a cloud of Trojans."""

_DEPTH_MAG = np.array([24.4, 24.0, 23.6])
"""By band: about Rubin's in one visit."""
_NIGHT_SCATTER_MAG, _EXPOSURE_SCATTER_MAG = 0.25, 0.05
_BAND_PAIRS = np.array([[0, 1], [1, 1], [1, 2]])
_LONGEST_GAP_DAYS = 4
_GUIDES = 101
"""Main-belt orbits whose median the fields follow. They are not in the scene."""
_STARTS_DAYS = np.linspace(-0.5, 0.5, 145)
"""From local midnight, every ten minutes."""
_DARK_SUN_DEG, _LOWEST_DEG = -12.0, 15.0
_BELOW_THE_BEST_DEG = 10.0
"""A visit may be this much lower than it could be, so that the nights differ in their parallax."""


@dataclass(frozen=True)
class Observatory:
    """A site on the ground, with its longitude from -180 to 180."""

    code: str
    longitude_deg: float
    rho_cos: float
    rho_sin: float

    @classmethod
    def named(cls, code: str) -> "Observatory":
        site = None if "," in code else site_named(code)
        if site is None or site.longitude is None or site.rho_cos is None or site.rho_sin is None:
            raise InputError(f"{code!r} is not the MPC code of a site on the ground. Rubin's is X05.")
        return cls(site.code, (site.longitude + 180) % 360 - 180, site.rho_cos, site.rho_sin)

    def midnight_mjd(self, date_mjd: Ints) -> Floats:
        """The local midnight at which each date begins."""
        return date_mjd.astype(np.float64) - self.longitude_deg / 360

    def position_au(self, mjd_utc: Floats) -> Floats:
        return _on_the_earth_au(mjd_utc, self.longitude_deg, self.rho_cos, self.rho_sin)

    def zenith(self, mjd_utc: Floats) -> Floats:
        """The geocentre takes that of a site on the equator."""
        latitude = np.arctan2(self.rho_sin, self.rho_cos)
        above = _on_the_earth_au(mjd_utc, self.longitude_deg, np.cos(latitude), np.sin(latitude))
        return normalised(above - barycentric_au(mjd_utc, np.zeros(3)))


@dataclass(frozen=True)
class Schedule(Columns):
    """In order of time. `night` counts days from the first, and `band` is a row of `BANDS`."""

    mjd_utc: Floats
    night: Ints
    centre: Floats
    band: Ints
    limit_mag: Floats


def uneven_nights(random: np.random.Generator, count: int) -> Ints:
    """Dates one to four days apart."""
    days = np.cumsum(random.integers(1, _LONGEST_GAP_DAYS + 1, count))
    dates: Ints = MIDDLE_NIGHT_MJD + days - days[(count - 1) // 2]
    return dates


def track(
    random: np.random.Generator, epoch_mjd_tdb: float, from_opposition_deg: float, mjd_tdb: Floats
) -> Floats:
    """The middle of the fields at each time. At the epoch it is on the ecliptic, east of opposition."""
    x, y, _ = -_toward_sun(np.array([epoch_mjd_tdb]))[0] @ ECLIPTIC_TO_ICRS
    longitude = np.arctan2(y, x) + from_opposition_deg * DEGREE
    start = ECLIPTIC_TO_ICRS @ [np.cos(longitude), np.sin(longitude), 0.0]
    guides = draw_states(random, POPULATIONS["main_belt"], np.tile(start, (_GUIDES, 1)), epoch_mjd_tdb)
    seen = from_geocentre(guides, epoch_mjd_tdb, mjd_tdb).direction.reshape(_GUIDES, -1, 3)
    return normalised(np.median(seen, axis=0))


def schedule(
    random: np.random.Generator,
    site: Observatory,
    dates_mjd: Ints,
    middle: Floats,
    radius: float,
    gap_days: float,
) -> Schedule:
    """Every field, and then every field again, around each night's `middle`."""
    night, visit, field = (grid.ravel() for grid in np.indices((len(dates_mjd), VISITS, FIELDS)))
    start = _start_mjd(random, site, dates_mjd, middle, gap_days)
    band = random.choice(_BAND_PAIRS, len(dates_mjd))[night, visit]
    weather = random.normal(0, _NIGHT_SCATTER_MAG, len(dates_mjd))[night]
    return Schedule(
        mjd_utc=(start[night] + visit * gap_days + field * FIELD_STEP_DAYS).round(8),
        night=dates_mjd[night] - dates_mjd[0],
        centre=_field_centres(middle[night], field, radius),
        band=band,
        limit_mag=(_DEPTH_MAG[band] + weather + random.normal(0, _EXPOSURE_SCATTER_MAG, len(band))).round(2),
    )


def scatter_over_fields(random: np.random.Generator, middle: Floats, radius: float, count: int) -> Floats:
    """Directions at random in the fields around `middle`, and no denser where they overlap."""
    centres, kept = _field_centres(middle, np.arange(FIELDS), radius), np.empty((0, 3))
    while len(kept) < count:
        drawn = scatter(random, np.tile(middle, (count, 1)), 2 * radius)
        inside = (separation(drawn[:, None], centres) < radius).any(axis=1)
        kept = np.concatenate([kept, drawn[inside]])
    return kept[:count]


def _field_centres(middle: Floats, field: Ints, radius: float) -> Floats:
    """The edges meet at the middle, so that together the fields cover all within `radius` of it."""
    angle = 2 * np.pi * field / FIELDS
    return displaced(middle, radius * np.cos(angle), radius * np.sin(angle))


def _start_mjd(
    random: np.random.Generator, site: Observatory, dates_mjd: Ints, middle: Floats, gap_days: float
) -> Floats:
    """A time on each night from which both visits are in the dark, with the fields near their highest."""
    midnight = site.midnight_mjd(dates_mjd)
    starts = midnight[:, None] + _STARTS_DAYS
    times = np.stack([starts, starts + gap_days])
    zenith = site.zenith(times.ravel()).reshape(*times.shape, 3)
    sun_deg, field_deg = (
        90 - separation(zenith, at[:, None]) / DEGREE for at in (_toward_sun(midnight), middle)
    )
    altitude_deg = np.where(sun_deg < _DARK_SUN_DEG, field_deg, -90).min(axis=0)
    best_deg = altitude_deg.max(axis=1, keepdims=True)
    if len(unseen := dates_mjd[best_deg[:, 0] < _LOWEST_DEG]):
        raise InputError(
            f"On the night of MJD {unseen[0]} the fields are not up in the dark at {site.code} for both "
            "visits. Simulate fewer nights, or nights and fields nearer opposition."
        )
    good = altitude_deg >= np.maximum(best_deg - _BELOW_THE_BEST_DEG, _LOWEST_DEG)
    start: Floats = midnight + _STARTS_DAYS[np.argmax(good * random.random(good.shape), axis=1)]
    return start


def _toward_sun(mjd: Floats) -> Floats:
    return normalised(geocentric_sun_au(mjd))


def _on_the_earth_au(mjd_utc: Floats, longitude_deg: float, rho_cos: float, rho_sin: float) -> Floats:
    return ground_site_au(mjd_utc, *(np.full(len(mjd_utc), one) for one in (longitude_deg, rho_cos, rho_sin)))
