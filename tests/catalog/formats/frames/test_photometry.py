import numpy as np
import pytest


@pytest.mark.parametrize(
    ("cards", "zero_point"),
    [
        ({"MAGZP": 26.0}, 26),
        ({"L1ZP": 23.0}, 28),
        ({"L1ZP": -99.0, "PHOTZP": 30.0}, 30),
        ({"MAGZPT": 23.0, "EXTINCT": 0.1, "AIRMASS": 2.0}, 27.9),
        ({"ZEROPT": (23.0, "mag for 1 ADU/s")}, 28),
        ({"ZEROPT": 23.0, "BUNIT": "ADU/s"}, 23),
        ({"MAGZERO": 23.0, "EXPTIME": 1.0}, 23),
    ],
)
def test_a_zero_point_is_for_the_whole_exposure(image, cards, zero_point):
    assert image({"EXPTIME": 100.0} | cards).frames[0].zero_point == pytest.approx(zero_point)


@pytest.mark.parametrize("cards", [{"ZEROPT": 23.0}, {"MAGZP": 0.0}, {"L1ZP": 23.0, "EXPTIME": None}])
def test_a_doubtful_zero_point_is_not_guessed(image, cards):
    file = image(cards)
    assert np.isnan(file.frames[0].zero_point)
    assert file.understood["magnitudes"] == "instrumental"
    assert "instrumental" in " ".join(file.notes)


@pytest.mark.parametrize(
    ("cards", "gain", "saturation"),
    [
        ({"GAIN": 1.4, "SATURATE": 46000}, 1.4, 46000),
        ({"GAIN": 100, "EGAIN": 0.25, "SATURATE": 1e6}, 0.25, 65535),
        ({"GAIN": 10, "SATURATE": 0}, np.nan, 65535),
        ({"GAIN": (2, "e-/ADU")}, 2, 65535),
        ({"GAIN": 2.5, "BUNIT": "electron"}, 1, 65535),
    ],
)
def test_the_sensor(image, cards, gain, saturation):
    sensor = image(cards).frames[0].sensor
    np.testing.assert_equal((sensor.gain, sensor.saturation), (gain, saturation))


@pytest.mark.parametrize(
    ("cards", "band"),
    [({"FILTER": "r'"}, "r'"), ({"FILTER": "None"}, ""), ({"FILTER1": "Open", "FILTER2": "V"}, "V")],
)
def test_the_band(image, cards, band):
    assert image(cards).frames[0].band == band
