from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.integrate import solve_ivp

from catalog.errors import InputError
from catalog.formats.scenes import FILES, write_scene
from catalog.kinds.particle.simulated_camera import Camera
from catalog.kinds.particle.simulated_flights import Forces, World, fly
from catalog.kinds.particle.simulator import SURVEY, Options, simulate, simulate_with, simulate_with_states
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.kinds.simulation import Scene
from catalog.sky.bodies import BUILT_IN, SmallBody
from catalog.sky.directions import ARCSEC, dot, normalised, separation, unit_vectors
from catalog.sky.time import utc_to_tdb

BENNU, EPOCH = BUILT_IN["bennu"], 58_500.0
PLAIN = Forces(oblate=False, shadow=False, sun_deg_per_day=0)
PERFECT = Camera(efficiency=1, limit_mag=30, false_uniform=0, false_limb=0)


def flown(world, states, seconds, area_to_mass=0.0):
    count, random = len(states), np.random.default_rng(0)
    return fly(random, world, np.array(states), np.zeros(count), np.full(count, area_to_mass), seconds)


def vectors(table, pattern):
    return np.column_stack([table[pattern.format(axis)] for axis in "xyz"])


def numbers(names, prefix):
    return np.array([int(name.removeprefix(prefix)) for name in names])


def test_an_undisturbed_orbit_keeps_its_energy_and_closes_after_keplers_period():
    start = np.array([300, 0, 0, 0, 0.1, 0.11])
    energy = start[3:] @ start[3:] / 2 - BENNU.gm / 300
    period = 2 * np.pi * BENNU.gm / (-2 * energy) ** 1.5
    states, _ = flown(World(BENNU, EPOCH, PLAIN), [start], np.linspace(0, 3 * period, 100))
    distance, speed = np.linalg.norm(states.state.reshape(-1, 2, 3), axis=2).T
    assert_allclose(speed**2 / 2 - BENNU.gm / distance, energy, rtol=1e-6)
    assert_allclose(states.state[-1, :3], start[:3], atol=0.02)


def test_the_turning_field_keeps_the_jacobi_constant_but_not_the_energy():
    body, seconds = replace(BENNU, radii_km=(0.28, 0.22, 0.2)), np.linspace(0, 40_000, 100)
    states, _ = flown(World(body, EPOCH, replace(PLAIN, oblate=True)), [[450, 0, 0, 0, 0.07, 0.07]], seconds)
    position, velocity, axes = states.state[:, :3], states.state[:, 3:], body.axes(EPOCH + seconds / 86_400)
    (x, y, z), r = np.einsum("nij,nj->in", axes, position), np.linalg.norm(position, axis=1)
    a, b, c = body.radii
    c20, c22 = (2 * c**2 - a**2 - b**2) / 10, (a**2 - b**2) / 20
    potential = body.gm / r * (1 + (c20 * (3 * z**2 - r**2) / 2 + 3 * c22 * (x**2 - y**2)) / r**4)
    energy = dot(velocity, velocity) / 2 - potential
    spin = axes[:, 2] * np.radians(body.spin_deg_per_day) / 86_400
    assert np.ptp(energy - dot(spin, np.cross(position, velocity))) < 1e-4 * np.ptp(energy)


def test_sunlight_pushes_away_from_the_sun_except_in_the_shadow():
    world = World(SmallBody(1e-20, (0.25, 0.25, 0.25)), EPOCH, Forces(sun_deg_per_day=0))
    sun = world.sunward(np.zeros(1))[0]
    starts = np.hstack([[500 * sun, -500 * sun], np.zeros((2, 3))])
    states, _ = flown(world, starts, np.array([1000.0]), area_to_mass=0.1)
    fallen = 0.1 * 4.54e-6 / 0.9**2 * 1000**2 / 2
    assert_allclose(states.state[:, :3] - starts[:, :3], [-fallen * sun, 0 * sun], atol=1e-4)


