"""What is stored of particles and ejections, as each reader sees it. The truth is in small_body.sql."""

import pytest

pytestmark = pytest.mark.usefixtures("small_body")

EJECTIONS = "/api/v1/ejections"


def test_the_views_hold_current_ejections_and_their_particles(conn):
    particles = "SELECT source, fate, ejection_id, ejection_probability FROM particles ORDER BY 1"
    assert conn.execute(particles).fetchall() == [("SKY11", "bound", 1, 0.5), ("SKY12", "falling", 1, 0.75)]
    assert conn.execute("SELECT ejection_id, n_particles, revision FROM ejections").fetchall() == [(1, 2, 2)]
    conn.execute("UPDATE ledger.linkages SET status = 'culled', ended_in = 14 WHERE id = 11")
    assert conn.execute("SELECT n_particles FROM ejections").fetchall() == [(1,)]


def test_tap_joins_the_two_views(client):
    query = """
        SELECT p.source, e.launch_time, e.lon, e.n_particles
        FROM particles AS p JOIN ejections AS e ON p.ejection_id = e.ejection_id WHERE p.z = 400"""
    answer = client.get("/tap/sync", query_string={"LANG": "ADQL", "QUERY": query, "RESPONSEFORMAT": "csv"})
    source, time, lon, count = answer.text.splitlines()[1].split(",")
    assert (source, time[:19], float(lon), count) == ("SKY12", "2023-03-07T03:00:00", 74, "2")


def test_ejections_are_filtered(client):
    for query, count in {
        "": 1,
        "body=BENNU&start=60010.1&stop=2023-03-07T03:01&min_probability=0.8": 1,
        "body=ryugu": 0,
        "start=60010.13": 0,
        "stop=60010.12": 0,
        "min_probability=0.9": 0,
        f"cursor={2**63 - 1}": 0,
    }.items():
        assert len(client.get(f"{EJECTIONS}?{query}").json["items"]) == count, query


def test_an_ejection_comes_with_its_particles(client):
    found = client.get(f"{EJECTIONS}/1").json
    assert (found["ejection_id"], found["launch_time"]) == ("1", "2023-03-07T03:00:00Z")
    assert [(row["source"], row["launch_speed"]) for row in found["items"]] == [
        ("SKY11", None),
        ("SKY12", 0.125),
    ]
    assert client.get(f"{EJECTIONS}/1?format=csv").text.count("SKY") == 2
    for ended_or_none in ("2", "3", "x", "9" * 30):
        assert client.get(f"{EJECTIONS}/{ended_or_none}").status_code == 404


def test_a_source_names_its_ejection(client):
    found = client.get("/api/v1/sources/SKY12").json
    assert (found["model"]["fate"], found["model"]["z"], found["model_units"]["z"]) == ("falling", 400, "m")
    assert (found["ejection"]["ejection_id"], found["ejection"]["ejection_probability"]) == ("1", 0.75)
    assert client.get("/api/v1/sources/SKY1").json["ejection"] is None


def test_show_tells_the_fate_the_launch_and_the_ejection(cli):
    told = cli("show", "SKY12").stdout
    assert "400 m from the centre of Bennu" in told
    assert "It falls back within two days of its last observation (probability 1.00)" in told
    assert "at 2023-03-07T04:04:57Z +/- 40 s, from 75.0 E, 20.0 S +/- 2.0 deg, at 0.125 m/s" in told
    assert "ejection 1 (probability 0.75), in which 2 left at 2023-03-07T03:00:00Z +/- 30 s" in told
    told = cli("show", "SKY11").stdout
    assert "It stays in orbit (probability 0.75)" in told
    assert "its track does not reach back to the surface" in told


def test_no_cone_holds_a_particle(client, conn):
    """SKY12 stands over the north pole of the sky, as the star SKY5 nearly does."""
    assert conn.execute("SELECT source FROM cone_search(0, 90, 1)").fetchall() == [("SKY5",)]
    for address in ("/api/v1/sources?ra=0&dec=90&radius=60", "/scs?RA=0&DEC=90&SR=1", "/?q=0+90"):
        text = client.get(address).text.replace("such as SKY12", "")
        assert ("SKY5" in text, "SKY12" in text) == (True, False), address


@pytest.mark.parametrize(("what", "name"), [("ades", "a.psv"), ("mpc80", "a.txt"), ("tdm", "a.tdm")])
def test_astrometry_is_not_exported(cli, tmp_path, what, name):
    refused = cli("export", what, "--output", tmp_path / name, "--source", "SKY11")
    assert (refused.code, "SKY11 is of the kind particle" in refused.stderr) == (2, True)
    assert cli("export", what, "--output", tmp_path / name).code == 0
    assert "2023" not in (tmp_path / name).read_text()
