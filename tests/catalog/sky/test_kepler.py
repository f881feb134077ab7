import numpy as np
import pytest
from scipy.integrate import solve_ivp

from catalog.sky.constants import AU_KM
from catalog.sky.directions import dot, normalised
from catalog.sky.ephemeris import GM_SUN
from catalog.sky.kepler import propagate, two_body

ESCAPE_FRACTIONS = {"ellipse": 0.6, "nearly a parabola": 1 - 1e-9, "parabola": 1.0, "hyperbola": 2.0}


def launched(rng, distance_au, escape_fraction):
    position, heading = normalised(rng.normal(size=(2, len(distance_au), 3)))
    speed = escape_fraction * np.sqrt(2 * GM_SUN / distance_au)
    return np.hstack([distance_au[:, None] * position, speed[:, None] * heading])


@pytest.fixture(params=ESCAPE_FRACTIONS.values(), ids=ESCAPE_FRACTIONS)
def flights(request):
    rng = np.random.default_rng(1)
    return launched(rng, rng.uniform(0.8, 3, 6), request.param), np.array([-900, -40, -0.01, 1, 150, 1200.0])


def test_every_conic_follows_newtons_law(flights):
    def rates(_, state):
        return np.append(state[3:], -GM_SUN * state[:3] / np.linalg.norm(state[:3]) ** 3)

    expected = [
        solve_ivp(rates, (0, days), state, "DOP853", rtol=1e-13, atol=1e-16).y[:, -1]
        for state, days in zip(*flights, strict=True)
    ]
    assert np.abs(propagate(*flights).state - expected).max() < 1e-10


def test_the_transition_matches_finite_differences(flights, differences):
    state, days = flights
    expected = differences(lambda state: propagate(state, days).state, state)
    assert propagate(state, days, partials=True).transition == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_the_transition_is_symplectic(flights):
    form = np.kron([[0, 1], [-1, 0]], np.eye(3))
    transition = propagate(*flights, partials=True).transition
    assert np.abs(transition.mT @ form @ transition - form).max() < 1e-8


def test_wild_orbits_all_converge_and_keep_their_energy_and_angular_momentum():
    rng, count = np.random.default_rng(2), 200_000
    fraction = np.where(
        rng.random(count) < 0.3, rng.normal(1, 1e-4, count), 10 ** rng.uniform(-1.5, 1.3, count)
    )
    state = launched(rng, 10 ** rng.uniform(-1, 2.5, count), fraction)
    days = rng.choice([-1, 1], count) * 10 ** rng.uniform(-6, 4.5, count)
    later = propagate(state, days).state

    def energies(state):
        return np.array([dot(state[:, 3:], state[:, 3:]) / 2, -GM_SUN / np.linalg.norm(state[:, :3], axis=1)])

    before, after = energies(state), energies(later)
    assert (np.abs((after - before).sum(axis=0)) < 1e-9 * np.abs([before, after]).max(axis=(0, 1))).all()
    pole, later_pole = (np.cross(s[:, :3], s[:, 3:]) for s in (state, later))
    assert (np.linalg.norm(later_pole - pole, axis=1) < 1e-7 * np.linalg.norm(pole, axis=1)).all()


def test_a_circle_about_another_mass_closes_after_a_thousand_turns():
    state = np.array([[1.0, 0, 0, 0, 2 * np.pi, 0]])
    assert propagate(state, np.array([1000.0]), gm=4 * np.pi**2).state == pytest.approx(state, abs=1e-10)


def test_no_time_changes_nothing(flights):
    state, days = flights
    motion = propagate(state, 0 * days, partials=True)
    assert (motion.state == state).all()
    assert (motion.transition == np.eye(6)).all()


def test_an_impossible_state_gives_nan():
    assert np.isnan(propagate(np.array([[0.0] * 6, [np.nan] * 6]), np.ones(2)).state).all()


def test_a_missing_time_is_refused():
    with pytest.raises(ValueError, match="2 times"):
        propagate(np.ones((3, 6)), np.ones(2))


def test_the_sun_alone_keeps_near_horizons_for_a_month(horizons):
    middle = horizons.middle
    motion = two_body(horizons.mjd_tdb[middle], horizons.state[middle], horizons.rows, horizons.mjd_tdb)
    assert np.linalg.norm((motion.state - horizons.state)[:, :3], axis=1).max() * AU_KM < 2_000
