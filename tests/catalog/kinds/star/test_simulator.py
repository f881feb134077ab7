from dataclasses import asdict, replace

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord, get_body_barycentric
from astropy.time import Time
from numpy.testing import assert_equal

from catalog.errors import InputError
from catalog.kinds.simulation import Survey
from catalog.kinds.star import simulator
from tests.catalog.kinds.scenes import real_detections, select, sky

SURVEY = Survey(objects=1000, epochs=12, crowding=0.001, seed=1)


@pytest.fixture(scope="module")
def scene():
    return simulator.simulate(SURVEY)


def test_the_seed_decides_the_scene(scene):
    assert_equal(asdict(simulator.simulate(SURVEY)), asdict(scene))
    assert not set(simulator.simulate(replace(SURVEY, seed=2)).objects["ra"]) & set(scene.objects["ra"])


@pytest.mark.parametrize("survey", [SURVEY, Survey(objects=1, epochs=1, crowding=0.1)])
def test_tables_have_the_sizes_asked_for_and_distinct_keys(survey):
    scene = simulator.simulate(survey)
    for table, key, rows in [
        (scene.objects, "object", survey.objects),
        (scene.exposures, "exposure", survey.epochs),
        (scene.detections, "id", len(scene.detections["id"])),
        (scene.truth, "id", len(scene.truth["id"])),
    ]:
        assert {len(column) for column in table.values()} == {len(set(table[key]))} == {rows}


def test_detections_lie_within_their_exposures(scene):
    seen = scene.detections
    exposure = select(scene.exposures, "exposure", seen["exposure"])
    assert_equal(seen["mjd"], exposure["mjd"])
    assert np.all(sky(seen).separation(sky(exposure)).deg <= exposure["radius"])
    assert np.all(seen["mag"] <= exposure["limit_mag"])


def test_crowding_efficiency_and_false_detections_are_as_stated(scene):
    seen, star = real_detections(scene)
    area = np.pi * (3600 * scene.exposures["radius"][0] / simulator.SIGMA_ARCSEC) ** 2
    chances = SURVEY.epochs * np.sum(scene.objects["mag"] < 19)
    assert len(set(zip(seen["exposure"], star["object"], strict=True))) == len(seen["id"])
    assert SURVEY.objects / area == pytest.approx(SURVEY.crowding, rel=0.05)
    assert np.sum(star["mag"] < 19) / chances == pytest.approx(simulator.EFFICIENCY, abs=0.015)
    assert len(scene.detections["id"]) / len(seen["id"]) - 1 == pytest.approx(simulator.FALSE_SHARE, abs=0.01)


def test_real_detections_scatter_about_their_stars_by_the_stated_errors(scene):
    seen, star = real_detections(scene)
    years = (seen["mjd"] - star["epoch_mjd"]) / 365.25
    moved = sky(star).spherical_offsets_by(star["pmra"] * years * u.mas, star["pmdec"] * years * u.mas)
    mjd, epoch = np.unique(seen["mjd"], return_inverse=True)
    earth = get_body_barycentric("earth", Time(mjd, format="mjd", scale="tdb"), ephemeris="builtin")[epoch]
    true = SkyCoord(moved.cartesian * (u.pc * 1000 / star["parallax"]) - earth)
    squares = (sky(seen).separation(true).arcsec / seen["sigma"]) ** 2
    assert squares.mean() == pytest.approx(2, abs=0.07)
    assert squares[star["class"] == "fast"].mean() == pytest.approx(2, abs=0.5)

    pull = (seen["mag"] - star["mag"]) / seen["mag_err"]
    bright, variable = star["mag"] < 19, star["class"] == "variable"
    assert pull[bright & ~variable].std() == pytest.approx(1, abs=0.05)
    assert pull[bright & variable].std() > 3


def test_the_order_of_detections_does_not_give_their_stars_away(scene):
    seen, star = real_detections(scene)
    first = seen["exposure"] == scene.exposures["exposure"][0]
    number = [int(name.removeprefix("s")) for name in star["object"][first]]
    assert abs(np.corrcoef(seen["id"][first], number)[0, 1]) < 0.15


def test_a_field_wider_than_the_sky_is_refused_with_a_crowding_that_serves():
    with pytest.raises(InputError, match=r"too wide\. Give a --crowding of 6\.0e-08 or more"):
        simulator.simulate(Survey(objects=200_000, epochs=1, crowding=1e-9))
    radius_deg = 0.1 / 3600 * np.sqrt(200_000 / (np.pi * 6.0e-8))
    listed = simulator.simulate(Survey(objects=200_000, epochs=1, crowding=6.0e-8)).exposures["radius"]
    assert listed == pytest.approx([radius_deg], abs=1e-3)
