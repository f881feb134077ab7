"""A survey like Rubin's: pairs of visits on uneven nights, with as many false detections as real ones."""

from collections.abc import Sequence

import numpy as np

from catalog.arrays import NONE, Floats, Ints, distinct
from catalog.compiled import slices
from catalog.errors import InputError
from catalog.kinds.asteroid import simulated_visits as visits
from catalog.kinds.asteroid.simulated_orbits import POPULATIONS, draw_hazard, draw_states, from_geocentre
from catalog.kinds.asteroid.simulated_visits import BANDS, FIELDS, VISITS, Observatory, Schedule
from catalog.kinds.simulation import Detections, Scene, Survey, Table, are_detected, numbered, scatter
from catalog.sky.astrometry import observe
from catalog.sky.directions import ARCSEC, DEGREE, displaced, ra_dec, separation
from catalog.sky.nbody import perturbed
from catalog.sky.time import SECOND, utc_to_tdb

SURVEY = Survey(objects=400, epochs=6, crowding=1e-8)
"""13 objects to a square degree, in fields of about Rubin's size. Rubin meets 20 times as many."""
HAZARD = "a0"
"""The name of the potentially hazardous object that every scene has."""
STATE = ("x", "y", "z", "vx", "vy", "vz")
"""The columns of `objects` that hold the barycentric state at `epoch_mjd_tdb`."""

SIGMA_ARCSEC = 0.1
"""The error at the limit, and so the side of the square by which `crowding` is counted."""
EFFICIENCY = 0.95
FINDABLE_NIGHTS = 3
"""An object is findable if it has two detections on so many nights."""
MOST_DETECTIONS = 20_000_000
"""A scene is made in memory, at about 300 bytes for each."""
MOST_NIGHTS = 500
FIELD_RADII_DEG = (0.01, 20.0)
"""Objects would leave a smaller field between its visits, and larger ones would not all be up at once."""

_LIMIT_SIGNAL_TO_NOISE = 5.0
_MAG_PER_E_FOLD = 2.5 / np.log(10)
_FLOOR_ARCSEC, _FLOOR_MAG = 0.02, 0.01
"""What calibration leaves, however bright the object."""
_ROLLOFF_MAG = 0.1
"""The scale of a logistic fall in measured magnitude. Noise widens it to 0.3 mag or so in true magnitude."""
_FALSE_DEPTH_MAG = 0.6
"""How much brighter than the limit the mean false detection is."""
_FAINTEST_V_MAG = 24.2
"""At the epoch: about the limit of a usual night."""
_HAZARD_H_MAG, _HAZARD_V_MAG = 19.0, 21.0
"""At the faintest: half a kilometre across, and plain to see."""
_COLOURS_MAG = np.array([[0.28, -0.18, -0.29], [0.38, -0.25, -0.45]])
"""Each band less V, for about a carbonaceous surface and a stony one. An object's `redness` lies between."""
_SLOPES = (0.1, 0.3)
"""The G of those two."""
_USUAL_AMPLITUDE_MAG, _USUAL_PERIOD_DAYS, _ROTATION_SPREAD = 0.1, 0.3, 0.5
"""Medians, and the standard deviation of both logarithms. The amplitude is half of the whole range."""
_HAZARD_MARGIN = 0.9
"""Of the radius. The hazard is chosen from the geocentre at midnight, and seen from the site hours away."""
_ROWS_AT_ONCE = 500_000


