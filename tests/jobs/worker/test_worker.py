"""Real workers, in processes of their own."""

import json
import os
import signal
import time

import psutil
import pytest
from attending import HURRIED, Worker, eventually, has_work
from served import Client, served

from catalog.db.connection import locate, open_catalog

LOOP = "hashtext('skyledger: loop')"
QUEUED = "SELECT task_name FROM ledger_queue.procrastinate_jobs WHERE status = 'todo'"


def stars(count=3, nights=4, ra=150):
    rows = (f"{60000 + 30 * n},{ra + star / 100},2,0.1,18\n" for n in range(nights) for star in range(count))
    return "mjd,ra,dec,sigma,mag\n" + "".join(rows)


def one(conn, query):
    return conn.execute(query).fetchone()[0]


@pytest.fixture
def load(cli, tmp_path):
    def load(content, *options):
        (tmp_path / "night.csv").write_text(content)
        assert cli("ingest", tmp_path / "night.csv", *options).code == 0

    return load


def test_ingest_queues_its_matching_in_its_own_transaction(load, cli, conn):
    load(stars(), "--dry-run")
    assert conn.execute(QUEUED).fetchall() == []
    load(stars())
    load(stars())
    assert conn.execute(QUEUED).fetchall() == [("match",)]
    assert one(conn, "SELECT at = started_at FROM ledger_queue.procrastinate_events, ledger.revisions")
    assert cli("job", "match").code == 0
    assert conn.execute(QUEUED).fetchall() == []


def test_a_dropped_file_becomes_a_source_on_the_api(tmp_path):
    db, incoming = tmp_path / "the catalog", tmp_path / "incoming"
    incoming.mkdir()
    with Worker(db, tmp_path, "--watch", incoming, "--", "--site", "I41") as worker, served(db) as port:
        api = Client(port)
        (incoming / "junk.csv").write_text("what,is\nthis,then\n")
        with (incoming / "night.csv").open("w") as stream:
            stream.write(stars()[:50])
            stream.flush()
            eventually(lambda: api.json("/health")["refused_files"])
            assert api.json("/health")["revision"] == 0
            stream.write(stars()[50:])
        sources = eventually(lambda: api.json("/api/v1/sources")["items"])
        assert sorted(source["ra"] for source in sources) == pytest.approx([150, 150.01, 150.02])
        assert "junk.csv has no mjd column" in api.text("/jobs")
        assert api.json("/health")["workers"] == 1

        (incoming / "junk.csv").unlink()
        eventually(lambda: not api.json("/health")["refused_files"])
        assert worker.stop() == 0
        assert api.json("/health")["workers"] == 0
        worker.start()
        (incoming / "z.csv").write_text(stars(ra=160))
        eventually(lambda: len(api.json("/api/v1/sources")["items"]) == 6)
        with open_catalog(db) as catalog, catalog.connect() as conn:
            assert conn.execute("SELECT site, count(*) FROM observations GROUP BY 1").fetchall() == [
                ("I41", 24)
            ]
    assert worker.log.count("night.csv:") == 1
    assert "Traceback" not in worker.log
    assert not locate(db).is_running()


def test_a_failing_job_shows_backs_off_and_holds_up_no_other(load, cli, catalog, conn, tmp_path):
    conn.execute("""
        CREATE FUNCTION ledger.break() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE '<b>broken</b>'; END $$;
        CREATE TRIGGER broken BEFORE DELETE ON ledger.backlog FOR EACH ROW WHEN (old.job = 'match')
        EXECUTE FUNCTION ledger.break()""")
    load(stars())
    patient = HURRIED.replace("longest_retry_seconds = 2", "")
    with Worker(catalog.url, tmp_path, settings=patient), served(catalog.url) as port:
        waits = """SELECT attempts, extract(epoch FROM retry_at - failed_at)::float
                   FROM ledger.failures WHERE attempts > 3"""
        attempts, seconds = eventually(lambda: conn.execute(waits).fetchone())
        assert 0.2 * 2 ** (attempts - 2) < seconds <= 0.2 * 2 ** (attempts - 1)
        eventually(lambda: one(conn, "SELECT count(*) FROM sources") == 3)

        [failing] = json.loads(cli("status", "--json").stdout)["failing_jobs"]
        assert (failing["job"], "<b>broken</b>" in failing["error"]) == ("match", True)
        assert "Failing jobs" in cli("status").stdout
        assert "&lt;b&gt;broken&lt;/b&gt;" in Client(port).text("/jobs")
        assert Client(port).json("/health")["failing_jobs"] == ["match"]

        conn.execute("DROP TRIGGER broken ON ledger.backlog")
        eventually(lambda: not has_work(conn))


