from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from catalog.arrays import NONE
from catalog.settings import Settings
from catalog.sky.cells import cell_of
from catalog.sky.directions import ARCSEC, unit_vectors
from jobs import loop
from jobs.job import reader
from jobs.tiles import history
from jobs.tiles.read import read_exposures
from jobs.tiles.window import Seeds, cut_windows


def crowd(sky, stars=250):
    """Stars close enough to compete, some of them fast."""
    looks = sky.expose(np.linspace(0, 3, 10), radius=100)
    for n, (x, y) in enumerate(sky.random.uniform(-60, 60, (stars, 2))):
        seen = [look for look in looks if sky.random.random() < 0.9]
        motion = (1.5, -1.0) if n % 50 == 0 else (0, 0)
        sky.star(f"s{n}", x, y, seen, mag=sky.random.uniform(16, 20), motion=motion)
        if n % 10 == 1:
            sky.star(f"twin{n}", x + 0.35, y, looks, mag=sky.random.uniform(16, 20))


def partition(sky):
    return {frozenset(held) for held in sky.holdings().values()}


def probabilities(sky):
    return dict(sky.rows("SELECT observation, probability FROM links WHERE belief >= 0.5"))


@pytest.fixture
def reference(another_sky):
    sky = another_sky()
    crowd(sky)
    sky.ingest()
    sky.run()
    return sky


def test_a_second_run_writes_nothing(reference):
    tables = "revisions", "events", "links", "missed_detections", "belief_scores", "linkages", "backlog"
    versions = " UNION ALL ".join(f"SELECT xmin::text, ctid::text FROM ledger.{table}" for table in tables)
    before = reference.rows(versions)
    for words in (["run"], *(["job", name] for name in loop.JOBS)):
        assert reference.do(*words) == "Nothing changed.\n"
    assert reference.rows(versions) == before
    assert not reference.rows("SELECT * FROM ledger.backlog")


@pytest.mark.parametrize("centre", [(0.0, 0.0), (0.0, 90.0), (359.999, -89.999)])
def test_the_place_on_the_sky_changes_nothing(reference, another_sky, centre):
    sky = another_sky(centre)
    crowd(sky)
    sky.ingest()
    sky.run()
    assert partition(sky) == partition(reference)
    assert probabilities(sky) == pytest.approx(probabilities(reference), abs=0.02)


def test_tiling_changes_nothing(reference, another_sky, monkeypatch):
    from jobs.tiles import visit

    sizes, load = [], visit.load
    monkeypatch.setattr(visit, "load", lambda *given: sizes.append(load(*given)) or sizes[-1])
    sky = another_sky()
    crowd(sky)
    total = len(sky.pending)
    sky.ingest()
    sky.run("[loop]\ntile_observations = 300\ntile_margin_arcsec = 3\n[star]\nfastest_arcsec_per_year = 2")
    assert len(sizes) > 5
    assert max(len(tile.observations) for tile in sizes) < total / 2
    assert partition(sky) == partition(reference)
    assert probabilities(sky) == pytest.approx(probabilities(reference), abs=0.05)


def test_scattered_work_counts_its_margins_toward_a_tile(conn, cli, tmp_path):
    east, north = np.divmod(np.arange(200 * 200), 200)
    ra, dec = 30 + east / 720, 1 + north / 720
    rows = "".join(f"60000,{one},{other}\n" for one, other in zip(ra, dec, strict=True))
    (tmp_path / "grid.csv").write_text(f"mjd,ra,dec\n{rows}")
    assert cli("ingest", tmp_path / "grid.csv").code == 0
    job = reader(conn, Settings(loop=replace(Settings().loop, tile_observations=4000)))
    lone = (east % 50 == 25) & (north % 50 == 25)
    seeds = Seeds(cell_of(unit_vectors(ra[lone], dec[lone])), np.full(16, NONE), np.zeros(16))
    windows = cut_windows(job, seeds, read_exposures(job, np.array([1])), 40 * ARCSEC)
    sizes = [window.fetch(job, "SELECT count(*) FROM in_window")["count"][0] for window, _ in windows]
    assert sum(sizes) > 3 * 4000
    assert max(sizes) < 1.5 * 4000


def test_later_tiles_are_planned_for_what_earlier_ones_stored(sky, monkeypatch):
    from jobs.tiles import visit

    counts, load = [], visit.load
    query = "SELECT (SELECT count(*) FROM ledger.links), reltuples FROM pg_class WHERE relname = 'links'"
    query += " AND relkind = 'r'"

    def counting(job, window):
        if job.revision.job == "propose":
            counts.append(job.conn.execute(query).fetchone())
        return load(job, window)

    monkeypatch.setattr(visit, "load", counting)
    crowd(sky)
    sky.ingest()
    sky.run("[loop]\ntile_observations = 300\ntile_margin_arcsec = 3\n[star]\nfastest_arcsec_per_year = 2")
    stored, expected = counts[4]
    assert 0 < stored / 2 < expected <= stored


@pytest.mark.parametrize("order", [1, -1])
def test_batches_in_either_order_change_nothing(reference, another_sky, order):
    sky = another_sky()
    crowd(sky)
    rows = sorted(sky.pending, key=lambda row: row["mjd"])
    for batch in np.array_split(np.array(rows), 4)[::order]:  # These cut through exposures.
        sky.pending = list(batch)
        sky.ingest()
        sky.run()
    assert len(partition(sky) ^ partition(reference)) <= 4


def test_a_job_that_fails_leaves_nothing_and_its_work_waits(sky, monkeypatch):
    crowd(sky, 30)
    sky.ingest()
    with monkeypatch.context() as patch:
        patch.setattr(history, "store", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            loop.run_job(sky.conn, "propose", Settings())
    assert sky.rows("SELECT (SELECT count(*) FROM ledger.linkages), max(number) FROM revisions") == [(0, 1)]
    sky.run()
    assert len(sky.holdings()) == 33


def test_two_runs_at_once_take_turns(sky, catalog):
    crowd(sky, 30)
    sky.ingest()

    def run(_):
        with catalog.connect() as conn:
            return list(loop.run(conn, Settings()))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, range(2)))
    assert sky.run() == "Nothing changed.\n"
    assert len(sky.holdings()) == 33


def test_a_revision_records_its_settings(sky):
    crowd(sky, 30)
    sky.ingest()
    sky.run("[loop]\ncull_below = 0.05")
    [revision] = sky.rows("SELECT settings FROM revisions WHERE job = 'propose'")
    assert revision.settings["loop"]["cull_below"] == 0.05


@pytest.mark.parametrize(("words", "named"), [(["job", "tidy"], "tidy"), (["run", "--kind", "ufo"], "ufo")])
def test_an_unknown_job_or_kind_is_refused_with_the_choices(cli, words, named):
    outcome = cli(*words)
    assert outcome.code == 2
    assert f"'{named}'. Choose from" in outcome.stderr


def test_ctrl_c_during_a_job_exits_with_1_and_leaves_nothing(sky, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    crowd(sky, 30)
    sky.ingest()
    monkeypatch.setattr(history, "store", interrupt)
    assert sky.cli("run").code == 1
    assert not sky.rows("SELECT * FROM ledger.linkages")