def test_an_orbit_in_and_out_of_the_shadow_is_right_to_centimetres():
    world, seconds = World(BENNU, EPOCH, Forces()), np.arange(0, 72_000, 420.0)
    sun = world.sunward(np.zeros(1))[0]
    start = np.append(500 * sun, 0.1 * normalised(np.cross(sun, [0, 0, 1])))
    states, _ = flown(world, [start], seconds, area_to_mass=0.1)

    def slope(now, state):
        return np.append(state[3:], world.acceleration(state[None, :3], np.array([now]), np.array([0.1])))

    exact = solve_ivp(slope, seconds[[0, -1]], start, "DOP853", seconds, rtol=1e-10, atol=1e-12)
    assert (world.out_of_shadow(states.state[:, :3], seconds) < 0).sum() > 10
    assert_allclose(states.state[:, :3], exact.y[:3].T, atol=0.05)


def test_white_noise_spreads_free_particles_as_its_density_says():
    forces = replace(PLAIN, noise=lambda distance: 1e-13 * distance)
    world = World(SmallBody(1e-20, (0.25, 0.25, 0.25)), EPOCH, forces)
    states, _ = flown(world, [[1000.0, 0, 0, 0, 0, 0]] * 4000, np.array([400.0, 1000.0]))
    last = states.state[states.exposure == 1]
    assert_allclose(np.cov(last[:, 1], last[:, 4]), 1e-10 * np.array([[1e9 / 3, 5e5], [5e5, 1e3]]), rtol=0.08)


def test_slow_particles_land_and_fast_ones_escape():
    starts = [[260, 0, 0, speed, 0, 0] for speed in (0.05, 0.19, 1)]
    states, fate = flown(World(BENNU, EPOCH, PLAIN), starts, np.arange(0, 40_000, 420.0))
    assert list(fate) == [1, 0, 2]
    assert np.linalg.norm(states.state[:, :3], axis=1).min() > BENNU.radii.min()


def test_particles_leave_their_sites_upward_with_the_grounds_motion_added():
    objects = simulate_with(Options(bursts=(20, 5))).objects
    position, velocity = vectors(objects, "launch_{}_m"), vectors(objects, "launch_v{}_m_s")
    axes = BENNU.axes(utc_to_tdb(objects["launch_mjd"]))
    site = np.einsum("nij,nj->ni", axes, position)
    assert_allclose(np.linalg.norm(site / BENNU.radii, axis=1), 1)
    assert_allclose(normalised(site), unit_vectors(objects["launch_lon"], objects["launch_lat"]), atol=1e-6)
    thrown = velocity - np.cross(axes[:, 2], position) * np.radians(BENNU.spin_deg_per_day) / 86_400
    speed = np.linalg.norm(thrown, axis=1)
    assert ((speed > 0.06) & (speed < 0.3) & (dot(thrown, position) > 0)).all()
    assert list(objects["burst"]) == [0] * 20 + [1] * 5 + [-1] * 30
    assert len(set(objects["launch_mjd"])) == len(set(objects["launch_lon"])) == 32


def test_a_perfect_camera_sees_just_what_is_sunlit_and_not_hidden_with_the_stated_errors():
    scene, states = simulate_with_states(Options(drizzle=150, camera=PERFECT))
    position, mjd = states.state[:, :3], utc_to_tdb(scene.exposures["mjd"])[states.exposure]
    eye, sun = (1000 * vectors(scene.exposures, name)[states.exposure] for name in ("observer_{}", "sun_{}"))
    sight = normalised(position - eye)
    shaded, behind = BENNU.clearance(position, sun, mjd) < 1, BENNU.clearance(position, -sight, mjd) < 1
    before = BENNU.clearance(position, sight, mjd) < 1
    ground, squash = position.copy(), BENNU.axes(mjd) / BENNU.radii[:, None]
    for _ in range(2000):
        aloft = before & (np.linalg.norm(np.einsum("nij,nj->ni", squash, ground), axis=1) > 1)
        ground[aloft] += sight[aloft]
    sunshine = dot(normalised(np.einsum("nji,njk,nk->ni", squash, squash, ground)), normalised(sun))
    glare, doubtful = before & (sunshine > 0.01), before & (np.abs(sunshine) <= 0.01)
    inside = np.radians(18) - separation(sight, normalised(-eye))
    visible = ~(shaded | behind | glare) & (inside > 0)
    # The field's edge cuts the measured place, not the true one.
    doubtful |= np.abs(inside) < 5 * 15 * ARCSEC

    keys = numbers(scene.truth["object"], "p") * 60 + numbers(scene.detections["exposure"], "nav")
    rows = np.searchsorted(states.particle * 60 + states.exposure, keys)
    assert_equal(np.isin(np.arange(len(states)), rows)[~doubtful], visible[~doubtful])
    assert min(shaded.sum(), behind.sum(), glare.sum(), (before & visible).sum()) > 10
    measured = unit_vectors(scene.detections["ra"], scene.detections["dec"])
    assert separation(measured, normalised(-eye[rows])).max() < np.radians(18)
    assert doubtful.mean() < 0.01
    error = separation(measured, sight[rows]) / ARCSEC
    assert np.sqrt(np.mean(error**2) / 2) == pytest.approx(15, rel=0.05)
    assert_equal(scene.objects["findable"], np.bincount(states.particle[rows], minlength=170) >= 5)


