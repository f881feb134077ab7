import numpy as np
import pytest
from astropy.io import fits
from scipy.spatial import KDTree

from catalog.errors import InputError
from catalog.imaging.cutouts import SIDE, cut_out
from catalog.imaging.detection import detect
from catalog.imaging.flattening import flatten
from catalog.imaging.frame import Sensor
from catalog.imaging.rendering import draw, noise_area
from catalog.imaging.spots import quality
from catalog.settings import Frames

SKY, NOISE, SIGMA = 400.0, 20.0, 1.5


def lattice(side, step, start=None, seed=0):
    axis = np.arange(start or step // 2, side - step // 4, step)
    places = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return places + np.random.default_rng(seed).uniform(-0.5, 0.5, places.shape)


def flux_of(snr, length=0.0, sigma=SIGMA, count=1):
    return snr * NOISE * np.sqrt(noise_area(sigma, np.full(count, float(length))))


def starry(side=800, sigma=SIGMA, trail=(0.0, 0.0)):
    """A sky with bright stars at the corners of a lattice's cells, whose middles are free."""
    image, stars = np.full((side, side), SKY), lattice(side, 80, start=80)
    draw(
        image,
        stars,
        flux_of(200, np.hypot(*trail), sigma, len(stars)),
        sigma,
        np.tile(trail, (len(stars), 1)),
    )
    return image, stars


def nearest(spots, places):
    away, row = KDTree(spots.place).query(places)
    return away, spots[row]


@pytest.mark.parametrize(
    ("sigma", "length", "snr"),
    [(1.5, 0, 8), (1.5, 0, 60), (0.6, 0, 10), (4, 0, 12), (1.5, 12, 15), (1.5, 40, 40)],
)
def test_errors_of_place_and_flux_come_true(detected, sigma, length, snr):
    (image, stars), places = starry(sigma=sigma), lattice(800, 80, seed=1)
    angle = np.random.default_rng(2).uniform(0, np.pi, len(places))
    flux = flux_of(snr, length, sigma, len(places))
    draw(image, places, flux, sigma, length * np.column_stack([np.cos(angle), np.sin(angle)]))
    spots = detected(image)[1].spots
    away, found = nearest(spots, places)

    assert abs(len(spots) - len(stars) - len(places)) <= 2
    found, error = found[away < 4], (found.place - places)[away < 4]
    chi2 = np.einsum("ni,nij,nj->n", error, np.linalg.inv(found.covariance), error)
    assert chi2.mean() == pytest.approx(2, rel=0.45)
    assert np.median(found.flux) == pytest.approx(flux[0], rel=0.1)
    assert np.std((found.flux - flux[0]) / found.flux_error) == pytest.approx(1, abs=0.3)
    if length:
        assert np.median(found.shape.length) == pytest.approx(length, rel=0.12)
        assert np.median(np.abs(np.sin(found.shape.angle - angle[away < 4]))) < 0.06


def test_half_of_the_points_at_the_stated_depth_are_found(detected):
    image, places = starry()[0], lattice(800, 40, start=20, seed=1)
    flat, empty = detected(image)
    draw(image, places, np.full(len(places), empty.faintest_flux(flat, Frames().threshold)), SIGMA)
    assert (nearest(detected(image)[1].spots, places)[0] < 3).mean() == pytest.approx(0.5, abs=0.12)


def test_noise_makes_as_many_detections_as_stated(detected):
    image, stars = starry(1200)
    _, found = detected(image, threshold=3.5, least_quality=1)
    assert len(found.spots) - len(stars) == pytest.approx(found.false_count, rel=0.3)
    assert found.false_count > 50


def test_trailed_stars_stay_whole_beside_a_point(detected):
    trail = 40 * np.array([np.cos(0.4), np.sin(0.4)])
    (image, stars), middles = starry(trail=trail), lattice(800, 80, seed=1)
    faint, points = middles[::2], middles[1::2]
    draw(image, faint, flux_of(10, 40, count=len(faint)), SIGMA, np.tile(trail, (len(faint), 1)))
    draw(image, points, flux_of(10, count=len(points)), SIGMA)
    _, found = detected(image)

    assert (found.seeing.length, found.seeing.angle) == pytest.approx((40, 0.4), rel=0.02)
    assert abs(len(found.spots) - len(stars) - len(middles)) <= 2
    assert np.median(nearest(found.spots, faint)[1].shape.length) == pytest.approx(40, rel=0.1)
    assert np.median(nearest(found.spots, points)[1].shape.length) < 5


@pytest.mark.parametrize("snr_per_length", [1.2, 10])
def test_a_streak_across_the_frame_is_one_detection_of_unknown_middle(detected, snr_per_length):
    image, stars = starry()
    draw(
        image,
        np.array([[400.0, 420.0]]),
        flux_of(snr_per_length * 100, 1400),
        SIGMA,
        np.array([[1400.0, 60.0]]),
    )
    spots = detected(image)[1].spots
    [streak] = np.flatnonzero(spots.shape.length > 50)
    assert len(spots) <= len(stars) + 2
    assert spots.shape.length[streak] > 700
    assert np.sqrt(spots.covariance[streak, 0, 0]) > 200


def test_dim_points_are_found_in_stray_light(detected):
    y, x = np.indices((800, 800))
    image = 40 + 3000 * np.exp(-np.hypot(x - 400, y - 400) / 90)
    places = lattice(800, 40)
    local = image[*places[:, ::-1].round().astype(int).T]
    draw(image, places, 9 * np.sqrt(local * noise_area(0.7, np.zeros(len(places)))), 0.7)

    def score(**settings):
        flat, found = detected(image, **settings)
        hits = (nearest(found.spots, places)[0] < 1.5).sum()
        return flat.method, hits / len(places), len(found.spots) - hits

    (chosen, share, false), (_, _, false_by_median) = score(), score(flattening="median")
    assert chosen == "planes"
    assert share > 0.97
    assert false <= 3 < 100 < false_by_median
    assert detected(starry()[0])[0].method == "median"


def test_defects_are_no_sources(detected):
    image, stars = starry()
    hot = lattice(800, 80, seed=1).round().astype(int)
    image[hot[:, 1], hot[:, 0]] += np.geomspace(150, 50_000, len(hot))
    image[:, 333] += 60
    image[205, :] -= 100
    image[500:520, 500:540] = np.nan
    _, found = detected(image)
    assert len(found.spots) == len(stars)
    assert len({*map(tuple, hot)} - {*map(tuple, found.spikes)}) <= 1


def test_cosmic_rays_are_no_sources(detected):
    (image, stars), hits = starry(), lattice(800, 80, seed=1)
    tracks = np.random.default_rng(1).normal(0, 2, hits.shape)
    draw(image, hits, NOISE * np.geomspace(30, 3000, len(hits)), 0.25, tracks)
    assert len(detected(image)[1].spots) <= len(stars) + 5


def test_a_pixel_known_to_be_hot_is_patched_when_it_hides_in_the_noise(detected):
    image, _ = starry()
    image[40, 40:42] += 90
    assert detected(image, hot=[(40, 40), (41, 40), (5000, 1)])[0].pixels[40, 40:42].max() < 2.5
    assert detected(image, noisy=True)[0].pixels[40, 40:42].max() > 2.5


def test_a_saturated_body_is_masked_and_a_saturated_star_is_flagged(detected):
    image, stars = starry()
    y, x = np.indices(image.shape)
    image[np.hypot(x - 400, y - 400) < 150] = 1e5
    draw(image, np.array([[40.3, 39.8]]), np.array([3e6]), SIGMA)
    spots = detected(image, saturation=30_000)[1].spots
    away, bright = nearest(spots, np.array([[40.3, 39.8]]))
    assert away[0] < 0.1
    assert bright.saturated[0]
    assert spots.saturated.sum() == 1
    assert (spots.snr > 10).sum() == 1 + (np.hypot(*(stars - 400).T) > 156).sum()


def test_the_unit_of_the_counts_does_not_matter():
    counts = np.random.default_rng(0).poisson(starry(400)[0]).astype(np.float32)
    none = np.empty((0, 2), dtype=np.int64)
    one, other = (detect(flatten(counts * unit, Sensor()), none, Frames()).spots for unit in (1, 2**-16))
    assert other.place == pytest.approx(one.place, abs=1e-3)
    assert other.snr == pytest.approx(one.snr, rel=1e-3)


@pytest.mark.parametrize("level", [0.0, 7.0, np.nan])
def test_a_frame_without_noise_is_refused(detected, level):
    with pytest.raises(InputError, match="blank or saturated"):
        detected(np.full((64, 64), level), noisy=False)


@pytest.mark.parametrize("shape", [(32, 32), (33, 500), (500, 47)])
def test_an_empty_sky_of_any_shape_has_no_spots(detected, shape):
    flat, found = detected(np.full(shape, SKY))
    assert len(found.spots) == 0
    assert flat.usual_noise == pytest.approx(NOISE, rel=0.1)


def test_the_quality_code_is_the_papers():
    area, deviation, snr = np.array([[9, 0, 30], [1, 3, 1], [3, 0.75, 6.0]]).T
    assert quality(area, deviation, snr) == pytest.approx([5, 1, (3 + 4 + 2) / 3])


def test_a_cutout_is_centred_and_binned_to_hold_its_trail(detected):
    image, _ = starry(400)
    places = np.array([[200.0, 120.0], [120.0, 200.0]])
    draw(image, places, np.array([4e4, 4e5]), SIGMA, np.array([[0, 0], [0, 50.0]]))
    flat, found = detected(image)
    (point, trail), binning = cut_out(flat.pixels, nearest(found.spots, places)[1].shape)
    assert binning.tolist() == [1, 3]
    assert point[SIDE // 2, SIDE // 2] == 255
    assert (trail[:, SIDE // 2] > 200).sum() in range(16, 20)


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
def test_agreement_with_sextractor(shared, detected):
    spots = detected(fits.getdata(shared / "data/images/image.fits"), noisy=False)[1].spots
    away, _ = nearest(spots, np.loadtxt(shared / "data/images/image.cat")[:, 1:3] - 1)
    assert (away < 2).mean() >= 0.9
    assert np.median(away) < 0.2


def test_a_real_streak_is_one_detection(shared, detected):
    spots = detected(fits.getdata(shared / "data/images/long.fits"), noisy=False)[1].spots
    [streak] = np.flatnonzero(spots.shape.length > 20)
    assert spots.shape.length[streak] == pytest.approx(318, abs=10)
    (x, y), (cos, sin) = (spots.place - spots.place[streak]).T, spots.shape.trail[streak] / 318
    assert ((np.abs(y * cos - x * sin) < 3) & (np.abs(x * cos + y * sin) < 159)).sum() == 1