def test_a_dead_workers_job_is_picked_up_by_another(load, cli, catalog, conn, tmp_path):
    unscheduled = HURRIED.replace('"* * * * * *"', '""')
    conn.execute(f"SELECT pg_advisory_lock({LOOP})")
    load(stars())
    with Worker(catalog.url, tmp_path / "first", settings=unscheduled) as first:
        eventually(
            lambda: one(
                conn,
                "SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database "
                "WHERE NOT granted AND datname = current_database()",
            )
        )
        helpers = psutil.Process(first.process.pid).children()
        first.kill()
    eventually(lambda: all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in helpers))
    conn.execute(f"SELECT pg_advisory_unlock({LOOP})")
    with Worker(catalog.url, tmp_path / "second", settings=unscheduled) as second:
        eventually(lambda: not one(conn, "SELECT count(*) FROM ledger.backlog WHERE job = 'match'"))
    assert "running match has died" in second.log
    assert one(conn, "SELECT count(*) FROM sources") == 0


def test_two_workers_share_a_catalog_and_a_folder(cli, catalog, conn, tmp_path):
    (incoming := tmp_path / "incoming").mkdir()
    with (
        Worker(catalog.url, tmp_path / "a", "--watch", incoming) as a,
        Worker(catalog.url, tmp_path / "b", "--watch", incoming) as b,
    ):
        eventually(lambda: one(conn, "SELECT count(*) FROM ledger.workers") == 2)
        (incoming / "exposures.csv").write_text("mjd,ra,dec,radius\n60000,150,2,9\n")
        for n in range(4):
            (incoming / f"{n}.csv").write_text(stars(ra=150 + n))
        eventually(lambda: one(conn, "SELECT count(*) FROM ledger.deliveries") == 5 and not has_work(conn))
    assert (a.log + b.log).count(" loaded, ") == 5
    assert one(conn, "SELECT count(*) FROM ledger.exposures WHERE listed") == 1
    assert conn.execute("SELECT n_observations, count(*) FROM sources GROUP BY 1").fetchall() == [(4, 12)]
    assert cli("db", "check").code == 0


def test_a_worker_restarts_its_embedded_server(tmp_path):
    db, incoming = tmp_path / "catalog", tmp_path / "incoming"
    incoming.mkdir()
    with Worker(db, tmp_path, "--watch", incoming) as worker:
        eventually(lambda: "is running" in worker.log)
        os.kill(locate(db).lifetime.postmaster().pid, signal.SIGKILL)
        (incoming / "night.csv").write_text(stars())
        eventually(lambda: "3 new sources" in worker.log)
        worker.process.send_signal(signal.SIGINT)
        assert worker.process.wait(60) == 0
    assert not locate(db).is_running()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--watch", "nowhere"], "is not a folder"),
        (["--", "--site", "I41"], "--watch FOLDER"),
        (["--watch", ".", "--", "--sight", "I41"], "--sight"),
        (["--watch", ".", "--", "file.csv"], "only options"),
        (["--kind", "comet"], "no kind 'comet'"),
    ],
)
def test_a_slip_is_told_at_the_start(cli, words, cause):
    done = cli("worker", *words)
    assert (done.code, cause in done.stderr) == (2, True)


@pytest.mark.parametrize("cron", ['"every minute"', '"0 0 30 2 *"', "5"])
def test_a_schedule_must_be_a_cron_line(command, tmp_path, cron):
    (tmp_path / "settings.toml").write_text(f"[schedule]\ncull = {cron}")
    done = command("--config", tmp_path / "settings.toml", "status")
    assert (done.code, "schedule.cull" in done.stderr) == (2, True)


def test_frames_that_arrive_one_by_one_are_measured_as_a_sequence(cli, catalog, conn, tmp_path):
    assert cli("simulate", "mover", tmp_path / "scene", "--epochs", 12).code == 0
    (incoming := tmp_path / "incoming").mkdir()
    patient = HURRIED.replace("series_seconds = 1", "series_seconds = 5").replace('"* * * * * *"', '""')
    with Worker(catalog.url, tmp_path, "--watch", incoming, settings=patient) as worker:
        eventually(lambda: "is running" in worker.log)
        for frame in sorted((tmp_path / "scene/frames").iterdir()):
            (incoming / f"cut {frame.name}").write_bytes(
                frame.read_bytes()[:9000] * frame.name.endswith("1.fits")
            )
            frame.rename(incoming / frame.name)
            time.sleep(0.2)
        eventually(lambda: one(conn, "SELECT count(*) FROM ledger.deliveries"))
    assert conn.execute("SELECT count(*), count(DISTINCT sequence_id) FROM ledger.frames").fetchone() == (
        12,
        1,
    )
    refused = conn.execute("SELECT name FROM ledger.deliveries WHERE refusal IS NOT NULL").fetchall()
    assert refused
    assert all(name.startswith("cut ") for (name,) in refused)
