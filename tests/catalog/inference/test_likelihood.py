import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.stats import multivariate_normal, norm

from catalog.inference.likelihood import (
    ODD_MAG_SHARE,
    Detected,
    Expected,
    leave_out,
    likelihood_ratios,
    residuals,
)

ARCSEC = u.arcsec.to(u.rad)
PLACES = {"mid sky": (123.0, 40.0), "RA 0": (0.0, -10.0), "by the pole": (70.0, 90 - 0.3 / 3600)}
everywhere = pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)


def local_axes(directions):
    """East and north at each direction, as the rows of a matrix."""
    east = np.cross([0, 0, 1], directions)
    east /= np.linalg.norm(east, axis=-1, keepdims=True)
    return np.stack([east, np.cross(directions, east)], axis=-2)


def on_sky(place, points, covariances):
    """Points and covariances of a flat chart in arcsec, as directions and triples along their own axes."""
    centre = SkyCoord(*place, unit="deg").cartesian.xyz.value
    directions = centre + ARCSEC * np.array(points) @ local_axes(centre)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    turn = ARCSEC * local_axes(directions) @ local_axes(centre).T
    return directions, (turn @ np.array(covariances) @ turn.mT)[:, [0, 0, 1], [0, 1, 1]].copy()


def random_covariances(random, count):
    roots = random.normal(0, 0.2, (count, 2, 3))
    return roots @ roots.mT


def predict_from_line(years, points, covariances, year):
    """Generalised least squares for uniform motion: the place and its covariance in one year."""
    design = np.array([np.kron([1, elapsed], np.eye(2)) for elapsed in years - year])
    weighted = design.mT @ np.linalg.inv(covariances)
    covariance = np.linalg.inv((weighted @ design).sum(axis=0))
    return (covariance @ (weighted @ points[:, :, None]).sum(axis=0))[:2, 0], covariance[:2, :2]


def ratios(place=(10.0, 20.0), point=(0.3, -0.2), expected_mag=18.0, mags=(18.1,)):
    """Pd g / lambda, and what it should be for the position alone."""
    predicted, measured = np.array([[[0.04, 0.01], [0.01, 0.02]], [[0.09, -0.04], [-0.04, 0.03]]])
    count, false_density = len(mags), 1e-3
    expected = Expected(
        *on_sky(place, [(0, 0)], [predicted]),
        *(np.array([value]) for value in (expected_mag, 0.03, 0.9, 0.7)),
    )
    detected = Detected(
        *on_sky(place, [point] * count, [measured] * count),
        np.array(mags),
        *(np.full(count, value) for value in (0.01, 0.0, false_density / ARCSEC**2, 5.0, 1.25)),
    )
    found = likelihood_ratios(expected, np.zeros(count, dtype=np.int64), detected, np.arange(count))
    return found, 0.9 * multivariate_normal(cov=predicted + measured).pdf(point) / false_density


@everywhere
def test_the_ratio_is_that_of_the_closed_form(place):
    found, by_place = ratios(place)
    by_mag = (1 - ODD_MAG_SHARE) * norm(18, 0.2).pdf(18.1) * 5 + ODD_MAG_SHARE * 1.25
    assert_allclose(found, by_place * by_mag, rtol=1e-6)


def test_averaged_over_false_magnitudes_the_magnitude_says_nothing():
    # The ratio is made for false detections spread over 5 magnitudes, and all detections over 4 of them.
    mags = np.linspace(16, 20, 401)
    found, by_place = ratios(mags=mags)
    assert simpson(found / 5, x=mags) == pytest.approx(by_place, rel=1e-6)


def test_a_wild_or_absent_magnitude_leaves_the_position_its_say():
    found, by_place = ratios(mags=(5.0, np.nan))
    assert_allclose(found / by_place, [ODD_MAG_SHARE * 1.25, 0.7], rtol=1e-6)
    assert_allclose(ratios(expected_mag=np.nan)[0] / by_place, 1.25, rtol=1e-6)


def test_a_far_detection_has_a_finite_log_ratio():
    assert -1000 < np.log(ratios(point=(3600, 0))[0][0]) < -50


@everywhere
def test_residuals_are_observed_less_predicted_along_the_observations_axes(place):
    random = np.random.default_rng(1)
    predicted, seen = random.normal(0, 0.5, (2, 20, 2))
    errors = random_covariances(random, 20)
    (start, _), (end, covariance) = on_sky(place, predicted, errors), on_sky(place, seen, errors)
    away, chi2 = residuals(start, end, covariance)
    step = (seen - predicted)[:, :, None]
    assert_allclose(away, (local_axes(end) @ (end - start)[:, :, None])[:, :, 0], atol=1e-8 * ARCSEC)
    assert_allclose(chi2, (step.mT @ np.linalg.solve(errors, step)).ravel(), rtol=1e-6)


@everywhere
def test_leaving_out_equals_a_refit_without_the_observation(place):
    random, count = np.random.default_rng(2), 7
    years, points = np.linspace(-2, 2, count), random.normal(0, 0.5, (count, 2))
    errors, trust = random_covariances(random, count), random.uniform(0.1, 1, count)
    weighted = errors / trust[:, None, None]
    rows = np.array([5, 0, 2, 6, 3])

    def predictions(left_out):
        kept = [(np.arange(count) != n) | (n not in left_out) for n in range(count)]
        fits = [predict_from_line(years[k], points[k], weighted[k], years[n]) for n, k in enumerate(kept)]
        return on_sky(place, *zip(*fits, strict=True))

    direction, spread = predictions(left_out=[])
    leave_out(direction, spread, rows, *on_sky(place, points[rows], errors[rows]), trust[rows])

    refitted_direction, refitted_spread = predictions(left_out=rows)
    assert_allclose(direction, refitted_direction, rtol=0, atol=1e-6 * ARCSEC)
    assert_allclose(spread, refitted_spread, atol=1e-6 * ARCSEC**2)


def test_leaving_out_the_only_observation_gives_a_wide_but_finite_prediction():
    seen, error = on_sky((10, 20), [(0, 0)], [[[0.04, 0.01], [0.01, 0.02]]])
    direction, spread = seen.copy(), error.copy()
    leave_out(direction, spread, np.array([0]), seen, error, np.ones(1))
    assert_allclose(direction, seen, rtol=0, atol=1e-6 * ARCSEC)
    assert np.all((spread > 100 * error) & (spread < 1e4 * error))
