import pytest

from catalog.sky.time import SECOND

LIST = "exposure,mjd,site,band,ra,dec,radius,limit_mag"
EXPOSURES = "SELECT exposure, site, band, detections, footprint_inferred FROM exposures ORDER BY mjd, 1, 2, 3"


def test_named_exposures_are_told_apart_by_night_site_and_band(load, table, ask):
    rows = [
        ("a", 60000, "026", "r"),
        ("a", 60000 + 20 * SECOND, "026", "r"),
        ("a", 60001, "026", "r"),
        ("a", 60001, "026", "z"),
        ("a", 60001, "I41", "r"),
        ("b", 60001, "026", "r"),
    ]
    load(table("exposure,mjd,site,band,ra,dec", [(*row, 1, 1) for row in rows]))
    assert [row[:4] for row in ask(EXPOSURES)] == [
        ("a", "026", "r", 2),
        *((name, site, band, 1) for name, _, site, band in rows[2:]),
    ]


def test_unnamed_exposures_are_told_apart_at_video_rates(load, table, ask):
    load(table("mjd,ra,dec", [(60000 + n * 0.04 * SECOND, ra, 1) for n in range(3) for ra in (1, 2)]))
    assert ask("SELECT detections FROM exposures") == [(2,)] * 3


def test_a_long_run_of_times_under_one_name_loads_once(load, table, ask):
    rows = [("scan", 60000 + n * 7 * SECOND, 1 + n / 100, 1) for n in range(100)]
    load(table("exposure,mjd,ra,dec", rows[:30]))
    load(table("exposure,mjd,ra,dec", rows))
    assert "0 detections loaded, 100 repeated" in load(table("exposure,mjd,ra,dec", rows[::-1]))
    assert ask("SELECT sum(detections) FROM exposures") == [(100,)]


@pytest.mark.parametrize("order", ["together", "list first", "list last"])
@pytest.mark.parametrize("name", ["a", ""])
def test_a_list_may_come_before_or_after_its_detections(load, table, ask, order, name):
    listed = ["--exposures", table(LIST, ["a,60000.25,026,r,0,20,1.5,21", "b,60001,026,r,5,5,1,"])]
    rows = [table("exposure,mjd,ra,dec", [(name, 60000.250003, ra, 20) for ra in (359.5, 0.5)])]
    for words in {"together": [rows + listed], "list first": [listed, rows], "list last": [rows, listed]}[
        order
    ]:
        load(*words)
    assert ask(EXPOSURES) == [("a", "026", "r", 2, False), ("b", "026", "r", 0, False)]
    footprint = (
        "SELECT mjd, ra, dec, radius, limit_mag, counts_misses, depth_inferred FROM exposures ORDER BY 1"
    )
    assert ask(footprint) == [(60000.25, 0, 20, 1.5, 21, True, False), (60001, 5, 5, 1, None, True, True)]
    assert ask("SELECT count(DISTINCT exposure_id) FROM ledger.backlog") == [(1,)]


def test_a_list_is_corrected_only_by_a_change(conn, load, table, ask):
    load(table("exposure,mjd,ra,dec", ["a,60000,1,1"]), "--exposures", table(LIST, ["a,60000,,,1,1,1,20.1"]))
    conn.execute("DELETE FROM ledger.backlog")
    assert "0 exposures loaded, 1 repeated" in load("--exposures", table(LIST, ["a,60000.0,,,1,1,1,20.1"]))
    assert ask("SELECT count(*) FROM revisions") == [(1,)]
    load("--exposures", table("exposure,mjd,limit_mag", ["a,60000,22"]))
    assert ask("SELECT radius, limit_mag FROM exposures") == [(1, 22)]
    assert ask("SELECT count(*) FROM ledger.backlog WHERE job = 'match'") == [(1,)]


def test_detections_complete_what_the_list_left_out(load, table, ask):
    header = "exposure,mjd,body,observer_x,observer_y,observer_z,sun_x,sun_y,sun_z"
    rows = table(
        "exposure,mjd,ra,dec,site,band", ["a,60000,1,1,026,r", "a,60000,2,1,026,r", "a,60000,2,1,026,z"]
    )
    summary = load(rows, "--exposures", table(header, ["a,60000,bennu,1,2,3,4e7,5,6"]))
    assert "match no listed exposure by name, time, site and band: 1." in summary
    assert ask(EXPOSURES) == [("a", "026", "r", 2, True), ("a", "026", "z", 1, True)]
    assert ask("SELECT body, observer_km, sun_km FROM ledger.exposures WHERE listed") == [
        ("bennu", [1, 2, 3], [4e7, 5, 6])
    ]


MOSAIC = ["ell,60000,0 0 2 0 2 1 1 1 1 2 0 2", "notch,60000,1 1 2 1 2 2 1 2"]
IN_MOSAIC = ["60000,0.5,1.5", "60000,1.1,1.1", "60000,1.9,1.9", "60000,1.3,0.98"]


def test_the_footprint_decides_among_exposures_of_one_time(load, table, ask):
    load(table("mjd,ra,dec", IN_MOSAIC), "--exposures", table("exposure,mjd,corners", MOSAIC))
    assert ask("SELECT exposure FROM observations ORDER BY ra") == [
        ("ell",),
        ("notch",),
        ("ell",),
        ("notch",),
    ]


def test_a_mosaic_listed_late_is_reported_and_makes_no_duplicates(load, table, ask):
    load(table("mjd,ra,dec", IN_MOSAIC))
    assert "span several listed ones" in load("--exposures", table("exposure,mjd,corners", MOSAIC))
    assert "0 detections loaded, 4 repeated" in load(table("mjd,ra,dec", IN_MOSAIC[::-1]))


def test_unnamed_tiles_in_separate_lists_stay_apart(load, table, ask):
    for ra in (10, 11):
        load("--exposures", table("mjd,ra,dec,radius", [(60000, ra, 0, 0.7)]))
    assert ask("SELECT ra FROM exposures ORDER BY 1") == [(10,), (11,)]


def test_rows_far_outside_their_footprint_are_pointed_out(load, table):
    listed = table("t,pointing,dec,radius", ["60000,1,1,0.01"])
    columns = ["--column", "exposures.ra=pointing", "--column", "exposures.mjd=t"]
    summary = load(table("mjd,ra,dec", ["60000,1,1", "60000,1,2"]), "--exposures", listed, *columns)
    assert "outside the footprint of their exposure: 1." in summary
