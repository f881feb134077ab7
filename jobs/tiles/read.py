"""Exposures, their calibration and linkages, from tables into arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import NONE, Bools, Floats, Ints, group_starts, lookup, mask_of
from catalog.association.calibration import Calibration, Instruments
from catalog.association.tile import Linkages, no_states, padded
from catalog.db.sql import statements
from catalog.inference import rates
from catalog.inference.astrometric_errors import USUAL_TAIL
from catalog.inference.traffic import Traffic
from catalog.kinds.base import Kind, States
from catalog.kinds.registry import KIND_NAMES
from catalog.settings import Settings
from catalog.sky.bodies import SmallBody, Vantages
from catalog.sky.constants import AU_KM
from catalog.sky.directions import ARCSEC, DEGREE, SQUARE_DEGREE, unit_vectors
from catalog.sky.exposures import Exposures
from catalog.sky.footprints import Footprints
from catalog.sky.observers import Stations
from jobs.job import Job

SQL = statements(__file__)


def living(job: Job, kind: Kind, first: float, last: float) -> Ints:
    """The ids of a kind's current linkages whose epochs lie between these dates."""
    return job.fetch(SQL["living"], kind=kind.name, first=first, last=last)["id"]


def read_exposures(job: Job, ids: Ints) -> Exposures:
    """Those of these exposures that have detections."""
    row = job.fetch(SQL["exposures"], ids=ids)
    corner = job.fetch(SQL["corners"], ids=row["id"])
    starts = group_starts(lookup(row["id"], corner["id"]), len(row["id"]))
    centre, corners = unit_vectors(row["ra"], row["dec"]), unit_vectors(corner["ra"], corner["dec"])
    bands, band = np.unique(row["band"], return_inverse=True)
    sites, site = np.unique(row["site"], return_inverse=True)
    pairs, instrument = np.unique(site * len(bands) + band, return_inverse=True)
    geocentric_au = row["geocentric_km"].reshape(-1, 3) / AU_KM
    vantages, bodies = vantages_of(row["body"], row["vantage_km"], job.settings)
    return Exposures(
        id=row["id"],
        mjd=row["mjd_utc"],
        stations=Stations(site, row["longitude"], row["rho_cos"], row["rho_sin"], geocentric_au),
        footprints=Footprints(centre, np.radians(row["radius"]), starts, corners),
        area=_areas(row["area"] * SQUARE_DEGREE, row["counts_misses"], vantages, bodies),
        limit_mag=row["limit_mag"],
        counts_misses=row["counts_misses"],
        detections=row["detections"],
        band=band,
        bands=tuple(bands),
        instrument=instrument,
        instruments=tuple((sites[pair // len(bands)], bands[pair % len(bands)]) for pair in pairs),
        margin=job.settings.loop.tile_margin_arcsec * ARCSEC,
        vantages=vantages,
        bodies=bodies,
    )


def _areas(
    stated: Floats, outlined: Bools, vantages: Vantages, bodies: tuple[tuple[str, SmallBody], ...]
) -> Floats:
    """A few detections outline no field. Near a body it is taken to reach to twice its radius at least."""
    radius = np.array([*(body.radius for _, body in bodies), np.nan])[vantages.body]
    with np.errstate(divide="ignore"):
        around = np.minimum(np.pi * (2 * radius / np.linalg.norm(vantages.observer, axis=1)) ** 2, np.pi)
    return np.where(outlined, stated, np.fmax(stated, around))


def vantages_of(
    body: NDArray[Any], vantage_km: Floats, settings: Settings
) -> tuple[Vantages, tuple[tuple[str, SmallBody], ...]]:
    """From each look's body, and its observer and Sun side by side. An unknown body counts as none."""
    names, row = np.unique(np.char.lower(body.astype(str)), return_inverse=True)
    bodies = {str(name): known for name in names if (known := settings.body_named(name))}
    number = np.where(np.isin(names, list(bodies)), np.cumsum(np.isin(names, list(bodies))) - 1, NONE)
    return Vantages(number[row], *np.hsplit(1000 * vantage_km.reshape(-1, 6), 2)), tuple(bodies.items())


def read_rates(job: Job, exposures: Exposures) -> tuple[rates.Rates, Ints]:
    """The rates of each exposure, and the rows of those for which they are more than a first guess."""
    row = job.fetch(SQL["rates"], ids=exposures.id)
    learned = lookup(exposures.id, row["exposure_id"])
    false, fixed, moving = (row[f"{name}_density"] / SQUARE_DEGREE for name in ("false", "fixed", "moving"))
    stored = rates.Rates(false, fixed, moving, row["efficiency"])
    guess = rates.first_guess(
        exposures.detections.astype(np.float64), exposures.area, rates.least_density(exposures)
    )
    return guess.patched(learned, stored), learned


def read_calibration(job: Job, exposures: Exposures) -> Calibration:
    """What has been learned about these exposures, and the usual values where nothing has."""
    count, bins = len(exposures.instruments), len(rates.MAG_EDGES) - 1
    flat = np.full((count, bins), 1 / (bins * rates.MAG_STEP))
    usual = job.settings.loop.sigma_arcsec * ARCSEC, 1.0, USUAL_TAIL, rates.USUAL_ROLLOFF
    sigma, scale, tail, rolloff = (np.full(count, value) for value in usual)
    instruments = Instruments(np.full(count, NONE), sigma, scale, tail, rolloff, flat, flat.copy())

    sites, bands = ([pair[n] for pair in exposures.instruments] for n in range(2))
    row = job.fetch(SQL["instruments"], sites=sites, bands=bands)
    if len(place := row.pop("place")):
        instruments = instruments.patched(place, Instruments(**row | {"sigma": row["sigma"] * ARCSEC}))
    known_rates, learned = read_rates(job, exposures)
    return Calibration(known_rates, mask_of(learned, len(exposures)), instruments, _traffic(job, exposures))


def _traffic(job: Job, exposures: Exposures) -> Traffic:
    row, unknown = job.fetch(SQL["traffic"], ids=exposures.id), Traffic.unknown(len(exposures))
    if not len(row["exposure_id"]):
        return unknown
    stored = Traffic(row["density"] / SQUARE_DEGREE, row["drift"] * DEGREE, row["spread"] * SQUARE_DEGREE)
    return unknown.patched(lookup(exposures.id, row["exposure_id"]), stored)


def read_linkages(job: Job, ids: Ints, bands: tuple[str, ...] = ()) -> tuple[Linkages, Floats, Ints]:
    """Those of these linkages that are current, in order of id, with their log priors and sizes."""
    row = job.fetch(SQL["linkages"], ids=ids, kinds=list(KIND_NAMES), bands=list(bands))
    states, known = no_states(len(row["id"])), no_states(len(row["id"]))
    for kind in np.unique(row["kind"]):
        of_kind = row["id"][row["kind"] == kind]
        states = _with_states(job, "states", states, row["id"], of_kind)
        known = _with_states(job, "known_states", known, row["id"], of_kind)
    # A band that these exposures lack still anchors the colours, under a number of its own.
    band = np.where(row["known_band"] == NONE, len(bands), row["known_band"])
    linkages = Linkages(row["id"], row["kind"], states, known, row["known_mag"], band, row["since_mjd"])
    return linkages, row["prior"], row["n_observations"]


def _with_states(job: Job, query: str, states: States, ids: Ints, wanted: Ints) -> States:
    row = job.fetch(SQL[query], ids=wanted)
    count, size = row["state"].shape
    found = States(row["epoch_mjd"], row["state"], row["covariance"].reshape(count, size, size))
    return states.patched(lookup(ids, row["id"]), padded(found))
