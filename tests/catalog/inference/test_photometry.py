import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from catalog.arrays import NONE
from catalog.inference.photometry import (
    KNOWN_MAG_ERROR,
    VARIABILITIES,
    VISIBILITIES,
    BrightnessPrior,
    Looks,
    below_limit,
    fit_brightness,
)

PRIOR = BrightnessPrior(variability_shares=(0.8, 0.12, 0.045, 0.028, 0.007), colour_scatter=1.5)
EFFICIENCY, ROLLOFF = 0.9, 0.05
MEANS = np.linspace(14, 23, 9001)
STEP = MEANS[1] - MEANS[0]


def fit(mags, error, band=0, limit=30.0, known_mag=np.nan, count_misses=True):
    """Fit one object for each row of magnitudes. NaN is a miss."""
    mags = np.atleast_2d(mags)
    objects, each = mags.shape
    columns = band, mags, np.square(error), limit, ROLLOFF, np.isnan(mags) * EFFICIENCY * count_misses
    looks = Looks(np.arange(objects + 1) * each, *(np.broadcast_to(c, mags.shape).flatten() for c in columns))
    return fit_brightness(looks, np.full(objects, known_mag), np.zeros(objects, dtype=np.int64), PRIOR)


def likelihood(mags, error):
    """On a grid of variabilities and means."""
    scatter = np.hypot(np.array(VARIABILITIES)[:, None, None], error)
    return np.exp(norm.logpdf(mags, MEANS[:, None], scatter).sum(axis=2))


def log_evidence(light, mags, error):
    """The sum that belief is made of: prior, detections and misses."""
    detections = norm.logpdf(mags, light.mean, np.sqrt(np.square(error) + light.scatter2))
    misses = np.log1p(-EFFICIENCY * light.detectable[np.isnan(mags)])
    return light.log_prior[0] + np.nansum(detections) + misses.sum()


def test_a_steady_star_has_the_weighted_mean_of_each_band():
    random = np.random.default_rng(1)
    band, error = np.array([1, 0, 1] * 8), random.uniform(0.02, 0.1, 24)
    mags = random.normal(17.0 + band, error)
    light = fit(mags, error, band)
    for own in (band == 0, band == 1):
        weight = 1 / (error[own] ** 2 + VARIABILITIES[0] ** 2)
        assert_allclose(light.mean[own], np.average(mags[own], weights=weight), atol=1e-3)
        assert_allclose(light.mean_variance[own], 1 / weight.sum(), rtol=1e-3)
    assert band[light.reference].tolist() == [1]


@pytest.mark.parametrize("count", [1, 2, 12])
@pytest.mark.parametrize("variability", [0.0, 0.1, 0.5])
def test_the_evidence_equals_the_integral_over_mean_and_variability(count, variability):
    random = np.random.default_rng(2)
    error = random.uniform(0.02, 0.1, count)
    mags = random.normal(18, np.hypot(error, variability))
    integral = PRIOR.variability_shares @ likelihood(mags, error).sum(axis=1) * STEP
    assert log_evidence(fit(mags, error), mags, error) == pytest.approx(np.log(integral), abs=1e-6)


def test_a_second_band_pays_for_its_colour():
    band, mags = np.array([0, 0, 0, 1, 1]), np.array([17.0, 17.05, 16.98, 19.0, 19.04])
    main, other = (likelihood(mags[band == n], 0.04) for n in (0, 1))
    colour = norm.pdf(MEANS, mags[:3].mean(), PRIOR.colour_scatter)
    integral = PRIOR.variability_shares @ (main.sum(axis=1) * (other @ colour)) * STEP**2
    assert log_evidence(fit(mags, 0.04, band), mags, 0.04) == pytest.approx(np.log(integral), abs=0.01)


def test_an_imported_magnitude_is_the_prior_of_its_band():
    mags = np.array([18.2, 18.15, 18.22, 18.18])
    integral = PRIOR.variability_shares @ likelihood(mags, 0.04) @ norm.pdf(MEANS, 18, KNOWN_MAG_ERROR) * STEP
    light = fit(mags, 0.04, known_mag=18.0)
    assert log_evidence(light, mags, 0.04) == pytest.approx(np.log(integral), abs=0.05)


def test_misses_enter_the_mean_and_the_evidence_as_in_the_integral():
    mags, error, limit = np.array([19.9, 19.95, 19.85, 19.97, *[np.nan] * 6]), 0.15, 20.0
    scatter = np.sqrt(np.square(VARIABILITIES)[:, None] + error**2 + ROLLOFF**2)
    missed = 1 - EFFICIENCY * norm.cdf(limit, MEANS, scatter)
    posterior = PRIOR.variability_shares @ (likelihood(mags[:4], error) * missed**6)
    light = fit(mags, error, limit=limit)
    assert light.mean[0] == pytest.approx(np.average(MEANS, weights=posterior), abs=0.01)
    assert log_evidence(light, mags, error) == pytest.approx(np.log(posterior.sum() * STEP), abs=0.1)


