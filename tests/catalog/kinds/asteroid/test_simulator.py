from collections import Counter
from dataclasses import asdict, replace

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_equal
from scipy.spatial import KDTree

from catalog.errors import InputError
from catalog.kinds.asteroid.simulator import EFFICIENCY, HAZARD, STATE, SURVEY, simulate
from catalog.sky.astrometry import observe
from catalog.sky.elements import to_elements
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.kepler import propagate
from catalog.sky.nbody import perturbed
from catalog.sky.observers import ground_site_au
from catalog.sky.sites import site_named
from catalog.sky.time import utc_to_tdb
from tests.catalog.kinds.scenes import real_detections, select, sky

LARGE = replace(SURVEY, objects=2000, seed=1)
TWO_RUNS = [61110, 61112, 61115, 61118, 61190, 61192, 61195]


@pytest.fixture(scope="module")
def scene():
    return simulate(LARGE)


def along(vectors):
    return SkyCoord(SkyCoord(*vectors[:, :3].T, representation_type="cartesian").spherical)


def states(objects):
    return np.column_stack([objects[name] for name in STATE])


def heliocentric(objects):
    return states(objects) - body_states(Body.SUN, objects["epoch_mjd_tdb"])


def site_au(table):
    site = site_named(table["site"][0])
    place = (np.full(len(table["mjd"]), one) for one in (site.longitude, site.rho_cos, site.rho_sin))
    return ground_site_au(table["mjd"], *place)


def sightings(objects, looks):
    mjd_tdb = utc_to_tdb(looks["mjd"])
    motion = perturbed(objects["epoch_mjd_tdb"], states(objects), np.arange(len(mjd_tdb)), mjd_tdb)
    return observe(motion, mjd_tdb, site_au(looks))


def test_the_seed_decides_the_scene(scene):
    assert_equal(asdict(simulate(LARGE)), asdict(scene))
    assert not set(simulate(replace(LARGE, seed=2)).objects["x"]) & set(scene.objects["x"])


@pytest.mark.parametrize(("objects", "nights"), [(400, 6), (1, 1), (1, 6), (2, 1), (50, 40)])
def test_tables_have_the_sizes_asked_for_and_distinct_keys(objects, nights):
    scene = simulate(replace(SURVEY, objects=objects, epochs=nights))
    assert HAZARD in scene.truth["object"]
    for table, key, rows in [
        (scene.objects, "object", objects),
        (scene.exposures, "exposure", 6 * nights),
        (scene.detections, "id", len(scene.detections["id"])),
        (scene.truth, "id", len(scene.truth["id"])),
    ]:
        assert {len(column) for column in table.values()} == {len(set(table[key]))} == {rows}


@pytest.mark.parametrize("options", [{}, {"site": "I41", "nights_mjd": TWO_RUNS}])
def test_real_detections_scatter_about_their_orbits_by_the_stated_errors(options):
    seen, body = real_detections(simulate(LARGE, **options))
    squares = (sky(seen).separation(along(sightings(body, seen).direction)).arcsec / seen["sigma"]) ** 2
    for chosen in (seen["sigma"] < 0.03, seen["sigma"] > 0.07, body["class"] == "near_earth"):
        assert squares[chosen].mean() == pytest.approx(2, abs=8 / np.sqrt(chosen.sum()))


def test_magnitudes_follow_h_and_g_with_colours_and_light_curves(scene):
    seen, body = real_detections(scene)
    offset = seen["mag"] - body["h"] - sightings(body, seen).dimming(body["g"])
    g, r, i = (offset[(seen["band"] == band) & (seen["mag_err"] < 0.03)] for band in "gri")
    assert g.mean() - r.mean() == pytest.approx(0.55, abs=0.05)
    assert r.mean() - i.mean() == pytest.approx(0.15, abs=0.05)
    assert r.mean() == pytest.approx(-0.2, abs=0.05)
    assert 0.06 < r.std() < 0.15


