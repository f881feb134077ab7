"""The whole product on Debian's own PostgreSQL, by URL, as a user who only owns a database."""

import csv
import gzip
import json

import pytest
from stock import installed, stock_server

HISTORY = (
    "SELECT event_id, revision, source, type, observations, reason FROM events_after(0, 1000000)",
    "SELECT source, revision, until_revision, log_odds FROM belief_history",
    "SELECT observation_id, source, probability FROM links_at(2)",
)


@pytest.fixture
def stock_url(require):
    with stock_server(require(installed(), "Debian's PostgreSQL")[0], "timezone=Asia/Tokyo") as url:
        yield url


def test_a_catalog_is_built_and_read_without_a_superuser(command, stock_url, tmp_path):
    def skyledger(*words):
        code, answer, complaint = command("--db", stock_url, *words)
        assert code == 0, complaint
        return answer

    skyledger("simulate", "star", tmp_path)
    skyledger("ingest", tmp_path / "detections.csv.gz", "--exposures", tmp_path / "exposures.csv")
    skyledger("run")
    skyledger("db", "check")
    skyledger("export", "links", "--output", tmp_path / "links.csv")

    counts = json.loads(skyledger("status", "--json"))["counts"]
    with (tmp_path / "links.csv").open() as stream:
        links = list(csv.DictReader(stream))
    assert len(links) == counts["linked"] > counts["observations"] / 2
    source = json.loads(skyledger("show", "SKY1", "--json"))
    assert source["n_observations"] == sum(link["source"] == source["source"] for link in links)
    assert skyledger("sql", "SHOW is_superuser", "--format", "csv").split() == ["is_superuser", "off"]


def test_a_backup_moves_between_servers_and_the_loop_goes_on_alike(command, catalog, stock_url, tmp_path):
    def skyledger(db, *words):
        code, answer, complaint = command("--db", db, *words)
        assert code == 0, complaint
        return answer

    def told(db):
        skyledger(db, "db", "check")
        found = {}
        for what in ("links", "sources", "unexplained"):
            skyledger(db, "export", what, "--output", tmp_path / "out.csv")
            found[what] = sorted((tmp_path / "out.csv").read_text().splitlines())
        for query in HISTORY:
            found[query] = sorted(skyledger(db, "sql", query, "--format", "csv").splitlines())
        return found

    skyledger(catalog.url, "simulate", "star", tmp_path, "--objects", 200)
    with gzip.open(tmp_path / "detections.csv.gz", "rt") as stream:
        header, *rows = stream
    rows.sort(key=lambda row: float(row.split(",")[header.split(",").index("mjd")]))
    for part in range(3):
        some = rows[part * len(rows) // 3 : (part + 1) * len(rows) // 3]
        (tmp_path / f"{part}.csv").write_text("".join([header, *some]))
    skyledger(catalog.url, "ingest", tmp_path / "0.csv", "--exposures", tmp_path / "exposures.csv")
    skyledger(catalog.url, "run")
    skyledger(catalog.url, "ingest", tmp_path / "1.csv")  # Its work is still in the backlog.

    skyledger(catalog.url, "db", "backup", tmp_path / "saved")
    skyledger(stock_url, "db", "restore", tmp_path / "saved")
    assert told(stock_url) == (before := told(catalog.url))
    for db in (catalog.url, stock_url):
        skyledger(db, "run")
        skyledger(db, "ingest", tmp_path / "2.csv")
        skyledger(db, "run")
    assert told(stock_url) == (after := told(catalog.url)) != before

    skyledger(stock_url, "db", "backup", tmp_path / "saved")
    skyledger(tmp_path / "folder", "db", "restore", tmp_path / "saved")
    assert told(tmp_path / "folder") == after
