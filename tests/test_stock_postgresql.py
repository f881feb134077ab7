"""The whole product on Debian's own PostgreSQL, by URL, as a user who only owns a database."""

import csv
import gzip
import json
import os
import pwd
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

HISTORY = (
    "SELECT event_id, revision, source, type, observations, reason FROM events_after(0, 1000000)",
    "SELECT source, revision, until_revision, log_odds FROM belief_history",
    "SELECT observation_id, source, probability FROM links_at(2)",
)


@pytest.fixture
def stock_url(require):
    installed = (path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    usable = sorted(path for path in installed if float(path.parent.name) >= 15)
    binaries = require(usable, "Debian's PostgreSQL")[0]
    nobody = pwd.getpwnam("nobody")
    account = {"user": nobody.pw_uid, "group": nobody.pw_gid} if os.geteuid() == 0 else {}

    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chown(folder, account.get("user", -1), account.get("group", -1))

        def run(program, *words):
            subprocess.run([binaries / program, "-D", "data", *words], cwd=folder, check=True, **account)

        run("initdb", "--username=admin", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        run("pg_ctl", "start", "--log=log", "-o", f"-k {folder} -h '' -p 5432 -c timezone=Asia/Tokyo")
        try:
            with psycopg.connect(host=folder, port=5432, user="admin", dbname="postgres") as admin:
                admin.autocommit = True
                admin.execute("CREATE ROLE astronomer LOGIN")
                admin.execute("CREATE DATABASE sky OWNER astronomer")
            yield f"postgresql://astronomer@/sky?host={folder}&port=5432"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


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
