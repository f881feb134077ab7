import numpy as np
import pytest
from scipy.integrate import solve_ivp

from catalog.arrays import NONE
from catalog.errors import InputError
from catalog.sky.constants import AU_KM
from catalog.sky.ephemeris import (
    EARTH_RADIUS_KM,
    FIRST_MJD_TDB,
    LAST_MJD_TDB,
    Body,
    body_state,
    body_states,
    ephemeris,
)
from catalog.sky.gravity import acceleration
from catalog.sky.nbody import impacts, perturbed

EPOCH = 60_000.0
MAIN_BELT = np.array([2.0, 1.0, 0.3, -0.005, 0.010, 0.003])
KM, KM_PER_S = 1 / AU_KM, 86_400 / AU_KM


def path(state, days, epoch=EPOCH, **options):
    """One body, so many days from its epoch."""
    times = epoch + np.array(days, dtype=float)
    return perturbed(np.array([epoch]), state[None], np.zeros(len(times), dtype=int), times, **options)


def near(body, km, km_per_s):
    return body_states(body, np.array([EPOCH]))[0] + np.append(
        np.multiply(km, KM), np.multiply(km_per_s, KM_PER_S)
    )


def apart_km(state, other):
    return np.linalg.norm((state - other)[..., :3], axis=-1) * AU_KM


FLYBYS = {
    "grazing the Earth": (Body.EARTH, [6_000, 0, 3_000], [0, 13, 0]),
    "fast past the Earth": (Body.EARTH, [0, 38_000, 0], [50, 0, 40]),
    "grazing the Moon": (Body.MOON, [0, 0, 2_000], [9, 0, 0]),
    "past Jupiter": (Body.JUPITER, [300_000, 0, 0], [0, 25, 20]),
    "grazing the Sun": (Body.SUN, [1_500_000, 0, 0], [0, 300, 290]),
}


@pytest.fixture(params=FLYBYS.values(), ids=FLYBYS)
def inbound(request):
    """A state 20 days before a close approach at EPOCH."""
    return path(near(*request.param), [-20]).state[0]


def test_a_month_each_way_follows_horizons(horizons):
    middle = horizons.middle
    motion = perturbed(horizons.mjd_tdb[middle], horizons.state[middle], horizons.rows, horizons.mjd_tdb)
    km = apart_km(motion.state, horizons.state).reshape(len(middle), -1).max(axis=1)
    assert np.median(km) < 0.003
    assert km.max() < 0.2


def test_a_close_approach_agrees_with_scipys_integrator(inbound):
    def rates(days, state):
        bodies = np.array([body_state(ephemeris(), int(body), EPOCH, days) for body in Body]).reshape(-1, 6)
        return np.append(state[3:], acceleration(bodies, tuple(state[:3]), tuple(state[3:])))

    days = [-5, -1 / 128, 0, 1 / 64, 20]
    expected = solve_ivp(rates, (-20, 20), inbound, "DOP853", days, rtol=3e-14, atol=1e-17, max_step=0.25).y.T
    km = apart_km(path(inbound, np.add(days, 20), EPOCH - 20).state, expected)
    assert km.max() < 0.001


def test_partials_through_a_close_approach_match_finite_differences(inbound, differences):
    days = [3, 21, 40]
    expected = differences(lambda state: path(state, days, EPOCH - 20).state, inbound, 1e-8)
    transition = path(inbound, days, EPOCH - 20, partials=True).transition
    error = np.linalg.norm(transition - expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert error.max() < 2e-5


def test_partials_over_years_match_finite_differences(differences):
    days = [-2_000, -3, 0, 0.5, 3_000]
    expected = differences(lambda state: path(state, days).state, MAIN_BELT)
    transition = path(MAIN_BELT, days, partials=True).transition
    error = np.linalg.norm(transition - expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert error.max() < 1e-6


def test_a_decade_out_and_back_returns_to_the_start():
    far = path(MAIN_BELT, [3_652]).state[0]
    km = apart_km(path(far, [-3_652], EPOCH + 3_652).state[0], MAIN_BELT)
    assert km < 0.3


def test_a_path_does_not_depend_on_what_else_is_asked():
    rng = np.random.default_rng(1)
    epochs, states = EPOCH + np.arange(4) * 100.0, MAIN_BELT * rng.uniform(0.9, 1.1, (4, 6))
    rows, times = rng.choice([0, 1, 3], 30), EPOCH + rng.uniform(-500, 500, 30)
    together = perturbed(epochs, states, rows, times, partials=True)
    for n in range(len(rows)):
        assert (perturbed(epochs, states, rows[n : n + 1], times[n : n + 1]).state == together.state[n]).all()


def test_a_path_ends_at_the_ground():
    falling = near(Body.EARTH, [500_000, 0, 0], [-12, 0.1, 0])
    hits = impacts(np.full(3, EPOCH), np.array([falling, falling, MAIN_BELT]), EPOCH + np.array([2, 0.1, 2]))
    assert list(hits.body) == [Body.EARTH, NONE, NONE]
    assert np.isnan(hits.mjd_tdb[1:]).all()

    before, after = path(falling, hits.mjd_tdb[0] - EPOCH + np.array([0, 1e-6])).state
    assert apart_km(before, body_states(Body.EARTH, hits.mjd_tdb[:1])) == pytest.approx(
        EARTH_RADIUS_KM, abs=0.05
    )
    assert np.isnan(after).all()


def test_what_cannot_be_followed_is_nan_and_spoils_nothing_else():
    states = np.array([MAIN_BELT * np.nan, near(Body.SUN, [0, 0, 0], [0, 0, 0]), MAIN_BELT, MAIN_BELT])
    epochs, times = np.array([EPOCH, EPOCH, np.nan, EPOCH]), EPOCH + np.array([1, 1, 1, np.nan, 1])
    motion = perturbed(epochs, states, np.array([0, 1, 2, 3, 3]), times)
    assert np.isnan(motion.state[:4]).all()
    assert (motion.state[4] == path(MAIN_BELT, [1]).state).all()


@pytest.mark.parametrize(("end", "outward"), [(FIRST_MJD_TDB, -1), (LAST_MJD_TDB, 1)])
def test_a_path_reaches_each_end_of_the_ephemeris_and_no_further(end, outward):
    last = path(MAIN_BELT, [outward], end - outward).state[0]
    assert path(last, [0, -outward], end).state == pytest.approx(np.array([last, MAIN_BELT]), abs=1e-13)
    with pytest.raises(InputError, match="outside the planetary ephemeris"):
        path(last, [outward], end)


def test_no_times_give_no_states():
    assert path(MAIN_BELT, [], partials=True).transition.shape == (0, 6, 6)
