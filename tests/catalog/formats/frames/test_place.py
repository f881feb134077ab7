import pytest

from catalog.formats.frames import with_steady_sites

MODRA = "17.274,48.3733,530"


@pytest.mark.parametrize(
    ("cards", "site"),
    [
        ({}, ""),
        ({"MPCCODE": 26}, "026"),
        ({"OBSCODE": "ABCD", "OBSGEO-L": 17.274, "OBSGEO-B": 48.3733, "OBSGEO-H": 531}, MODRA),
        ({"OBSGEO-X": 0.0, "OBSGEO-Y": -6378237.0, "OBSGEO-Z": 0.0}, "-90,0,100"),
        ({"SITELONG": "-00 30 00", "SITELAT": "33:15:00 S", "SITEELEV": "200"}, "-0.5,-33.25,200"),
        ({"LONG-OBS": (110.5, "degrees west"), "LAT-OBS": 32.0}, "-110.5,32,0"),
        ({"LONG-OBS": (-110.5, "deg, west is negative"), "LAT-OBS": 32.0}, "-110.5,32,0"),
        ({"LONGITUD": 249.5, "LATITUDE": 32.0, "ELEVATIO": 48.7}, "-110.5,32,0"),
        ({"LONGITUD": 249.5, "LATITUDE": 32.0, "ELEVATIO": 2100}, "-110.5,32,2100"),
        ({"SITELONG": 0.0, "SITELAT": 0.0}, ""),
    ],
)
def test_the_site_is_found(image, cards, site):
    assert image(cards).frames[0].site == site


def test_the_option_stands_in_and_a_disagreement_is_noted(image):
    assert image(site="I41").frames[0].site == "I41"
    file = image({"MPCCODE": "026"}, site="I41")
    assert file.frames[0].site == "026"
    assert "km from --site I41" in file.notes[0]


def test_the_option_settles_which_way_a_longitude_counts(image):
    palomar = {"SITELONG": 116.86, "SITELAT": 33.357, "SITEELEV": 1700}
    assert "taken as degrees east" in image(palomar).notes[0]
    assert image(palomar, site="I41").frames[0].site == "-116.86,33.357,1700"


def test_a_wandering_receiver_is_one_site_and_one_camera(image):
    places = [(17.27401, 531), (17.27416, 538), (17.27398, 529), (17.5, 531)]
    frames = [image({"SITELONG": east, "SITELAT": 48.3733, "SITEELEV": up}).frames[0] for east, up in places]
    assert [frame.site for frame in with_steady_sites(frames)] == [MODRA] * 3 + ["17.5,48.3733,530"]
    assert len({frame.camera for frame in frames[:3]}) == 1
