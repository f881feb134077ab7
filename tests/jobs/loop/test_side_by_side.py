"""Loads and readers beside a job that has written and not committed; and two loops at once."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from catalog.kinds.registry import KIND_NAMES
from catalog.settings import Settings
from jobs.ingest.files import Request, loading
from jobs.job import transaction
from jobs.labels import labels_taken_up
from jobs.loop import JOBS

ORBIT = "SELECT round(a::numeric, 2)::float8 FROM asteroids"


@pytest.fixture
def long_job(catalog, monkeypatch):
    """Inside long_job(*names), one transaction has done these jobs' work. Waiting for a lock is an error."""

    @contextmanager
    def long_job(*names):
        with catalog.connect() as conn, transaction(conn, "match", Settings(), KIND_NAMES) as job:
            for name in names:
                JOBS[name](job)
            with monkeypatch.context() as patch:
                patch.setenv("PGOPTIONS", "-c lock_timeout=5s")
                yield job

    return long_job


def test_loads_and_readers_finish_while_a_job_has_written(sky, long_job, tmp_path):
    looks = sky.expose(np.linspace(0, 1, 8))
    sky.background(looks[:6])
    sky.ingest()
    sky.run()
    sky.background(looks[6:])
    sky.ingest()
    sky.do("simulate", "mover", tmp_path / "night")
    before = sky.holdings()

    with long_job(*JOBS) as job:
        assert job.revision.summary["gained"]
        assert job.revision.summary["exposures calibrated"]
        for look in looks:
            sky.exposures[look]["limit_mag"] = 21.5
        sky.star("late", 5, 5, looks + sky.expose([1.1], band="g"))
        sky.ingest()
        sky.do("ingest", *sorted((tmp_path / "night").rglob("*.fits*"))[:2])
        sky.do("import", sky.write([{"name": "Far", "ra": 10, "dec": 10}]), "--epoch", 2023)
        for words in (["status"], ["show", "SKY1"], ["db", "check"], ["predict", "SKY1", "--at", 60_100]):
            sky.do(*words)
        sky.do("export", "links", "--output", tmp_path / "links.csv")
        assert sky.holdings() == before
    sky.run()
    sky.whole("late", [*looks, "e8"])


def test_newer_orbits_are_left_to_the_next_match_while_a_job_runs(sky, long_job, orbit_line, tmp_path):
    def bring(epoch, a, h="15.25"):
        (tmp_path / f"{epoch}.dat").write_text(orbit_line(epoch=epoch, a=a, h=h) + "\n")
        return sky.do("import", tmp_path / f"{epoch}.dat")

    bring("K205V", 2.5)
    with long_job("match") as job:
        job.conn.execute("UPDATE ledger.linkages SET mag = mag; UPDATE ledger.sources SET made_in = made_in")
        assert "left to the next match, since a job is running: 1." in bring("K215V", 2.6)
        assert "newer orbit: 1." in bring("K235V", 2.8, "14.50")
        assert "newer orbit" not in bring("K225V", 2.7)
    assert sky.rows(ORBIT) == [(2.5,)]
    sky.do("db", "check")
    assert "1 renewed" in sky.do("job", "match")
    assert sky.rows(ORBIT) == [(2.8,)]
    assert sky.rows("SELECT source, mag FROM sources") == [("SKY1", 14.5)]
    assert not sky.rows("SELECT id FROM ledger.renewals")
    assert "next match" not in bring("K245V", 2.9)
    assert sky.rows(ORBIT) == [(2.9,)]


@pytest.fixture
def labelled(sky):
    sky.star("vega", 0, 0, sky.expose(np.linspace(0, 1, 8)))
    sky.do("ingest", sky.write([row | {"label": "Vega"} for row in sky.pending]), "--use-labels")


def test_an_import_does_not_wait_for_a_name_that_a_job_is_giving(sky, long_job, labelled):
    with long_job() as job, labels_taken_up(job):
        assert job.revision.summary["new sources"] == 1
        sky.do("import", sky.write([{"name": "Vega", "ra": 10, "dec": 10}]), "--epoch", 2023)
    assert sky.rows("SELECT source_of('Vega')") == [("SKY2",)]
    sky.do("db", "check")


def test_a_load_commits_while_a_job_waits_for_it(sky, catalog, conn, labelled):
    """The job holds the loop's lock and the load its own, which is where a deadlock would close."""

    def match():
        with catalog.connect() as other, transaction(other, "match", Settings(), KIND_NAMES) as job:
            JOBS["match"](job)
        return job.revision.number

    with ThreadPoolExecutor(1) as pool:
        with loading(conn, "import", Request()) as load:
            running = pool.submit(match)
            while not running.done() and not sky.rows("SELECT pid FROM pg_locks WHERE NOT granted"):
                time.sleep(0.02)
            assert load.id
        assert running.result() == load.number + 1
    assert sky.rows("SELECT source_of('Vega')") == [("SKY1",)]


def test_two_runs_at_once_make_one_sound_catalog(sky, catalog):
    looks = sky.expose(np.linspace(0, 1, 12))
    sky.background(looks)
    seen = {row["id"] for row in sky.pending if row["id"].startswith("ring")}
    sky.ingest()
    words = [sys.executable, "-m", "jobs.cli", "--db", catalog.url, "run"]
    with transaction(sky.conn, "match", Settings(), ()):  # A starting gate, so that the two do overlap.
        runs = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for _ in range(2)]
        while len(sky.rows("SELECT pid FROM pg_locks WHERE NOT granted")) < 2:
            if any(run.poll() is not None for run in runs):
                break
            time.sleep(0.02)
    assert [run.wait() for run in runs] == [0, 0]
    sky.run()
    held = sky.holdings()
    assert len(held) == 40
    assert set().union(*held.values()) == seen
