import pytest

from catalog.sky.sites import site_named


def test_codes_are_text():
    assert site_named("000").name == "Greenwich"
    assert site_named("026").longitude == pytest.approx(7.465, abs=0.001)
    assert (site_named("500").rho_cos, site_named("500").rho_sin) == (0, 0)
    assert site_named("i41").code == "I41"


def test_a_spacecraft_has_no_place():
    assert site_named("250").longitude is None


def test_a_place_gives_the_parallax_constants_that_the_mpc_lists():
    place, listed = site_named("-70.74942,-30.2446,2680"), site_named("X05")
    assert place.longitude == pytest.approx(listed.longitude, abs=1e-3)
    assert (place.rho_cos, place.rho_sin) == pytest.approx((listed.rho_cos, listed.rho_sin), abs=2e-5)


def test_one_place_has_one_code():
    assert site_named("17.2740, 48.3733, 531.0").code == "17.274,48.3733,531"


@pytest.mark.parametrize("text", ["26", "", "1,2", "10,95,0", "nan,0,0", "a,b,c", "0,0,1e9"])
def test_what_is_no_site(text):
    assert site_named(text) is None
