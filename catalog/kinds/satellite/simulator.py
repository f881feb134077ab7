"""A survey of the geostationary belt from the ground: fences of short series, among false detections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import routine, slices
from catalog.errors import InputError
from catalog.kinds.satellite.simulated_fences import FIELDS, Cadence, Exposures, Telescope
from catalog.kinds.satellite.simulated_orbits import SYNCHRONOUS_KM, Manoeuvre, draw_objects, states_at
from catalog.kinds.simulation import Detections, Scene, Survey, Table, are_detected, numbered, scatter
from catalog.sky.constants import AU_KM, LIGHT_KM_PER_SECOND
from catalog.sky.directions import ARCSEC, DEGREE, displaced, normalised, ra_dec, separation
from catalog.sky.ephemeris import EARTH_RADIUS_KM, Body, body_states
from catalog.sky.near_earth import sunlit
from catalog.sky.tangent import triple
from catalog.sky.time import SECOND, utc_to_tdb

SURVEY = Survey(objects=40, epochs=10, crowding=2.5e-8)
"""Two nights of five fences. There are two objects to a degree of the belt, about as on the real one."""
MIX = {
    "stationed": 0.25,
    "colocated": 0.2,
    "inclined": 0.2,
    "drifting": 0.15,
    "eccentric": 0.05,
    "fragment": 0.15,
}
ZIMMERWALD = "026"

SIGMA_ARCSEC, SIGMA_MAG = 1.0, 0.1
LIMIT_MAG = 16.5
EFFICIENCY = 0.95
FINDABLE_FENCES, FINDABLE_DETECTIONS = 3, 4
"""An object is findable if so many fences each have so many detections of it."""
MOST_DETECTIONS = 20_000_000
"""A scene is made in memory, at about 300 bytes for each."""
MOST_FENCES = 500
"""No station is kept, and in so many nights the objects leave theirs."""

_ROLLOFF_MAG = 0.1
"""The scale of a logistic fall in the chance of detection."""
_FALSE_DEPTH_MAG = 1.0
"""How much brighter than the limit the mean false detection is."""
_ROWS_AT_ONCE = 500_000


def simulate(
    survey: Survey,
    *,
    site: str = ZIMMERWALD,
    cadence: Cadence | None = None,
    wide: bool = False,
    mix: Mapping[str, float] = MIX,
    manoeuvres: Sequence[Manoeuvre] = (),
    efficiency: float = EFFICIENCY,
    false_share: float = 0.3,
) -> Scene:
    """Objects g0, g1, ... of the classes in `mix`, which start in the watched part of the belt.

    `survey.epochs` counts fences, and the crowding sets the size of the fields. A `wide` camera sees most of
    the sky instead, as the class "navigation" needs. `false_share` is of all detections. The states in
    `objects` are those at the first exposure, before any manoeuvre.
    """
    cadence = cadence or Cadence()
    _refuse_the_impossible(survey, cadence, efficiency, false_share)
    radius_deg = SIGMA_ARCSEC * ARCSEC / DEGREE * np.sqrt(survey.objects / survey.crowding / (FIELDS * np.pi))
    random, telescope = np.random.default_rng(survey.seed), Telescope.at(site, None if wide else radius_deg)
    exposures = telescope.schedule(cadence, survey.epochs)
    objects = draw_objects(random, telescope.stretch(exposures.mjd_utc[0]), mix, survey.objects)
    return observed(random, objects, telescope, exposures, manoeuvres, efficiency, false_share)


def observed(
    random: np.random.Generator,
    objects: Table,
    telescope: Telescope,
    exposures: Exposures,
    manoeuvres: Sequence[Manoeuvre] = (),
    efficiency: float = 1.0,
    false_share: float = 0.0,
) -> Scene:
    """What a telescope makes of these objects."""
    count, radius = len(objects["object"]), telescope.radius_deg * DEGREE
    parts = []
    for some in slices(count, max(_ROWS_AT_ONCE // len(exposures), 1)):
        inside = _sightings(objects, manoeuvres, np.arange(count)[some], exposures, radius)
        mag = random.normal(inside.mag, np.hypot(SIGMA_MAG, objects["flicker_mag"][inside.body]))
        found = are_detected(random, mag, LIMIT_MAG, efficiency, _ROLLOFF_MAG)
        parts.append(replace(inside, mag=mag)[found])
    false = random.poisson(sum(map(len, parts)) * false_share / (1 - false_share))
    seen = Detections.join([*parts, _false(random, exposures, radius, false)]).shuffled(random)
    errors = random.normal(0, SIGMA_ARCSEC * ARCSEC, (2, len(seen)))
    seen = replace(seen, direction=displaced(seen.direction, *errors))

    listing = _listing(telescope, exposures)
    detections, truth = seen.table(listing, SIGMA_ARCSEC, SIGMA_MAG), seen.truth(objects, exposures.fence)
    findable = seen.findable(objects, exposures.fence, visits=FINDABLE_FENCES, detections=FINDABLE_DETECTIONS)
    return Scene(detections, listing, truth, objects | {"findable": findable})


def _refuse_the_impossible(survey: Survey, cadence: Cadence, efficiency: float, false_share: float) -> None:
    if not (0 <= false_share < 1 and 0 < efficiency <= 1):
        raise InputError(
            "The share of false detections is from 0 to below 1, and the efficiency above 0 to 1."
        )
    if survey.objects < 1 or not survey.crowding > 0 or not 1 <= survey.epochs <= MOST_FENCES:
        raise InputError(
            f"A scene of satellites needs an object, some crowding, and 1 to {MOST_FENCES} fences."
        )
    if survey.objects * survey.epochs * cadence.exposures > MOST_DETECTIONS * (1 - false_share):
        raise InputError(f"This would be over {MOST_DETECTIONS:,} detections. Simulate several scenes.")


def _sightings(
    objects: Table, manoeuvres: Sequence[Manoeuvre], bodies: Ints, exposures: Exposures, radius: float
) -> Detections:
    """These bodies, wherever they are sunlit in a field.

    Directions are astrometric: light is followed in the barycentre's frame, where the Earth moves meanwhile.
    """
    mjd_tdb = utc_to_tdb(exposures.mjd_utc)
    earth_km_s = body_states(Body.EARTH, mjd_tdb)[:, 3:] * AU_KM * SECOND
    body, exposure = np.repeat(bodies, len(exposures)), np.tile(np.arange(len(exposures)), len(bodies))
    state, looks = states_at(objects, manoeuvres, body, mjd_tdb[exposure]), exposures[exposure]
    position = np.ascontiguousarray(state[:, :3])
    range_km = np.linalg.norm(position - looks.observer_km, axis=1)
    shift_km = (state[:, 3:] + earth_km_s[exposure]) * (range_km / LIGHT_KM_PER_SECOND)[:, None]
    direction = normalised(position - shift_km - looks.observer_km)

    light = np.empty(len(body))
    _fill_sunlit(position, looks.sun_km, light)
    phase = separation(-direction, normalised(looks.sun_km - position))
    light *= (np.sin(phase) + (np.pi - phase) * np.cos(phase)) / np.pi  # A matt sphere.
    light *= ((SYNCHRONOUS_KM - EARTH_RADIUS_KM) / range_km) ** 2
    rows = (light > 0) & (separation(direction, looks.centre) < radius)
    mag = objects["mag"][body[rows]] - 2.5 * np.log10(light[rows])
    return Detections(exposure[rows], body[rows], direction[rows], mag)


@routine
def _fill_sunlit(position: Floats, sun: Floats, share: Floats) -> None:
    for row in range(len(share)):
        share[row] = sunlit(triple(position, row), triple(sun, row))


def _false(random: np.random.Generator, exposures: Exposures, radius: float, count: int) -> Detections:
    exposure = random.integers(len(exposures), size=count)
    mag = random.logistic(LIMIT_MAG - random.exponential(_FALSE_DEPTH_MAG, count), _ROLLOFF_MAG)
    return Detections(
        exposure, np.full(count, NONE), scatter(random, exposures.centre[exposure], radius), mag
    )


def _listing(telescope: Telescope, exposures: Exposures) -> Table:
    count, (ra, dec) = len(exposures), ra_dec(exposures.centre)
    margin_deg = 6 * SIGMA_ARCSEC * ARCSEC / DEGREE  # No error carries a detection further out.
    alike = {"site": telescope.code, "radius": telescope.radius_deg + margin_deg, "limit_mag": LIMIT_MAG}
    listing = {"exposure": numbered("f", count), "mjd": exposures.mjd_utc, "ra": ra, "dec": dec}
    return listing | {name: np.full(count, value) for name, value in alike.items()}
