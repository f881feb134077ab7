import re

from api.pages.source import MOST_CUTOUTS


def shown(page):
    return [int(number) for number in re.findall(r'<img[^>]* src="/api/v1/observations/(\d+)/cutout"', page)]


def add_spots(conn, chosen):
    conn.execute(f"""
        INSERT INTO ledger.spots (
            observation_id, x, y, instrumental_mag, snr, quality, trail_length, saturated, cutout_binning,
            cutout
        )
        SELECT id, 1, 1, 'NaN', 'NaN', 3, 0, false, 1, '\\x00' FROM ledger.observations WHERE {chosen}""")


def test_an_object_shows_the_cutouts_that_it_has_in_order_of_time(client):
    page = client.get("/sources/SKY1").text
    assert shown(page) == [3, 1]
    assert "2 cutouts, in order of time" in page
    assert 'id="cutouts"' not in client.get("/sources/SKY5").text


def test_a_culled_object_shows_those_that_it_last_held(client, conn):
    add_spots(conn, "id = 5")
    assert shown(client.get("/sources/SKY4").text) == [5]
    assert shown(client.get("/observations/5").text) == [5]


def test_a_long_life_is_sampled_from_its_first_frame_to_its_last(client, conn):
    conn.execute("""
        INSERT INTO ledger.exposures (
            id, made_in, mjd_utc, site, band, ra, "dec", radius, area, footprint_inferred, depth_inferred,
            counts_misses, detections
        )
        SELECT n, 11, 61000 + n, '026', 'r', 0, 0, 1, 3, false, false, true, 1
        FROM generate_series(100, 399) n;
        INSERT INTO ledger.observations (id, cell, mjd_utc, ra, "dec", exposure_id, file_id)
        SELECT id, 0, mjd_utc, 0, 0, id, 1 FROM ledger.exposures WHERE id >= 100;
        INSERT INTO ledger.links
            (linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in)
        SELECT 1, id, id, 1, 1, 0, 0, 14 FROM ledger.exposures WHERE id >= 100""")
    add_spots(conn, "id >= 100")
    page = client.get("/sources/SKY1").text
    numbers = shown(page)
    assert (numbers[0], numbers[-1], len(set(numbers))) == (3, 399, MOST_CUTOUTS)
    assert f"{MOST_CUTOUTS} of 302 cutouts" in page


def test_an_observation_shows_its_spot_and_marks_what_is_instrumental(client):
    bright, listed, faint = (client.get(f"/observations/{number}").text for number in (1, 2, 3))
    assert [shown(page) for page in (bright, listed, faint)] == [[1], [], [3]]
    for fact in (
        "42.0",
        "75° east of north",
        "100.25",
        "640 \N{MULTIPLICATION SIGN} 480",
        "900 ± 17",
        "22.00",
    ):
        assert fact in bright
    assert "<dt>Instrumental magnitude</dt><dd>\N{MINUS SIGN}3.25" in faint
    assert "\N{MINUS SIGN}2.0 <small>instrumental mag" in faint
    assert "<dt>Magnitude" not in faint
