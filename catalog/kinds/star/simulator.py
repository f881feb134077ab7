"""A star field observed over five years, after Lindegren section 4.1, with the troubles of a real one."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.errors import InputError
from catalog.kinds.simulation import Scene, Survey, Table, numbered
from catalog.sky.directions import (
    ARCSEC,
    DEGREE,
    MAS,
    displaced,
    dot,
    east_north,
    ra_dec,
    separation,
    unit_vectors,
)
from catalog.sky.observers import barycentric_au
from catalog.sky.time import YEAR_DAYS

SIGMA_ARCSEC = 0.1
LIMIT_MAG = 20.0
EFFICIENCY = 0.9
COUNT_SLOPE = 0.7
"""The number of stars grows by exp(0.7) with each magnitude."""
EPOCH_MJD = 60_000.0
YEARS = 5.0
FALSE_SHARE = 0.06
SHARES = {"fast": 0.01, "variable": 0.03, "ordinary": 0.96}
SLOW_MAS_YR, FAST_MAS_YR = 6.0, 600.0
WIDEST_RADIUS_DEG = 30.0
"""The field is laid out on a plane, which shrinks this radius by 8% on the sky."""


def simulate(survey: Survey) -> Scene:
    """Mostly slow stars, a few fast and near ones, a few variables, and false detections."""
    random = np.random.default_rng(survey.seed)
    centre = unit_vectors(random.uniform(0, 360, 1), np.degrees(np.arcsin(random.uniform(-1, 1, 1))))
    radius = SIGMA_ARCSEC * ARCSEC * np.sqrt(survey.objects / (np.pi * survey.crowding))
    if radius > WIDEST_RADIUS_DEG * DEGREE:
        least = survey.crowding * (radius / (WIDEST_RADIUS_DEG * DEGREE)) ** 2
        raise InputError(
            f"At a crowding of {survey.crowding:g}, the field for {survey.objects:,} stars would be too "
            f"wide. Give a --crowding of {1.1 * least:.1e} or more."
        )
    field = _Field(random, centre, radius)
    stars = _stars(field, survey.objects)
    phase = (np.arange(survey.epochs) + random.random(survey.epochs)) / survey.epochs
    exposures = _exposures(field, EPOCH_MJD + YEARS * YEAR_DAYS * (phase - 0.5))
    epoch, star, direction, mag = _observe(field, stars, exposures["mjd"])

    false = random.poisson(FALSE_SHARE * len(epoch))
    epoch = np.append(epoch, random.integers(survey.epochs, size=false))
    order = np.lexsort((random.random(len(epoch)), epoch))
    epoch, star = epoch[order], np.append(star, np.full(false, NONE))[order]
    ra, dec = ra_dec(np.concatenate([direction, field.scatter(false)])[order])
    mag = np.append(mag, LIMIT_MAG - random.exponential(0.5, false))[order]
    detections: Table = {
        "id": np.arange(1, len(epoch) + 1),
        "exposure": exposures["exposure"][epoch],
        "mjd": exposures["mjd"][epoch],
        "ra": ra.round(8),
        "dec": dec.round(8),
        "sigma": np.full(len(epoch), SIGMA_ARCSEC),
        "mag": mag.round(3),
        "mag_err": _mag_error(mag).round(3),
        "band": exposures["band"][epoch],
    }
    truth = {"id": detections["id"][star != NONE], "object": stars["object"][star[star != NONE]]}
    return Scene(detections, exposures, truth, stars)


@dataclass(frozen=True)
class _Field:
    random: np.random.Generator
    centre: Floats
    radius: float

    def scatter(self, size: int) -> Floats:
        distance, angle = (
            self.radius * np.sqrt(self.random.random(size)),
            self.random.uniform(0, 2 * np.pi, size),
        )
        return displaced(self.centre, distance * np.cos(angle), distance * np.sin(angle))


def _stars(field: _Field, count: int) -> Table:
    random = field.random
    ra, dec = ra_dec(field.scatter(count))
    mag = LIMIT_MAG + 0.2 - random.exponential(1 / COUNT_SLOPE, count)
    sort = random.choice(list(SHARES), count, p=list(SHARES.values()))
    pmra, pmdec = (
        random.normal(0, 1, (count, 2)) * np.where(sort == "fast", FAST_MAS_YR, SLOW_MAS_YR)[:, None]
    ).T
    return {
        "object": numbered("s", count),
        "class": sort,
        "epoch_mjd": np.full(count, EPOCH_MJD),
        "ra": ra,
        "dec": dec,
        "pmra": pmra,
        "pmdec": pmdec,
        "parallax": np.hypot(pmra, pmdec) * random.uniform(0.03, 0.15, count),
        "mag": mag,
        "variability": np.where(sort == "variable", random.uniform(0.1, 0.6, count), 0.0),
    }


def _exposures(field: _Field, mjd: Floats) -> Table:
    ra, dec = ra_dec(field.centre[0])
    alike = {
        "ra": ra,
        "dec": dec,
        "radius": np.degrees(field.radius + ARCSEC),
        "band": "G",
        "limit_mag": LIMIT_MAG,
    }
    names = numbered("e", len(mjd))
    return {"exposure": names, "mjd": mjd.round(8)} | {key: np.full(len(mjd), alike[key]) for key in alike}


def _observe(field: _Field, stars: Table, mjd: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """The epoch, star, direction and magnitude of each real detection."""
    random, place = field.random, unit_vectors(stars["ra"], stars["dec"])
    epoch, star = (grid.ravel() for grid in np.indices((len(mjd), len(place))))
    years, observer = (mjd[epoch] - EPOCH_MJD) / YEAR_DAYS, barycentric_au(mjd, np.zeros(3))[epoch]
    offsets = [
        (stars[motion][star] * years - stars["parallax"][star] * dot(axis[star], observer)) * MAS
        + random.normal(0, SIGMA_ARCSEC * ARCSEC, len(star))
        for motion, axis in zip(("pmra", "pmdec"), east_north(place), strict=True)
    ]
    direction = displaced(place[star], *offsets)
    shine = stars["mag"][star] + random.normal(0, 1, len(star)) * stars["variability"][star]
    mag = shine + random.normal(0, 1, len(star)) * _mag_error(shine)
    seen = (random.random(len(star)) < EFFICIENCY) & (mag <= LIMIT_MAG)
    seen &= separation(direction, field.centre) < field.radius + ARCSEC
    return epoch[seen], star[seen], direction[seen], mag[seen]


def _mag_error(mag: Floats) -> Floats:
    error: Floats = np.maximum(0.15 * np.exp(0.6 * (mag - LIMIT_MAG)), 0.005)
    return error
