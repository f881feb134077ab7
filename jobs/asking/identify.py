"""What is a detection? Each object's share of all the detections that are expected at its place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Floats, Ints, mask_of
from catalog.association.noise import Noise
from catalog.association.tile import Observations, Tile
from catalog.inference.astrometric_errors import WIDEST_GATE_SIGMAS
from catalog.inference.clouds import kernels
from catalog.inference.likelihood import Detected, Expected, likelihood_ratios
from catalog.queries.reading import Record, record
from catalog.sky.directions import ARCSEC, SQUARE_DEGREE
from jobs.asking.almanac import Page
from jobs.asking.candidates import View, candidates, clouds, described, ids_near
from jobs.asking.conditions import Conditions, conditions
from jobs.job import Job

MOST_DRAWN = 20
"""Exact draws cost a fit each. The loose candidates after so many are judged by their Gaussians."""
WIDENED = 9.0
"""A loose candidate earns draws if its Gaussian, with so many times the variance, gives it any chance."""
LEAST_PROBABILITY = 1e-4
MOST_LISTED = 100


@dataclass(frozen=True)
class Detection:
    """What the user knows beside its place and time. Angles are radians."""

    sigma: float | None = None
    mag: float | None = None
    mag_err: float | None = None
    band: str | None = None
    limit_mag: float | None = None
    new_density: float | None = None


def identify(job: Job, pages: Sequence[Page], view: View, detection: Detection) -> Record:
    """The candidates, likeliest first, and the probability that it is none of the catalog's objects.

    An object is expected at the place with the density belief x Pd x g, and anything else with lambda.
    """
    assumed = conditions(job, view, detection.band, detection.limit_mag, detection.new_density)
    detected = _detected(view, detection, assumed)
    sigma = float(np.sqrt(detected.covariance[0, 0]))
    view = replace(view, radius=WIDEST_GATE_SIGMAS * sigma)
    found = candidates(job, ids_near(job, pages, view), view, assumed.band)

    def ratios(rows: Ints, direction: Floats, covariance: Floats, fainter: Floats | float = 0.0) -> Floats:
        mag, variance = found.mag[rows] + fainter, found.mag_variance[rows]
        detectable = assumed.detectable(mag, variance + found.mag_noise[rows])
        expected = Expected(
            direction, covariance, mag, variance, np.full(len(rows), assumed.efficiency), detectable
        )
        return likelihood_ratios(expected, np.arange(len(rows)), detected, np.zeros_like(rows))

    every = np.arange(len(found))
    ratio = ratios(every, found.direction, found.covariance)
    hope = found.belief * ratios(every, found.direction, WIDENED * found.covariance)
    worthy = np.flatnonzero(found.loose & (hope > LEAST_PROBABILITY**2))
    drawn = np.zeros(len(found), dtype=np.bool_)
    for cloud in clouds(
        job, found, np.sort(worthy[np.argsort(-hope[worthy])[:MOST_DRAWN]]), view, exact=True
    ):
        centre, covariance, weight = kernels(cloud.direction)
        each = ratios(
            np.full(len(weight), cloud.row), centre, covariance, np.resize(cloud.fainter, len(weight))
        )
        ratio[cloud.row], drawn[cloud.row] = weight @ each, True

    odds = found.belief * ratio * ~found.hidden
    probability = odds / (1 + odds.sum())
    listed = np.argsort(-probability, kind="stable")[:MOST_LISTED]
    listed = listed[probability[listed] >= LEAST_PROBABILITY]
    errors = {"sigma": sigma / ARCSEC, "new_density": float(detected.density[0]) * SQUARE_DEGREE}
    return {
        "items": described(job, found[listed], view, drawn[listed], probability=probability[listed]),
        "new_probability": float(1 / (1 + odds.sum())),
        "unlisted_probability": float(probability[~mask_of(listed, len(found))].sum()),
        "assumed": assumed.told() | record(errors),
    }


def _detected(view: View, detection: Detection, assumed: Conditions) -> Detected:
    """The detection as the loop would see it, had it been loaded."""
    sigma, mag, mag_err = np.array([[detection.sigma], [detection.mag], [detection.mag_err]], dtype=float)
    first, true = np.zeros(1, dtype=np.int64), np.ones(1, dtype=np.bool_)
    place = np.array([view.mjd_utc]), view.centre[None].copy(), np.outer(sigma**2, (1, 0, 1))
    seen = Observations(first, first, *place, mag, mag_err, true, true, np.ones(1))
    tile = Tile.unlinked(assumed.exposures, assumed.calibration, seen)
    return Noise(tile, assumed.calibration, use_magnitudes=True).detected
