import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from catalog.kinds.star import known
from catalog.sky.directions import MAS


def state(astrometry, errors):
    return known.known_states(np.array([57_388.5]), np.array([[180, 60, *astrometry]]), np.array([errors]))


def test_a_catalogs_row_comes_back_in_its_own_units():
    states = state([30.0, -40.0, 12.0], [0.1, 0.2, 0.3, 0.4, 0.5])
    assert_allclose(states.state[0], [np.pi, np.pi / 3, 30 * MAS, -40 * MAS, 12 * MAS])
    assert {name: value[0] for name, value in known.describe(states).items()} == pytest.approx(
        {"model_order": 1.5, "ra_err": 0.1, "dec_err": 0.2, "parallax": 12, "parallax_err": 0.5}
        | {"pmra": 30, "pmdec": -40, "pmra_err": 0.3, "pmdec_err": 0.4}
    )


@pytest.mark.parametrize("error", [nan, 0.0])
def test_errors_that_are_not_given_are_assumed(error):
    position, motion = known.ASSUMED_POSITION_ERROR_MAS, known.ASSUMED_MOTION_ERROR_MAS_YR
    sigma = np.sqrt(state([30.0, -40.0, nan], [error] * 5).covariance[0]) / MAS
    assert_allclose(sigma, np.diag([position, position, motion, motion, known.UNKNOWN_PARALLAX_MAS]))


@pytest.mark.parametrize(
    ("astrometry", "order"),
    [([nan, nan, nan], 0), ([2, 3, 3], 0), ([3, 3, 3], 1), ([30, 0, -9], 1), ([0, 0, 4], 1.5)],
)
def test_only_what_is_significant_is_reported(astrometry, order):
    columns = known.describe(state(astrometry, [1.0] * 5))
    assert columns["model_order"] == [order]
    assert np.isfinite([columns["pmra"], columns["parallax"]]).ravel().tolist() == [order >= 1, order == 1.5]
