from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from catalog.arrays import group_starts, lookup
from catalog.inference.likelihood import residuals
from catalog.inference.traffic import usual_traffic
from catalog.kinds.base import Arcs, Densities, Measurements, States
from catalog.kinds.particle import dynamics
from catalog.kinds.particle.kind import KIND
from catalog.kinds.particle.looks import looks_of
from catalog.kinds.particle.simulated_camera import Camera
from catalog.kinds.particle.simulated_flights import Forces
from catalog.kinds.particle.simulator import Options, simulate_with_states
from catalog.sky.bodies import BUILT_IN, Vantages
from catalog.sky.directions import ARCSEC, separation, unit_vectors
from tests.catalog.looks import exposures_at

BENNU = BUILT_IN["bennu"]
WORLD = np.array([BENNU.gm, BENNU.radius, 200.0, BENNU.roughness, 5.6e-6, 0.6, 0.8, 0.0])
OWN_FORCES = Forces(
    oblate=False,
    sun_deg_per_day=0,
    noise=np.vectorize(lambda distance: dynamics.noise_density(WORLD, distance) ** 2, otypes=[float]),
)


class Flights:
    """A simulation's particles, each with its own detections."""

    def __init__(self, fewest, forces=OWN_FORCES, until=100, **changed):
        camera = Camera(false_uniform=0, false_limb=0)
        options = Options(**{"frames": 100, "drizzle": 900, "bursts": (), "speed_m_s": (0.1, 0.2)} | changed)
        scene, self.true = simulate_with_states(replace(options, forces=forces, camera=camera))
        listed, found, self.objects = scene.exposures, scene.detections, scene.objects
        observer, sun = (
            1000 * np.column_stack([listed[f"{w}_{axis}"] for axis in "xyz"]) for w in ("observer", "sun")
        )
        vantages = Vantages(np.zeros(len(sun), dtype=np.int64), observer, sun)
        self.exposures = replace(
            exposures_at(listed["mjd"], "500"), vantages=vantages, bodies=(("bennu", BENNU),)
        )

        owner = np.char.lstrip(scene.truth["object"].astype(str), "p").astype(np.int64)
        early = scene.truth["visit"] < until
        self.particles = np.flatnonzero(np.bincount(owner[early]) >= fewest)
        group = np.where(early, lookup(self.particles, owner), -1)
        rows = np.flatnonzero(group >= 0)[np.argsort(group[group >= 0], kind="stable")]
        at, count = lookup(found["id"], scene.truth["id"][rows]), len(self.particles)
        seen = Measurements(
            lookup(listed["mjd"], found["mjd"][at]),
            found["mjd"][at],
            unit_vectors(found["ra"][at], found["dec"][at]),
            np.tile(np.array([1.0, 0, 1]) * (camera.sigma_arcsec * ARCSEC) ** 2, (len(at), 1)),
            *np.full((2, len(at)), np.nan),
        )
        ones = np.full(len(sun), 20.0)
        unknown, densities = States.unknown(count, 7), Densities(ones, ones, usual_traffic(ones))
        self.arcs = Arcs(group_starts(group[rows], count), seen, unknown, unknown, densities)
        states, log_prior = KIND.fit(self.arcs, self.exposures)
        sound = np.flatnonzero(np.isfinite(log_prior))
        self.failed_share, members = 1 - len(sound) / count, self.arcs.members.pick(sound)
        self.arcs = Arcs(members.starts, seen[members.member], unknown[sound], unknown[sound], densities)
        self.particles, self.states, self.log_prior = self.particles[sound], states[sound], log_prior[sound]

    def truth(self, rows, exposures):
        """NaN where the particle is on the ground."""
        size = len(self.exposures)
        at = lookup(self.true.particle * size + self.true.exposure, self.particles[rows] * size + exposures)
        state = np.where(at[:, None] < 0, np.nan, self.true.state[at])
        return np.column_stack([state, self.objects["area_to_mass"][self.particles[rows]]])

    @property
    def last(self):
        return lookup(self.exposures.mjd, self.states.epoch_mjd)


@pytest.fixture(scope="module")
def flights():
    return Flights(fewest=12, until=60, frames=70, drizzle=5000)


def chi2(error, covariance):
    return np.einsum("ni,nij,nj->n", error, np.linalg.inv(covariance), error)


def assert_follows_chi2(values, freedom):
    """In the middle and in the tail. A few arcs end in the mirrored path, and no Gaussian covers that."""
    assert len(values) > 400
    for share in (0.25, 0.5, 0.9):
        assert (values < stats.chi2.ppf(share, freedom)).mean() == pytest.approx(share, abs=0.06)


def test_the_filters_errors_match_its_covariance(flights):
    assert flights.failed_share < 0.01
    error = flights.states.state - flights.truth(np.arange(len(flights.states)), flights.last)
    assert_follows_chi2(chi2(error[:, :6], flights.states.covariance[:, :6, :6]), 6)
    assert np.quantile(np.abs(error[:, 6]) / np.sqrt(flights.states.covariance[:, 6, 6]), 0.95) < 2.5


def test_a_forecast_errs_as_its_covariance_says(flights):
    rows = np.arange(len(flights.states))
    then = KIND.carry(flights.states, rows, flights.exposures, flights.last[rows] + 4)
    error = (then.state - flights.truth(rows, flights.last[rows] + 4))[:, :3]
    aloft = np.isfinite(error[:, 0])
    assert_follows_chi2(chi2(error[aloft], then.covariance[aloft, :3, :3]), 3)


