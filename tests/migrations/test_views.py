import pytest

pytestmark = pytest.mark.usefixtures("small_catalog")


def test_sources_are_the_current_ones_with_their_origin_and_all_their_names(conn):
    assert conn.execute("SELECT source, origin, names FROM sources ORDER BY source").fetchall() == [
        ("SKY1", "new", ["320001", "P/2004 A1"]),
        ("SKY3", "old_unlinked", ["=1+1", "[bold]<script>"]),
        ("SKY5", "old_linked", ["3200"]),
    ]
    assert conn.execute("SELECT source FROM stars WHERE pmdec > 1e4").fetchall() == [("SKY1",)]


def test_revisions_are_shown_by_their_public_number(conn):
    history = "SELECT revision, until_revision, log_odds FROM belief_history WHERE source = 'SKY1' ORDER BY 1"
    assert conn.execute(history).fetchall() == [(2, 3, 1), (3, None, 3)]
    merges = "SELECT revision, source, other_source FROM events WHERE type = 'merged'"
    assert conn.execute(merges).fetchall() == [(3, "L2", "SKY1")]
    assert conn.execute("SELECT revision, exposure FROM misses").fetchall() == [(3, "frame 4")]
    assert conn.execute("SELECT revision, file, line FROM rejected_rows").fetchall() == [(1, "night.csv", 9)]


def test_the_observations_of_a_culled_linkage_are_unexplained(conn):
    assert conn.execute("SELECT observation FROM unexplained ORDER BY 1").fetchall() == [("007",), ("@home",)]


def test_every_id_and_name_leads_to_the_present_source(conn):
    expected = {"SKY1": "SKY1", "SKY2": "SKY1", "L2": "SKY1", "P/2004 A1": "SKY1", "L5": "L5", "3200": "SKY5"}
    expected |= dict.fromkeys(["SKY99", "SKY", "320", "L" + "9" * 30, ""])
    found = conn.execute("SELECT name, source_of(name) FROM unnest(%s::text[]) name", [list(expected)])
    assert dict(found.fetchall()) == expected


def test_a_chain_of_merges_is_followed_to_its_end(conn):
    conn.execute("UPDATE ledger.linkages SET status = 'merged', ended_in = 14, merged_into = 2 WHERE id = 5")
    assert conn.execute("SELECT linkage_of('L5')").fetchone() == (1,)


def test_frames_with_their_spots_and_tracks(conn):
    frames = "SELECT exposure, calibrated, file, revision FROM frames ORDER BY mjd"
    assert conn.execute(frames).fetchall() == [
        ("frame 3", False, "night.csv", 1),
        ("frame 1", True, "night.csv", 1),
    ]
    spots = "SELECT observation, mag, instrumental_mag, cutout_size FROM spots ORDER BY mjd"
    assert conn.execute(spots).fetchall() == [("3", None, -3.25, 2), ("-12", 15.5, -6.5, 3)]
    tracks = "SELECT first_exposure, n_observations, revision FROM frame_tracks"
    assert conn.execute(tracks).fetchall() == [("frame 3", 2, 1)]
