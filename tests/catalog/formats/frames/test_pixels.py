import gzip
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy.io import fits

from catalog.errors import InputError
from catalog.formats.frames import read_frames
from catalog.formats.values import Options

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
def test_every_type_comes_back(image, pixels, kind, name):
    found = image(data=(pixels % 100).astype(kind), name=name).frames[0].read()
    assert found.dtype == np.dtype("=f4")
    np.testing.assert_array_equal(found, pixels % 100)


def test_scaling_and_blanks(tmp_path, header):
    part = fits.PrimaryHDU(np.tile(np.array([-5, 10], np.int16), (32, 16)), header())
    part.header.update(BSCALE=0.5, BZERO=100, BLANK=-5)
    part.writeto(tmp_path / "a.fits")
    np.testing.assert_array_equal(
        read_frames(tmp_path / "a.fits", Options()).frames[0].read()[0, :2], [np.nan, 105]
    )


def test_infinities_and_degenerate_axes(image):
    found = image(data=np.tile([np.inf, np.nan, 1e300, 2], (1, 32, 8))).frames[0].read()
    np.testing.assert_array_equal(found, np.tile([np.nan, np.nan, np.nan, 2], (32, 8)))


def test_overscan_is_masked_unless_it_is_gone(image):
    found = image({"DATASEC": "[3:48,1:40]", "TRIMSEC": "[1:48, 1:38]"}).frames[0].read()
    assert np.isfinite(found[:38, 2:]).all()
    assert np.isfinite(found).sum() == 38 * 46
    assert np.isfinite(image({"TRIMSEC": "[3:50,1:40]"}).frames[0].read()).all()


@pytest.mark.parametrize("method", ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1"])
def test_tiles_on_two_threads(tmp_path, header, pixels, method):
    fits.CompImageHDU(pixels, header(), compression_type=method).writeto(
        tmp_path / "a.fits.fz", checksum=True
    )
    frame = read_frames(tmp_path / "a.fits.fz", Options()).frames[0]
    assert (frame.name, frame.extension, frame.sensor.saturation) == ("a", 1, 65535)
    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(lambda _: (frame.read() == pixels).all(), range(6)))


def test_quantised_tiles_keep_their_gaps(tmp_path, header):
    data = np.random.default_rng(2).normal(100, 5, (40, 48)).astype(np.float32)
    data[3, 4] = np.nan
    fits.CompImageHDU(data, header(), quantize_method=1).writeto(tmp_path / "a.fz")
    np.testing.assert_allclose(read_frames(tmp_path / "a.fz", Options()).frames[0].read(), data, atol=0.5)


@pytest.mark.parametrize("name", ["a.gz", "a.fz"])
def test_corruption_shows_when_the_pixels_are_read(tmp_path, header, pixels, name):
    path = tmp_path / name
    (fits.CompImageHDU if name == "a.fz" else fits.PrimaryHDU)(np.tile(pixels, (4, 4)), header()).writeto(
        path, checksum=True
    )
    content = bytearray(
        gzip.compress(gzip.decompress(path.read_bytes()), 0) if name == "a.gz" else path.read_bytes()
    )
    content[-4000] ^= 1
    path.write_bytes(content)
    frame = read_frames(path, Options()).frames[0]
    with pytest.raises(InputError, match="damaged"):
        frame.read()


def test_a_file_that_shrinks_or_goes(image, tmp_path):
    frame, path = image().frames[0], tmp_path / "a.fits"
    path.write_bytes(path.read_bytes()[:4000])
    with pytest.raises(InputError, match="cut short"):
        frame.read()
    path.unlink()
    with pytest.raises(InputError, match="cannot be read"):
        frame.read()
