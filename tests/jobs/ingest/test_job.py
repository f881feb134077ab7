import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from catalog.formats import lines
from jobs.ingest.job import ingest

HEADER = "id,mjd,ra,dec"
COUNTS = """SELECT (SELECT count(*) FROM ledger.observations), (SELECT count(*) FROM ledger.exposures),
                   (SELECT count(*) FROM ledger.files), (SELECT count(*) FROM ledger.revisions)"""


def night(mjd, size=50):
    random = np.random.default_rng(int(mjd))
    return [(n + 1, mjd, *random.uniform(10, 11, 2)) for n in range(size)]


def test_what_is_accepted_can_be_read_back(load, table, ask):
    header = "id,exposure,mjd,ra,dec,sigma_ra,sigma_dec,corr,mag,mag_err,band,site,label,seeing"
    summary = load(table(header, ["007,e1,60000.25,-0.5,-3,0.25,0.5,-0.5,18.5,0.125,r,026,3200,1.10"]))
    assert "1 detections loaded, 0 repeated, 0 set aside" in summary
    assert "2023-02-25T06:00:00" in summary
    columns = header.replace("id,", "observation,").replace("seeing", "extra")
    assert ask(f"SELECT {columns} FROM observations") == [
        (
            "007",
            "e1",
            60000.25,
            359.5,
            -3,
            0.25,
            0.5,
            -0.5,
            18.5,
            0.125,
            "r",
            "026",
            "3200",
            {"seeing": "1.10"},
        )
    ]
    assert ask("SELECT job, summary->'observations' FROM revisions") == [("ingest", 1)]
    assert ask("SELECT DISTINCT job FROM ledger.backlog ORDER BY 1") == [("match",), ("propose",), ("score",)]


def test_missing_errors_stay_null_and_no_site_means_the_geocentre(load, table, ask):
    assert "the geocentre is assumed" in load(table(HEADER, night(60000, 1)))
    assert ask("SELECT sigma_ra, mag, site, band FROM observations") == [(None, None, "500", "")]


def test_a_site_by_its_place(load, table, ask):
    load(table(HEADER, night(60000, 1)), "--site=-105.50,32.9,2225")
    assert ask("SELECT code, longitude FROM ledger.sites") == [("-105.5,32.9,2225", 254.5)]


def test_no_duplicates_and_no_lost_rows(load, table, ask):
    first = table(HEADER, night(60000))
    load(first)
    assert "0 detections loaded, 50 repeated" in load(first)
    assert "0 detections loaded, 50 repeated" in load(table(HEADER, night(60000)[::-1]))
    assert ask(COUNTS) == [(50, 1, 1, 1)]
    assert "60 detections loaded, 50 repeated" in load(table(HEADER, night(60001) + night(60000, 60)))
    assert ask("SELECT detections FROM exposures ORDER BY mjd") == [(60,), (50,)]


@pytest.mark.parametrize("block", [300, 100_000])
def test_repeats_within_a_file_are_found_and_close_neighbours_kept(load, table, ask, monkeypatch, block):
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", block)
    neighbours = [(1, 60000, 5, 5), (2, 60000, 5, 5 + 1e-9), (3, 60000, 5, 5)]
    assert "52 detections loaded, 51 repeated" in load(table(HEADER, night(60000) * 2 + neighbours))
    assert ask("SELECT observation FROM observations WHERE ra = 5 ORDER BY 1") == [("1",), ("2",)]
    assert ask("SELECT detections FROM exposures") == [(52,)]


def test_ids_follow_exposure_and_cell(load, table, ask):
    load(table(HEADER, night(60001) + night(60000)))
    keys = ask("SELECT exposure_id, cell FROM ledger.observations ORDER BY id")
    assert keys == sorted(keys)


def test_bad_rows_are_set_aside_once(cli, load, table, ask):
    path = table(HEADER, ["1,60000,1,1", "", "2,60000,x,1", "3,60000"])
    code, stdout, stderr = cli("ingest", path)
    assert (code, "1 detections loaded, 0 repeated, 2 set aside" in stdout) == (0, True)
    assert "line 4: ra 'x' is not an angle" in stderr
    assert "0 detections loaded, 1 repeated, 2 set aside" in load(path)
    assert ask("SELECT file, line, content FROM rejected_rows ORDER BY line") == [
        (str(path), 4, "2,60000,x,1"),
        (str(path), 5, "3,60000"),
    ]
    assert ask(COUNTS) == [(1, 1, 1, 1)]


