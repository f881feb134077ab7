import itertools

import numpy as np
import pytest

from catalog.sky.elements import Elements, to_elements, to_states
from catalog.sky.ephemeris import GM_SUN


@pytest.fixture
def published(horizons):
    table = horizons.elements
    return Elements(
        *(table[name] for name in ("q", "e", "incl", "Omega", "w")), table["mjd_tdb"] - table["tp_mjd"]
    )


def test_states_give_horizons_elements(horizons, published):
    elements = to_elements(horizons.heliocentric)
    for name in ("perihelion_au", "eccentricity", "inclination_deg", "node_deg", "perihelion_argument_deg"):
        assert getattr(elements, name) == pytest.approx(getattr(published, name), abs=1e-9)
    assert elements.days_since_perihelion == pytest.approx(published.days_since_perihelion, abs=1e-7)
    assert elements.semimajor_axis_au == pytest.approx(horizons.elements["a"], rel=1e-11)
    assert elements.mean_anomaly_deg % 360 == pytest.approx(horizons.elements["M"], abs=1e-9)


def test_elements_give_horizons_states(horizons, published):
    assert np.abs(to_states(published) - horizons.heliocentric).max() < 1e-10


def test_circles_parabolas_and_orbits_in_the_ecliptic_survive_a_round_trip():
    cases = itertools.product(
        [0.1, 30],
        [0, 1e-12, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 6],
        [0, 90, 180],
        [0, 250],
        [0, 100],
        [-500, 0, 30.0],
    )
    state = to_states(Elements(*np.array(list(cases)).T))
    assert np.abs(to_states(to_elements(state)) - state).max() < 1e-11


def test_a_parabola_follows_barkers_equation():
    days_to_quadrature = 4 / 3 * np.sqrt(2 / GM_SUN)
    parabola = Elements(*np.array([[1, 1, 20, 30, 40, days_to_quadrature]]).T)
    assert np.linalg.norm(to_states(parabola)[0, :3]) == pytest.approx(2, abs=1e-13)
    assert parabola.semimajor_axis_au[0] == np.inf
