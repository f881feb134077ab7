import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from catalog.imaging.rendering import draw, noise_area


def drawn(place, sigma, trail=(0, 0), flux=1.0):
    image = np.zeros((50, 70))
    draw(image, np.array([place]), np.array([flux]), sigma, np.array([trail]))
    return image


def test_a_point_is_a_gaussian_integrated_over_each_pixel():
    across, down = (np.diff(norm.cdf(np.arange(n + 1) - 0.5, at, 0.7)) for n, at in [(70, 40.3), (50, 12.8)])
    assert_allclose(drawn((40.3, 12.8), 0.7, flux=900), 900 * np.outer(down, across), atol=1e-5)


@pytest.mark.parametrize("trail", [(0, 0), (0.2, 0), (14, 0), (-9, 17)])
def test_a_trail_has_the_moments_of_a_blurred_line(trail):
    image = drawn((33.4, 24.7), 1.3, trail, flux=250)
    places = np.indices(image.shape)[::-1].reshape(2, -1)
    assert image.sum() == pytest.approx(250)
    assert_allclose(np.average(places, axis=1, weights=image.ravel()), [33.4, 24.7], atol=1e-6)
    expected = (1.3**2 + 1 / 12) * np.eye(2) + np.outer(trail, trail) / 12
    assert_allclose(np.cov(places, aweights=image.ravel(), ddof=0), expected, atol=0.01)
    assert 250**2 / (image**2).sum() == pytest.approx(noise_area(1.3, np.hypot(*trail)), rel=0.005)


def test_light_beyond_an_edge_is_lost():
    assert drawn((-0.5, 20), 2).sum() == pytest.approx(0.5)
    assert drawn((69.5, 49.5), 2).sum() == pytest.approx(0.25)
    assert drawn((35, 20), 1, trail=(280, 0)).sum() == pytest.approx(0.25, rel=1e-3)
    assert not drawn((-1e30, 1e30), 2).any()


def test_sources_add_to_what_is_there():
    image = np.ones((40, 40), dtype=np.float32)
    draw(image, np.array([[20, 20], [21, 20]]), np.array([100, 50]), 1)
    draw(image, np.empty((0, 2)), np.empty(0), 1)
    assert image.sum() == pytest.approx(1750)


def test_a_source_with_no_place_is_refused():
    with pytest.raises(ValueError, match="finite"):
        drawn((np.nan, 3), 1)
