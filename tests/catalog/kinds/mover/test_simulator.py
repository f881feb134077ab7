import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import sep
from astropy import units
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
from astropy.io import fits
from astropy.time import Time
from astropy.utils import iers
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_equal

from catalog.errors import InputError
from catalog.formats.scenes import write_scene
from catalog.imaging.rendering import draw
from catalog.kinds.mover.simulator import Options, simulate

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")

CLEAN = Options(hot_pixels=0, cosmic_rays=0, cloud_mag=0, sky_gradient=0, pointing_error_arcsec=0)


def opened(scene, folder):
    return [fits.getdata(path, header=True) for path in write_scene(scene, folder)]


def extracted(pixels, sigmas=4):
    image = pixels.astype(np.float64) - np.median(pixels)
    found = sep.extract(image, sigmas * 17.0, deblend_cont=1)
    found["flux"] = sep.sum_circle(image, found["x"], found["y"], 7.0)[0]
    return found


@pytest.mark.parametrize("parked", [True, False])
def test_the_truth_lies_on_the_drawn_objects_at_their_magnitudes(parked, tmp_path):
    scene = simulate(replace(CLEAN, shape=(300, 420), parked=parked, stars_per_pixel=0, snr=(300, 600)))
    for visit, (pixels, header) in enumerate(opened(scene, tmp_path)):
        truth = {name: column[scene.truth["visit"] == visit] for name, column in scene.truth.items()}
        x, y = WCS(header).world_to_pixel_values(truth["ra"], truth["dec"])
        assert_allclose([x + 1, y + 1], [truth["x"], truth["y"]], atol=1e-3)
        found = extracted(pixels)
        distance = np.hypot(found["x"] - x[:, None], found["y"] - y[:, None])
        assert pixels.dtype == np.uint16
        assert distance.min(axis=1).max() < 0.1
        mag = header["MAGZP"] - 2.5 * np.log10(found["flux"][distance.argmin(axis=1)])
        assert_allclose(mag, scene.objects["mag"], atol=0.05)
        middle = Time(header["DATE-OBS"]).mjd + header["EXPTIME"] / 2 / 86400
        assert_allclose(truth["mjd"], middle, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("parked", "trail"), [(True, 15.04 * 2 / 4 * 0.993), (False, 0)])
def test_stars_keep_their_place_on_the_sky_and_trail_if_the_telescope_is_parked(parked, trail, tmp_path):
    frames = opened(simulate(replace(CLEAN, parked=parked, movers=0, frames=4)), tmp_path)
    stars = [extracted(pixels) for pixels, _ in frames]
    first, last = (WCS(frames[n][1]).pixel_to_world(stars[n]["x"], stars[n]["y"]) for n in (0, 3))
    assert np.median(first.match_to_catalog_sky(last)[1].arcsec) < 1.5
    bright = np.sort(stars[0], order="flux")[-7:]
    assert np.median(12 * (bright["a"] ** 2 - bright["b"] ** 2)) == pytest.approx(trail**2, abs=6)


def test_the_parked_mover_hangs_on_the_belt_in_a_dark_sky():
    scene = simulate(Options(frames=200))
    header, truth = scene.frames.picture(0).header, scene.truth
    site = EarthLocation.from_geocentric(*(header[f"OBSGEO-{axis}"] for axis in "XYZ"), unit=units.m)
    rows = np.flatnonzero(truth["object"] == "m0")[[0, -1]]
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        local = AltAz(location=site, obstime=Time(truth["mjd"][rows], format="mjd"))
        seen = SkyCoord(truth["ra"][rows], truth["dec"][rows], unit="deg").transform_to(local)
        assert get_sun(local.obstime).transform_to(local).alt.deg.max() < -18
    assert_allclose([seen.az.deg, seen.alt.deg], [[180, 180], [36.1, 36.1]], atol=0.5)
    assert max(np.ptp(seen.az.arcsec), np.ptp(seen.alt.arcsec)) < 2  # Aberration changes a little.
    assert (header["OBSGEO-L"], header["OBSGEO-B"]) == pytest.approx((7.465, 46.877), abs=0.001)
    assert all(20 < truth[axis].min() < truth[axis].max() < 492 for axis in "xy")


def test_a_matched_filter_finds_the_stated_signal_to_noise():
    scene = simulate(replace(CLEAN, shape=(48, 48), frames=300, movers=1, snr=(5, 5), stars_per_pixel=0))
    shape = np.zeros((48, 48))
    draw(shape, np.array([[scene.truth["x"][0], scene.truth["y"][0]]]) - 1, np.ones(1), CLEAN.sigma_pixels)
    pixels = np.array([picture.pixels for picture in scene.frames], dtype=np.float64)
    sky = pixels[:, shape == 0]
    signal = np.tensordot(pixels - sky.mean(), shape).mean()
    assert signal / sky.std() / np.linalg.norm(shape) == pytest.approx(5, abs=0.2)


def test_hot_pixels_stay_and_cosmic_rays_do_not():
    empty = replace(CLEAN, movers=0, stars_per_pixel=0, frames=2)
    for options, staying in [(replace(empty, hot_pixels=30), 30), (replace(empty, cosmic_rays=30), 0)]:
        first, second = (picture.pixels > 900 + 4.5 * 17 for picture in simulate(options).frames)
        assert first.sum() >= 25
        assert (first & second).sum() == pytest.approx(staying, abs=2)


def test_headers_err_by_the_pointing_error_and_may_lack_a_zero_point():
    options = replace(CLEAN, shape=(32, 32), frames=200, pointing_error_arcsec=6, calibrated=False)
    headers = [picture.header for picture in simulate(options).frames]
    assert np.std([header["CRPIX1"] for header in headers]) * 4 == pytest.approx(6, rel=0.15)
    assert "MAGZP" not in headers[0]


def test_a_seed_repeats_in_any_order_of_frames():
    one, again, other = (simulate(Options(shape=(64, 64), seed=seed)) for seed in (1, 1, 2))
    assert_equal(list(one.frames)[7].pixels, again.frames.picture(7).pixels)
    assert_equal(one.truth, again.truth)
    assert (one.frames.picture(7).pixels != other.frames.picture(7).pixels).mean() > 0.9


def test_frames_are_not_kept(tmp_path):
    write_scene(simulate(Options(frames=1)), tmp_path / "warm")
    tracemalloc.start()
    paths = write_scene(simulate(Options(frames=60)), tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(path.stat().st_size for path in paths) / 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frames": 10_001}, "10,000 frames"),
        ({"movers": 1001}, "1,000 movers"),
        ({"stars_per_pixel": 0.5}, "stars to a pixel"),
        ({"shape": (10, 512)}, "on a side"),
        ({"pixel_arcsec": 3600}, "degrees wide"),
        ({"exposure_s": 6}, "cadence"),
        ({"site": "500"}, "on the ground"),
        ({"shape": (4096, 4096), "frames": 10_000, "stars_per_pixel": 0.05}, "fewer frames"),
    ],
)
def test_the_impossible_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        simulate(Options(**change))
