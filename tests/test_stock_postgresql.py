"""The whole product on Debian's own PostgreSQL, by URL, as a user who only owns a database."""

import csv
import json
import os
import pwd
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest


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