def test_false_detections_crowd_the_limb():
    scene = simulate(SURVEY)
    false = ~np.isin(scene.detections["id"], scene.truth["id"])
    frame = numbers(scene.detections["exposure"][false], "nav")
    clearance = BENNU.clearance(
        1000 * vectors(scene.exposures, "observer_{}")[frame],
        unit_vectors(scene.detections["ra"], scene.detections["dec"])[false],
        utc_to_tdb(scene.exposures["mjd"])[frame],
    )
    assert false.sum() / 60 == pytest.approx(24, abs=2)
    assert np.sum((clearance > 1) & (clearance < 1.15)) / 60 == pytest.approx(11, abs=1.5)


def test_frames_come_in_pairs_with_a_daily_gap():
    camera = Camera(cadence_s=3600, pair_s=30, gap_hours=6)
    mjd = simulate_with(Options(frames=40, camera=camera)).exposures["mjd"]
    assert_allclose((mjd[::2] - mjd[0]) * 24, [*range(18), 24, 25], atol=1e-6)
    assert_allclose((mjd[1::2] - mjd[::2]) * 86_400, 30, atol=1e-3)


def test_a_seed_repeats_its_scene():
    first, again, other = (simulate(replace(SURVEY, seed=seed)) for seed in (1, 1, 2))
    assert_equal(vars(first), vars(again))
    assert first.objects["launch_mjd"][0] != other.objects["launch_mjd"][0]


def test_the_smallest_scene_has_nothing_to_find():
    assert list(simulate(replace(SURVEY, objects=1, epochs=1, crowding=1e-9)).objects["findable"]) == [0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (Options(frames=0), "1 to 20,000 frames"),
        (Options(drizzle=10**6), "at most 10,000,000"),
        (Options(camera=Camera(false_limb=1e6)), "Lower the crowding"),
        (Options(camera=Camera(distance_km=0.2)), "inside the body"),
        (Options(camera=Camera(pair_s=500)), "shorter than the cadence"),
        (Options(area_to_mass=(0, 1)), "above 0"),
    ],
)
def test_an_impossible_scene_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        simulate_with(options)


def test_the_scene_loads_beside_the_other_kinds_at_a_date_of_its_own(cli, conn, tmp_path):
    kinds = [kind_named(name) for name in KIND_NAMES if name not in ("mover", "particle")]
    others, scene = [kind.simulate(replace(kind.survey, objects=20)) for kind in kinds], simulate(SURVEY)
    assert scene.exposures["mjd"].max() < min(other.exposures["mjd"].min() for other in others)
    sky = Scene.together([*others, scene])
    assert_equal(sky.exposures["sun_x"][-60:], scene.exposures["sun_x"])
    assert set(sky.exposures["body"][:-60]) == {""}
    write_scene(sky, tmp_path)
    detections, exposures = tmp_path / FILES["detections"], tmp_path / FILES["exposures"]
    assert cli("ingest", detections, "--exposures", exposures, "--strict").code == 0
    assert conn.execute("SELECT count(*) FROM unexplained").fetchone() == (len(sky.detections["id"]),)
