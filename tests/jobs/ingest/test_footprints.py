import numpy as np
import pytest

from catalog.sky.directions import displaced, ra_dec, unit_vectors
from jobs.ingest import footprints
from jobs.ingest.depth import limiting_magnitudes

HEADER = "mjd,ra,dec,mag"
BOUNDED = """SELECT bool_and(sky_sep(o.ra, o.dec, e.ra, e.dec) <= e.radius)
             FROM observations o JOIN exposures e USING (exposure_id)"""


def detected(random, size, limit, slope=0.3, width=0.2):
    """Magnitudes from a power law, thinned by the chance of detection."""
    mag = np.linspace(limit - 7, limit + 3, 20_000)
    chance = 10 ** (slope * mag) / (1 + np.exp((mag - limit) / width))
    return random.choice(mag, size, p=chance / chance.sum())


def square_degree(place, size, mjd=60000):
    random = np.random.default_rng(size)
    offsets = np.radians(random.uniform(-0.5, 0.5, (2, size)))
    ra, dec = ra_dec(displaced(unit_vectors(*np.array(place, float)), *offsets))
    return list(zip([mjd] * size, ra, dec, detected(random, size, 21), strict=True))


@pytest.mark.parametrize("place", [(0, 20), (77, -90), (200, 89.8)])
def test_a_full_field_gets_a_polygon_and_a_depth(load, table, ask, place):
    load(table(HEADER, square_degree(place, 2000)))
    [(area, limit, corners, *flags)] = ask(
        "SELECT area, limit_mag, corners, counts_misses, footprint_inferred, depth_inferred FROM exposures"
    )
    assert area == pytest.approx(1, abs=0.02)
    assert limit == pytest.approx(21, abs=0.15)
    assert 8 <= len(corners) <= 32
    assert all(flags)
    assert ask(BOUNDED) == [(True,)]


def test_chosen_targets_count_no_misses(load, table, ask, monkeypatch):
    monkeypatch.setattr(footprints, "DETECTIONS_AT_ONCE", 20)
    all_sky = [(60003, 9 * n, 0, 20) for n in range(40)]
    line = [(60004, 10, n / 100, 20) for n in range(40)]
    load(table(HEADER, [(60001, 0, 90, 20), *square_degree((0, 0), 29, 60002), *all_sky, *line]))
    found = ask("SELECT counts_misses, corners, limit_mag, area, radius FROM exposures ORDER BY mjd")
    assert [row[:3] for row in found] == [(False, None, None)] * 4
    cones = [np.pi * found[1][4] ** 2, 41253, np.pi * 0.195**2]
    assert [row[3] for row in found] == pytest.approx([1, *cones], rel=1e-3)
    assert ask(BOUNDED) == [(True,)]


def test_an_exposure_in_pieces_ends_as_it_would_whole(load, table, ask):
    load(table(HEADER, square_degree((0, 0), 300, mjd=60001)))
    rows = square_degree((0, 0), 300)
    for piece in (rows[:10], rows[10:200], rows[200:]):
        load(table(HEADER, piece))
    whole, pieces = ask("SELECT detections, dec, radius, area, limit_mag, counts_misses FROM exposures")
    assert pieces == pytest.approx(whole, rel=1e-6)


def test_a_listed_exposure_without_a_depth_gets_one_and_keeps_its_footprint(load, table, ask):
    load(
        table(HEADER, square_degree((0, 0), 2000)), "--exposures", table("mjd,ra,dec,radius", ["60000,0,0,2"])
    )
    assert ask("SELECT radius, corners, limit_mag FROM exposures") == [(2, None, pytest.approx(21, abs=0.15))]


@pytest.mark.parametrize(("slope", "width"), [(0, 0.15), (0.15, 0.3), (0.3, 0.01), (0.35, 0.15), (0.5, 0.12)])
@pytest.mark.parametrize(("size", "scatter"), [(40, 0.5), (3000, 0.12)])
def test_the_depth_is_the_half_peak_point_whatever_the_counts(slope, width, size, scatter):
    random = np.random.default_rng(5)
    limits = random.uniform(8, 25, 30)
    mag = np.concatenate([detected(random, size, limit, slope, width) for limit in limits])
    error = limiting_magnitudes(np.repeat(np.arange(30), size), mag, 31)[:30] - limits
    assert np.sqrt(np.mean(error**2)) < scatter