def simulate(
    survey: Survey,
    *,
    nights_mjd: Sequence[int] | None = None,
    site: str = "X05",
    from_opposition_deg: float = 0.0,
    gap_minutes: float = 30.0,
    false_share: float = 0.5,
) -> Scene:
    """The main belt, a few near-Earth objects, Trojans and distant objects, and one hazard.

    `survey.epochs` counts nights, unless `nights_mjd` gives the dates of their local midnights. On the middle
    night, the earlier of two, every object is in the fields, which are `from_opposition_deg` east of
    opposition. They follow the main belt from there, so some objects leave and no new one enters.
    `false_share` is of all detections.
    """
    random, observatory = np.random.default_rng(survey.seed), Observatory.named(site)
    nights = survey.epochs if nights_mjd is None else len(nights_mjd)
    _refuse_the_impossible(survey, nights, gap_minutes, false_share)
    radius = _field_radius(survey)
    dates = (
        visits.uneven_nights(random, nights) if nights_mjd is None else distinct(np.array(nights_mjd, int))
    )

    midnights = utc_to_tdb(observatory.midnight_mjd(dates))
    epoch = float(midnights[(len(dates) - 1) // 2].round(3))
    times = np.append(midnights, [epoch, epoch + 1])
    middle = visits.track(random, epoch, from_opposition_deg, times)
    exposures = visits.schedule(random, observatory, dates, middle[:-2], radius, gap_minutes * 60 * SECOND)
    hazard = draw_hazard(random, epoch, times, middle, _HAZARD_MARGIN * radius)
    directions = visits.scatter_over_fields(random, middle[-2], radius, survey.objects - 1)
    objects = _objects(random, epoch, hazard, directions)

    real = _real(random, objects, exposures, radius, observatory)
    false = _false(random, exposures, radius, random.poisson(len(real) * false_share / (1 - false_share)))
    seen = Detections.join([real, false]).shuffled(random)

    listing = _listing(exposures, radius, observatory.code)
    findable = seen.findable(objects, exposures.night, visits=FINDABLE_NIGHTS, detections=VISITS)
    truth = seen.truth(objects, exposures.night)
    return Scene(_measured(random, seen, listing), listing, truth, objects | {"findable": findable})


def _refuse_the_impossible(survey: Survey, nights: int, gap_minutes: float, false_share: float) -> None:
    shortest_minutes = round(FIELDS * visits.FIELD_STEP_DAYS / SECOND) / 60
    if not gap_minutes >= shortest_minutes:
        raise InputError(f"Visits must be at least {shortest_minutes:g} minutes apart, not {gap_minutes:g}.")
    if not 0 <= false_share < 1:
        raise InputError(f"The share of false detections must be from 0 to below 1, not {false_share:g}.")
    if survey.objects < 1 or not 1 <= nights <= MOST_NIGHTS:
        raise InputError(f"A scene of asteroids needs at least one object, and 1 to {MOST_NIGHTS} nights.")
    most = int(MOST_DETECTIONS * (1 - false_share) / VISITS)
    if survey.objects * nights > most:
        raise InputError(
            f"For asteroids, --objects times --epochs may be at most {most:,}. Simulate several scenes."
        )


def _field_radius(survey: Survey) -> float:
    crowded_area = survey.objects * (SIGMA_ARCSEC * ARCSEC) ** 2 / visits.AREA_PER_SQUARE_RADIUS
    most, least = (crowded_area / (radius_deg * DEGREE) ** 2 for radius_deg in FIELD_RADII_DEG)
    if not least <= survey.crowding <= most:
        raise InputError(
            f"At a crowding of {survey.crowding:g}, the fields for {survey.objects:,} asteroids would be too "
            f"{'small' if survey.crowding > most else 'wide'}. Give a --crowding from {1.1 * least:.1e} to "
            f"{0.9 * most:.1e}. Rubin's on the ecliptic is about 2e-7."
        )
    return float(np.sqrt(crowded_area / survey.crowding))


def _objects(random: np.random.Generator, epoch_mjd_tdb: float, hazard: Floats, directions: Floats) -> Table:
    """The hazard, and then an object in each direction."""
    populations, count = list(POPULATIONS.values()), len(directions) + 1
    # The hazard is the first of the near-Earth objects, which are the first class.
    sort = np.searchsorted(np.cumsum([one.share for one in populations]), np.arange(count) / count, "right")
    drawn = [
        draw_states(random, population, directions[sort[1:] == number], epoch_mjd_tdb)
        for number, population in enumerate(populations)
    ]
    state, redness = np.concatenate([hazard, *drawn]), random.random(count)
    slope = np.interp(redness, (0, 1), _SLOPES)
    dimming = from_geocentre(state, epoch_mjd_tdb, np.array([epoch_mjd_tdb])).dimming(slope)
    count_slope = np.array([one.count_slope for one in populations])[sort]
    h = _FAINTEST_V_MAG - random.exponential(1 / (count_slope * np.log(10))) - dimming
    h[0] = min(_HAZARD_H_MAG, _HAZARD_V_MAG - dimming[0])
    return {
        "object": numbered("a", count),
        "class": np.array(list(POPULATIONS))[sort],
        "epoch_mjd_tdb": np.full(count, epoch_mjd_tdb),
        **dict(zip(STATE, state.T, strict=True)),
        "h": h,
        "g": slope,
        "redness": redness,
        "amplitude_mag": _USUAL_AMPLITUDE_MAG * random.lognormal(0, _ROTATION_SPREAD, count),
        "period_days": _USUAL_PERIOD_DAYS * random.lognormal(0, _ROTATION_SPREAD, count),
        "rotation_at_epoch": random.uniform(0, 2 * np.pi, count),
    }


def _real(
    random: np.random.Generator, objects: Table, exposures: Schedule, radius: float, site: Observatory
) -> Detections:
    """Before their errors of position, which `_measured` adds."""
    mjd_tdb, observer_au = utc_to_tdb(exposures.mjd_utc), site.position_au(exposures.mjd_utc)
    epoch, state = objects["epoch_mjd_tdb"], np.column_stack([objects[name] for name in STATE])
    parts = []
    for some in slices(len(state), _ROWS_AT_ONCE // len(exposures)):
        row, exposure = (grid.ravel() for grid in np.indices((some.stop - some.start, len(exposures))))
        motion = perturbed(epoch[some], state[some], row, mjd_tdb[exposure])
        sightings = observe(motion, mjd_tdb[exposure], observer_au[exposure])
        inside = separation(sightings.direction, exposures.centre[exposure]) < radius
        body, exposure, sightings = some.start + row[inside], exposure[inside], sightings[inside]

        true_mag = _lit_mag(objects, body, mjd_tdb[exposure], exposures.band[exposure])
        limit_mag = exposures.limit_mag[exposure]
        mag = _with_noise(random, true_mag + sightings.dimming(objects["g"][body]), limit_mag)
        found = are_detected(random, mag, limit_mag, EFFICIENCY, _ROLLOFF_MAG)
        parts.append(Detections(exposure, body, sightings.direction, mag)[found])
    return Detections.join(parts)


def _lit_mag(objects: Table, body: Ints, mjd_tdb: Floats, band: Ints) -> Floats:
    """H in a band, as the object has turned. An elongated body is brightest twice in a turn."""
    turns = (mjd_tdb - objects["epoch_mjd_tdb"][body]) / objects["period_days"][body]
    rotation = objects["rotation_at_epoch"][body] + 2 * np.pi * turns
    grey, red = _COLOURS_MAG[:, band]
    colour = grey + objects["redness"][body] * (red - grey)
    mag: Floats = objects["h"][body] + colour + objects["amplitude_mag"][body] * np.sin(2 * rotation)
    return mag


def _with_noise(random: np.random.Generator, mag: Floats, limit_mag: Floats) -> Floats:
    """Noise is added to the flux: in magnitudes it would lift the faintest objects above the limit."""
    signal = _signal_to_noise(random.normal(mag, _FLOOR_MAG), limit_mag) + random.normal(0, 1, len(mag))
    brighter: Floats = 2.5 * np.log10(np.maximum(signal, np.finfo(np.float64).eps) / _LIMIT_SIGNAL_TO_NOISE)
    return limit_mag - brighter


def _signal_to_noise(mag: Floats, limit_mag: Floats) -> Floats:
    signal: Floats = _LIMIT_SIGNAL_TO_NOISE * np.exp((limit_mag - mag) / _MAG_PER_E_FOLD)
    return signal


def _false(random: np.random.Generator, exposures: Schedule, radius: float, count: int) -> Detections:
    exposure = random.integers(len(exposures), size=count)
    brighter = random.exponential(_FALSE_DEPTH_MAG, count) + random.logistic(0, _ROLLOFF_MAG, count)
    direction = scatter(random, exposures.centre[exposure], radius)
    return Detections(exposure, np.full(count, NONE), direction, exposures.limit_mag[exposure] - brighter)


def _listing(exposures: Schedule, radius: float, site: str) -> Table:
    count, (ra, dec) = len(exposures), ra_dec(exposures.centre)
    return {
        "exposure": numbered("v", count),
        "mjd": exposures.mjd_utc,
        "site": np.full(count, site),
        "ra": ra,
        "dec": dec,
        "radius": np.full(count, (radius + ARCSEC) / DEGREE),  # No error carries a detection further out.
        "band": BANDS[exposures.band],
        "limit_mag": exposures.limit_mag,
    }


def _measured(random: np.random.Generator, seen: Detections, listing: Table) -> Table:
    """Errors follow from the measured magnitude, so that they do not tell the real from the false."""
    signal = _signal_to_noise(seen.mag, listing["limit_mag"][seen.exposure])
    sigma = np.hypot(_FLOOR_ARCSEC, SIGMA_ARCSEC * _LIMIT_SIGNAL_TO_NOISE / signal).round(3)
    ra, dec = ra_dec(displaced(seen.direction, *random.normal(0, sigma * ARCSEC, (2, len(seen)))))
    return {
        "id": np.arange(1, len(seen) + 1),
        "exposure": listing["exposure"][seen.exposure],
        "mjd": listing["mjd"][seen.exposure],
        "ra": ra.round(8),
        "dec": dec.round(8),
        "sigma": sigma,
        "mag": seen.mag.round(3),
        "mag_err": np.hypot(_FLOOR_MAG, _MAG_PER_E_FOLD / signal).round(3),
        "band": listing["band"][seen.exposure],
        "site": listing["site"][seen.exposure],
    }
