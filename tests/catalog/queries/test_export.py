import csv

import psycopg
import pytest
from psycopg import sql

from catalog.queries.export import export
from catalog.queries.spreadsheet import as_text, column_as_text

LINKS = (
    "observation,source,kind,probability,belief,mjd,ra,dec,"
    "sigma_ra,sigma_dec,corr,mag,mag_err,band,site,exposure,label"
)


def read(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_links(cli, small_catalog, tmp_path):
    path = tmp_path / "links.csv"
    assert cli("export", "links", "--output", path) == (0, f"Wrote 5 rows to {path}\n", "")
    rows = read(path)
    assert ",".join(rows[0]) == LINKS
    assert [(row["observation"], row["source"]) for row in rows] == [
        ("-12", "SKY1"),
        ('\'=cmd|"a,b"', "SKY1"),
        ("3", "SKY1"),
        ("9007199254740993", "L5"),
        ("polar", "SKY5"),
    ]
    figures = [float(value) for value in list(rows[0].values())[3:8]]
    assert figures == [0.75, pytest.approx(0.952574127), 60002.5, 359.9999, 0]


def test_sources_and_unexplained(conn, small_catalog, tmp_path):
    export(conn, "sources", tmp_path / "sources.csv")
    assert [(r["source"], r["names"], r["origin"], r["pmra"]) for r in read(tmp_path / "sources.csv")] == [
        ("SKY1", "320001|P/2004 A1", "new", "-801.5"),
        ("SKY3", "'=1+1|[bold]<script>", "old_unlinked", ""),
        ("SKY5", "3200", "old_linked", ""),
    ]
    export(conn, "unexplained", tmp_path / "rest.CSV")
    rest = read(tmp_path / "rest.CSV")
    assert [(row["observation"], row["site"]) for row in rest] == [("'@home", "026"), ("007", "026")]


def test_an_empty_catalog_gives_a_header(conn, tmp_path):
    assert export(conn, "links", tmp_path / "links.csv") == 0
    assert (tmp_path / "links.csv").read_text() == f"{LINKS}\n"


def test_a_failed_export_leaves_the_old_file(catalog, conn, tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("old")
    conn.execute("SET lock_timeout = 1")
    with catalog.connect() as other, other.transaction():
        other.execute("LOCK ledger.links")
        with pytest.raises(psycopg.errors.LockNotAvailable):
            export(conn, "links", path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("links.csv", "old")]


def test_bad_requests(cli, tmp_path):
    (tmp_path / "folder.csv").mkdir()
    for what, name, complaint in [
        ("orbits", "a.csv", "Choose from: links, sources, unexplained"),
        ("links", "a.xlsx", "one of .csv, .ecsv, .parquet, .fits"),
        ("links", "a.gz", "one of .csv"),
        ("links", "a.parquet.gz", "compressed already"),
        ("links", "nowhere/a.csv", "No such file or directory"),
        ("links", "folder.csv", "not a regular file"),
        ("mpc80", "/", "not a regular file"),
    ]:
        code, _, message = cli("export", what, "--output", tmp_path / name)
        assert code == 2
        assert complaint in message


def test_python_and_sql_guard_the_same_texts(conn):
    risky = ["=1+1", "+A1", "-1-1", "@SUM(1)", "\t=1", "\r=1", "-1\n", "-", "-1e5x", "'=1", "''@a", "'-12"]
    harmless = ["-12", "+1.5", "-.5e-3", "a=b", "", "007", "é", "'", "'a=b"]
    expected = [f"'{text}" for text in risky] + harmless
    query = sql.SQL("SELECT {} FROM unnest(%s::text[]) AS cell").format(column_as_text("cell"))
    assert [text for (text,) in conn.execute(query, [risky + harmless])] == expected
    assert [as_text(text) for text in risky + harmless] == expected