def test_the_smoother_errs_as_it_says_between_the_detections(flights):
    first = np.minimum.reduceat(flights.arcs.measurements.exposure, flights.arcs.starts[:-1])
    rows, looks = np.nonzero((np.arange(70) > first[:, None]) & (np.arange(70) < flights.last[:, None]))
    predicted = KIND.smoothed(flights.arcs, flights.states, rows, flights.exposures, looks)
    line = flights.truth(rows, looks)[:, :3] - flights.exposures.vantage.observer[looks]
    _, squares = residuals(
        line / np.linalg.norm(line, axis=1)[:, None], predicted.direction, predicted.covariance
    )
    assert_follows_chi2(squares, 2)


def test_the_noise_covers_the_field_of_an_ellipsoid():
    flights = Flights(fewest=12, forces=Forces(), drizzle=300)
    error = flights.states.state - flights.truth(np.arange(len(flights.states)), flights.last)
    assert (chi2(error[:, :6], flights.states.covariance[:, :6, :6]) < stats.chi2.ppf(0.99, 6)).mean() > 0.85


def test_launches_and_fates_come_true(flights):
    told, true = KIND.narrate(flights.arcs, flights.states, flights.exposures), flights.objects
    stated = np.isfinite(told["launch_mjd"])
    assert stated.mean() > 0.9
    rows = flights.particles[stated]
    late = (told["launch_mjd"][stated] - true["launch_mjd"][rows]) * 86_400 / told["launch_time_err"][stated]
    ours, theirs = (
        unit_vectors(told["launch_lon"], told["launch_lat"]),
        unit_vectors(true["launch_lon"], true["launch_lat"]),
    )
    astray = np.degrees(separation(ours[stated], theirs[rows])) / told["launch_place_err"][stated]
    assert (np.abs(late) < 3).mean() > 0.95
    assert (astray < 3).mean() > 0.93
    assert np.median(told["launch_time_err"][stated]) < 300
    assert told["falling_probability"][true["fate"][flights.particles] == "landed"].mean() > 0.9


def test_what_is_fast_escapes():
    flights = Flights(fewest=4, drizzle=200, speed_m_s=(0.35, 0.4))
    assert (KIND.narrate(flights.arcs, flights.states, flights.exposures)["fate"] == "escaping").mean() > 0.9


def test_a_fit_from_the_last_is_the_same_fit(flights):
    again, log_prior = KIND.fit(replace(flights.arcs, previous=flights.states), flights.exposures)
    assert np.quantile(chi2(again.state - flights.states.state, flights.states.covariance), 0.98) < 0.1
    assert (log_prior > flights.log_prior - 1).all()


def test_exposures_without_a_body_give_no_fit_and_no_place(flights):
    plain = replace(flights.exposures, vantages=None, bodies=())
    assert np.isneginf(KIND.fit(flights.arcs, plain)[1]).all()
    assert KIND.predict(flights.states, np.arange(3), plain, np.arange(3)).hidden.all()
    assert len(KIND.sweep(flights.states, plain)[0]) == 0


@pytest.mark.parametrize(
    ("place", "hidden"),
    [("behind", True), ("in front", True), ("shadow", True), ("beside", False), ("sunward", False)],
)
def test_no_miss_is_due_behind_the_body_or_in_its_shadow(flights, place, hidden):
    looks = looks_of(flights.exposures)
    camera, sun = looks.observer[0] / np.linalg.norm(looks.observer[0]), looks.world[0, 5:]
    toward = {
        "behind": -camera,
        "in front": camera,
        "shadow": -sun,
        "beside": np.cross(camera, sun),
        "sunward": sun,
    }
    state = States(
        flights.exposures.mjd[:1], np.r_[400 * toward[place], 0, 0, 0, 0.1][None], np.eye(7)[None] * 1e-4
    )
    assert KIND.predict(state, *[np.zeros(1, int), flights.exposures, np.zeros(1, int)]).hidden[0] == hidden


@pytest.mark.parametrize("seconds", [400.0, 20_000.0, -6000.0])
def test_the_motion_and_its_transition_agree_with_an_integrator(seconds):
    def flow(start):
        def rates(_, x):
            return np.r_[
                x[3:6], -BENNU.gm * x[:3] / np.linalg.norm(x[:3]) ** 3 - x[6] * WORLD[4] * WORLD[5:], 0
            ]

        return solve_ivp(rates, (0, seconds), start, rtol=1e-11, atol=1e-12, method="DOP853").y[:, -1]

    start, steps = (
        np.array([-240, 180, 200, 0.05, -0.04, 0.1, 0.1]),
        np.diag([0.01] * 3 + [1e-5] * 3 + [0.01]),
    )
    state, work = start.copy(), np.empty(dynamics.WORK)
    dynamics.advance(WORLD, state, seconds, work)
    assert state[:3] == pytest.approx(
        flow(start)[:3], abs=0.1 * np.sqrt(np.trace(work[dynamics.NOISE, :3, :3]))
    )
    moved = np.column_stack([(flow(start + step) - flow(start - step)) / 2 for step in steps])
    assert (work[dynamics.TRANSITION] @ steps)[:3] == pytest.approx(moved[:3], rel=0.01, abs=2e-4)