def test_strict_refuses_a_file_whose_last_row_is_bad(cli, table, ask, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", 300)
    listed = table("mjd,ra,dec,radius", ["60000,10,10,3"])
    path = table(HEADER, [*night(60000), "51,60000,1,91"])
    code, _, stderr = cli("ingest", path, "--exposures", listed, "--strict")
    assert (code, "line 52: dec '91'" in stderr) == (2, True)
    assert ask(COUNTS) == [(0, 0, 0, 0)]


def test_an_unusable_file_does_not_stop_the_others(cli, table, ask, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    unusable = [table("mjd,x,y", ["60000,1,1"]), table(HEADER, ["1,3,1,1"]), tmp_path / "absent", empty]
    code, stdout, stderr = cli("ingest", *unusable, table(HEADER, night(60000)))
    assert (code, "50 detections loaded" in stdout) == (2, True)
    causes = ["--column ra=HEADER", "no usable row", "No such file", "holds no file"]
    assert all(cause in line for cause, line in zip(causes, stderr.splitlines(), strict=True))
    assert ask(COUNTS) == [(50, 1, 1, 1)]


@pytest.mark.parametrize(
    "option",
    [
        "--site=26",
        "--site=1,100,0",
        "--sigma=0",
        "--column=colour=ra",
        "--column=ra=alpha",
        "--encoding=runes",
    ],
)
def test_a_bad_option_is_named(cli, table, option):
    code, _, stderr = cli("ingest", table(HEADER, night(60000, 1)), option)
    assert (code, option.split("=")[0] in stderr) == (2, True)


def test_a_dry_run_and_a_file_without_rows_change_nothing(load, table, ask):
    assert "50 detections would be loaded" in load(table(HEADER, night(60000)), "--dry-run")
    assert "0 detections loaded" in load(table(HEADER, []))
    assert ask(COUNTS) == [(0, 0, 0, 0)]


def test_ingests_at_once_make_no_duplicates(catalog, table, ask):
    def one(path):
        with catalog.connect() as conn:
            return ingest(conn, path)[0].loaded

    with ThreadPoolExecutor(3) as pool:
        loaded = pool.map(one, [table(HEADER, night(60000, size)) for size in (2000, 2001, 2002)])
    assert sum(loaded) == 2002
    assert ask("SELECT detections FROM exposures") == [(2002,)]


def test_statistics_are_fresh_after_a_load(load, table, ask):
    load(table(HEADER, night(60000)))
    assert ask("SELECT reltuples FROM pg_class WHERE oid = 'ledger.observations'::regclass") == [(50,)]


def test_plain_csv_needs_no_slow_import(catalog, table):
    script = (
        "import sys; from jobs.cli.entry import run; assert run(sys.argv[1:]) == 0; "
        "assert not {'astropy', 'numba', 'scipy', 'sqlalchemy'} & set(sys.modules)"
    )
    words = ["--db", catalog.url, "ingest", table(HEADER, night(60000))]
    subprocess.run([sys.executable, "-c", script, *words], check=True)


def test_real_files_load_as_they_are(load, shared, ask):
    stars = shared / "data" / "stars"
    summary = load(stars / "2MASS_results.ecsv", stars / "5146019876066016000.csv")
    assert "mag=Jmag" in summary
    assert ask(
        "SELECT mjd, ra, mag, extra->>'Hmag' FROM observations WHERE observation = '00383204+8448300'"
    ) == [(51470, 9.633532, pytest.approx(13.079), "12.742")]
    assert ask(
        "SELECT count(*), sum((site = 'I41')::int), count(DISTINCT exposure_id) FROM observations"
    ) == [(5139, 125, 126)]


def test_places_a_millionth_of_a_degree_apart_are_stored_and_found(cli, conn, tmp_path):
    rows = [f"{60000 + n // 1000},150.1{n * 7 % 41:05},2.2{n * 11 % 43:05}" for n in range(20_000)]
    (path := tmp_path / "rounded.csv").write_text("\n".join(["mjd,ra,dec", *rows]))
    assert cli("ingest", path).code == 0
    conn.execute("SET enable_seqscan = off")
    found = conn.execute("SELECT count(*) FROM observations WHERE sky_cone(ra, dec, 150.1, 2.2, 0.001)")
    assert found.fetchone() == (20_000,)
