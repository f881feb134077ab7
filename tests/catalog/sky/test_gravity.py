import numpy as np
import pytest

from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import EARTH_RADIUS_KM, GM_SUN, LIGHT_AU_PER_DAY, Body
from catalog.sky.gravity import acceleration

AT_REST = (0.0, 0.0, 0.0)


def alone(body):
    """One body at the origin, and the others too far to matter."""
    bodies = np.zeros((len(Body), 6))
    bodies[np.arange(len(Body)) != body, 0] = 1e9
    return bodies


def test_relativity_weakens_the_pull_on_a_circle_by_three_gravitational_radii():
    radius = 0.1
    pull = acceleration(alone(Body.SUN), (radius, 0.0, 0.0), (0.0, np.sqrt(GM_SUN / radius), 0.0))
    weakening = 1 + pull[0] * radius**2 / GM_SUN
    assert weakening == pytest.approx(3 * GM_SUN / LIGHT_AU_PER_DAY**2 / radius, rel=1e-6)


@pytest.mark.parametrize(
    ("axis", "radius_km", "wgs84_m_per_s2"),
    [(0, EARTH_RADIUS_KM, 9.780325 + 0.033916), (2, 6_356.752, 9.832185)],
    ids=["equator, without the spin", "pole"],
)
def test_the_earth_pulls_at_its_surface_as_wgs84_says(axis, radius_km, wgs84_m_per_s2):
    pull = acceleration(alone(Body.EARTH), tuple(np.eye(3)[axis] * radius_km / AU_KM), AT_REST)
    assert -pull[axis] * AU_KM * 1000 / 86_400**2 == pytest.approx(wgs84_m_per_s2, abs=2e-4)
