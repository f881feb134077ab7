import json

import pytest

from catalog.queries import sources

SOURCES = "/api/v1/sources"


def found(client, query):
    return [item["source"] for item in client.get(f"{SOURCES}?{query}").json["items"]]


def pages(client, path, column, limit):
    query, result = {"limit": limit}, []
    while True:
        page = client.get(path, query_string=query).json
        result.append([item[column] for item in page["items"]])
        if page["next_cursor"] is None:
            return result
        query["cursor"] = page["next_cursor"]


def test_search(client):
    for query, expected in {
        "": ["SKY1", "SKY3", "SKY5"],
        "ra=0&dec=0&radius=0": ["SKY1"],
        "ra=360&dec=0&radius=37": ["SKY1", "SKY3"],
        "ra=-0.01&dec=0&radius=35": ["SKY3"],
        "ra=0&dec=89.9999&radius=1": ["SKY5"],
        "ra=20&dec=20&radius=60": [],
        "kind=star&min_belief=0.99": ["SKY3", "SKY5"],
        "name=3200": ["SKY5"],
        "name=SKY2": ["SKY1"],
        "name=%25": [],
    }.items():
        assert found(client, query) == expected, query
    [match] = client.get(f"{SOURCES}?ra=0&dec=0&radius=37&min_belief=0.99").json["items"]
    assert (match["separation"], match["mag"], match["linkage_id"]) == (pytest.approx(36), None, "3")


def test_a_cone_reads_only_its_own_sources(conn, small_catalog):
    conn.execute("""
        INSERT INTO ledger.linkages
            (id, made_in, kind, status, imported, epoch_mjd, ra, "dec", state, covariance)
        SELECT n, 13, 'star', 'current', false, 0, 1 + n % 349, n % 89, '{}', '{}'
        FROM generate_series(9, 9999) n;
        INSERT INTO ledger.sources (id, made_in, linkage_id) SELECT n, 13, n FROM generate_series(9, 9999) n;
        ANALYZE ledger.linkages, ledger.sources""")
    read = """
        SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables
        WHERE relname IN ('linkages', 'sources')"""
    with conn.transaction():
        [(before,)] = conn.execute(read)
        assert len(sources.search(conn, ra=0, dec=0, radius_arcsec=1, limit=1).items) == 1
        assert conn.execute(read).fetchone()[0] - before < 50


def test_paging_ends_with_the_last_item(client):
    assert pages(client, SOURCES, "source", 2) == [["SKY1", "SKY3"], ["SKY5"]]
    assert pages(client, SOURCES, "source", 3) == [["SKY1", "SKY3", "SKY5"]]
    assert pages(client, f"{SOURCES}/SKY1/observations", "mjd", 2) == [[60000.5, 60001.5], [60002.5]]
    assert pages(client, f"{SOURCES}/SKY1/misses", "weight", 1) == [[-2]]
    assert pages(client, f"{SOURCES}/SKY4/history", "log_odds", 2) == [[1, -5], [None]]
    assert client.get(f"{SOURCES}?limit=1").json["next_cursor"] == "1"


def test_the_api_and_the_command_line_tell_the_same(client, cli):
    shown = json.loads(cli("show", "SKY2", "--json").stdout)
    assert client.get(f"{SOURCES}/P/2004 A1/history").json["items"] == shown.pop("history")
    assert client.get(f"{SOURCES}/P/2004 A1").json == shown


def test_ids_are_text_and_missing_numbers_are_null(client, conn):
    conn.execute("UPDATE ledger.links SET residual_mag = 'NaN'")
    [link] = client.get(f"{SOURCES}/L5/observations").json["items"]
    assert (link["observation"], link["observation_id"]) == ("9007199254740993", "4")
    assert (link["residual_mag"], link["mag_err"], link["probability"]) == (None, None, 0.5)


def test_a_bad_parameter_is_named(client):
    for query, name in {
        "?ra=1&dec=2": "radius",
        "?ra=1&dec=91&radius=1": "dec",
        "?ra=nan&dec=0&radius=1": "ra",
        "?ra=1&dec=0&radius=36001": "radius",
        "?kind=planet": "kind",
        "?min_belief=high": "min_belief",
        "?name=a%00": "name",
        "?limit=10001": "limit",
        "?cursor=99999999999999999999": "cursor",
        "?colour=red": "colour",
        "/SKY1?limit=1": "limit",
        "/SKY1/misses?ra=1": "ra",
    }.items():
        answer = client.get(SOURCES + query)
        assert (answer.status_code, list(answer.json["errors"]["query"])) == (422, [name]), query


def test_extreme_but_legal_parameters(client):
    assert found(client, "ra=1e-300&dec=5e-324&radius=1") == ["SKY1"]
    assert found(client, "ra=0&dec=0&radius=1e-310&min_belief=1e-320") == ["SKY1"]
    assert client.get(f"{SOURCES}/SKY1/misses?cursor={2**63 - 1}").json["items"] == []


def test_an_unknown_source_is_not_found_and_nothing_is_written(client):
    for path in ("SKY99", "SKY99/history", "a%00b", "%ff"):
        answer = client.get(f"{SOURCES}/{path}")
        assert answer.status_code == 404
        assert "No source has the id or name" in answer.json["message"]
    assert client.delete(f"{SOURCES}/SKY1").status_code == 405


def test_openapi_has_every_route_and_states_the_limits(client):
    paths = client.get("/api/v1/openapi.json").json["paths"]
    ends = "observations", "misses", "history", "evidence", "ephemeris", "samples", "hazard"
    seen = "observations/{observation_id}"
    others = "identify", "field", "events", seen, f"{seen}/cutout", "sources/{source}"
    others += "ejections", "ejections/{ejection_id}"
    under = [f"sources/{{source}}/{end}" for end in ends]
    assert set(paths) == {"/health", SOURCES, *(f"/api/v1/{path}" for path in (*others, *under))}
    limits = {one["name"]: one["schema"].get("maximum") for one in paths[SOURCES]["get"]["parameters"]}
    assert (limits["radius"], limits["limit"]) == (36_000, 10_000)


def test_health_outlives_a_lost_connection_and_reports_a_lost_database(client, conn):
    assert client.get("/health").json == {
        "status": "ok",
        "revision": 4,
        "database": "primary",
        "backlog": {"score": 3},
        "workers": 0,
        "failing_jobs": [],
        "refused_files": 0,
    }
    conn.execute("""
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND usename = user AND pid <> pg_backend_pid()""")
    assert client.get("/health").status_code == 200
    client.application.extensions["pool"].close()
    assert client.get("/health").status_code == 503


def test_a_history_reads_only_its_own_scores(conn, small_catalog):
    conn.execute("""
        INSERT INTO ledger.belief_scores
        (linkage_id, prior, detections, misses, log_odds, belief, n_observations, n_misses, made_in, ended_in)
        SELECT n / 2, 0, 0, 0, 0, 0.5, 0, 0, 13, nullif(n % 2 * 12, 0) FROM generate_series(20, 20000) n;
        ANALYZE ledger.belief_scores""")
    read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'belief_scores'"
    with conn.transaction():
        [(before,)] = conn.execute(read)
        assert len(sources.list_of(conn, 1, "history").items) == 2
        assert conn.execute(read).fetchone()[0] - before < 50