def test_the_chance_of_detection_falls_softly_to_half_at_the_limit(scene):
    names = np.meshgrid(scene.objects["object"], scene.exposures["exposure"])
    body = select(scene.objects, "object", names[0].ravel())
    look = select(scene.exposures, "exposure", names[1].ravel())
    true, (seen, owner) = sightings(body, look), real_detections(scene)
    pairs = set(zip(owner["object"], seen["exposure"], strict=True))
    found = np.array([pair in pairs for pair in zip(body["object"], look["exposure"], strict=True)])
    inside = along(true.direction).separation(sky(look)).deg < look["radius"]
    past = body["h"] + true.dimming(body["g"]) - 0.215 - look["limit_mag"]

    def chance(low, high):
        return found[inside & (look["band"] == "r") & (low < past) & (past < high)].mean()

    assert len(pairs) == len(seen["id"])
    assert not found[~inside].any()
    assert chance(-9, -1) == pytest.approx(EFFICIENCY, abs=0.015)
    assert chance(-0.1, 0.1) == pytest.approx(EFFICIENCY / 2, abs=0.06)
    assert 0.03 < chance(0.2, 0.5) < 0.25


@pytest.mark.parametrize("share", [0, 0.5, 0.8])
def test_false_detections_take_their_share_and_lie_within_their_exposures(share):
    scene = simulate(SURVEY, false_share=share)
    seen = scene.detections
    exposure = select(scene.exposures, "exposure", seen["exposure"])
    assert 1 - len(scene.truth["id"]) / len(seen["id"]) == pytest.approx(share, abs=0.02)
    assert np.all(sky(seen).separation(sky(exposure)).deg <= exposure["radius"])
    for column in ("mjd", "band", "site"):
        assert_equal(seen[column], exposure[column])


def test_false_detections_are_faint_but_neither_order_nor_errors_give_them_away(scene):
    first = {name: column[scene.detections["exposure"] == "v0"] for name, column in scene.detections.items()}
    real = np.isin(first["id"], scene.truth["id"])
    assert np.median(first["mag"][~real]) > np.median(first["mag"][real]) + 0.3
    assert abs(np.corrcoef(first["id"], real)[0, 1]) < 0.1
    assert np.all(np.diff(first["sigma"][np.lexsort((first["sigma"], first["mag"]))]) >= 0)


def test_classes_have_their_shares_their_orbits_and_a_slope_in_h(scene):
    sort, orbit = scene.objects["class"], to_elements(heliocentric(scene.objects))
    assert Counter(sort) == pytest.approx(
        {"main_belt": 1840, "near_earth": 60, "trojan": 60, "distant": 40}, abs=1
    )
    assert_equal(orbit.perihelion_au < 1.3, sort == "near_earth")
    for name, low, high in [("main_belt", 2.0, 3.5), ("trojan", 4.8, 5.6), ("distant", 30, 65)]:
        axis = orbit.semimajor_axis_au[sort == name]
        assert np.all((low < axis) & (axis < high))
    h = scene.objects["h"][sort == "main_belt"]
    assert np.log10(np.sum(h < 18.5) / np.sum(h < 15.5)) / 3 == pytest.approx(0.3, abs=0.06)


def test_crowding_is_the_density_of_objects_in_the_fields(scene):
    seen = states(scene.objects) - body_states(Body.EARTH, scene.objects["epoch_mjd_tdb"])
    exposure = np.argmin(np.abs(scene.exposures["mjd"] - scene.objects["epoch_mjd_tdb"][0]))
    radius_deg = scene.exposures["radius"][exposure]
    inside = along(seen).separation(sky(scene.exposures)[exposure]).deg < radius_deg
    assert inside.sum() / (np.pi * (radius_deg * 3600 / 0.1) ** 2) == pytest.approx(LARGE.crowding, rel=0.1)


