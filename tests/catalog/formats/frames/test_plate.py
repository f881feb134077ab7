import numpy as np
import pytest

from catalog.errors import InputError
from catalog.sky.directions import separation, unit_vectors

PLACES = np.array([[20.0, 10.0], [0.0, 0.0], [47.0, 3.5], [12.25, 39.0]])
X, Y = (PLACES - [20, 10]).T
NO_CD = {"CD1_1": None, "CD2_2": None}
SIP = {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 1e-3, "B_1_1": -2e-3, "A_3_0": 0.5}
SIP_TYPES = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP"}
PV = {"PV1_1": 1.0, "PV2_1": 1.0, "PV1_4": 0.5}


def gnomonic(east_deg, north_deg):
    here, east, north = unit_vectors(np.array([150.0, 240.0, 330.0]), np.array([20.0, 0.0, 70.0]))
    directions = here + np.radians(east_deg)[:, None] * east + np.radians(north_deg)[:, None] * north
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("cards", "east", "north"),
    [
        ({}, -X, Y),
        (NO_CD | {"CDELT1": -0.001, "CDELT2": 0.001, "CROTA2": 90.0}, -Y, -X),
        (NO_CD | {"CDELT1": -0.001, "CDELT2": 0.002, "PC1_2": 0.5}, -X - Y / 2, 2 * Y),
        ({"PC1_1": 1.0, "PC2_2": 1.0, "CUNIT1": "Degrees"}, -X, Y),
        ({"CTYPE1": "DEC--TAN", "CTYPE2": "RA---TAN", "CRVAL1": 20.0, "CRVAL2": 150.0}, Y, -X),
        (SIP | SIP_TYPES, -X - 1e-3 * X**2, Y - 2e-3 * X * Y),
        (SIP, -X - 1e-3 * X**2, Y - 2e-3 * X * Y),
        (SIP | SIP_TYPES | PV, -X - 1e-3 * X**2, Y - 2e-3 * X * Y),
        (PV, -X + 5e-4 * X**2, Y),
        (PV | {"CTYPE1": "RA---TPV", "CTYPE2": "DEC--TPV"}, -X + 5e-4 * X**2, Y),
    ],
)
def test_pixels_look_where_the_closed_form_says(image, cards, east, north):
    found = image(cards).frames[0].plate.to_sky(PLACES)
    assert np.degrees(separation(found, gnomonic(east / 1000, north / 1000))).max() * 3600 < 1e-5


@pytest.mark.parametrize(
    "cards",
    [
        {"CTYPE1": "GLON-TAN", "CTYPE2": "GLAT-TAN", "CRVAL1": 0.0, "CRVAL2": 90.0},
        {"CRVAL1": 192.25, "CRVAL2": 27.4, "RADESYS": "FK4-NO-E", "EQUINOX": 1950.0},
        {"CRVAL1": 192.25, "CRVAL2": 27.4, "EQUINOX": 1950.0},
        {"CRVAL1": 192.25, "CRVAL2": 27.4, "RADESYS": "FK5", "EQUINOX": 1950.0},
    ],
)
def test_the_galactic_pole_from_other_frames(image, cards):
    """It is defined in B1950. The systems of that equinox differ by under 2 arcsec, and J2000 by 2,200."""
    pole = unit_vectors(np.array([192.85948]), np.array([27.12825]))
    assert np.degrees(separation(image(cards).frames[0].plate.to_sky(PLACES[:1]), pole)) * 3600 < 2


def test_no_places_and_unknown_places(image):
    plate = image().frames[0].plate
    assert plate.to_sky(np.empty((0, 2))).shape == (0, 3)
    assert np.isnan(plate.to_sky(np.array([[np.nan, 1], [1, 1]]))[:, 0]).tolist() == [True, False]


@pytest.mark.parametrize(
    "cards",
    [
        {"CTYPE1": None},
        {"CRVAL2": None},
        NO_CD,
        {"CD2_2": 0.0},
        {"CD1_2": 0.001, "CD2_1": -0.001000001},
        {"CRVAL1": 0.0, "CRVAL2": 0.0, "CRPIX1": 0.0, "CRPIX2": 0.0},
        {"CTYPE1": "RA---XYZ", "CTYPE2": "DEC--XYZ"},
        {"WCSERR": 4},
        {"RADESYS": "GAPPT"},
    ],
)
def test_an_unusable_solution_is_refused(image, cards):
    with pytest.raises(InputError, match=r"a\.fits .*Plate-solve"):
        image(cards)
