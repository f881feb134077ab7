"""A catalog that a release has stored opens whole in every later one.

Each release leaves a backup of a small simulated catalog here, and what it answered. At a release:

    python tests/releases/test_catalogs.py
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from catalog.db.connection import open_catalog
from catalog.queries.columns import published_views
from catalog.sky.directions import ARCSEC, separation, unit_vectors

HERE = Path(__file__).parent
MIGRATIONS = HERE.parents[1] / "migrations" / "versions"
SCENES = {
    "star": ["--objects", 12, "--epochs", 6],
    "asteroid": ["--objects", 10, "--epochs", 4],
    "satellite": ["--objects", 4, "--epochs", 4],
    "particle": ["--objects", 8, "--epochs", 12, "--crowding", 1e-7],
    "mover": ["--objects", 2, "--epochs", 6, "--crowding", 1e-4],
}
KNOWN_STAR = "name,ra,dec,pmra,pmdec,epoch\nÉtoile 1,150.1,2.2,300,-200,2016\n"
STORED = {
    "sources": "source, kind, origin, names, belief",
    "links": "observation_id, source, probability",
    "observations": "observation_id, observation, mjd, ra, dec, mag",
    "events": "event_id, revision, source, type",
}
"""Columns that are shown as they were stored, so that no server or library can round them otherwise."""
ONE_OF_EACH_KIND = """
    SELECT DISTINCT ON (kind) source, epoch_mjd + 0.01 FROM sources
    WHERE kind <> 'particle' ORDER BY kind, log_odds DESC"""

each_release = pytest.mark.parametrize("release", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)


def checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def counts(conn, views):
    return {view: conn.execute(f"SELECT count(*) FROM {view}").fetchone()[0] for view in views}


def digests(conn):
    query = "SELECT md5(string_agg(t::text, ';' ORDER BY t::text COLLATE \"C\")) FROM (SELECT {} FROM {}) t"
    return {view: conn.execute(query.format(columns, view)).fetchone()[0] for view, columns in STORED.items()}


def place(answer):
    [row] = json.loads(answer)["predictions"]
    return [row["ra"], row["dec"]]


@each_release
def test_no_released_migration_is_edited(release):
    released = json.loads(release.read_text())["migrations"]
    assert {name: checksum(MIGRATIONS / name) for name in released} == released, "Write a new migration."


@each_release
def test_a_released_catalog_opens_whole_and_goes_on(release, cli, catalog, tmp_path):
    then = json.loads(release.read_text())
    restored = cli("db", "restore", release.with_suffix(".zip"))
    assert restored.code == 0, restored
    with catalog.connect() as conn:
        assert counts(conn, then["counts"]) == then["counts"]
        assert digests(conn) == then["digests"]

    # Only a prediction shows that a stored state still means what it did.
    for source, mjd, *expected in then["predictions"]:
        found = place(cli("predict", source, "--at", mjd, "--json").stdout)
        assert separation(*unit_vectors(*np.transpose([found, expected]))) < 5 * ARCSEC

    (tmp_path / "more.csv").write_text("mjd,ra,dec,sigma\n57388.5,150.1,2.2,0.1\n")
    assert [cli(*words).code for words in (["ingest", tmp_path / "more.csv"], ["run"], ["db", "check"])] == [
        0
    ] * 3
    with catalog.connect() as conn:
        assert conn.execute(
            "SELECT n_observations FROM sources WHERE 'Étoile 1' = ANY (names)"
        ).fetchall() == [(1,)]


def record(folder, backup):
    """Build a catalog of every kind, back it up, and say what it answers."""

    def skyledger(*words):
        command = [Path(sys.executable).with_name("skyledger"), "--db", "catalog", *map(str, words)]
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    with open_catalog(folder / "catalog") as catalog, catalog.connect() as conn:
        (folder / "known.csv").write_text(KNOWN_STAR)
        skyledger("import", "known.csv")
        for kind, options in SCENES.items():
            skyledger("simulate", kind, kind, *options)
            tables = [f"{kind}/detections.csv.gz", "--exposures", f"{kind}/exposures.csv"]
            skyledger("ingest", *([f"{kind}/frames"] if (folder / kind / "frames").exists() else tables))
        skyledger("run")
        skyledger("db", "backup", backup)
        scripts = sorted([*MIGRATIONS.glob("[0-9]*.py"), *MIGRATIONS.glob("[0-9]*/*.sql")])
        return {
            "migrations": {str(path.relative_to(MIGRATIONS)): checksum(path) for path in scripts},
            "counts": counts(conn, published_views(conn)),
            "digests": digests(conn),
            "predictions": [
                [source, mjd, *place(skyledger("predict", source, "--at", mjd, "--json"))]
                for source, mjd in conn.execute(ONE_OF_EACH_KIND)
            ],
        }


if __name__ == "__main__":
    answers = HERE.resolve() / f"{version('skyledger')}.json"
    if answers.exists():
        sys.exit(f"{answers.name} is on record. Raise the version in pyproject.toml first.")
    with tempfile.TemporaryDirectory() as scratch:
        answers.write_text(json.dumps(record(Path(scratch), answers.with_suffix(".zip")), indent=1) + "\n")
