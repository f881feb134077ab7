"""A star field observed over five years, after Lindegren section 4.1, with the troubles of a real one."""

import numpy as np

from catalog.arrays import Floats
from catalog.kinds.simulation import Scene, Survey
from catalog.kinds.star.known import YEAR_DAYS
from catalog.sky.directions import ARCSEC, MAS, displaced, east_north, ra_dec, separation, unit_vectors
from catalog.sky.observers import earth_au

SIGMA_ARCSEC = 0.1
LIMIT_MAG = 20.0
EFFICIENCY = 0.9
COUNT_SLOPE = 0.7
"""The number of stars grows by exp(0.7) with each magnitude."""
EPOCH_MJD = 60_000.0
YEARS = 5.0
FALSE_SHARE = 0.06
FAST_SHARE = 0.01
VARIABLE_SHARE = 0.03


def simulate(survey: Survey) -> Scene:
    """Mostly slow stars, a few fast and near ones, a few variables, and false detections."""
    random, count = np.random.default_rng(survey.seed), survey.objects
    centre = unit_vectors(random.uniform(0, 360, 1), np.degrees(np.arcsin(random.uniform(-1, 1, 1))))
    radius = SIGMA_ARCSEC * ARCSEC * np.sqrt(count / (np.pi * survey.crowding))

    def scatter(size: int) -> Floats:
        distance, angle = radius * np.sqrt(random.random(size)), random.uniform(0, 2 * np.pi, size)
        return displaced(centre, distance * np.cos(angle), distance * np.sin(angle))

    place, mag = scatter(count), LIMIT_MAG + 0.2 - random.exponential(1 / COUNT_SLOPE, count)
    sort = random.choice(
        ["fast", "variable", "ordinary"],
        count,
        p=[FAST_SHARE, VARIABLE_SHARE, 1 - FAST_SHARE - VARIABLE_SHARE],
    )
    motion = random.normal(0, 1, (count, 2)) * np.where(sort == "fast", 600, 6)[:, None]
    parallax = np.hypot(*motion.T) * random.uniform(0.03, 0.15, count)
    variability = np.where(sort == "variable", random.uniform(0.1, 0.6, count), 0.0)

    mjd = EPOCH_MJD + YEARS * YEAR_DAYS * (
        (np.arange(survey.epochs) + random.random(survey.epochs)) / survey.epochs - 0.5
    )
    epoch, star = (grid.ravel() for grid in np.indices((survey.epochs, count)))
    years, observer = (mjd[epoch] - EPOCH_MJD) / YEAR_DAYS, earth_au(mjd)[epoch]
    offsets = [
        (motion[star, n] * years - parallax[star] * np.sum(axis[star] * observer, axis=1)) * MAS
        + random.normal(0, SIGMA_ARCSEC * ARCSEC, len(star))
        for n, axis in enumerate(east_north(place))
    ]
    direction = displaced(place[star], *offsets)
    shine = mag[star] + random.normal(0, 1, len(star)) * variability[star]
    measured = shine + random.normal(0, 1, len(star)) * _mag_error(shine)
    seen = (random.random(len(star)) < EFFICIENCY) & (measured <= LIMIT_MAG)
    seen &= separation(direction, centre) < radius + ARCSEC

    false = random.poisson(FALSE_SHARE * seen.sum())
    epoch = np.append(epoch[seen], random.integers(survey.epochs, size=false))
    order = np.lexsort((random.random(len(epoch)), epoch))
    epoch, star = epoch[order], np.append(star[seen], np.full(false, -1))[order]
    ra, dec = ra_dec(np.concatenate([direction[seen], scatter(false)])[order])
    measured = np.append(measured[seen], LIMIT_MAG - random.exponential(0.5, false))[order]

    names, ids = np.char.add("e", np.arange(survey.epochs).astype(str)), np.arange(1, len(epoch) + 1)
    stars = np.char.add("s", np.arange(count).astype(str))
    detections = {
        "id": ids,
        "exposure": names[epoch],
        "mjd": mjd[epoch].round(8),
        "ra": ra.round(8),
        "dec": dec.round(8),
    }
    detections |= {"sigma": np.full(len(ids), SIGMA_ARCSEC), "mag": measured.round(3)}
    detections |= {"mag_err": _mag_error(measured).round(3), "band": np.full(len(ids), "G")}
    field: dict[str, object] = dict(zip(("ra", "dec"), ra_dec(centre[0]), strict=True))
    field |= {"radius": np.degrees(radius + ARCSEC), "band": "G", "limit_mag": LIMIT_MAG}
    exposures = {"exposure": names, "mjd": mjd.round(8)} | {
        key: np.full(len(mjd), value) for key, value in field.items()
    }
    objects = {"object": stars, "class": sort, "epoch_mjd": np.full(count, EPOCH_MJD)}
    objects |= dict(zip(("ra", "dec"), ra_dec(place), strict=True))
    objects |= {"pmra": motion[:, 0], "pmdec": motion[:, 1], "parallax": parallax, "mag": mag}
    return Scene(detections, exposures, {"id": ids[star >= 0], "object": stars[star[star >= 0]]}, objects)


def _mag_error(mag: Floats) -> Floats:
    error: Floats = np.maximum(0.15 * np.exp(0.6 * (mag - LIMIT_MAG)), 0.005)
    return error
