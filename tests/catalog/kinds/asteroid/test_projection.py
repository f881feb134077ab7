import numpy as np
import pytest
from numpy.testing import assert_allclose

from catalog.kinds.asteroid.kind import KIND
from catalog.kinds.asteroid.projection import LOST, SIGMAS
from catalog.sky.directions import DEGREE, normalised, separation
from tests.catalog.kinds.asteroid.orbits import EARTH, EPOCH, draw, given, predict, sightings, survey
from tests.catalog.looks import exposures_at, scatter

RADIUS = 0.5 * DEGREE
pytestmark = pytest.mark.filterwarnings("error")


def assert_sweep_misses_nothing(random, true, days):
    """Each exposure holds one object, anywhere out to its edge. Gives the share of pairs that were swept."""
    mjd, site = EPOCH + days, random.choice(["X05", "F51", "026"], len(days))
    places = sightings(true, exposures_at(mjd, site)).direction.reshape(len(true), -1, 3)
    centre = scatter(random, places[random.integers(len(true), size=len(mjd)), np.arange(len(mjd))], RADIUS)
    exposures, states = exposures_at(mjd, site, centre, RADIUS), given(true, 1e-8, 1e-10)

    swept = np.zeros(places.shape[:2], dtype=bool)
    swept[KIND.sweep(states, exposures)] = True

    inside = separation(predict(states, exposures).direction.reshape(places.shape), centre) < RADIUS
    assert inside.sum() >= len(days)
    assert swept[inside].all()
    return swept.mean()


def test_the_sweep_has_every_exposure_that_holds_an_object_and_few_others():
    random = np.random.default_rng(0)
    true = np.vstack([survey(random, 100), draw(random, "near Earth", 50)])
    assert assert_sweep_misses_nothing(random, true, random.uniform(-40, 40, 600)) < 0.03


@pytest.mark.parametrize("miss_au", [1e-4, 1e-3, 1e-2])
@pytest.mark.parametrize("au_per_day", [0.001, 0.01])
def test_the_sweep_follows_a_close_flyby(miss_au, au_per_day):
    random = np.random.default_rng(0)
    toward, other = normalised(random.normal(size=(2, 20, 3)))
    speed = np.sqrt(au_per_day**2 + 2 * 8.9e-10 / miss_au)  # With what the fall to the Earth adds.
    true = EARTH + np.hstack([miss_au * toward, speed * normalised(np.cross(toward, other))])
    assert_sweep_misses_nothing(random, true, random.normal(0, 1.5, 600))


@pytest.mark.parametrize("days", [17, 48])
def test_an_orbit_stays_in_its_haunt_with_room_for_the_widest_error(days):
    random = np.random.default_rng(0)
    toward, other = normalised(random.normal(size=(2, 30, 3)))
    passing = EARTH + np.hstack([np.geomspace(1e-3, 0.3, 30)[:, None] * toward, 0.005 * other])
    true = np.vstack([survey(random, 100), draw(random, "near Earth", 50), passing])
    first = np.full(len(true), EPOCH - 10)

    centre, radius = KIND.haunts(given(true, 1e-8, 1e-10), first, first + days)

    looks = exposures_at(first[0] + np.linspace(0, days, 400), random.choice(["X05", "F51", "026"], 400))
    places = sightings(true, looks).direction.reshape(len(true), -1, 3)
    farthest = separation(places, centre[:, None]).max(axis=1)
    assert (np.minimum(farthest + SIGMAS * LOST, np.pi) <= radius).all()
    assert np.median(radius[:92]) < 15 * DEGREE


def test_a_lost_orbit_is_looked_for_nowhere():
    true = survey(np.random.default_rng(0), 100)
    exposures = exposures_at(EPOCH + np.linspace(-300, 300, 7))
    lost = given(true, np.linalg.norm(true[:, :3], axis=1).max(), 0.01)
    assert [len(rows) for rows in KIND.sweep(lost, exposures)] == [0, 0]
    assert np.isfinite(predict(lost, exposures).covariance).all()


def test_the_velocity_is_the_change_of_the_direction_from_the_earths_centre():
    states = given(draw(np.random.default_rng(0), "near Earth", 20), 1e-8, 1e-10)
    predicted = predict(states, exposures_at(EPOCH + 20 + np.array([-0.01, 0, 0.01]), "500"))
    change = (predicted.direction[2::3] - predicted.direction[::3]) / 0.02
    assert_allclose(predicted.velocity[1::3], change, atol=1e-5)
