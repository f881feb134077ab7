import numpy as np
import pytest
from astropy.io import fits

from catalog.formats.frames import read_frames
from catalog.formats.values import Options

SOLVED = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 150.0,
    "CRVAL2": 20.0,
    "CRPIX1": 21.0,
    "CRPIX2": 11.0,
    "CD1_1": -0.001,
    "CD2_2": 0.001,
    "DATE-OBS": "2023-02-25T06:00:00",
    "EXPTIME": 60.0,
}


@pytest.fixture
def header():
    """header(cards) is that of a solved minute from MJD 60000.25, with cards added, or removed by None."""

    def header(cards=None):
        made = fits.Header()
        made.update({key: value for key, value in (SOLVED | (cards or {})).items() if value is not None})
        return made

    return header


@pytest.fixture
def pixels():
    return np.random.default_rng(1).integers(0, 65536, (40, 48)).astype(np.uint16)


@pytest.fixture
def image(tmp_path, header, pixels):
    """image(cards, data, name, **options) writes one image and reads it."""

    def image(cards=None, data=pixels, name="a.fits", **options):
        fits.writeto(tmp_path / name, data, header(cards), overwrite=True)
        return read_frames(tmp_path / name, Options(**options))

    return image