def test_findable_objects_have_pairs_on_three_nights(scene):
    nights = Counter(zip(scene.truth["object"], scene.truth["visit"], strict=True))
    pairs = Counter(name for (name, _), count in nights.items() if count > 1)
    assert_equal(scene.objects["findable"], [pairs[name] >= 3 for name in scene.objects["object"]])
    assert 0.6 < scene.objects["findable"].mean() < 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("objects", "options"),
    [(400, {}), (20, {}), (400, {"from_opposition_deg": -70}), (400, {"nights_mjd": TWO_RUNS})],
)
def test_a_large_hazard_stays_in_the_fields(seed, objects, options):
    scene = simulate(replace(SURVEY, objects=objects, seed=seed), **options)
    hazard = select(scene.objects, "object", [HAZARD])
    year = hazard["epoch_mjd_tdb"] + np.arange(0, 366, 0.2)
    earth = body_states(Body.EARTH, year) - body_states(Body.SUN, year)
    days = np.arange(0, 2500, 0.2)
    path = propagate(np.repeat(heliocentric(hazard), len(days), axis=0), days).state
    assert KDTree(earth[:, :3]).query(path[:, :3], distance_upper_bound=0.1)[0].min() < 0.03
    assert hazard["h"] < 20
    assert hazard["class"] == "near_earth"
    assert set(scene.truth["visit"][scene.truth["object"] == HAZARD]) == set(scene.truth["visit"])


@pytest.mark.parametrize(("site", "degrees", "minutes"), [("X05", 0, 30), ("F51", 90, 15), ("I41", -30, 240)])
def test_pairs_of_visits_are_made_at_night_with_the_fields_up(site, degrees, minutes):
    exposures = simulate(SURVEY, site=site, from_opposition_deg=degrees, gap_minutes=minutes).exposures
    mjd, earth = exposures["mjd"].reshape(-1, 2, 3), body_states(Body.EARTH, utc_to_tdb(exposures["mjd"]))
    zenith = along(site_au(exposures) - earth[:, :3])
    sun = along(body_states(Body.SUN, exposures["mjd"]) - earth)
    assert (mjd[:, 1] - mjd[:, 0]) * 1440 == pytest.approx(minutes, abs=0.01)
    assert {1, 2, 3, 4} >= set(np.diff(mjd[:, 0, 0]).round()) != {1}
    assert np.all(zenith.separation(sun) > 100 * u.deg)
    assert np.all(zenith.separation(sky(exposures)) < 78 * u.deg)
    assert sky(exposures)[12:18].separation(sun[12:18]).deg == pytest.approx(180 - abs(degrees), abs=3)


def test_the_fields_follow_the_objects_from_one_run_to_another():
    scene = simulate(SURVEY, nights_mjd=TWO_RUNS)
    assert set(np.round(scene.exposures["mjd"] - 0.2)) == set(TWO_RUNS)
    early, late = (set(scene.truth["object"][(scene.truth["visit"] > 40) == run]) for run in (False, True))
    assert len(early & late) > 0.15 * SURVEY.objects


@pytest.mark.parametrize(
    ("changes", "options", "complaint"),
    [
        ({"objects": 10**7}, {}, "at most 5,000,000"),
        ({"objects": 10**6, "epochs": 1}, {"false_share": 0.99}, "at most"),
        ({"objects": 1, "epochs": 10**6}, {}, "1 to 500 nights"),
        ({"objects": 10**5}, {}, "too wide"),
        ({"crowding": 0.1}, {}, "too small"),
        ({"epochs": 200}, {}, "not up in the dark"),
        ({}, {"nights_mjd": []}, "1 to 500 nights"),
        ({}, {"site": "250"}, "on the ground"),
        ({}, {"gap_minutes": 0}, "at least 2 minutes"),
        ({}, {"false_share": 1}, "below 1"),
    ],
)
def test_the_impossible_is_refused_with_a_reason(changes, options, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(replace(SURVEY, **changes), **options)