def test_misses_remove_the_bias_of_a_star_at_the_limit():
    random, shape = np.random.default_rng(3), (200, 30)
    mags = random.normal(20.0, 0.15, shape)
    mags[(mags > random.normal(20.0, ROLLOFF, shape)) | (random.random(shape) > EFFICIENCY)] = np.nan
    assert fit(mags, 0.15, limit=20.0, count_misses=False).mean.mean() < 19.9
    assert fit(mags, 0.15, limit=20.0).mean.mean() == pytest.approx(20.0, abs=0.01)


@pytest.mark.parametrize("limit", [30.0, np.nan])
def test_misses_far_from_any_limit_leave_the_mean_alone(limit):
    light = fit([17.0, np.nan, 17.02, np.nan], 0.02, limit=limit)
    assert_allclose(light.mean, 17.01)
    assert_allclose(light.detectable, 1)


@pytest.mark.parametrize("variability", VARIABILITIES)
def test_a_variables_scatter_is_recovered(variability):
    mags = np.random.default_rng(4).normal(17, np.hypot(variability, 0.02), (30, 40))
    assert np.median(fit(mags, 0.02).variability) == pytest.approx(variability, rel=0.05)


def test_thousands_of_looks_do_not_overflow():
    mags = np.random.default_rng(5).normal(17, 0.014, 3000)
    scatter = np.hypot(0.01, VARIABILITIES[0])
    occam = np.log(PRIOR.variability_shares[0] * scatter * np.sqrt(2 * np.pi / len(mags)))
    assert fit(mags, 0.01).log_prior == pytest.approx([occam])


@pytest.mark.parametrize("intruder", [0.0, 0.7], ids=["steady", "with an intruder"])
def test_each_look_is_predicted_by_the_posterior_of_the_others(intruder):
    random = np.random.default_rng(6)
    error = random.uniform(0.03, 0.08, 7)
    mags = random.normal(18, error)
    mags[3] += intruder
    light = fit(mags, error)
    for look in range(len(mags)):
        posterior = likelihood(np.delete(mags, look), np.delete(error, look))
        posterior *= np.array(PRIOR.variability_shares)[:, None]
        mean = np.average(MEANS, weights=posterior.sum(axis=0))
        variance = np.average((MEANS - mean) ** 2 + np.square(VARIABILITIES)[:, None], weights=posterior)
        assert light.expected[look] == pytest.approx(mean, abs=1e-6)
        assert light.expected_variance[look] == pytest.approx(variance, rel=0.02)


def test_an_object_without_magnitudes_has_no_brightness():
    light = fit([[17.0, 17.1], [np.nan, np.nan]], 0.05)
    assert light.reference[1] == NONE
    assert np.isnan([light.variability[1], *light.mean[2:], *light.expected[2:]]).all()


@pytest.mark.parametrize("hits", [30, 20, 5])
def test_without_magnitudes_the_evidence_is_averaged_over_visibility(hits):
    missed = np.arange(30) >= hits
    unknown, variance = np.full(30, np.nan), np.where(missed, np.nan, 0.01)
    looks = Looks(
        np.array([0, 30]), np.zeros(30, int), unknown, variance, unknown, unknown, EFFICIENCY * missed
    )
    light = fit_brightness(looks, np.array([np.nan]), np.array([NONE]), PRIOR)

    def likelihood(visibility):
        return visibility**hits * (1 - EFFICIENCY * visibility) ** (30 - hits)

    evidence = sum(share * likelihood(visibility) for visibility, share in VISIBILITIES)
    assert np.exp(light.log_prior[0]) * likelihood(light.detectable[0]) == pytest.approx(
        evidence, rel=1e-9, abs=0
    )
    assert light.detectable[0] == pytest.approx(min(hits / 30 / EFFICIENCY, 1), abs=0.1)


def test_the_chance_of_being_bright_enough_is_the_normal_integral():
    margins = np.linspace(-2, 2, 17)
    assert_allclose([below_limit(margin, 0.25) for margin in margins], norm.cdf(margins / 0.25), rtol=1e-8)


def test_a_bands_only_look_is_foreseen_alike_whether_it_hit_or_missed():
    light = fit([[13.3], [np.nan]], 0.03, band=1, limit=16.5, known_mag=16.0)
    assert light.detectable[0] > 0.99 > 0.5 > light.detectable[1]
    assert_allclose(light.expected, 16.0)
    assert_allclose(light.foreseen, norm.cdf(0.5 / PRIOR.colour_scatter), atol=0.005)
